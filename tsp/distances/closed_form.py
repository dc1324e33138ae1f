"""Every variant of the problem as one: a closed tour of stops, some of them tied together.

An open path is a tour through a depot that is at no distance from any city, and a fixed end is
tied to the depot. Stops are numbered along a space-filling curve, so that neighbours share cache
lines, and cities piled on one spot are one stop.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError
from tsp.distances.metric import MATRIX, NOBODY, Metric

SMALLEST_PILE = 3  # Piles would fill the lists of neighbours; a pair does no harm.


@dataclass(frozen=True)
class Ends:
    start: int | None = None
    end: int | None = None
    closed: bool = True


@dataclass(frozen=True)
class ClosedForm:
    metric: Metric
    ties: Ints  # (stops, 2): partners in fixed edges; if directed, the one before and the one after
    directed: bool
    ends: Ends
    cities: Ints  # those of stop s are cities[offsets[s] : offsets[s + 1]]
    offsets: Ints

    def __len__(self) -> int:
        return len(self.ties)

    def to_cities(self, stops: Ints) -> Ints:
        """The user's order for a tour of the stops."""
        if not self.ends.closed:
            stops = _rotated(stops, self.metric.depot)[1:]
        counts = np.diff(self.offsets)[stops]
        shifts = np.repeat(self.offsets[stops] - (np.cumsum(counts) - counts), counts)
        order = self.cities[shifts + np.arange(len(self.cities))]
        if self.ends.closed:
            return _rotated(order, self.ends.start or 0)
        backwards = self.ends.start not in (None, order[0]) or self.ends.end not in (
            None,
            order[-1],
        )
        return order[::-1].copy() if backwards else order

    def to_stops(self, order: Ints) -> Ints:
        """The tour of the stops for a user's order, which must keep the ends and fixed edges."""
        stop_of = np.full(len(order), NOBODY, np.int32)
        stop_of[self.cities[self.offsets[:-1]]] = np.arange(self.metric.depot)
        stops = stop_of[order][stop_of[order] != NOBODY]
        if not self.ends.closed:
            stops = np.append(stops, np.int32(self.metric.depot))
        if not self.keeps_ties(stops):
            raise InputError(
                "the starting tour lacks a fixed edge, or does not begin and end where it must."
            )
        return stops

    def tour_by(self, keys: Ints) -> Ints:
        """The stops in the order of their keys, but with those that are tied kept together."""
        leader, place = self._chains
        return np.lexsort((place, keys[leader])).astype(np.int32)

    @cached_property
    def _chains(self) -> tuple[Ints, Ints]:
        """For each stop, the first stop of its chain of ties and its own place in that chain."""
        leader, place = np.arange(len(self)), np.zeros(len(self), np.int64)
        tied = np.flatnonzero(self.ties.max(axis=1) != NOBODY)
        heads = tied[self.ties[tied, 0 if self.directed else 1] == NOBODY].tolist()
        waiting = set(tied.tolist())
        for head in heads or tied[:1].tolist():  # Without a head, the ties are a whole tour.
            chain = [head] if head in waiting else []
            for stop in chain:
                waiting.remove(stop)
                chain += [other for other in self.ties[stop, ::-1].tolist() if other in waiting][:1]
            leader[chain], place[chain] = head, range(len(chain))
        return leader, place

    def keeps_ties(self, stops: Ints) -> bool:
        neighbours = np.column_stack([np.roll(stops, 1), np.roll(stops, -1)])
        ties = self.ties[stops]
        kept = (ties == NOBODY) | (ties == neighbours)
        return bool((kept if self.directed else kept | (ties == neighbours[:, ::-1])).all())


def close(
    metric: Metric,
    fixed_edges: Ints,
    ends: Ends,
    *,
    directed: bool = False,
    merge_piles: bool = True,
    label: Callable[[int], str] = str,
) -> ClosedForm:
    """`label` names a city in messages."""
    count = metric.depot
    edges = fixed_edges.tolist()
    if not ends.closed:
        edges += [[count, ends.start]] * (ends.start is not None)
        edges += [[ends.end, count]] * (ends.end is not None)
    city_ties = _tie_cities(edges, count + (not ends.closed), directed, label)

    cities: Ints = np.arange(count)
    offsets: Ints = np.arange(count + 1)
    if metric.kind != MATRIX:
        cities = hilbert_order(metric.points)
        if merge_piles:
            offsets = _pile_offsets(metric.points[cities], city_ties[cities].max(axis=1) == NOBODY)
        metric = metric._replace(points=metric.points[cities[offsets[:-1]]], depot=len(offsets) - 1)

    city_of = cities[offsets[:-1]] if ends.closed else np.append(cities[offsets[:-1]], count)
    stop_of = np.full(count + 2, NOBODY, np.int32)  # The last entry maps NOBODY to itself.
    stop_of[city_of] = np.arange(len(city_of))
    return ClosedForm(metric, stop_of[city_ties[city_of]], directed, ends, cities, offsets)


def _rotated(order: Ints, first: int) -> Ints:
    return np.roll(order, -int(np.argmax(order == first)))


def _tie_cities(
    edges: list[list[int]], count: int, directed: bool, label: Callable[[int], str]
) -> Ints:
    """Each city's partners in the fixed edges, which must fit in one tour."""
    ties = np.full((count, 2), NOBODY, np.int32)
    far_end: dict[int, int] = {}
    distinct = {tuple(edge if directed else sorted(edge)) for edge in edges}
    for tied, (a, b) in enumerate(sorted(distinct), start=1):
        for city, partner, side in ((a, b, 1), (b, a, 0)):
            side = side if directed else int(ties[city, 0] != NOBODY)
            if ties[city, side] != NOBODY:
                raise InputError(
                    f"no tour can keep all the fixed edges and ends at city {label(city)}. "
                    "Remove one."
                )
            ties[city, side] = partner
        head, tail = far_end.get(a, a), far_end.get(b, b)
        if head == b and tied < count:
            raise InputError(
                f"the fixed edges and ends close a loop through city {label(min(a, b))} "
                "that leaves other cities out. Remove one."
            )
        far_end[head], far_end[tail] = tail, head
    return ties


def _pile_offsets(points: Floats, free: Bools) -> Ints:
    """Where each stop begins among points in which equal ones are adjacent."""
    repeats = np.append(False, (points[1:] == points[:-1]).all(axis=1) & free[1:] & free[:-1])
    pile = np.cumsum(~repeats)
    merged = repeats & (np.bincount(pile)[pile] >= SMALLEST_PILE)
    return np.append(np.flatnonzero(~merged), len(points))


def hilbert_order(points: Floats) -> Ints:
    """The points along a Hilbert curve, by Skilling's transform (2004).

    The curve runs over the ranks of the coordinates, so that it resolves clusters of any scale.
    """
    bits = len(points).bit_length()
    ranks = (np.unique(column, return_inverse=True)[1] for column in points.T)
    axes = [(rank * (2**bits - 1) // rank.max()).astype(np.uint32) for rank in ranks if rank.any()]
    key: Ints = np.zeros(len(points), np.uint64)
    parity = np.zeros(len(points), np.uint32)
    for bit in reversed(range(bits)):
        lower = np.uint32(2**bit - 1)
        digits: Ints = np.zeros_like(parity)
        for axis in axes:
            high = (axis >> bit) & 1
            parity ^= high
            digits = digits << 1 | parity
            inverted = high * lower
            exchanged = (axes[0] ^ axis) & (lower ^ inverted)
            axes[0] ^= inverted ^ exchanged
            axis ^= exchanged
        key = key << len(axes) | digits
    return np.argsort(key, kind="stable")
