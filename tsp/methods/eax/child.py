"""A child as a list of changes to its mother, whose links it borrows and gives back.

The changes cut the mother's order into a few segments, so subtours are found and joined by
working on segments rather than on nodes.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.jit import subroutine
from tsp.distances.metric import NOBODY
from tsp.methods.ring import wrap


class Parent(NamedTuple):
    links: Ints  # (n, 2): each node's two neighbours
    order: Ints
    position: Ints


class Pieces(NamedTuple):
    """Segment s covers positions cuts[s] + 1 to cuts[s + 1]. Those of segment 0 begin below 0."""

    cuts: Ints
    segment_of: Ints  # for the nodes at the ends of segments
    subtour_of: Ints  # for each segment
    sizes: Ints  # of the subtours, in nodes
    entries: Ints  # the node by which each segment is entered, in the order of the subtours


def new_pieces(size: int) -> Pieces:
    cuts, entries = np.empty(2 * size + 2, np.int64), np.empty(size, np.int32)
    segment_of, subtour_of, sizes = np.empty((3, size), np.int64)
    return Pieces(cuts, segment_of, subtour_of, sizes, entries)


def new_changes(size: int) -> Ints:
    """Rows of (node, old neighbour, new neighbour): two a node, and four for each join."""
    return np.empty((4 * size, 3), np.int32)


@subroutine
def relink(links: Ints, node: int, old: int, new: int) -> None:
    links[node, np.int64(links[node, 0] != old)] = new


@subroutine
def exchange(links: Ints, changes: Ints, count: int, cycle: Ints) -> int:
    """Trade the even edges of an alternating cycle for its odd ones. Returns the new count."""
    for step in range(len(cycle)):
        node, ahead, behind = cycle[step], cycle[wrap(step + 1, len(cycle))], cycle[step - 1]
        old, new = (behind, ahead) if step & 1 else (ahead, behind)
        relink(links, node, old, new)
        row = count + step
        changes[row, 0], changes[row, 1], changes[row, 2] = node, old, new
    return count + len(cycle)


@subroutine
def undo(links: Ints, changes: Ints) -> None:
    for row in range(len(changes) - 1, -1, -1):
        relink(links, changes[row, 0], changes[row, 2], changes[row, 1])


@subroutine(inline=False)
def find_subtours(mother: Parent, changes: Ints, pieces: Pieces) -> tuple[int, int]:
    """Fill `pieces`, and count segments and subtours. The longest segment is entered first."""
    segments = _cut(mother, changes, pieces.cuts)
    cuts, longest = pieces.cuts, 0
    for segment in range(segments):
        pieces.segment_of[mother.order[cuts[segment] + 1]] = segment
        pieces.segment_of[mother.order[cuts[segment + 1]]] = segment
        pieces.subtour_of[segment] = NOBODY
        if cuts[segment + 1] - cuts[segment] > cuts[longest + 1] - cuts[longest]:
            longest = segment
    subtours = entered = 0
    for offset in range(segments):
        segment = wrap(longest + offset, segments)
        if pieces.subtour_of[segment] != NOBODY:
            continue
        node = mother.order[cuts[segment] + 1]
        previous = mother.links[node, 0]
        pieces.sizes[subtours] = 0
        while pieces.subtour_of[segment] == NOBODY:
            head, tail = cuts[segment] + 1, cuts[segment + 1]
            pieces.subtour_of[segment], pieces.entries[entered] = subtours, node
            pieces.sizes[subtours] += tail - head + 1
            entered += 1
            if head < tail:
                last, inner = (tail, tail - 1) if node == mother.order[head] else (head, head + 1)
                node, previous = mother.order[last], mother.order[inner]
            node, previous = mother.links[node, np.int64(mother.links[node, 0] == previous)], node
            segment = pieces.segment_of[node]
        subtours += 1
    return segments, subtours


@subroutine
def _cut(mother: Parent, changes: Ints, cuts: Ints) -> int:
    size, found = len(mother.order), 0
    for row in range(len(changes)):
        at = mother.position[changes[row, 0]]
        if mother.position[changes[row, 1]] == wrap(at + 1, size):
            found += 1
            cuts[found] = at
    _shell_sort(cuts[1 : found + 1])
    distinct = 1
    for index in range(2, found + 1):
        distinct += cuts[index] != cuts[distinct]
        cuts[distinct] = cuts[index]
    cuts[0] = cuts[distinct] - size
    return distinct


@subroutine
def _shell_sort(values: Ints) -> None:
    gap = 1
    while 9 * gap < len(values):
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, len(values)):
            value, slot = values[index], index
            while slot >= gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap //= 3


@subroutine
def subtour_at(pieces: Pieces, segments: int, position: int) -> int:
    low, span = 0, segments + 1
    while span > 1:
        half = span >> 1
        low += half if pieces.cuts[low + half] < position else 0
        span -= half
    return pieces.subtour_of[low if low < segments else 0]


@subroutine
def rewrite_order(mother: Parent, pieces: Pieces, segments: int, spare: Ints) -> None:
    """Bring the order into line with links that form one tour. The longest segment stays put."""
    size, written = len(mother.order), 0
    for entry in range(1, segments):
        node = pieces.entries[entry]
        segment = pieces.segment_of[node]
        head, tail = pieces.cuts[segment] + 1, pieces.cuts[segment + 1]
        first, direction = (head, 1) if node == mother.order[head] else (tail, -1)
        for step in range(tail - head + 1):
            spare[np.uint32(written + step)] = mother.order[first + direction * step]
        written += tail - head + 1
    begin = pieces.cuts[pieces.segment_of[pieces.entries[0]] + 1] + 1
    for step in range(written):
        at = np.uint32(begin + step if begin + step < size else begin + step - size)
        mother.order[at] = spare[step]
        mother.position[np.uint32(spare[step])] = at
