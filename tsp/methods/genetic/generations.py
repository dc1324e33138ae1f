"""The evolution of one population, which sheds its worst tours if it would not end in time."""

import functools
import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import UNLIMITED, Budget
from optim.engine.workers import Workers
from optim.methods.genetic.evolve import Population, Stall, evolve, ring_pairs
from tsp.distances.candidates import Candidates
from tsp.methods.eax.breeder import Breeder
from tsp.methods.eax.mating import Stage
from tsp.methods.genetic.populations import Report, gather
from tsp.methods.genetic.sizing import SMALLEST_GROUP, SMALLEST_POPULATION, expected_generations
from tsp.methods.shares import Share, share_out

STALL = Stall(generations=50)
LEAN_GENERATIONS = 4  # in a row, that end a stage
LEAN_LOCAL_SHARE = 0.25  # of mothers replaced; the last stage is lean only when none is
MATINGS_PER_SHARE = 1500


class _Group(NamedTuple):
    population: Population
    stage: Stage
    generations: int
    share: Share


class Evolution:
    def __init__(
        self, candidates: Candidates, budget: Budget, rng: np.random.Generator, workers: Workers
    ) -> None:
        self._candidates, self._budget, self._rng, self._workers = candidates, budget, rng, workers
        self._started, self._first_evaluation = budget.elapsed, budget.nfev
        self._generations = self._matings = self._lean = 0
        self._breeder: Breeder | None = None
        self._send = workers.bind(functools.partial(_evolve_group, candidates))

    def converge(self, population: Population, stage: Stage) -> Population:
        self._breeder, self._lean = None, 0
        breed = functools.partial(self._breed, stage)
        return evolve(
            self._budget,
            population,
            breed,
            self._rng,
            pair=ring_pairs,
            survive=self._survive,
            stall=STALL,
        )

    def _breed(self, stage: Stage, parents: Population, couples: Ints) -> Population | None:
        if self._lean == LEAN_GENERATIONS:
            return None
        groups = min(self._workers.count, len(couples) // SMALLEST_GROUP)
        if groups > 1:
            before = parents.values[couples[:, 0]]
            children = self._breed_in_groups(stage, parents, couples[:, 0], groups)
        else:
            before = parents.values.copy()
            children = self._breed_here(stage, parents, couples)
        lean = np.mean(children.values < before) <= (0 if stage.blocks else LEAN_LOCAL_SHARE)
        self._lean = self._lean + 1 if lean else 0
        return children

    def _breed_here(self, stage: Stage, parents: Population, couples: Ints) -> Population:
        if self._breeder is None or self._breeder.population is not parents:
            self._breeder = Breeder(self._candidates, parents, stage, self._rng)
        self._generations += 1
        self._matings += len(couples)
        return self._breeder.breed(couples, self._budget)

    def _breed_in_groups(
        self, stage: Stage, parents: Population, shuffled: Ints, count: int
    ) -> Population:
        """A few generations in each of some groups. They are dealt anew each time."""
        few = max(3, len(self._candidates.ties) // 500)
        generations = min(few, math.ceil(MATINGS_PER_SHARE * count / len(shuffled)))
        shares = share_out(self._budget, self._rng, count, UNLIMITED)
        groups = [
            _Group(_members(parents, rows), stage, generations, share)
            for rows, share in zip(np.array_split(shuffled, len(shares)), shares, strict=True)
        ]
        self._generations += generations
        self._matings += generations * len(shuffled)
        return gather(self._send(groups), self._budget)

    def _survive(self, _: Population, children: Population) -> Population:
        budget, expected = self._budget, expected_generations(len(self._candidates.ties))
        if self._generations < max(3, expected / 20):  # too early to know the pace
            return children
        matings_left = self._matings * min(
            budget.remaining_time / max(budget.elapsed - self._started, 1e-9),
            budget.remaining / max(budget.nfev - self._first_evaluation, 1),
        )
        generations_left = max(expected - self._generations, expected / 8)
        affordable = max(SMALLEST_POPULATION, matings_left / generations_left)
        if affordable > 0.85 * len(children.values):
            return children
        return _members(children, np.argsort(children.values, kind="stable")[: int(affordable)])


def _members(population: Population, rows: Ints) -> Population:
    return Population(population.genomes[rows], population.values[rows])


def _evolve_group(candidates: Candidates, group: _Group) -> Report:
    rng = np.random.default_rng(group.share.seed)
    population = Population(*map(np.copy, group.population))  # What is sent may be read-only.
    breeder = Breeder(candidates, population, group.stage, rng)
    with group.share.budget() as budget:
        evolve(
            budget,
            population,
            lambda _, couples: breeder.breed(couples, budget),
            rng,
            pair=ring_pairs,
            generations=group.generations,
        )
    return population, budget.nfev
