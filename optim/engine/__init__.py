"""Where values come from: the space, the objective, the workers and the journal."""
