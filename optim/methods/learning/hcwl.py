"""Hill climbing with learning (Kvasnicka, Pelikan and Pospichal 1995), on bit strings.

Reconstructed from that paper's abstract and from the account by Rudlof and Köppen, neither of which
gives its settings: each bit has a chance of being set, which a Hebbian rule moves toward the best
strings of a generation, until every chance is close to 0 or 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from optim.arrays import Bools, Floats
from optim.engine.options import require
from optim.errors import check_limit
from optim.evaluator import Evaluator
from optim.methods.genetic.standard import decode
from optim.methods.learning.plan import LearningOptions, Plan, plans

MAX_BITS = 50_000_000  # in a generation

Coding = Literal["gray", "binary"]


@dataclass(frozen=True)
class HcwlOptions(LearningOptions):
    """
    learning_rate: by default 10 / generations.
    bits: for each variable.
    coding: how they spell a number.
    tolerance: a run ends when every bit's chance is this close to 0 or 1.
    """

    bits: int = 20
    tolerance: float = 0.001
    coding: Coding = "gray"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(1 <= self.bits <= 52, "bits must be from 1 to 52")
        require(0 <= self.tolerance < 0.5, "tolerance must be at least 0 and below 0.5")


def hcwl(evaluator: Evaluator, rng: np.random.Generator, options: HcwlOptions) -> None:
    for plan in plans(evaluator, options):
        for chances in learn_chances(evaluator, rng, options.bits, plan, options.coding):
            if np.abs(chances - 0.5).min() >= 0.5 - options.tolerance:
                break


def learn_chances(
    evaluator: Evaluator, rng: np.random.Generator, bits: int, plan: Plan, coding: Coding = "gray"
) -> Iterator[Floats]:
    """The probability vector after each generation."""
    length = evaluator.dimension * bits
    cure = "Use a smaller population or fewer bits."
    check_limit(plan.population * length, MAX_BITS, "bits in a generation", cure)
    shares = decode if coding == "gray" else _decode_binary
    chances = np.full(length, 0.5)
    for _ in range(plan.generations):
        strings = rng.random((plan.population, length)) < chances
        values = evaluator.many(evaluator.low + shares(strings, bits) * evaluator.width)
        middle = strings[plan.best_rows(values)].sum(axis=0) / plan.best
        chances = chances + plan.learning_rate * (middle - chances)
        yield chances


def _decode_binary(strings: Bools, bits: int) -> Floats:
    places = 2.0 ** np.arange(bits - 1, -1, -1)
    return strings.reshape(len(strings), -1, bits) @ places / (2**bits - 1)
