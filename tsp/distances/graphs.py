"""Distances in a networkx graph."""

import math
import numbers
from itertools import pairwise
from typing import Any

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, notice


def graph_distances(graph: Any, weight: str) -> tuple[Floats, Ints | None]:
    """The matrix between all nodes and, unless the graph is complete, its shortest paths."""
    import networkx as nx
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_graph takes a networkx graph, not a {type(graph).__name__}.")
    matrix = _direct_distances(graph, weight)
    if np.isfinite(matrix).all():
        return matrix, None
    edges = csgraph_from_dense(matrix, null_value=np.inf)  # This keeps edges of length zero.
    matrix, predecessors = dijkstra(edges, return_predecessors=True)
    if np.isinf(matrix).any():
        origin, target = (list(graph)[node] for node in np.argwhere(np.isinf(matrix))[0])
        raise InputError(
            f"the graph is disconnected: no path leads from {origin!r} to {target!r}. "
            "Connect them, or tour each component on its own."
        )
    return matrix, predecessors


def _direct_distances(graph: Any, weight: str) -> Floats:
    number = {node: index for index, node in enumerate(graph)}
    matrix = np.full((len(number), len(number)), np.inf)
    edges = [edge for edge in graph.edges(data=weight) if edge[0] != edge[1]]
    weighted = any(length is not None for _, _, length in edges)
    if edges and not weighted:
        notice(f"No edge has the attribute {weight!r}, so each counts as 1.")
    for origin, target, length in edges:
        if weighted and not (isinstance(length, numbers.Real) and 0 <= float(length) < math.inf):
            raise InputError(
                f"the edge from {origin!r} to {target!r} has {weight} {length!r}. "
                "Give every edge a finite one that is not negative."
            )
        pair = number[origin], number[target]
        matrix[pair] = min(matrix[pair], length if weighted else 1)
    np.fill_diagonal(matrix, 0)
    return matrix if graph.is_directed() else np.minimum(matrix, matrix.T)


def expand_walk(predecessors: Ints, stops: list[int]) -> list[int]:
    """The stops, with the nodes passed on the way between them."""
    walk = stops[:1]
    for origin, target in pairwise(stops):
        backwards = []
        while target != origin:
            backwards.append(target)
            target = int(predecessors[origin, target])
        walk += reversed(backwards)
    return walk
