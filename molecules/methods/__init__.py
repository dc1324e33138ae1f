"""The search methods. Each hands its objective and its moves to optim, and returns the minima."""
