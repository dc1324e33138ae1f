"""The ways in which points get their values: one by one, vectorized, compiled or on workers."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numba
import numpy as np

from optim.arrays import Floats
from optim.engine.answers import Failure, Outputs, read_numbers
from optim.engine.workers import Patience, Workers
from optim.jit.compiled import VECTOR, Compiled, as_compiled, entry_point
from optim.jit.loops import evaluate_rows

failures = logging.getLogger("dhc-failures")
failures.addHandler(logging.NullHandler())

Answers: TypeAlias = Floats | list[float]  # A list may hold `Outputs` and `Failure`s.


class Objective:
    """Values at points in the user's variables. The arrays that it gets are its own."""

    compiled: Compiled | None = None
    batched = False  # Whether `values` is better than a loop over `value`.

    def value(self, x: Floats) -> float:
        [(_, values)] = self.values(x[np.newaxis])
        return values[0] if isinstance(values, list) else float(values[0])

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        """Runs of values, each with the row at which it starts, in any order."""
        for row, x in enumerate(points):
            yield row, [self.value(x)]


class OneByOne(Objective):
    def __init__(self, function: Callable[[Floats], Any]) -> None:
        self._function = function

    def value(self, x: Floats) -> float:
        return _checked(self._function(x))


class OnWorkers(Objective):
    """A point that kills its worker is a failed point."""

    def __init__(
        self, function: Callable[[Floats], Any], workers: Workers, patience: Patience | None = None
    ) -> None:
        self.batched = workers.count > 1
        self._spread = workers.bind(function, thread_safe=True, if_fatal=_fatal, patience=patience)

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        for row, answer in self._spread(points):
            yield row, [_checked(answer)]


class Vectorized(Objective):
    """As in scipy, the function takes a column for each point."""

    batched = True

    def __init__(self, function: Callable[[Floats], Answers]) -> None:
        self._function = function

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        yield 0, self._function(points.T)


class InKernel(Objective):
    compiled: Compiled

    def __init__(self, compiled: Compiled) -> None:
        self.compiled = compiled

    def value(self, x: Floats) -> float:
        compiled = self.compiled
        return entry_point(compiled.function, VECTOR, compiled.data_type)(x, compiled.data)

    def rows(self, points: Floats) -> Floats:
        compiled, values = self.compiled, np.empty(len(points))
        loop = entry_point(
            evaluate_rows, numba.int64, compiled.data_type, numba.float64[:, ::1], VECTOR, VECTOR
        )
        argument = np.empty(points.shape[1])
        loop(compiled.address, compiled.data, np.ascontiguousarray(points), argument, values)
        return values


def make_objective(
    function: Callable[[Floats], Any], workers: Workers, patience: Patience | None = None
) -> Objective:
    if isinstance(function, Compiled) or workers.executor is None:
        compiled = as_compiled(function)
        return OneByOne(function) if compiled is None else InKernel(compiled)
    return OnWorkers(function, workers, patience)


def _checked(answer: Any) -> float:
    if not isinstance(answer, float):
        return float(read_numbers(answer, 1, "one number")[0])
    if isinstance(answer, Failure):
        failures.warning("%s", answer.reason)
        return answer
    return answer if isinstance(answer, Outputs) else float(answer)


def _fatal(x: Floats) -> Failure:
    return Failure(f"the worker died at x = {x.tolist()!r:.400}")
