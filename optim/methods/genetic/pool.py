"""Parents and their children in one array, for methods whose whole generation is a kernel."""

import math
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import check_limit
from optim.evaluator import Evaluator, Step
from optim.jit import subroutine

MAX_POPULATION = 10_000
MAX_COORDINATES = 10_000_000


class Pool(NamedTuple):
    points: Floats
    values: Floats
    rows: Ints  # The first half are the parents' rows, the second half the children's.
    waiting: Ints  # One number: the place in `rows` of the child whose value comes next.
    low: Floats
    high: Floats


def first_population(
    evaluator: Evaluator, rng: np.random.Generator, size: int
) -> tuple[Floats, Floats]:
    """Random points, with the user's start in place of the first, and their values."""
    coordinates = size * evaluator.dimension
    check_limit(coordinates, MAX_COORDINATES, "coordinates in a population", "Make it smaller.")
    points = evaluator.random_points(rng, size)
    if evaluator.start is None:
        return points, evaluator.many(points)
    points[0] = evaluator.start
    return points, np.append(evaluator.start_value, evaluator.many(points[1:]))


def first_pool(evaluator: Evaluator, rng: np.random.Generator, size: int) -> Pool:
    """Parents in order of value, and a finished brood that loses to all of them."""
    points, values = first_population(evaluator, rng, size)
    order = np.argsort(values, kind="stable")
    return Pool(
        np.vstack([points[order], points]),
        np.append(values[order], np.full(size, np.inf)),
        np.arange(2 * size),
        np.array([2 * size - 1]),
        evaluator.low,
        evaluator.high,
    )


def run_generations(evaluator: Evaluator, step: Step, state: Any) -> None:
    """`evaluator.drive` on a state that has a `pool`. Workers get each brood at once."""
    pool, trial = state.pool, np.empty(evaluator.dimension)
    if not evaluator.objective.batched:
        evaluator.drive(step, state, trial, math.inf)
        return
    children = pool.rows[len(pool.rows) // 2 :]
    while step(state, trial, pool.values[children[-1]]):
        pool.values[children] = evaluator.many(pool.points[children])
        pool.waiting[0] = len(pool.rows) - 1


@subroutine
def completes_brood(pool: Pool, value: float) -> bool:
    """Store the waiting child's value. True if that was the last child."""
    pool.values[pool.rows[pool.waiting[0]]] = value
    pool.waiting[0] += 1
    if pool.waiting[0] < len(pool.rows):
        return False
    pool.waiting[0] = len(pool.rows) // 2
    return True


@subroutine
def hand_out(pool: Pool, trial: Floats) -> None:
    child = pool.rows[pool.waiting[0]]
    for axis in range(len(trial)):
        trial[axis] = pool.points[child, axis]


@subroutine
def move(pool: Pool, row: int, axis: int, share: float) -> None:
    """Along one axis by a share of the box, as far as its side."""
    low, high = pool.low[axis], pool.high[axis]
    pool.points[row, axis] = min(max(pool.points[row, axis] + share * (high - low), low), high)


@subroutine
def keep_lowest(rows: Ints, keys: Floats) -> None:
    """Bring the half of `rows` with the lowest keys to the front, as a stable sort would."""
    half = len(rows) // 2
    for unsorted in range(1, len(rows)):
        row, place = rows[unsorted], min(unsorted, half)
        rows[unsorted] = rows[place]
        while place > 0 and keys[row] < keys[rows[place - 1]]:
            rows[place] = rows[place - 1]
            place -= 1
        rows[place] = row
