"""`auto` on what simulators bring: constraints, rough values and residuals."""
