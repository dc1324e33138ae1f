"""Distances along the edges of a network."""

import math
import numbers
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, notice

CELLS_PER_CALL = 2_000_000  # stops times junctions


@dataclass(frozen=True)
class Network:
    """One-way edges between junctions, each pair at most once. An infinite one is closed."""

    junctions: Sequence[Hashable]
    edges: Ints
    lengths: Floats

    @property
    def is_complete(self) -> bool:
        return len(self.edges) == len(self.junctions) * (len(self.junctions) - 1)

    def direct_distances(self, stops: Ints) -> Floats:
        place = np.full(len(self.junctions), -1)
        place[stops] = np.arange(len(stops))
        ends = place[self.edges]
        between_stops = (ends >= 0).all(axis=1)
        matrix = np.zeros((len(stops), len(stops)))
        matrix[*ends[between_stops].T] = self.lengths[between_stops]
        return matrix

    def shortest_distances(self, stops: Ints) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        graph = self._sparse()
        matrix = np.empty((len(stops), len(stops)))
        for rows in self._batches(len(stops)):
            matrix[rows] = dijkstra(graph, indices=stops[rows])[:, stops]
        if (cut_off := np.isinf(matrix)).any():
            odd = int((cut_off.sum(axis=0) + cut_off.sum(axis=1)).argmax())
            is_unreached = cut_off[:, odd].any()
            pair = (cut_off[:, odd].argmax(), odd) if is_unreached else (odd, cut_off[odd].argmax())
            origin, target = (self.junctions[stops[stop]] for stop in pair)
            raise InputError(
                f"the network is disconnected: no path leads from {origin!r} to {target!r}. "
                f"Connect them, or name the stops to visit without {self.junctions[stops[odd]]!r}."
            )
        return matrix

    def walk(self, stops: Ints, legs: Floats) -> list[Hashable]:
        """The stops, with the junctions on the legs between them."""
        from scipy.sparse.csgraph import dijkstra

        graph, walk = self._sparse(), [int(stops[0])]
        for rows in self._batches(len(legs)):
            reach = legs[rows].max() * (1 + 1e-9)
            trees = dijkstra(graph, indices=stops[rows], limit=reach, return_predecessors=True)[1]
            for row, predecessors in zip(rows, trees, strict=True):
                backwards = [int(stops[row + 1])]
                while (junction := int(predecessors[backwards[-1]])) != stops[row]:
                    backwards.append(junction)
                walk += reversed(backwards)
        return [self.junctions[junction] for junction in walk]

    def _batches(self, count: int) -> Iterator[Ints]:
        step = max(1, CELLS_PER_CALL // len(self.junctions))
        return (np.arange(first, min(first + step, count)) for first in range(0, count, step))

    def _sparse(self) -> Any:
        from scipy.sparse import csr_array

        for origin, target in self.edges[self.lengths < 0][:1]:
            raise InputError(
                f"the edge from {self.junctions[origin]!r} to {self.junctions[target]!r} is "
                "negative. In a network with shortest paths, give every edge a length of 0 or more."
            )
        size, is_open = len(self.junctions), np.isfinite(self.lengths)
        ends = tuple(self.edges[is_open].T.astype(np.int32))
        return csr_array((self.lengths[is_open], ends), shape=(size, size))  # Zeros stay edges.


def new_network(
    junctions: Sequence[Hashable], edges: Ints, lengths: Floats, *, directed: bool
) -> Network:
    """Without loops, and with the shortest of parallel edges."""
    if not directed:
        edges, lengths = np.vstack([edges, edges[:, ::-1]]), np.tile(lengths, 2)
    ranking = np.argsort(lengths, kind="stable")
    ranking = ranking[edges[ranking, 0] != edges[ranking, 1]]
    kept = ranking[np.unique(edges[ranking] @ [len(junctions), 1], return_index=True)[1]]
    return Network(junctions, edges[kept].astype(np.int32), lengths[kept])


def from_networkx(graph: Any, weight: str) -> Network:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_graph takes a networkx graph, not a {type(graph).__name__}.")
    number = {node: index for index, node in enumerate(graph)}
    edges = [edge for edge in graph.edges(data=weight) if edge[0] != edge[1]]
    weighted = any(length is not None for _, _, length in edges)
    if edges and not weighted:
        notice(f"No edge has the attribute {weight!r}, so each counts as 1.")
    for origin, target, length in edges if weighted else ():
        if not (isinstance(length, numbers.Real) and float(length) > -math.inf):
            raise InputError(
                f"the edge from {origin!r} to {target!r} has {weight} {length!r}. "
                "Give every edge a number."
            )
    ends = np.array([(number[a], number[b]) for a, b, _ in edges], np.int64).reshape(-1, 2)
    lengths = np.array([length if weighted else 1 for _, _, length in edges], float)
    return new_network(list(graph), ends, lengths, directed=graph.is_directed())
