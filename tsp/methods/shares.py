"""Shares of a budget for one round of work on the workers."""

from typing import NamedTuple

import numpy as np

from optim.budget import Budget


class Share(NamedTuple):
    seed: int
    max_evals: int
    max_time: float

    def budget(self) -> Budget:
        return Budget(self.max_evals, self.max_time)


def share_out(budget: Budget, rng: np.random.Generator, count: int, most: int) -> list[Share]:
    """Up to `count` equal shares, of at most `most` evaluations each."""
    count = min(count, budget.remaining)
    evaluations = min(most, budget.remaining // count)
    seconds = max(1e-3, 0.8 * budget.remaining_time)  # The rest is for the way there and back.
    return [Share(seed, evaluations, seconds) for seed in rng.integers(2**62, size=count)]
