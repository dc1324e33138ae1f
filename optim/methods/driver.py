"""Runs a named method on an objective, for `minimize`, ask/tell and the domains alike."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stop
from optim.engine.objectives import Objective, make_objective
from optim.engine.options import read_options
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.evaluator import Evaluator
from optim.methods import find_method
from optim.methods.lockstep import run_in_lanes
from optim.result import Result, result_of


def default_max_evals(dimension: int) -> int:
    return max(10_000, 1000 * dimension)


def run_method(
    name: str,
    objective: Objective | Callable[[Floats], float],
    space: Space,
    budget: Budget,
    rng: np.random.Generator,
    options: Mapping[str, Any] | None = None,
    workers: Workers | None = None,
) -> Result:
    """Search until the method ends or the budget, or its current portion, is spent.

    A `Compiled` objective is too quick to send point by point: `dhc` gives each worker whole
    climbs, and the other methods stay in this process.
    """
    method = find_method(name)
    search = functools.partial(method.load(), options=read_options(method.options_type(), options))
    workers = workers or Workers()
    if not isinstance(objective, Objective):
        objective = make_objective(objective, workers)
    climbs_apart = objective.compiled is not None and not space.is_open
    if workers.count > 1 and objective.batched and not method.batches:
        search = functools.partial(_in_lanes, search, workers.count)

    evaluator = Evaluator(objective, space, budget, workers if climbs_apart else None)
    with budget:
        evaluator.begin()
        if not evaluator.dimension:
            if evaluator.start is None:
                evaluator(evaluator.low)
        elif not space.is_open:
            search(evaluator, rng)
        else:
            for window in _windows(evaluator):
                evaluator = window
                with contextlib.suppress(_Outgrown):
                    search(evaluator, rng)
    if not budget.nfev and budget.reason is Stop.MAX_TIME:  # Even so, return a point with a value.
        evaluator.evaluate_exactly(
            space.to_user(evaluator.best_point) if space.x0 is None else space.x0
        )
    return result_of(evaluator)


def _in_lanes(
    search: Callable[..., None], count: int, evaluator: Evaluator, rng: np.random.Generator
) -> None:
    run_in_lanes(evaluator, search, rng, count)


class _Outgrown(BaseException):
    """The best point presses on the window, so the method starts again in a wider one."""


class _Fenced(Objective):
    """Now and then, looks at whether the window has become too small."""

    def __init__(self, inner: Objective, space: Space, budget: Budget) -> None:
        self._inner, self._space, self._budget = inner, space, budget
        self.batched = inner.batched
        self._interval = 50 + 20 * len(space.low)
        self._next_look = budget.nfev + self._interval

    def value(self, x: Floats) -> float:
        self._look()
        return self._inner.value(x)

    def values(self, points: Floats) -> Iterator[tuple[int, Floats]]:
        self._look()
        return self._inner.values(points)

    def _look(self) -> None:
        if self._budget.nfev >= self._next_look:
            self._next_look = self._budget.nfev + self._interval
            if self._budget.best_x is not None and self._space.grown_around(self._budget.best_x):
                raise _Outgrown


def _windows(first: Evaluator) -> Iterator[Evaluator]:
    """Evaluators on ever wider windows of an unbounded space, each starting at the last's best."""
    last, budget = first, first.budget
    space: Space | None = first.space
    while space is not None and last.best_x is not None:
        window = Evaluator(_Fenced(first.objective, space, budget), space, budget)
        window.best_x, window.lowest = last.best_x, last.lowest
        window.start = window.best_point = window.clip(space.to_box(last.best_x))
        window.start_value = last.best
        yield window
        last = window
        space = None if budget.exhausted else space.grown_around(window.best_x)
