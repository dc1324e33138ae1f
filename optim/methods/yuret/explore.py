"""Procedure 2-1: descend, remember the minimum, start somewhere else."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from optim.budget import Budget
from optim.engine.minima import Minima
from optim.engine.workers import Workers

Start = TypeVar("Start")
Solution = TypeVar("Solution")


def explore(
    budget: Budget,
    minima: Minima[Solution],
    next_start: Callable[[], Start | None],
    descend: Callable[[Start, Budget], Iterable[tuple[Solution, float]]],
    workers: Workers | None = None,
) -> None:
    """Fill `minima` until `next_start` gives None or the budget raises `Stopped`.

    `descend(start, budget)` spends from the budget that it is given, and returns or yields the
    (solution, value) of each minimum it reached. A start may stand for a batch of descents.

    On workers, several descents are under way at once and all their starts draw on the one list of
    minima (section 2.2). `descend` is then a copy in another process: it changes nothing here, and
    takes its seed from the start. A twentieth of a second is a good length for it.
    """
    if workers is not None and workers.executor is not None:
        _explore_on_workers(budget, minima, next_start, descend, workers)
        return
    while True:
        budget.check()
        start = next_start()
        if start is None:
            return
        for solution, value in descend(start, budget):
            minima.add(solution, value)


class _Errand(NamedTuple):
    start: Any
    max_evals: int
    max_time: float


class _Report(NamedTuple):
    found: list[tuple[Any, float]]
    nfev: int
    best: float
    best_x: Any


def _run_errand(descend: Callable[..., Iterable[tuple[Any, float]]], errand: _Errand) -> _Report:
    found = []
    with Budget(errand.max_evals, errand.max_time) as budget:
        for minimum in descend(errand.start, budget):
            found.append(minimum)  # One by one, as a descent may be stopped midway.
    return _Report(found, budget.nfev, budget.best, budget.best_x)


def _explore_on_workers(
    budget: Budget,
    minima: Minima[Any],
    next_start: Callable[[], Any],
    descend: Callable[..., Iterable[tuple[Any, float]]],
    workers: Workers,
) -> None:
    ahead = 2 * workers.count
    promised: deque[int] = deque()  # Evaluations lent to running errands keep max_evals hard.
    dried_up = False

    def errands() -> Iterator[_Errand]:
        nonlocal dried_up
        while not budget.exhausted and (spare := budget.remaining - sum(promised)) > 0:
            start = next_start()
            if start is None:
                dried_up = True
                return
            promised.append(min(spare, math.ceil(budget.remaining / ahead)))
            yield _Errand(start, promised[-1], max(budget.remaining_time / 2, 1e-3))

    while not dried_up:
        budget.check()
        for report in workers.in_order(functools.partial(_run_errand, descend), errands(), ahead):
            promised.popleft()
            for solution, value in report.found:
                minima.add(solution, value)
            budget.spend(report.nfev, report.best, report.best_x)
            budget.check()
