"""The generation loop of a genetic algorithm, over the caller's genomes and operators."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.budget import Budget


class Population(NamedTuple):
    genomes: np.ndarray  # one in each row
    values: Floats

    @property
    def fittest(self) -> int:
        return int(np.argmin(self.values))


class Stall(NamedTuple):
    """So many generations in a row whose best is not better by this share."""

    generations: int
    tolerance: float = 0.0


def tournament_pairs(values: Floats, rng: np.random.Generator) -> Ints:
    """A pair of parents for each individual. Each parent is the better of two drawn at random."""
    first, second = rng.integers(len(values), size=(2, len(values), 2))
    return np.where(values[first] <= values[second], first, second)


def ring_pairs(values: Floats, rng: np.random.Generator) -> Ints:
    """Each individual with the next in a random ring: no pressure, so diversity lasts."""
    ring = rng.permutation(len(values))
    return np.column_stack([ring, np.roll(ring, -1)])


def keep_elite(parents: Population, children: Population) -> Population:
    """The children, with the best parent in place of the worst if none is as good."""
    elite = parents.fittest
    if parents.values[elite] < children.values.min():
        worst = np.argmax(children.values)
        children.genomes[worst] = parents.genomes[elite]
        children.values[worst] = parents.values[elite]
    return children


def evolve(
    budget: Budget,
    population: Population,
    breed: Callable[[Population, Ints], Population | None],
    rng: np.random.Generator,
    *,
    pair: Callable[[Floats, np.random.Generator], Ints] = tournament_pairs,
    survive: Callable[[Population, Population], Population] = keep_elite,
    stall: Stall | None = None,
    generations: int | None = None,
) -> Population:
    """The last population, after `generations` or a stall; a spent budget raises `Stopped`.

    `breed(population, pairs)` makes and evaluates the children of those parents, and spends from
    the budget. It returns None if the population has nothing more to give.
    """
    record = float(population.values.min())
    generation = idle = 0
    while generation != generations and (stall is None or idle < stall.generations):
        budget.check()
        children = breed(population, pair(population.values, rng))
        if children is None:
            break
        population = survive(population, children)
        generation, idle = generation + 1, idle + 1
        best = float(population.values.min())
        margin = stall.tolerance * abs(record) if stall and math.isfinite(record) else 0.0
        if best < record - margin:
            record, idle = best, 0
    return population
