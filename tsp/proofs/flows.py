"""Components, contractions and minimum cuts of a support graph.

scipy's flows take only whole capacities, and a call costs more than a whole tree does here.
"""

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.jit import kernel, subroutine
from tsp.proofs.cuts import EPSILON, Arcs, Support


def component_roots(size: int, edges: Ints) -> Ints:
    """The lowest node of each node's component."""
    roots = np.arange(size)
    _unite(edges, roots)
    return roots


@kernel(allocates=False)
def _unite(edges: Ints, roots: Ints) -> None:
    for edge in range(len(edges)):
        a, b = np.int64(edges[edge, 0]), np.int64(edges[edge, 1])
        while roots[a] != roots[b]:  # Rem's algorithm
            if roots[a] < roots[b]:
                a, b = b, a
            above, roots[a] = roots[a], roots[b]
            a = above
    for node in range(len(roots)):
        roots[node] = roots[roots[node]]


def contracted(graph: Support, merged: Ints) -> tuple[Support, Ints]:
    """The graph with the ends of these edges made one, and each old node's new number."""
    roots = component_roots(graph.size, merged)
    numbers = np.cumsum(roots == np.arange(graph.size))
    size, labels = int(numbers[-1]), numbers[roots] - 1
    a, b = labels[graph.edges.T]
    apart = a != b
    keys = (np.minimum(a, b) * size + np.maximum(a, b))[apart]
    keys, parallel = np.unique(keys, return_inverse=True)
    edges = np.column_stack(np.divmod(keys, size)).astype(np.int32)
    return Support(size, edges, np.bincount(parallel, graph.x[apart]).astype(float)), labels


def minimum_cuts(graph: Support) -> Bools:
    """Sets, a row each: every component, and a minimum cut between any two nodes of one.

    They are the subtrees of a Gomory-Hu tree, by Gusfield's (1990) method.
    """
    parents = component_roots(graph.size, graph.edges)
    sides = np.zeros((graph.size, graph.size), bool)
    scratch = np.full((3, graph.size), -1, np.int64)
    _cut_tree(graph.arcs(), parents, np.empty(2 * len(graph.x)), scratch, sides)
    return sides[np.unique(graph.edges)]


@kernel(allocates=False)
def _cut_tree(arcs: Arcs, parents: Ints, room: Floats, scratch: Ints, sides: Bools) -> None:
    seen, search = scratch[0], 0
    for source in range(len(parents)):
        sink = parents[source]
        if sink == source:
            continue
        for arc in range(len(room)):
            room[arcs.ids[arc]] = arcs.x[arc]
        search += 1
        while _augment(arcs, room, scratch, source, sink, search):
            search += 1
        for node in range(len(parents)):
            if node != source and seen[node] == search and parents[node] == sink:
                parents[node] = source
        if seen[parents[sink]] == search:
            parents[source], parents[sink] = parents[sink], source
    for node in range(len(parents)):
        above = node
        while not sides[above, node]:
            sides[above, node] = True
            above = parents[above]


@subroutine
def _augment(arcs: Arcs, room: Floats, scratch: Ints, source: int, sink: int, search: int) -> bool:
    """Fill a shortest path that has room. Without one, the source's side is marked as seen."""
    seen, queue, came_by = scratch[0], scratch[1], scratch[2]
    queue[0], seen[source] = source, search
    head, tail = 0, 1
    while head < tail and seen[sink] != search:
        for arc in range(arcs.starts[queue[head]], arcs.starts[queue[head] + 1]):
            other = arcs.heads[arc]
            if seen[other] != search and room[arcs.ids[arc]] > 1e-3 * EPSILON:
                seen[other], queue[tail], came_by[tail] = search, other, head * len(room) + arc
                tail += 1
                if other == sink:
                    break
        head += 1
    if seen[sink] != search:
        return False
    amount, place = np.inf, tail - 1
    while place:
        amount = min(amount, room[arcs.ids[came_by[place] % len(room)]])
        place = came_by[place] // len(room)
    place = tail - 1
    while place:
        used = arcs.ids[came_by[place] % len(room)]
        room[used] -= amount
        room[used ^ 1] += amount
        place = came_by[place] // len(room)
    return True
