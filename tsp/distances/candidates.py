"""What the fast searches see: symmetric distances, and a few neighbours for each node."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import subroutine
from tsp.distances.metric import NOBODY, Metric, distances


class Candidates(NamedTuple):
    """Nodes are the closed form's stops or, if it is directed, their entrances and exits."""

    metric: Metric
    ties: Ints  # (nodes, 2): the partners in edges that must stay
    near: Ints  # (nodes, k), nearest first
    near_length: Floats  # infinite where a list has run out


def with_neighbours(candidates: Candidates, extra: Ints) -> Candidates:
    """The candidates with a few more columns of neighbours, most of them NOBODY."""
    size, count = extra.shape
    near = np.hstack([candidates.near, np.zeros((size, count), np.int32)])
    lengths = np.hstack([candidates.near_length, np.full((size, count), np.inf)])
    nodes = np.flatnonzero(extra.max(axis=1) != NOBODY)
    old = np.where(np.isfinite(candidates.near_length[nodes]), candidates.near[nodes], NOBODY)
    new = np.where((extra[nodes, :, None] == old[:, None]).any(axis=2), NOBODY, extra[nodes])
    near[nodes], lengths[nodes] = nearest_first(candidates.metric, nodes, np.hstack([old, new]))
    return candidates._replace(near=near, near_length=lengths)


def nearest_first(metric: Metric, nodes: Ints, near: Ints) -> tuple[Ints, Floats]:
    missing = near == NOBODY
    near = np.where(missing, 0, near).astype(np.int32)
    lengths = np.where(missing, np.inf, distances(metric, nodes[:, None], near))
    ranking = np.argsort(lengths, axis=1, kind="stable")
    return np.take_along_axis(near, ranking, 1), np.take_along_axis(lengths, ranking, 1)


@subroutine
def is_tied(ties: Ints, a: int, b: int) -> bool:
    return (ties[a, 0] == b) | (ties[a, 1] == b)
