"""An agent-based cohort simulator, checked against continuous-time theory."""
