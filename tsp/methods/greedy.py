"""First tours: take short edges while they form paths, then join the paths."""

import numpy as np

from optim.arrays import Ints
from optim.jit import kernel, subroutine
from tsp.distances.candidates import Candidates
from tsp.distances.edges import candidate_edges, spanning_forest, tied_edges
from tsp.distances.metric import ARCS, NOBODY, Metric, as_index, as_node, distance, distances

JOIN_WINDOW = 300  # free ends tried for each join, those with the closest numbers
SURELY_NEAREST = 4  # Later candidates are chosen for their direction.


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
    links, ends = _paths(ties, edges)
    return _joined(metric, links, ends, ends[rng.integers(len(ends))], links[:, :0].copy())


def nearest_neighbour_tour(candidates: Candidates) -> Ints:
    """From a corner. It sweeps rows of fixed edges, which short edges would pair off in loops."""
    metric, ties = candidates.metric, candidates.ties
    free = np.flatnonzero(ties[: metric.depot].min(axis=1) == NOBODY)
    first = free[0] if len(free) else 0
    for _ in range(2 * (len(free) > 0)):
        first = free[distances(metric, np.array(first), free).argmax()]
    is_path = metric.depot < len(ties)
    has_free_ends = is_path and ties[-1].max() == NOBODY
    links, ends = _paths(ties, np.array([[metric.depot, first]], np.int32)[: int(has_free_ends)])
    node, previous = metric.depot if is_path else first, NOBODY
    while links[node, 1] != NOBODY:
        node, previous = links[node, int(links[node, 0] == previous)], node
    near = np.where(np.isfinite(candidates.near_length), candidates.near, NOBODY)
    return _joined(metric, links, ends, node, near[:, :SURELY_NEAREST].astype(np.int32))


def _paths(ties: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """Each node's partners, and the nodes at which paths end."""
    edges = np.vstack([tied_edges(ties), edges])
    links = np.full(ties.shape, NOBODY, np.int32)
    _link(edges[spanning_forest(edges, len(ties), max_degree=2)], links)
    return links, np.flatnonzero(links[:, 1] == NOBODY)


def _joined(metric: Metric, links: Ints, ends: Ints, first: int, near: Ints) -> Ints:
    slot_of = np.full(len(links), NOBODY, np.int64)
    slot_of[ends] = np.arange(len(ends))
    order = np.empty(len(links), np.int32)
    order[0] = first
    _join_paths(metric, links, ends, slot_of, near, order)
    return order


@kernel(allocates=False)
def _link(edges: Ints, links: Ints) -> None:
    for edge in range(len(edges)):
        for side in range(2):
            node = edges[edge, side]
            links[node, 0 if links[node, 0] == NOBODY else 1] = edges[edge, 1 - side]


@kernel(allocates=False)
def _join_paths(
    metric: Metric, links: Ints, ends: Ints, slot_of: Ints, near: Ints, order: Ints
) -> None:
    """From the end order[0], walk each path and go on to the nearest end of another."""
    node, previous = as_index(order[0]), as_index(NOBODY)
    for place in range(len(order)):
        order[place] = node
        if links[node, 1] == NOBODY:
            ends[slot_of[node]] = NOBODY
        following = links[node, 0] + links[node, 1] - previous
        if following == NOBODY:
            for other in near[node]:
                if other != NOBODY and slot_of[other] != NOBODY and ends[slot_of[other]] != NOBODY:
                    following = other
                    break
            if following == NOBODY:
                following = _nearest_end(metric, ends, slot_of[node], node)
            node, previous = following, NOBODY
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
