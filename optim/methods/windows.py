"""Searching where the bounds are infinite, or far too wide: in a window that grows as needed."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from optim.arrays import Bools, Floats
from optim.budget import Budget
from optim.engine.objectives import Answers, Objective
from optim.engine.space import REACH, Space
from optim.evaluator import Evaluator

_TINY = 1e-3  # A start below this may tell the size of a variable without bounds.
_VAST = 1e8  # A box so many times the start may stand for no bounds at all,
_VAST_WITHOUT_START = 1e15  # and without a start, one so wide.


def fit_window(evaluator: Evaluator) -> None:
    """Narrow the box along variables that prove to work on a far smaller scale.

    A step of size s in a box of width w changes a function of scale w by about s/w of itself, and
    one of scale s by about itself. The geometric mean tells them apart.
    """
    space, width = evaluator.space, evaluator.width
    start = evaluator.clip(np.zeros(len(width))) if evaluator.start is None else evaluator.start
    size = np.abs(start)
    tiny = space.windowed & space.is_linear & (size > 0) & (size < _TINY)
    size = np.where(tiny, size, np.maximum(size, 1.0))
    vast = ~space.windowed & ~space.log[space.free]
    vast &= width >= size * (_VAST_WITHOUT_START if evaluator.start is None else _VAST)
    axes = np.flatnonzero(tiny | vast)
    if not len(axes) or evaluator.budget.remaining < 2 * len(axes) + 2:
        return
    value = evaluator(start) if evaluator.start is None else evaluator.start_value
    steps = size * np.where(start + size <= evaluator.high, 1.0, -1.0)
    responds: Bools = np.zeros(len(width), dtype=bool)
    for some in np.array_split(axes, math.ceil(len(axes) / 256)):
        probes = np.tile(start, (len(some), 1))
        probes[np.arange(len(some)), some] += steps[some]
        values = evaluator.many(probes)
        # Where there is no value to compare, the start's own size is the better guess.
        least = np.sqrt(size[some] / width[some]) * abs(value)
        responds[some] = value == math.inf or np.abs(values - value) > least
    # Equal vast bounds mean the same, even for a variable that has no effect at the start.
    narrowed = responds | (vast & np.isin(width, width[responds & vast]))
    if narrowed.any():
        evaluator.move_to(space.narrowed(narrowed, start, REACH * size))


def search_in_windows(evaluator: Evaluator, search: Callable[[], None]) -> None:
    """Start the method again from the best point, in a wider window, whenever that presses."""
    objective, budget = evaluator.objective, evaluator.budget
    space: Space | None = evaluator.space
    try:
        while space is not None and evaluator.best_x is not None:
            evaluator.move_to(space, _Fenced(objective, space, budget))
            evaluator.start = evaluator.best_point = evaluator.clip(space.to_box(evaluator.best_x))
            evaluator.start_value = evaluator.best
            with contextlib.suppress(_Outgrown):
                search()
            space = None if budget.exhausted else space.grown_around(evaluator.best_x)
    finally:
        evaluator.objective = objective


class _Outgrown(BaseException):
    """The best point presses on the window."""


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

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        self._look()
        return self._inner.values(points)

    def _look(self) -> None:
        if self._budget.nfev >= self._next_look:
            self._next_look = self._budget.nfev + self._interval
            if self._budget.best_x is not None and self._space.grown_around(self._budget.best_x):
                raise _Outgrown
