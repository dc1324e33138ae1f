"""Neighbours in other clusters, for the nodes at which tours leave their own.

A node's nearest neighbours cannot move a long edge far. The ends of long edges are therefore
offered one another.
"""

import numpy as np

from optim.arrays import Floats, Ints
from tsp.distances.candidates import Candidates, with_neighbours
from tsp.distances.metric import ARCS, MATRIX, NOBODY, Metric, distances
from tsp.distances.neighbours import point_neighbours

PILE_MATES = 2  # that stay in a list
MOST_ENDS = 500
NEW_NEIGHBOURS = 5
LONG = 2.0  # times the distance to the third neighbour
FAR_ENOUGH = 0.4  # times the end's longest edge
SAME_CLUSTER = 0.5  # Two ends are in one if this much closer to each other than to the viewer.


def link_clusters(candidates: Candidates, tours: Ints) -> Candidates:
    """`tours` has a tour in each row."""
    spans = _longest_edges(candidates, tours)
    ends = np.argsort(-spans, kind="stable")[: min(MOST_ENDS, np.count_nonzero(spans))]
    if not len(ends):
        return candidates
    extra = np.full((len(spans), NEW_NEIGHBOURS), NOBODY, np.int32)
    extra[ends] = _other_clusters(candidates.metric, ends, spans[ends])
    return with_neighbours(candidates, extra)


def link_piles(candidates: Candidates, tour: Ints) -> Candidates:
    """Where many points lie on one spot, as strokes do in a mesh, they fill each other's lists.

    Only those at which the tour leaves its spot can gain much, so they are offered one another.
    """
    metric, ahead = candidates.metric, np.roll(tour, -1)
    if metric.kind in (MATRIX, ARCS):
        return candidates
    is_jump = (distances(metric, tour, ahead) > 0) & (candidates.ties[tour] != ahead[:, None]).all(
        axis=1
    )
    ends = np.union1d(tour[is_jump], ahead[is_jump])
    ends = ends[ends < metric.depot]
    is_piled = candidates.near_length[ends, PILE_MATES] == 0
    if len(ends) < 2 or not is_piled.any():
        return candidates
    found = point_neighbours(metric.points[ends], NEW_NEIGHBOURS + 1, lambda: None)[is_piled]
    extra = np.full((len(tour), found.shape[1]), NOBODY, np.int32)
    extra[ends[is_piled]] = np.where(found == NOBODY, NOBODY, ends[found])
    lengths = candidates.near_length.copy()
    lengths[ends[is_piled], PILE_MATES:] = np.inf
    return with_neighbours(candidates._replace(near_length=lengths), extra)


def _longest_edges(candidates: Candidates, tours: Ints) -> Floats:
    """The length of each node's longest edge, or 0 if none is long."""
    origins, targets = tours.ravel(), np.roll(tours, 1, axis=1).ravel()
    lengths = distances(candidates.metric, origins, targets)
    usual = candidates.near_length[:, 2]
    long = lengths > LONG * np.minimum(usual[origins], usual[targets])
    long &= (candidates.ties[origins] != targets[:, None]).all(axis=1)
    spans = np.zeros(len(usual))
    for nodes in (origins, targets):
        np.maximum.at(spans, nodes[long], lengths[long])
    return spans


def _other_clusters(metric: Metric, ends: Ints, spans: Floats) -> Ints:
    lengths = distances(metric, ends[:, None], ends)
    visible = np.where(lengths > FAR_ENOUGH * spans[:, None], lengths, np.inf)
    np.fill_diagonal(visible, np.inf)
    if metric.kind == ARCS:
        visible[(ends[:, None] ^ ends) & 1 == 0] = np.inf
    rows = np.arange(len(ends))
    chosen = np.empty((len(ends), NEW_NEIGHBOURS), np.int32)
    for column in range(NEW_NEIGHBOURS):
        nearest = visible.argmin(axis=1)
        chosen[:, column] = np.where(np.isfinite(visible[rows, nearest]), ends[nearest], NOBODY)
        visible[rows, nearest] = np.inf
        np.putmask(visible, lengths[nearest] < SAME_CLUSTER * lengths, np.inf)
    return chosen
