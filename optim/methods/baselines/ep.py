"""Evolutionary programming with self-adaptation, as in Figure 1 of Hart and Hunter (1999).

The paper leaves `selection` and `compose` open. These are Fogel's: each parent has one child, and
the half that wins the most bouts against random opponents survives.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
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
class EpOptions:
    """
    opponents: the bouts that each individual fights for its survival.
    first_step, last_step: the expected length of the first mutations and about the shortest
        allowed, as shares of the box. The paper has 20 and 1e-8 in a box of 200.
    """

    population: int = 50
    opponents: int = 10
    first_step: float = 0.1
    last_step: float = 5e-11

    def __post_init__(self) -> None:
        require(
            1 <= self.population <= MAX_POPULATION,
            f"population must be from 1 to {MAX_POPULATION:,}",
        )
        require(1 <= self.opponents <= 1000, "opponents must be from 1 to 1,000")
        require(0 < self.last_step <= self.first_step <= 1, "need 0 < last_step <= first_step <= 1")


class EpState(NamedTuple):
    pool: Pool
    sigmas: Floats  # a row for each of the pool's, in shares of the box
    defeats: Floats
    normals: Floats  # two for each axis, then nu and a spare
    stream: Ints
    least_sigma: float
    opponents: int


def ep(evaluator: Evaluator, rng: np.random.Generator, options: EpOptions) -> None:
    run_generations(evaluator, ep_step, first_state(evaluator, rng, options))


def first_state(evaluator: Evaluator, rng: np.random.Generator, options: EpOptions) -> EpState:
    pool, dimension = first_pool(evaluator, rng, options.population), evaluator.dimension
    return EpState(
        pool,
        np.full(pool.points.shape, options.first_step / expected_length(dimension)),
        np.zeros(len(pool.rows)),
        np.zeros(2 * dimension + 2),
        random_stream(rng),
        options.last_step / math.sqrt(dimension),
        options.opponents,
    )


def expected_length(dimension: int) -> float:
    """Of a vector of standard normal deviates (section 4.1)."""
    return math.sqrt(2) * math.exp(math.lgamma((dimension + 1) / 2) - math.lgamma(dimension / 2))


@kernel(allocates=False)
def ep_step(state: EpState, trial: Floats, value: float) -> bool:
    pool = state.pool
    if completes_brood(pool, value):
        compete(state)
        size = len(pool.rows) // 2
        for place in range(size):
            mutate(state, pool.rows[place], pool.rows[size + place])
    hand_out(pool, trial)
    return True


@subroutine
def compete(state: EpState) -> None:
    values = state.pool.values
    for row in range(len(values)):
        wins = 0
        for _ in range(state.opponents):
            wins += values[row] < values[below(state.stream, len(values))]
        state.defeats[row] = state.opponents - wins
    keep_lowest(state.pool.rows, state.defeats)


@subroutine
def mutate(state: EpState, parent: int, child: int) -> None:
    """Lines 8-11."""
    pool, normals, dimension = state.pool, state.normals, state.sigmas.shape[1]
    _fill_with_normals(normals, state.stream)
    shared = normals[2 * dimension] / math.sqrt(2.0 * dimension)
    tau = 1.0 / math.sqrt(2.0 * math.sqrt(dimension))
    for axis in range(dimension):
        sigma = state.sigmas[parent, axis] * math.exp(shared + tau * normals[2 * axis])
        sigma = min(max(sigma, state.least_sigma), 1.0)
        state.sigmas[child, axis] = sigma
        pool.points[child, axis] = pool.points[parent, axis]
        move(pool, child, axis, sigma * normals[2 * axis + 1])


@subroutine
def _fill_with_normals(normals: Floats, stream: Ints) -> None:
    """Marsaglia's pairs. Drawing them one by one would be most of the method's cost."""
    filled = 0
    while filled < len(normals):
        east, north = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        square = east * east + north * north
        if 0.0 < square < 1.0:
            scale = math.sqrt(-2.0 * math.log(square) / square)
            normals[filled], normals[filled + 1] = scale * east, scale * north
            filled += 2
