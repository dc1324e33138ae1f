"""Local optimizers that use derivatives."""
