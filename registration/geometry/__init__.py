"""Points, surfaces, volumes and frames, in millimetres."""
