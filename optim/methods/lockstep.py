"""Searches that pause whenever they need values, for ask/tell and for parallel climbers."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stopped
from optim.engine.objectives import Answers, Objective
from optim.evaluator import Evaluator


class PausedSearch(Objective):
    """Runs `search(objective)` on a thread, but only while the caller waits in `resume`."""

    batched = True

    def __init__(self, search: Callable[[Objective], None]) -> None:
        self._asked: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._told: queue.SimpleQueue[Answers | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, args=(search,), daemon=True)

    def resume(self, values: Answers | None = None) -> Floats | None:
        """Give the values of the last points, and get the next. None when the search has ended."""
        if values is None:
            self._thread.start()
        else:
            self._told.put(values)
        asked = self._asked.get()
        if isinstance(asked, BaseException):
            raise asked
        return asked

    def close(self, wait: bool = True) -> None:
        self._told.put(None)
        if wait and self._thread.is_alive():
            self._thread.join()

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        self._asked.put(points)
        values = self._told.get()
        if values is None:
            self._told.put(None)  # It stays closed.
            raise Stopped
        yield 0, values

    def _run(self, search: Callable[[Objective], None]) -> None:
        try:
            search(self)
        except BaseException as error:
            self._asked.put(error)
        else:
            self._asked.put(None)


class _Copy(Evaluator):
    """One copy's view of the search. It notes when it wants values that are not recalled."""

    wants_fresh = False

    def many(self, points: Floats, *, clip: bool = True, fresh: bool = False) -> Floats:
        self.wants_fresh = fresh
        try:
            return super().many(points, clip=clip)
        finally:
            self.wants_fresh = False


def run_copies(
    method: Callable[[Evaluator, np.random.Generator], None],
    evaluator: Evaluator,
    rng: np.random.Generator,
) -> None:
    """Section 2.2: a copy of a method for each worker, sharing the list of minima.

    They advance in step and their points are evaluated together, so the workers' timing cannot
    change the answer.
    """
    budget, box, count = evaluator.budget, evaluator.space.inner(), evaluator.parallel
    copies: list[_Copy] = []

    def paused_copy(share: int, rng: np.random.Generator) -> PausedSearch:
        def search(objective: Objective) -> None:
            seconds = max(budget.remaining_time, 1e-3)
            own = Budget(None if budget.max_evals is None else share, seconds)
            copy = _Copy(objective, box, own)
            copy.minima = evaluator.minima
            if not copies:
                copy.start, copy.start_value = evaluator.start, evaluator.start_value
                if evaluator.start is not None:
                    copy.adopt(evaluator.start, evaluator.start_value)
            copies.append(copy)
            with own:
                method(copy, rng)

        return PausedSearch(search)

    shares = [share for index in range(count) if (share := (budget.remaining + index) // count)]
    searches = [paused_copy(*pair) for pair in zip(shares, rng.spawn(len(shares)), strict=True)]
    try:
        waiting = [(search, search.resume()) for search in searches]
        while asking := [(search, points) for search, points in waiting if points is not None]:
            if copies[0].budget.phase != budget.phase:
                budget.enter_phase(copies[0].budget.phase)
            # Each copy has kept its points within the bounds, or has meant not to.
            values = evaluator.many(
                np.vstack([points for _, points in asking]),
                clip=False,
                fresh=any(copy.wants_fresh for copy in copies),
            )
            parts = np.split(values, np.cumsum([len(points) for _, points in asking[:-1]]))
            waiting = [
                (search, search.resume(part))
                for (search, _), part in zip(asking, parts, strict=True)
            ]
    finally:
        for search in searches:
            search.close()
        advice = [copy.recommended for copy in copies if copy.recommended is not None]
        evaluator.recommended = min(advice, key=lambda pair: pair[1], default=None)
