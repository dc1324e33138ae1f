"""The searches. `catalogue` has them by name."""
