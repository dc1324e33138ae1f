"""A tour as a summary, files, pictures and a page."""
