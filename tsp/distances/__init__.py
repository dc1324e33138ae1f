"""Distances between cities, and the forms in which the searches see them."""
