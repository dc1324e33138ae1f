"""From the stops of a closed form to nodes with their candidates, and back."""

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from tsp.distances.candidates import Candidates, nearest_first
from tsp.distances.closed_form import ClosedForm
from tsp.distances.metric import ARCS, MATRIX, NOBODY, Metric
from tsp.distances.neighbours import matrix_neighbours, point_neighbours
from tsp.distances.reduction import reduce_costs

NEIGHBOURS = 8


def find_candidates(form: ClosedForm, budget: Budget) -> Candidates:
    metric, ties, near = (_directed if form.directed else _symmetric)(form, budget)
    budget.check()
    return Candidates(metric, ties, *nearest_first(metric, np.arange(len(near)), near))


def _symmetric(form: ClosedForm, budget: Budget) -> tuple[Metric, Ints, Ints]:
    metric = form.metric
    if metric.kind == MATRIX:
        near = matrix_neighbours(metric.matrix, NEIGHBOURS, budget.check)
    else:
        near = point_neighbours(metric.points, NEIGHBOURS, budget.check)
    if not form.ends.closed:
        near = np.pad(near, (0, 1), constant_values=NOBODY)
        if NOBODY in form.ties[metric.depot]:  # Any city may be a free end of the path.
            near[:-1, -1] = metric.depot
    return metric, form.ties, near


def _directed(form: ClosedForm, budget: Budget) -> tuple[Metric, Ints, Ints]:
    costs = reduce_costs(form.metric.matrix, len(form), budget)
    metric = form.metric._replace(kind=ARCS, matrix=costs, depot=2 * len(form))
    ties = np.column_stack([np.arange(metric.depot) ^ 1, _facing_nodes(form.ties).ravel()])
    both_ways = [matrix_neighbours(rows, NEIGHBOURS, budget.check) for rows in (costs.T, costs)]
    near = _facing_nodes(np.stack(both_ways, axis=1)).reshape(-1, NEIGHBOURS)
    return metric, ties.astype(np.int32), near


def _facing_nodes(stops: Ints) -> Ints:
    """Exits of the stops[:, 0], which come before, and entrances of the stops[:, 1]."""
    facing = np.stack([2 * stops[:, 0] + 1, 2 * stops[:, 1]], axis=1)
    return np.where(stops == NOBODY, NOBODY, facing)


def to_nodes(form: ClosedForm, stops: Ints) -> Ints:
    return np.column_stack([2 * stops, 2 * stops + 1]).ravel() if form.directed else stops


def to_stops(form: ClosedForm, nodes: Ints) -> Ints:
    if not form.directed:
        return nodes
    entrance = int(np.argmin(nodes))
    forwards = nodes[(entrance + 1) % len(nodes)] == 1
    return (nodes[::2] if forwards else nodes[::-2]) // 2
