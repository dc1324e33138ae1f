"""The searches for a pose, each behind one function that `search.py` calls."""
