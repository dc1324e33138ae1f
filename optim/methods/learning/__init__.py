"""Hill climbing with learning: a distribution of points moves toward its best samples."""
