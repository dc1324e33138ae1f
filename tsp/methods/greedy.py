"""First tours: take short edges while they form paths, then join the paths."""

import numpy as np

from optim.arrays import Ints
from optim.jit import kernel, subroutine
from tsp.distances.candidates import Candidates
from tsp.distances.edges import candidate_edges, spanning_forest, tied_edges
from tsp.distances.metric import ARCS, NOBODY, Metric, as_index, as_node, distance

JOIN_WINDOW = 300  # free ends tried for each join, those with the closest numbers


class Greedy:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        edges, lengths = candidate_edges(candidates)
        between_cities = edges[:, 1] < candidates.metric.depot
        self._edges, self._lengths = edges[between_cities], lengths[between_cities]

    def tour(
        self, rng: np.random.Generator, noise: float = 1e-9, first: Ints | None = None
    ) -> Ints:
        """`noise` is the largest share by which an edge may seem longer than it is.

        The edges in `first` are offered before all others.
        """
        seeming = (self._lengths + 1e-200) * (1 + noise * rng.random(len(self._lengths)))
        edges = self._edges.take(np.argsort(seeming), axis=0)
        if first is not None:
            edges = np.vstack([first, edges])
        return link_up(self._candidates.metric, self._candidates.ties, edges, rng)


def link_up(metric: Metric, ties: Ints, edges: Ints, rng: np.random.Generator) -> Ints:
    """A tour with every tie and, as far as they fit, the edges in the order given."""
    edges = np.vstack([tied_edges(ties), edges])
    links = np.full(ties.shape, NOBODY, np.int32)
    _link(edges[spanning_forest(edges, len(ties), max_degree=2)], links)
    ends = np.flatnonzero(links[:, 1] == NOBODY)
    slot_of = np.empty(len(ties), np.int64)
    slot_of[ends] = np.arange(len(ends))
    order = np.empty(len(ties), np.int32)
    order[0] = ends[rng.integers(len(ends))]
    _join_paths(metric, links, ends, slot_of, order)
    return order


@kernel(allocates=False)
def _link(edges: Ints, links: Ints) -> None:
    for edge in range(len(edges)):
        for side in range(2):
            node = edges[edge, side]
            links[node, 0 if links[node, 0] == NOBODY else 1] = edges[edge, 1 - side]


@kernel(allocates=False)
def _join_paths(metric: Metric, links: Ints, ends: Ints, slot_of: Ints, order: Ints) -> None:
    """From the end order[0], walk each path and go on to the nearest end of another."""
    node, previous = as_index(order[0]), as_index(NOBODY)
    for place in range(len(order)):
        order[place] = node
        if links[node, 1] == NOBODY:
            ends[slot_of[node]] = NOBODY
        following = links[node, 0] + links[node, 1] - previous
        if following == NOBODY:
            node, previous = _nearest_end(metric, ends, slot_of[node], node), NOBODY
        else:
            node, previous = following, node


@subroutine
def _nearest_end(metric: Metric, ends: Ints, slot: int, node: int) -> int:
    nearest, shortest, tried = NOBODY, np.inf, 0
    for step in range(2, 2 * len(ends)):
        other = slot + (step // 2 if step & 1 else -(step // 2))
        if other < 0 or other >= len(ends) or ends[other] == NOBODY:
            continue
        if metric.kind == ARCS and not (node ^ ends[other]) & 1:
            continue
        length = distance(metric, as_node(node), as_node(ends[other]))
        if length < shortest:
            nearest, shortest = ends[other], length
        tried += 1
        if tried == JOIN_WINDOW:
            break
    return nearest
