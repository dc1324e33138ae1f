"""The thesis's baseline: annealing with Lin's two moves, as in Numerical Recipes, section 10.9."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.jit import kernel
from optim.jit.moves import metropolis
from optim.jit.random import below, uniform
from tsp.distances.closed_form import ClosedForm
from tsp.distances.metric import tour_length
from tsp.methods.thesis.moves import Walk, make_move, move_rise, new_walk, next_batch


class Schedule(NamedTuple):
    """The book's values. It starts at 0.5 in a unit square: about a random tour's mean leg."""

    heat: float = 1.0  # the first temperature, in such legs
    cooling: float = 0.9
    temperatures: int = 100
    tries: float = 100  # at a temperature, for each city
    successes: float = 10  # that end a temperature early, for each city


def fitted_schedule(size: int, moves: int) -> Schedule:
    """A cooling that ends with the moves, over the temperatures at which a tour takes shape."""
    temperatures = min(moves, 50)
    heat = 0.6 / math.sqrt(size)
    cooling = 0.07 ** (1 / temperatures)
    return Schedule(heat, cooling, temperatures, moves / temperatures / size, moves)


def anneal(
    form: ClosedForm, schedule: Schedule, order: Ints, budget: Budget, rng: np.random.Generator
) -> tuple[Ints, float]:
    size, walk, best = len(order), new_walk(form, order, rng), order.copy()
    length = shortest = tour_length(form.metric, order)
    temperature = schedule.heat * length / size
    for _ in range(schedule.temperatures):
        tries, wanted = math.ceil(schedule.tries * size), math.ceil(schedule.successes * size)
        successes = 0
        while tries and successes < wanted:
            limits = min(tries, next_batch(budget, size)), wanted - successes
            tried, accepted = _try_moves(walk, temperature, limits, length - shortest, best)
            tries, successes = tries - tried, successes + accepted
            length, shortest = (tour_length(form.metric, tour) for tour in (walk.order, best))
            budget.spend(tried, shortest, best.copy())
        if not successes and wanted < schedule.tries * size:  # frozen
            break
        temperature *= schedule.cooling
    return best, shortest


@kernel(allocates=False)
def _try_moves(
    walk: Walk, temperature: float, limits: tuple[int, int], excess: float, best: Ints
) -> tuple[int, int]:
    """Count moves tried and accepted, up to `limits`. The tour is `excess` longer than `best`."""
    size, tried, accepted = len(walk.order), 0, 0
    while tried < limits[0] and accepted < limits[1]:
        tried += 1
        first, width = below(walk.stream, size), 1 + below(walk.stream, size - 2)
        carried = 1 + below(walk.stream, size - 1 - width) if uniform(walk.stream) < 0.5 else 0
        width = width if carried else width + 1
        rise = move_rise(walk, first, width, carried)
        if metropolis(0.0, rise, temperature, walk.stream):
            make_move(walk, first, width, carried)
            accepted, excess = accepted + (rise != 0), excess + rise
            if excess < 0:
                excess = 0.0
                for place in range(size):
                    best[place] = walk.order[place]
    return tried, accepted
