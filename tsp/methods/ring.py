"""A tour in an array, with reversals that can be tried without touching it.

A search sees the tour as a path whose nodes are ranked 0 to n - 1. Reversals of runs of ranks are
planned on a short stack, through which ranks are looked up. Only those that are kept cost time in
proportion to their length, so an array serves a million nodes.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.jit import subroutine

MAX_PLANNED = 64
JOURNAL_LENGTH = 4096


class Ring(NamedTuple):
    order: Ints
    position: Ints
    planned: Ints  # (first rank, last rank) of each reversal
    journal: Ints  # (first position, length) of each reversal made since it was cleared
    tally: Ints  # indexed by the two names below


JOURNALLED, MOVED = range(2)


class View(NamedTuple):
    """Rank 0 is at position `origin`, and the first `depth` planned reversals are in force."""

    origin: int
    direction: int
    depth: int


def new_ring(order: Ints) -> Ring:
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    planned, journal = (np.zeros((rows, 2), np.int64) for rows in (MAX_PLANNED, JOURNAL_LENGTH))
    return Ring(order.astype(np.int32), position, planned, journal, np.zeros(2, np.int64))


@subroutine
def wrap(index: int, size: int) -> int:
    """`index % size` for an index that is less than one turn out."""
    return index + (size if index < 0 else 0) - (size if index >= size else 0)


@subroutine
def _mirrored(ring: Ring, reversal: int, rank: int) -> int:
    first, last = ring.planned[reversal, 0], ring.planned[reversal, 1]
    return first + last - rank if (first <= rank) & (rank <= last) else rank


@subroutine
def rank_of(ring: Ring, view: View, node: int) -> int:
    rank = wrap((ring.position[node] - view.origin) * view.direction, len(ring.order))
    for reversal in range(view.depth):
        rank = _mirrored(ring, reversal, rank)
    return rank


@subroutine
def node_at(ring: Ring, view: View, rank: int) -> int:
    for reversal in range(view.depth - 1, -1, -1):
        rank = _mirrored(ring, reversal, rank)
    return ring.order[wrap(view.origin + rank * view.direction, len(ring.order))]


@subroutine
def are_adjacent(ring: Ring, a: int, b: int) -> bool:
    """In the tour as it stands, whatever is planned."""
    apart = abs(ring.position[a] - ring.position[b])
    return (apart == 1) | (apart == len(ring.order) - 1)


@subroutine
def plan(ring: Ring, view: View, first: int, last: int) -> View:
    ring.planned[view.depth, 0], ring.planned[view.depth, 1] = first, last
    return View(view.origin, view.direction, view.depth + 1)


@subroutine
def commit(ring: Ring, view: View) -> None:
    """Make the planned reversals."""
    size, origin, direction = len(ring.order), view.origin, view.direction
    for reversal in range(view.depth):
        first, last = ring.planned[reversal, 0], ring.planned[reversal, 1]
        begin = wrap(origin + direction * (first if direction > 0 else last), size)
        length = last - first + 1
        if 2 * length > size:
            # Reversing the rest instead gives the same tour, as seen in a mirror.
            origin, direction = (2 * begin + length - 1 - origin) % size, -direction
            begin, length = wrap(begin + length, size), size - length
        _reverse(ring, begin, length)
        entry = ring.tally[JOURNALLED] % JOURNAL_LENGTH
        ring.journal[entry, 0], ring.journal[entry, 1] = begin, length
        ring.tally[JOURNALLED] += 1


@subroutine
def roll_back(ring: Ring) -> None:
    """Undo the reversals in the journal, which must not have overflowed."""
    for entry in range(ring.tally[JOURNALLED] - 1, -1, -1):
        _reverse(ring, ring.journal[entry, 0], ring.journal[entry, 1])


@subroutine
def _reverse(ring: Ring, begin: int, length: int) -> None:
    order, position, size = ring.order, ring.position, len(ring.order)
    left, right, swaps = begin, wrap(begin + length - 1, size), length // 2
    while swaps:
        run = min(swaps, size - left, right + 1)
        for step in range(run):
            i, j = np.uint32(left + step), np.uint32(right - step)
            a, b = np.uint32(order[i]), np.uint32(order[j])
            order[i], order[j] = b, a
            position[b], position[a] = i, j
        left, right, swaps = wrap(left + run, size), wrap(right - run, size), swaps - run
    ring.tally[MOVED] += length
