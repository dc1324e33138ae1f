"""What a run costs, by rules fitted to TSPLIB's instances. `size` counts the nodes."""

import math

from optim.budget import Budget

SMALLEST_POPULATION = 8  # Below this, kicks make better use of the budget.
SMALLEST_GROUP = 20  # tours for a worker
MAX_POPULATION_NODES = 10_000_000  # about 20 bytes each


def expected_generations(size: int) -> float:
    return size / 28 + 15


def seeding_seconds(size: int, budget: Budget) -> float:
    """How long the first population may take, if its evolution is to end in time."""
    return budget.remaining_time / (1 + max(1.4, math.sqrt(size / 2000)))


def largest_population(size: int, budget: Budget) -> float:
    """That the evaluations left and the memory allow."""
    return min(budget.remaining / (3.5 * size + 100), MAX_POPULATION_NODES / size)


def affordable_population(size: int, budget: Budget, seconds_per_tour: float) -> float:
    by_time = seeding_seconds(size, budget) / max(seconds_per_tour, 1e-9)
    return min(by_time, largest_population(size, budget))
