"""AB-cycles: closed walks that take edges from two parents in turn, none of them shared."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.jit import subroutine
from optim.jit.random import below, uniform
from tsp.distances.metric import NOBODY
from tsp.methods.ring import wrap


class Cycles(NamedTuple):
    """Cycle c is nodes[starts[c] : starts[c + 1]], and its first edge is the mother's."""

    nodes: Ints
    starts: Ints
    walk: Ints
    left_at: Ints  # (n, 2): the step at which the walk left a node by each parent's edge
    used: Ints  # a bit for each of a node's four edges


def new_cycles(size: int, most: int) -> Cycles:
    return Cycles(
        np.empty(2 * size, np.int32),
        np.zeros(most + 1, np.int64),
        np.empty(2 * size + 1, np.int32),
        np.full((size, 2), NOBODY, np.int32),
        np.empty(size, np.uint8),
    )


@subroutine
def trace_cycles(cycles: Cycles, mother: Ints, father: Ints, stream: Ints) -> int:
    """Find as many cycles as there is room for, near a random node. Parents are (n, 2) links."""
    size, count = len(mother), 0
    for node in range(size):
        cycles.used[node] = 0
    first = below(stream, size)
    for offset in range(size):
        start = wrap(first + offset, size)
        if _same_neighbours(mother, father, start):
            continue
        cycles.walk[0], step = start, 0
        while count + 1 < len(cycles.starts):
            node, parent = cycles.walk[step], step & 1
            own, other = (father, mother) if parent else (mother, father)
            following = _take_edge(own, other, cycles.used, parent, node, stream)
            if following == NOBODY:
                break
            cycles.left_at[node, parent] = step
            step += 1
            cycles.walk[step] = following
            begin = cycles.left_at[following, step & 1]
            if begin != NOBODY:
                _store(cycles, count, begin, step)
                count, step = count + 1, begin
        else:
            for unfinished in range(step):
                cycles.left_at[cycles.walk[unfinished], unfinished & 1] = NOBODY
            break
    return count


@subroutine
def _same_neighbours(mother: Ints, father: Ints, node: int) -> bool:
    a, b, c, d = mother[node, 0], mother[node, 1], father[node, 0], father[node, 1]
    return ((a == c) & (b == d)) | ((a == d) & (b == c))


@subroutine
def _take_edge(own: Ints, other: Ints, used: Ints, parent: int, node: int, stream: Ints) -> int:
    """The far end of a random unused edge of the node that only its `own` parent has."""
    side = np.int64(uniform(stream) < 0.5)
    for _ in range(2):
        far, bit = own[node, side], 1 << (2 * parent + side)
        if (far != other[node, 0]) & (far != other[node, 1]) & (used[node] & bit == 0):
            used[node] |= bit
            used[far] |= 1 << (2 * parent + (own[far, 1] == node))
            return far
        side = 1 - side
    return NOBODY


@subroutine
def _store(cycles: Cycles, count: int, begin: int, end: int) -> None:
    start = cycles.starts[count]
    for step in range(begin, end):
        cycles.nodes[start + step - begin] = cycles.walk[step + (begin & 1)]
        cycles.left_at[cycles.walk[step], step & 1] = NOBODY
    cycles.starts[count + 1] = start + end - begin
