"""Held and Karp's (1962) dynamic program over the sets of stops visited."""

import numpy as np

from optim.arrays import Bools, Floats, Ints
from tsp.distances.closed_form import ClosedForm
from tsp.distances.metric import NOBODY, distances

MAX_EXACT_STOPS = 18


def exact_tour(form: ClosedForm) -> Ints:
    count = len(form)
    stops = np.arange(count)
    if count <= 2:
        return form.tour_by(stops)
    legs = distances(form.metric, stops[:, None], stops)
    # Tours begin at the last stop. A set is a bit mask of the others.
    origin, sets = count - 1, np.arange(1 << (count - 1))
    shortest = np.full((len(sets), count), np.inf)  # by the set and the stop that came last
    shortest[0, origin] = 0
    came_from = np.zeros(shortest.shape, np.int8)
    for size in range(origin):
        layer = sets[np.bitwise_count(sets) == size]
        for stop in range(origin):
            visited = layer[layer >> stop & 1 == 0]
            options = shortest[visited] + legs[:, stop]
            options[~_keeps_ties(form, visited, stop, size == origin - 1)] = np.inf
            shortest[visited | 1 << stop, stop] = options.min(axis=1)
            came_from[visited | 1 << stop, stop] = options.argmin(axis=1)
    return _trace_back(came_from, shortest[-1] + legs[:, origin])


def _keeps_ties(form: ClosedForm, visited: Ints, stop: int, is_last: bool) -> Bools:
    """For each set and previous stop, whether going on to `stop` leaves its ties possible."""
    origin = len(form) - 1
    allowed = np.ones((len(visited), len(form)), bool)
    for side, partner in enumerate(form.ties[stop].tolist()):
        if partner == NOBODY:
            continue
        precedes = np.arange(len(form)) == partner
        can_follow = is_last if partner == origin else (visited >> partner & 1 == 0)[:, None]
        allowed &= (precedes, can_follow)[side] if form.directed else precedes | can_follow
    return allowed


def _trace_back(came_from: Ints, totals: Floats) -> Ints:
    backwards, visited = [int(np.argmin(totals))], len(came_from) - 1
    while visited:
        stop = backwards[-1]
        backwards.append(int(came_from[visited, stop]))
        visited ^= 1 << stop
    return np.array(backwards[::-1], np.int32)
