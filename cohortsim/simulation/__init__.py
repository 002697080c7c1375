"""The simulated answer: the Mesa model, its agents, and the persons they hold."""
