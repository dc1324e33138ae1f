"""The evaluator's loops over a compiled objective."""

import math
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel
from optim.jit.addresses import call_at
from optim.jit.moves import copy_into


class Log(NamedTuple):
    """The new bests of one stretch of evaluations."""

    counts: Ints
    values: Floats
    best_x: Floats
    argument: Floats  # The objective gets a copy of the point, and may overwrite it.

    @classmethod
    def empty(cls, dimension: int, rows: int = 1024) -> "Log":
        return cls(np.zeros(rows, np.int64), np.zeros(rows), *np.zeros((2, dimension)))


@kernel(allocates=False)
def evaluate_rows(
    objective: int, data: Any, points: Floats, argument: Floats, values: Floats
) -> None:
    for row in range(len(points)):
        copy_into(argument, points[row])
        values[row] = call_at(objective, np.float64, (argument, data))


@kernel(allocates=False)
def drive_steps(
    step: int,
    state: Any,
    trial: Floats,
    objective: int,
    data: Any,
    log: Log,
    limits: tuple[int, float, float],
) -> tuple[int, int, bool]:
    """Evaluate and step in turn. Returns evaluations made, rows logged, and whether to go on."""
    most, best, target = limits
    count = logged = 0
    going = True
    while going and count < most and logged < len(log.values):
        copy_into(log.argument, trial)
        value = call_at(objective, np.float64, (log.argument, data))
        count += 1
        if value < best or (math.isnan(best) and not math.isnan(value)):
            best = value
            log.counts[logged], log.values[logged] = count, value
            logged += 1
            copy_into(log.best_x, trial)
            if value <= target:
                most = count
        going = call_at(step, np.bool_, (state, trial, math.inf if math.isnan(value) else value))
    return count, logged, going
