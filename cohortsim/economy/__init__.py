"""One period's rules as pure functions, which both the solver and the Mesa agents call."""
