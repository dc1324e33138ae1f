"""The settings that both learners have, and how they follow the budget."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.engine.options import require
from optim.engine.schedule import run_lengths
from optim.evaluator import Evaluator

_POPULATION, _BEST = 200, 3  # Section 4.2 of Rudlof and Köppen.
_FEWEST_GENERATIONS = 200  # before the population shrinks to suit the budget


@dataclass(frozen=True)
class LearningOptions:
    """
    population: points in a generation. 200 if the budget allows.
    best: how many of them are learned from. 3, or 1 in a population of up to 5.
    generations: the search ends after so many. By default they use up the budget.
    learning_rate: how far a generation moves the distribution toward its best points.
    """

    population: int | None = None
    best: int | None = None
    generations: int | None = None
    learning_rate: float | None = None

    def __post_init__(self) -> None:
        for name in ("population", "best"):
            count = getattr(self, name)
            require(count is None or 1 <= count <= 100_000, f"{name} must be from 1 to 100,000")
        require(
            (self.best or 1) <= (self.population or math.inf), "best must not exceed population"
        )
        require(self.generations is None or self.generations >= 1, "generations must be at least 1")
        require(
            self.learning_rate is None or 0 < self.learning_rate <= 1,
            "learning_rate must be above 0 and at most 1",
        )


class Plan(NamedTuple):
    population: int
    best: int
    generations: int
    learning_rate: float

    def best_rows(self, values: Floats) -> Ints:
        """The set B."""
        return np.argsort(values, kind="stable")[: self.best]


def fit_plan(options: LearningOptions, evaluations: int, least_rate: float = 0.0) -> Plan:
    """Section 6.3: a population of at least 3, and a rate of at least 10 / generations."""
    affordable = evaluations // (options.generations or _FEWEST_GENERATIONS)
    population = options.population or max(min(_POPULATION, affordable), options.best or _BEST)
    best = options.best or (_BEST if population > 5 else 1)
    generations = options.generations or -(-evaluations // population)
    rate = options.learning_rate or min(1.0, max(least_rate, 10 / generations))
    return Plan(population, best, generations, rate)


def plans(
    evaluator: Evaluator, options: LearningOptions, least_rate: float = 0.0
) -> Iterator[Plan]:
    """One for each run: a single run if the generations are given."""
    if options.generations is not None:
        yield fit_plan(options, evaluator.budget.remaining, least_rate)
        return
    for evaluations in run_lengths(evaluator.budget, 1000):
        yield fit_plan(options, evaluations, least_rate)
