"""Many molecules, streamed through the workers into files that grow."""
