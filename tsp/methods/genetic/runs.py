"""Runs with ever larger populations, until the best length has been reached often enough."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.engine.minima import Minima
from optim.engine.workers import Workers
from optim.methods.genetic.evolve import Population
from optim.methods.yuret.explore import explore
from tsp.distances.candidates import Candidates
from tsp.distances.cluster_links import link_clusters
from tsp.methods.eax.breeder import GLOBAL, LOCAL
from tsp.methods.genetic.generations import Evolution
from tsp.methods.genetic.populations import joined
from tsp.methods.genetic.seeding import Recipe, Seeder
from tsp.methods.genetic.sizing import (
    SMALLEST_POPULATION,
    affordable_population,
    largest_population,
)

PILOTS = 6  # tours from which a run learns where tours leave their clusters
RECIPES = (Recipe(0.3, 0.4), Recipe(1.5, 0.2), Recipe(0.7, 0.55), Recipe(4.0, 0.3))  # run by run
LEAN_NODES = 110_000  # in a population
ELITE = 12
CONFIRMATIONS = 5  # runs that end at the best length, after which a budget is left unspent
ONE_RUN_SIZE = 3000  # Larger problems gain more from one large population than from several.


class Plan(NamedTuple):
    population: int
    recipe: Recipe


class GeneticSearch:
    def __init__(
        self, candidates: Candidates, budget: Budget, rng: np.random.Generator, workers: Workers
    ) -> None:
        self._candidates, self._budget, self._rng, self._workers = candidates, budget, rng, workers
        self._size, self._seconds_per_tour = len(candidates.ties), 0.0
        self._guided = False
        self._first = budget.best_x, budget.best
        self._winners: Minima[Ints] = Minima(
            lambda *_: True, tolerance=1e-12 * budget.best, limit=ELITE
        )

    def run(self, *, limited: bool, guided: bool, lean: bool) -> bool:
        """Returns whether more budget would be of no use.

        guided: whether new tours are to resemble the best so far.
        lean: whether, without a limit, one small population is to do.
        """
        self._guided = guided
        if self._workers.count > 1:  # Compile here, where the clock stops for it.
            self._cross([self._first] * 2, self._candidates)
        plans = self._plans_for_a_budget() if limited else self._default_plans(lean)
        explore(self._budget, self._winners, lambda: next(plans, None), self._run_once)
        return not limited or self._confirmed(CONFIRMATIONS)

    def _default_plans(self, lean: bool) -> Iterator[Plan]:
        if lean:
            yield Plan(max(SMALLEST_POPULATION, min(60, LEAN_NODES // self._size)), RECIPES[0])
            return
        count = max(30, min(self._usual_population(), 500_000 / self._size))
        count = min(count, largest_population(self._size, self._budget))
        for recipe in RECIPES[: max(1, 5000 // self._size)]:
            if not self._confirmed(times=2):
                yield Plan(int(count), recipe)

    def _plans_for_a_budget(self) -> Iterator[Plan]:
        wanted = self._usual_population() if self._size < ONE_RUN_SIZE else math.inf
        for recipe in itertools.cycle(RECIPES):
            count = min(wanted, largest_population(self._size, self._budget), 1000)
            yield Plan(int(max(SMALLEST_POPULATION, count)), recipe)
            affordable = affordable_population(self._size, self._budget, self._seconds_per_tour)
            if affordable < 2 * SMALLEST_POPULATION or self._confirmed(CONFIRMATIONS):
                return
            wanted *= 1.25

    def _usual_population(self) -> float:
        return min(150, 30 + self._size / 4)

    def _confirmed(self, times: int) -> bool:
        return len(self._winners) > 0 and self._winners[0].hits >= times

    def _run_once(self, plan: Plan, budget: Budget) -> list[tuple[Ints, float]]:
        candidates, population = self._seed(plan)
        evolution = Evolution(candidates, budget, self._rng, self._workers)
        for stage in (LOCAL, GLOBAL):
            population = evolution.converge(population, stage)
        winner = population.genomes[population.fittest].copy(), float(population.values.min())
        # Tours from separate searches are each the best in other places.
        self._cross([winner, self._first, *((old.x, old.fun) for old in self._winners)], candidates)
        return [winner]

    def _cross(self, tours: list[tuple[Ints, float]], candidates: Candidates) -> None:
        population = Population(*map(np.array, zip(*tours, strict=True)))
        Evolution(candidates, self._budget, self._rng, Workers()).converge(population, GLOBAL)

    def _seed(self, plan: Plan) -> tuple[Candidates, Population]:
        budget, rng, started = self._budget, self._rng, self._budget.elapsed
        recipe = plan.recipe if self._guided else plan.recipe._replace(guidance=0.0)
        few = min(PILOTS, plan.population // 4)
        pilots = Seeder(self._candidates, recipe, budget.best_x).population(
            few, budget, rng, self._workers
        )
        candidates = link_clusters(self._candidates, np.vstack([pilots.genomes, budget.best_x]))
        seeder = Seeder(candidates, recipe, budget.best_x)
        rest = seeder.population(plan.population - few, budget, rng, self._workers)
        self._seconds_per_tour = (budget.elapsed - started) / (few + len(rest.values))
        return candidates, joined([pilots, rest])
