"""Results as summaries, files, pictures and pages."""
