"""Stochastic hill climbing with learning by vectors of normal distributions.

Rudlof and Köppen (1997), section 3.4. With their 500,000 evaluations the defaults are theirs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.engine.options import require
from optim.errors import check_limit
from optim.evaluator import Evaluator
from optim.methods.learning.plan import LearningOptions, Plan, plans

MAX_COMPONENTS = 20_000_000  # population x variables
MU_MOVE = 0.05


@dataclass(frozen=True)
class ShclvndOptions(LearningOptions):
    """
    learning_rate: mu_move. 0.05, or 10 / generations if that is more.
    first_sigma: the standard deviation at the start, as a share of the box.
    sigma_fraction: the share of it that is left after the last generation.
    soft_limits: evaluate, and perhaps return, points outside the bounds, as the paper does.
    """

    first_sigma: float = 0.5
    sigma_fraction: float = 0.001
    soft_limits: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.first_sigma <= 100, "first_sigma must be above 0 and at most 100")
        require(0 < self.sigma_fraction <= 1, "sigma_fraction must be above 0 and at most 1")


class Normals(NamedTuple):
    """The probabilistic vector P."""

    mu: Floats
    sigma: Floats


def shclvnd(evaluator: Evaluator, rng: np.random.Generator, options: ShclvndOptions) -> None:
    require(
        evaluator.space.is_plain or not options.soft_limits,
        "soft_limits cannot be used with fixed, integer or log-scaled variables",
    )
    for plan in plans(evaluator, options, MU_MOVE):
        for _ in learn_normals(evaluator, rng, options, plan):
            pass


def learn_normals(
    evaluator: Evaluator, rng: np.random.Generator, options: ShclvndOptions, plan: Plan
) -> Iterator[Normals]:
    """P at the start and after each generation."""
    shape = plan.population, evaluator.dimension
    check_limit(
        math.prod(shape), MAX_COMPONENTS, "population x variables", "Use a smaller population."
    )
    mu = evaluator.low + evaluator.width / 2 if evaluator.start is None else evaluator.start  # (4)
    sigma = options.first_sigma * evaluator.width  # (5)
    sigma_reduce = options.sigma_fraction ** (1 / plan.generations)  # (18)
    yield Normals(mu, sigma)
    for _ in range(plan.generations):
        points: Floats = mu + sigma * rng.standard_normal(shape)  # (10)
        if not options.soft_limits:
            points = evaluator.clip(points)
        values = evaluator.many(points, clip=False)
        middle = points[plan.best_rows(values)].sum(axis=0) / plan.best  # (11)
        mu = mu + plan.learning_rate * (middle - mu)  # (12)
        sigma = sigma * sigma_reduce  # (13)
        yield Normals(mu, sigma)
