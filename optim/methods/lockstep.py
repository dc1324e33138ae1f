"""Searches that pause whenever they need values, for ask/tell and for parallel climbers."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stopped
from optim.engine.objectives import Objective
from optim.evaluator import Evaluator


class Lane(Objective):
    """Runs `search(objective)` on a thread, but only while the caller waits in `resume`."""

    batched = True

    def __init__(self, search: Callable[[Objective], None]) -> None:
        self._asked: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._told: queue.SimpleQueue[Floats | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, args=(search,), daemon=True)

    def resume(self, values: Floats | None = None) -> Floats | None:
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

    def values(self, points: Floats) -> Iterator[tuple[int, Floats]]:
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


def run_in_lanes(
    evaluator: Evaluator,
    method: Callable[[Evaluator, np.random.Generator], None],
    rng: np.random.Generator,
    count: int,
) -> None:
    """Section 2.2: `count` copies of a method that share the list of minima.

    They advance in step and their points are evaluated together, so the workers' timing cannot
    change the answer.
    """
    budget, box = evaluator.budget, evaluator.space.inner()
    climbers: list[Evaluator] = []

    def lane_of(share: int, rng: np.random.Generator) -> Lane:
        def search(objective: Objective) -> None:
            seconds = max(budget.remaining_time, 1e-3)
            own = Budget(None if budget.max_evals is None else share, seconds)
            climber = Evaluator(objective, box, own)
            climber.minima = evaluator.minima
            if not climbers:
                climber.start, climber.start_value = evaluator.start, evaluator.start_value
                if evaluator.start is not None:
                    climber.adopt(evaluator.start, evaluator.start_value)
            climbers.append(climber)
            with own:
                method(climber, rng)

        return Lane(search)

    shares = [share for lane in range(count) if (share := (budget.remaining + lane) // count)]
    lanes = [lane_of(*pair) for pair in zip(shares, rng.spawn(len(shares)), strict=True)]
    try:
        waiting = [(lane, lane.resume()) for lane in lanes]
        while asking := [(lane, points) for lane, points in waiting if points is not None]:
            if climbers[0].budget.phase != budget.phase:
                budget.enter_phase(climbers[0].budget.phase)
            # Each lane has kept its points within the bounds, or has meant not to.
            values = evaluator.many(np.vstack([points for _, points in asking]), clip=False)
            parts = np.split(values, np.cumsum([len(points) for _, points in asking[:-1]]))
            waiting = [
                (lane, lane.resume(part)) for (lane, _), part in zip(asking, parts, strict=True)
            ]
    finally:
        for lane in lanes:
            lane.close()
        advice = [climber.recommended for climber in climbers if climber.recommended is not None]
        evaluator.recommended = min(advice, key=lambda pair: pair[1], default=None)
