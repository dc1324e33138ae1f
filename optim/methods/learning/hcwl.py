"""Hill climbing with learning (Kvasnicka, Pelikan and Pospichal 1995), on Gray-coded bit strings.

Reconstructed from that paper's abstract and from the account by Rudlof and Köppen, neither of which
gives its settings: each bit has a chance of being set, which a Hebbian rule moves toward the best
strings of a generation, until every chance is close to 0 or 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optim.arrays import Floats
from optim.engine.options import require
from optim.errors import check_limit
from optim.evaluator import Evaluator
from optim.methods.genetic.standard import decode
from optim.methods.learning.plan import LearningOptions, Plan, plans

MAX_BITS = 50_000_000  # in a generation


@dataclass(frozen=True)
class HcwlOptions(LearningOptions):
    """
    learning_rate: by default 10 / generations.
    bits: for each variable.
    tolerance: a run ends when every bit's chance is this close to 0 or 1.
    """

    bits: int = 20
    tolerance: float = 0.001

    def __post_init__(self) -> None:
        super().__post_init__()
        require(1 <= self.bits <= 52, "bits must be from 1 to 52")
        require(0 <= self.tolerance < 0.5, "tolerance must be at least 0 and below 0.5")


def hcwl(evaluator: Evaluator, rng: np.random.Generator, options: HcwlOptions) -> None:
    for plan in plans(evaluator, options):
        for chances in learn_chances(evaluator, rng, options.bits, plan):
            if np.abs(chances - 0.5).min() >= 0.5 - options.tolerance:
                break


def learn_chances(
    evaluator: Evaluator, rng: np.random.Generator, bits: int, plan: Plan
) -> Iterator[Floats]:
    """The probability vector after each generation."""
    length = evaluator.dimension * bits
    cure = "Use a smaller population or fewer bits."
    check_limit(plan.population * length, MAX_BITS, "bits in a generation", cure)
    chances = np.full(length, 0.5)
    for _ in range(plan.generations):
        strings = rng.random((plan.population, length)) < chances
        values = evaluator.many(evaluator.low + decode(strings, bits) * evaluator.width)
        middle = strings[plan.best_rows(values)].sum(axis=0) / plan.best
        chances = chances + plan.learning_rate * (middle - chances)
        yield chances
