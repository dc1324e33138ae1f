"""Christofides' algorithm, by networkx."""

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.errors import InputError, check_limit
from tsp.distances.closed_form import ClosedForm
from tsp.distances.metric import distances
from tsp.methods.greedy import link_up

MAX_CHRISTOFIDES_CITIES = 1_500


class _WeightKey:
    """The name of the edges' weights. networkx looks it up all the time, and has no other hook."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._lookups = budget, 0

    def __hash__(self) -> int:
        self._lookups += 1
        if not self._lookups % 4096:
            self._budget.check()
        return 0


def christofides_tour(form: ClosedForm, budget: Budget, rng: np.random.Generator) -> Ints:
    """Fixed edges and ends are patched in afterwards, which voids the guarantee of 3/2."""
    import networkx as nx

    if form.directed:
        raise InputError("christofides needs symmetric distances. Use the default method.")
    metric, cure = form.metric, "Use the default method."
    check_limit(metric.depot, MAX_CHRISTOFIDES_CITIES, "cities for christofides", cure)
    origins, targets = np.triu_indices(metric.depot, 1)
    lengths = distances(metric, origins, targets)
    graph, weight = nx.Graph(), _WeightKey(budget)
    edges = zip(origins.tolist(), targets.tolist(), lengths.tolist(), strict=True)
    graph.add_weighted_edges_from(edges, weight=weight)
    cycle = np.array(nx.approximation.christofides(graph, weight=weight), np.int32)
    legs = np.column_stack([cycle[:-1], cycle[1:]])
    shortest_first = np.argsort(distances(metric, cycle[:-1], cycle[1:]), kind="stable")
    return link_up(metric, form.ties, legs[shortest_first], rng)
