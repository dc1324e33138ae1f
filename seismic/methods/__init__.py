"""The searches: for a smooth section, and by the thesis's route."""
