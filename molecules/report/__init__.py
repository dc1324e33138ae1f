"""A result as a summary, files, pictures and a page."""
