"""Lin's (1965) two moves on a tour of stops: reverse a section, or carry it elsewhere."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.jit import subroutine
from optim.jit.random import random_stream
from tsp.distances.candidates import is_tied
from tsp.distances.closed_form import ClosedForm
from tsp.distances.metric import Metric, distance
from tsp.methods.ring import wrap


class Walk(NamedTuple):
    metric: Metric
    ties: Ints
    directed: bool
    order: Ints
    stream: Ints


def new_walk(form: ClosedForm, order: Ints, rng: np.random.Generator) -> Walk:
    return Walk(form.metric, form.ties, form.directed, order.copy(), random_stream(rng))


def next_batch(budget: Budget, size: int) -> int:
    """Moves until the next report: few at first, so that the history shows the early gains."""
    budget.check()
    return min(budget.remaining, 1 + budget.nfev // 10, 20_000, 1 + 50_000_000 // size)


@subroutine
def _stop_at(walk: Walk, place: int) -> int:
    return walk.order[wrap(place, len(walk.order))]


@subroutine
def _rise(walk: Walk, place: int, origin: int, target: int) -> float:
    """The cost of joining two places, less that of the edge after `place`, if it may be cut."""
    a, b = _stop_at(walk, place), _stop_at(walk, place + 1)
    if is_tied(walk.ties, a, b):
        return math.inf
    joined = distance(walk.metric, _stop_at(walk, origin), _stop_at(walk, target))
    return joined - distance(walk.metric, a, b)


@subroutine(inline=False)
def move_rise(walk: Walk, first: int, width: int, carried: int) -> float:
    """The change in length from carrying a section past so many stops, or with 0 reversing it."""
    last = first + width - 1
    if carried:
        end = last + carried
        return (
            _rise(walk, first - 1, first - 1, last + 1)
            + _rise(walk, last, end, first)
            + _rise(walk, end, last, end + 1)
        )
    rise = _rise(walk, first - 1, first - 1, last) + _rise(walk, last, first, last + 1)
    if walk.directed:
        for place in range(first, last):
            rise += _rise(walk, place, place + 1, place)
    return rise


@subroutine
def make_move(walk: Walk, first: int, width: int, carried: int) -> None:
    _reverse(walk.order, first, width)
    if carried:
        _reverse(walk.order, first + width, carried)
        _reverse(walk.order, first, width + carried)


@subroutine
def _reverse(order: Ints, first: int, width: int) -> None:
    for step in range(width // 2):
        i, j = wrap(first + step, len(order)), wrap(first + width - 1 - step, len(order))
        order[i], order[j] = order[j], order[i]
