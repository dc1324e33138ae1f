"""How long a run may be, for methods that must know before they start."""

import math
from collections.abc import Iterator

from optim.budget import Budget


def run_lengths(budget: Budget, shortest: int) -> Iterator[int]:
    """The evaluations to plan for in each run: all that are left, if only a count limits them.

    Against a clock nobody knows how many there will be, so the runs double from `shortest`.
    """
    counted = budget.max_evals is not None and budget.remaining_time == math.inf
    length = budget.remaining if counted else shortest
    while True:
        budget.check()
        yield min(length, budget.remaining)
        length *= 2
