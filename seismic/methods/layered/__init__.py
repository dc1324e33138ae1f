"""Layers with sharp boundaries, whose depths and velocities vary along the line."""
