"""The first population: noisy greedy tours, each taken to a local optimum."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import UNLIMITED, Budget
from optim.engine.workers import Workers
from optim.methods.genetic.evolve import Population
from tsp.distances.candidates import Candidates
from tsp.distances.edges import tour_edges
from tsp.methods.genetic.populations import Report, gather, joined
from tsp.methods.genetic.sizing import SMALLEST_GROUP, seeding_seconds
from tsp.methods.greedy import Greedy
from tsp.methods.local_search import descend
from tsp.methods.shares import Share, share_out

NODES_PER_SHARE = 30_000
FEWEST = 4  # tours, however late it is


class Recipe(NamedTuple):
    noise: float  # as in Greedy.tour
    guidance: float  # the share of the guide's edges that each tour begins with


class Seeder:
    def __init__(self, candidates: Candidates, recipe: Recipe, guide: Ints) -> None:
        self._candidates, self._recipe = candidates, recipe
        self._greedy, self._guide = Greedy(candidates), tour_edges(guide)

    def population(
        self, count: int, budget: Budget, rng: np.random.Generator, workers: Workers
    ) -> Population:
        """`count` tours, or as many as leave time to evolve them."""
        size = len(self._candidates.ties)
        deadline = budget.elapsed + seeding_seconds(size, budget)
        send = workers.bind(self._make_some)
        parts, made = [], 0
        while made < count and (made < FEWEST or budget.elapsed < deadline):
            budget.check()
            if workers.count == 1 or count < SMALLEST_GROUP:
                parts.append(self._one(budget, rng))
            else:
                each = math.ceil(min(NODES_PER_SHARE / size, (count - made) / workers.count))
                shares = share_out(budget, rng, workers.count, UNLIMITED)
                parts.append(gather(send([(each, share) for share in shares]), budget))
            made += len(parts[-1].values)
        return joined(parts)

    def _one(self, budget: Budget, rng: np.random.Generator) -> Population:
        kept = self._guide[rng.random(len(self._guide)) < self._recipe.guidance]
        search = descend(
            self._candidates, self._greedy.tour(rng, self._recipe.noise, kept), budget, rng
        )
        return Population(search.order[None], np.array([search.length]))

    def _make_some(self, task: tuple[int, Share]) -> Report:
        count, share = task
        rng = np.random.default_rng(share.seed)
        parts = [Population(np.empty((0, len(self._candidates.ties)), np.int32), np.empty(0))]
        with share.budget() as budget:
            for _ in range(count):
                parts.append(self._one(budget, rng))
        return joined(parts), budget.nfev
