"""Strokes as a tour: stroke s is the points 2s and 2s + 1, and a fixed edge between them."""

from dataclasses import dataclass

import numpy as np

from optim.arrays import Bools, Ints
from tsp.distances.closed_form import ClosedForm, Ends, close
from tsp.distances.metric import Metric, distances


@dataclass(frozen=True)
class StrokeForm(ClosedForm):
    """Its `cities` and `ends` are points, but the user's orders list strokes."""

    strokes: Metric  # of the points in the user's order

    def to_cities(self, stops: Ints) -> Ints:
        points = super().to_cities(stops)
        if points[0] ^ 1 != points[1]:  # A closed tour that leaves its first stroke for last.
            points = np.roll(points[::-1], 1)
        return points[::2] // 2

    def to_stops(self, order: Ints) -> Ints:
        entries = 2 * order + best_flips(self.strokes, order, self.ends.closed)
        for point in () if self.ends.closed else (self.ends.start, self.ends.end):
            if point is not None and point // 2 == order[0]:
                entries[0] = point
            elif point is not None and point // 2 == order[-1]:
                entries[-1] = point ^ 1
        return super().to_stops(np.column_stack([entries, entries ^ 1]).ravel())


def stroke_forms(metric: Metric, ends: Ends) -> list[ClosedForm]:
    """One for each way of drawing a path's first and last stroke; as they are given comes first."""
    sides = (0,) if ends.closed else (0, 1)
    starts = [None] if ends.start is None else [2 * ends.start + side for side in sides]
    finishes = [None] if ends.end is None else [2 * ends.end + 1 - side for side in sides]
    pairs = np.arange(metric.depot).reshape(-1, 2)
    forms = (close(metric, pairs, Ends(a, b, ends.closed)) for a in starts for b in finishes)
    return [StrokeForm(**vars(form), strokes=metric) for form in forms]


def best_flips(metric: Metric, order: Ints, closed: bool) -> Bools:
    """For each visit, whether to draw its stroke backwards, for the least travel in this order."""
    sides = np.arange(2)
    exits = 2 * order[:, None, None] + (1 - sides)[:, None]
    entries = 2 * np.roll(order, -1)[:, None, None] + sides
    legs = distances(metric, exits, entries)  # by visit, its flip and the next one's
    if closed:
        choices = [_cheapest(legs, np.where(sides == side, 0, np.inf)) for side in sides]
        flips = min(choices, key=lambda choice: choice[0])[1][:-1]
    else:
        flips = _cheapest(legs[:-1], np.zeros(2))[1]
    return np.array(flips, bool)


def _cheapest(legs: np.ndarray, end_costs: np.ndarray) -> tuple[float, list[int]]:
    """Viterbi's algorithm. `end_costs` count for the first flip and for the last."""
    (straight, flipped), came_from = end_costs.tolist(), []
    for a, b, c, d in zip(*legs.reshape(-1, 4).T.tolist(), strict=True):
        a, b, c, d = straight + a, straight + b, flipped + c, flipped + d
        came_from.append((c < a, d < b))
        straight, flipped = min(a, c), min(b, d)
    totals = end_costs + np.array([straight, flipped])
    flips = [int(totals.argmin())]
    for choices in reversed(came_from):
        flips.append(choices[flips[-1]])
    return float(totals.min()), flips[::-1]
