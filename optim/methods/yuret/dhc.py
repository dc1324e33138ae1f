"""Dynamic hill climbing: Procedure 2-1 over the climb, restarted by Procedure 2-2."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.objectives import Objective
from optim.engine.options import require
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.methods.yuret.climb import Climber, ClimbOptions
from optim.methods.yuret.distant import distant_point
from optim.methods.yuret.explore import explore
from optim.methods.yuret.noise import Noise, is_noisy, search_under_noise


@dataclass(frozen=True)
class DhcOptions(ClimbOptions):
    """
    restarts: in the widest gaps between known minima (Procedure 2-2), or anywhere.
    max_climbs: stop after so many; by default the budget alone ends the search.
    noise: whether values at one point differ. "detect" evaluates the first minimum twice more,
        unless the climbs are counted.
    """

    restarts: Literal["distant", "random"] = "distant"
    max_climbs: int | None = None
    noise: Noise = "detect"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.max_climbs is None or self.max_climbs >= 1, "max_climbs must be at least 1")
        require(self.max_climbs is None or self.noise is not True, "noise rules out max_climbs")


class _Start(NamedTuple):
    point: Floats
    rng: np.random.Generator
    value: float | None = None


def dhc(
    evaluator: Evaluator, rng: np.random.Generator, options: DhcOptions, remembers: bool = True
) -> None:
    minima, starts = evaluator.minima, _starts(evaluator, rng, options)
    climb_from = functools.partial(_climb_from, evaluator, rng, options, remembers)
    noisy = options.noise is True
    if options.noise == "detect" and options.max_climbs is None:
        climb_from(itertools.islice(starts, evaluator.workers.count))
        while not minima:
            climb_from(itertools.islice(starts, evaluator.workers.count))
        noisy = is_noisy(evaluator, minima[0].x, minima[0].fun)
    if noisy:
        climber = Climber(evaluator, options, remembers)
        search_under_noise(
            evaluator, evaluator.best_point, lambda _: climber.climb(next(starts).point, rng)[0]
        )
    else:
        climb_from(starts)


def _climb_from(
    evaluator: Evaluator,
    rng: np.random.Generator,
    options: DhcOptions,
    remembers: bool,
    starts: Iterator[_Start],
) -> None:
    budget, minima, workers = evaluator.budget, evaluator.minima, evaluator.workers
    if workers.executor is None:
        climber = Climber(evaluator, options, remembers)
        explore(budget, minima, lambda: next(starts, None), lambda at, _: [climber.climb(*at)])
        return
    seeded = (start._replace(rng=rng.spawn(1)[0]) for start in starts)
    descend = functools.partial(
        _climb_apart, evaluator.objective, evaluator.space, options, remembers
    )
    best_before = budget.best_x
    try:
        explore(budget, minima, lambda: next(seeded, None), descend, workers)
    finally:
        if budget.best_x is not best_before:
            evaluator.adopt(budget.best_x, budget.best)


def dhc_basic(evaluator: Evaluator, rng: np.random.Generator, options: DhcOptions) -> None:
    dhc(evaluator, rng, options, remembers=False)


def _starts(
    evaluator: Evaluator, rng: np.random.Generator, options: DhcOptions
) -> Iterator[_Start]:
    count = 0
    if evaluator.start is not None:
        count += 1
        yield _Start(evaluator.start, rng, evaluator.start_value)
    while count != options.max_climbs:
        count += 1
        known = evaluator.minima.points[: None if options.restarts == "distant" else 0]
        yield _Start(distant_point(known, evaluator.low, evaluator.high, rng), rng)


def _climb_apart(
    objective: Objective,
    space: Space,
    options: DhcOptions,
    remembers: bool,
    start: _Start,
    budget: Budget,
) -> list[tuple[Floats, float]]:
    return [Climber(Evaluator(objective, space, budget), options, remembers).climb(*start)]
