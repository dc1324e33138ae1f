"""The ways in which points get their values: one by one, vectorized, compiled or on workers."""

import logging
import math
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

from optim.arrays import Floats
from optim.engine.workers import Workers
from optim.errors import InputError
from optim.jit.compiled import VECTOR, Compiled, as_compiled, entry_point
from optim.jit.loops import evaluate_rows

failures = logging.getLogger("dhc-failures")
failures.addHandler(logging.NullHandler())

HOPELESS_FAILURES = 20  # in a row from the start


class Failure(float):
    """A NaN that says why an evaluation gave no value."""

    reason: str

    def __new__(cls, reason: str) -> "Failure":
        failure = super().__new__(cls, math.nan)
        failure.reason = reason
        return failure

    def __reduce__(self) -> tuple[Any, ...]:
        return Failure, (self.reason,)


class Objective:
    """Values at points in the user's variables. The arrays that it gets are its own."""

    compiled: Compiled | None = None
    batched = False  # Whether `values` is better than a loop over `value`.

    def value(self, x: Floats) -> float:
        [(_, values)] = self.values(x[np.newaxis])
        return float(values[0])

    def values(self, points: Floats) -> Iterator[tuple[int, Floats]]:
        """Runs of values, each with the row at which it starts, in any order."""
        for row, x in enumerate(points):
            yield row, np.array([self.value(x)])


class OneByOne(Objective):
    def __init__(self, function: Callable[[Floats], Any]) -> None:
        self._function = function
        self._failures_from_start: int | None = 0

    def value(self, x: Floats) -> float:
        return self._number(self._function(x))

    def _number(self, answer: Any) -> float:
        if isinstance(answer, Failure):
            self._note_failure(answer.reason)
            return math.nan
        self._failures_from_start = None
        if isinstance(answer, float):
            return float(answer)
        return float(_numbers(answer, 1)[0])

    def _note_failure(self, reason: str) -> None:
        failures.warning("%s", reason)
        if self._failures_from_start is not None:
            self._failures_from_start += 1
            if self._failures_from_start >= HOPELESS_FAILURES:
                raise InputError(
                    f"the first {HOPELESS_FAILURES} evaluations all failed. The last: {reason}"
                )


class OnWorkers(OneByOne):
    batched = True

    def __init__(self, function: Callable[[Floats], Any], workers: Workers) -> None:
        super().__init__(function)
        self._spread = workers.bind(function, thread_safe=True)

    def value(self, x: Floats) -> float:
        return Objective.value(self, x)

    def values(self, points: Floats) -> Iterator[tuple[int, Floats]]:
        for row, answer in self._spread(points):
            yield row, np.array([self._number(answer)])


class Vectorized(Objective):
    """As in scipy, the function takes a column for each point."""

    batched = True

    def __init__(self, function: Callable[[Floats], Any]) -> None:
        self._function = function

    def values(self, points: Floats) -> Iterator[tuple[int, Floats]]:
        yield 0, _numbers(self._function(points.T), len(points))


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
    function: Callable[[Floats], Any], workers: Workers, vectorized: bool = False
) -> Objective:
    if vectorized:
        if workers.count > 1:
            raise InputError("a vectorized objective takes its points at once: leave workers at 1.")
        return Vectorized(function)
    if isinstance(function, Compiled) or workers.executor is None:
        compiled = as_compiled(function)
        return OneByOne(function) if compiled is None else InKernel(compiled)
    return OnWorkers(function, workers)


def _numbers(answer: Any, count: int) -> Floats:
    wanted = "one number" if count == 1 else f"{count} numbers, one for each point"
    try:
        if answer is None or isinstance(answer, str | bytes) or np.iscomplexobj(answer):
            raise TypeError
        return np.array(answer, dtype=np.float64).reshape(count)
    except (TypeError, ValueError):
        raise InputError(f"the objective must return {wanted}, not {answer!r:.80}.") from None
