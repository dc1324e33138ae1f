"""Lists of edges, a row of two nodes each."""

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.jit import kernel, subroutine
from tsp.distances.candidates import Candidates


def candidate_edges(candidates: Candidates) -> tuple[Ints, Floats]:
    """Each edge to a neighbour once, with the lower node first, and its length."""
    nodes, slots = np.nonzero(np.isfinite(candidates.near_length))
    others = candidates.near[nodes, slots]
    keys = np.minimum(nodes, others) * len(candidates.near) + np.maximum(nodes, others)
    keys, first = np.unique(keys, return_index=True)
    edges = np.column_stack(np.divmod(keys, len(candidates.near))).astype(np.int32)
    return edges, candidates.near_length[nodes[first], slots[first]]


def tour_edges(order: Ints) -> Ints:
    return np.column_stack([order, np.roll(order, -1)])


def tied_edges(ties: Ints) -> Ints:
    nodes, sides = np.nonzero(ties > np.arange(len(ties))[:, None])
    return np.column_stack([nodes, ties[nodes, sides]]).astype(np.int32)


def spanning_forest(edges: Ints, nodes: int, max_degree: int) -> Bools:
    """Which edges Kruskal's algorithm takes, when they are offered in this order."""
    taken = np.zeros(len(edges), bool)
    _kruskal(edges, np.arange(nodes, dtype=np.int32), np.full(nodes, max_degree, np.int32), taken)
    return taken


@kernel(allocates=False)
def _kruskal(edges: Ints, parent: Ints, room: Ints, taken: Bools) -> None:
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        if room[a] and room[b]:
            root_a, root_b = _root(parent, a), _root(parent, b)
            if root_a != root_b:
                parent[root_a] = root_b
                room[a] -= 1
                room[b] -= 1
                taken[edge] = True


@subroutine
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
