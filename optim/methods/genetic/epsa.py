"""Evolutionary pattern search (Hart and Hunter 1999). Line numbers are those of their Figure 2.

The paper leaves `selection` and `compose` open, if only the best point may be chosen and is kept.
Here a parent is the better of two drawn at random, and `survivors` names the `compose`.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.engine.options import require
from optim.evaluator import Evaluator
from optim.jit import kernel, subroutine
from optim.jit.random import below, random_stream, uniform
from optim.methods.genetic.pool import (
    MAX_POPULATION,
    Pool,
    completes_brood,
    first_pool,
    hand_out,
    keep_lowest,
    move,
    run_generations,
)


@dataclass(frozen=True)
class EpsaOptions:
    """
    offsets: 2n along the axes, or n + 1 to the corners of a regular simplex.
    mutation: add one offset, or each with the chance `mutation_rate`.
    mutation_rate: by default 1 if multinomial, and 1/n (at most 1/2) if binomial.
    survivors: the children, with the best parent if none beats it; or the best of both together.
    crossover: the chance that a child is a two-point cross of two parents.
    expansion: double the step when one offset improves the best point.
    first_step, last_step: as shares of the box. The paper has 20 and 1e-8 in a box of 200.
    """

    population: int = 50
    offsets: Literal["simplex", "standard"] = "simplex"
    mutation: Literal["multinomial", "binomial"] = "multinomial"
    mutation_rate: float | None = None
    survivors: Literal["children", "best"] = "children"
    crossover: float = 0.0
    expansion: bool = False
    first_step: float = 0.1
    last_step: float = 5e-11

    def __post_init__(self) -> None:
        rate = self.mutation_rate
        require(
            1 <= self.population <= MAX_POPULATION,
            f"population must be from 1 to {MAX_POPULATION:,}",
        )
        require(rate is None or 0 < rate <= 1, "mutation_rate must be above 0 and at most 1")
        require(
            rate != 1 or self.mutation == "multinomial",
            "a binomial mutation_rate must be below 1, or no offset is ever tried alone",
        )
        require(0 <= self.crossover <= 1, "crossover must be from 0 to 1")
        require(0 < self.last_step <= self.first_step <= 1, "need 0 < last_step <= first_step <= 1")


NO_OFFSET = -1

_SCALARS = np.dtype(
    [
        ("step", np.float64),  # Delta
        ("last_step", np.float64),
        ("rate", np.float64),  # mu
        ("crossover", np.float64),  # chi
        ("simplex", np.bool_),
        ("binomial", np.bool_),
        ("expansion", np.bool_),
        ("parents_retire", np.bool_),
    ],
    align=True,
)


class EpsaState(NamedTuple):
    scalars: np.ndarray
    pool: Pool
    tried: Bools  # nu: the offsets that have been tried alone from the best point
    chosen: Bools  # the offsets of the child in the making
    probe: Ints  # for each row: the one offset by which it left the best point, or NO_OFFSET
    stream: Ints


def epsa(evaluator: Evaluator, rng: np.random.Generator, options: EpsaOptions) -> None:
    run_generations(evaluator, epsa_step, first_state(evaluator, rng, options))


def first_state(evaluator: Evaluator, rng: np.random.Generator, options: EpsaOptions) -> EpsaState:
    pool, dimension = first_pool(evaluator, rng, options.population), evaluator.dimension
    simplex, binomial = options.offsets == "simplex", options.mutation == "binomial"
    scalars = np.zeros(1, _SCALARS)
    scalars["step"], scalars["last_step"] = options.first_step, options.last_step
    scalars["rate"] = options.mutation_rate or (1 / max(dimension, 2) if binomial else 1.0)
    scalars["crossover"], scalars["expansion"] = options.crossover, options.expansion
    scalars["simplex"], scalars["binomial"] = simplex, binomial
    scalars["parents_retire"] = options.survivors == "children"
    tried, chosen = np.zeros((2, dimension + 1 if simplex else 2 * dimension), dtype=bool)
    probe = np.full(len(pool.rows), NO_OFFSET)
    return EpsaState(scalars, pool, tried, chosen, probe, random_stream(rng))


@kernel(allocates=False)
def epsa_step(state: EpsaState, trial: Floats, value: float) -> bool:
    pool, now = state.pool, state.scalars[0]
    if completes_brood(pool, value):
        former_best = pool.rows[0]
        compose(state)
        control_step(state, pool.rows[0] != former_best)
        if now.step < now.last_step:
            return False
        for place in range(len(pool.rows) // 2, len(pool.rows)):
            inherit(state, pool.rows[place])
            mutate(state, pool.rows[place])
    hand_out(pool, trial)
    return True


@subroutine
def compose(state: EpsaState) -> None:
    """Line 14. The best point ends up in the first row."""
    rows, values = state.pool.rows, state.pool.values
    if not state.scalars[0].parents_retire:
        keep_lowest(rows, values)
        return
    size = len(rows) // 2
    for place in range(size):
        rows[place], rows[size + place] = rows[size + place], rows[place]
    best = worst = 0
    for place in range(size):
        best = place if values[rows[place]] < values[rows[best]] else best
        worst = place if values[rows[place]] > values[rows[worst]] else worst
    if values[rows[size]] <= values[rows[best]]:  # The best parent stays, in the worst's place.
        rows[worst], rows[size], best = rows[size], rows[worst], worst
    rows[0], rows[best] = rows[best], rows[0]


@subroutine
def control_step(state: EpsaState, improved: bool) -> None:
    """Lines 16-23."""
    now = state.scalars[0]
    if not improved:
        for tried in state.tried:
            if not tried:
                return
        now.step /= 2.0
    elif now.expansion and state.probe[state.pool.rows[0]] != NO_OFFSET:
        now.step *= 2.0 if now.step <= 0.5 else 1.0  # Never longer than the box.
    for offset in range(len(state.tried)):
        state.tried[offset] = False


@subroutine
def inherit(state: EpsaState, child: int) -> None:
    """Lines 7-12."""
    points, stream = state.pool.points, state.stream
    mother = father = _select(state.pool, stream)
    first_cut = second_cut = 0
    if uniform(stream) < state.scalars[0].crossover:
        father = _select(state.pool, stream)
        first_cut = below(stream, points.shape[1] + 1)
        second_cut = below(stream, points.shape[1] + 1)
    for axis in range(points.shape[1]):
        between_cuts = (axis < first_cut) != (axis < second_cut)
        points[child, axis] = points[father if between_cuts else mother, axis]


@subroutine
def _select(pool: Pool, stream: Ints) -> int:
    size = len(pool.rows) // 2
    one, other = pool.rows[below(stream, size)], pool.rows[below(stream, size)]
    return one if pool.values[one] <= pool.values[other] else other


@subroutine
def mutate(state: EpsaState, child: int) -> None:
    """Line 13."""
    pool, now, chosen = state.pool, state.scalars[0], state.chosen
    only = choose_offsets(state)
    state.probe[child] = NO_OFFSET
    if only != NO_OFFSET and _same(pool.points, child, pool.rows[0]):
        state.probe[child], state.tried[only] = only, True
    if now.simplex:
        add_simplex_offsets(pool, child, chosen, now.step)
    else:
        for axis in range(len(pool.low)):
            move(pool, child, axis, now.step * (int(chosen[2 * axis]) - int(chosen[2 * axis + 1])))


@subroutine
def choose_offsets(state: EpsaState) -> int:
    """Fill `chosen` with offsets that do not add up to zero. If there is just one, return it."""
    now, chosen, stream = state.scalars[0], state.chosen, state.stream
    for offset in range(len(chosen)):
        chosen[offset] = False
    if not now.binomial:
        if uniform(stream) >= now.rate:
            return NO_OFFSET
        last = below(stream, len(chosen))
        chosen[last] = True
        return last
    rivals = 1 if now.simplex else 2  # e and -e share one chance, so they never meet.
    count, last = 0, NO_OFFSET
    for offset in range(0, len(chosen), rivals):
        if uniform(stream) < now.rate:
            count, last = count + 1, offset + below(stream, rivals)
            chosen[last] = True
    if count == len(chosen):  # All the corners of a simplex cancel.
        chosen[below(stream, count)] = False
    return last if count == 1 else NO_OFFSET


@subroutine
def add_simplex_offsets(pool: Pool, row: int, chosen: Bools, step: float) -> None:
    """Spendley, Hext and Himsworth's simplex, about its centroid and of radius 1.

    Corner i is a e_i + b (1, ..., 1) and the last is c (1, ..., 1), so no matrix is needed.
    """
    dimension = len(pool.low)
    own_axis = math.sqrt(1.0 + 1.0 / dimension)
    last_corner = -1.0 / math.sqrt(dimension)
    every_axis = -(own_axis + last_corner) / dimension
    shared = last_corner * chosen[dimension]
    for axis in range(dimension):
        shared += every_axis * chosen[axis]
    for axis in range(dimension):
        move(pool, row, axis, step * (shared + own_axis * chosen[axis]))


@subroutine
def _same(points: Floats, row: int, other: int) -> bool:
    axis = 0
    while axis < points.shape[1] and points[row, axis] == points[other, axis]:
        axis += 1
    return axis == points.shape[1]
