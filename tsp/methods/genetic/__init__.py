"""optim's genetic algorithm on locally optimal tours, sized to what the budget can pay."""
