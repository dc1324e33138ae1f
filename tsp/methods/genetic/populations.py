"""Populations in parts, as workers return them."""

from collections.abc import Iterable
from operator import itemgetter

import numpy as np

from optim.budget import Budget
from optim.methods.genetic.evolve import Population

Report = tuple[Population, int]  # with the evaluations spent on it


def joined(parts: Iterable[Population]) -> Population:
    return Population(*map(np.concatenate, zip(*parts, strict=True)))


def gather(reports: Iterable[tuple[int, Report]], budget: Budget) -> Population:
    """Join numbered reports in their order, and charge them to the budget."""
    ordered = [report for _, report in sorted(reports, key=itemgetter(0))]
    population = joined(part for part, _ in ordered)
    spent = sum(evaluations for _, evaluations in ordered)
    if len(population.values):
        best = population.fittest
        budget.spend(spent, population.values[best], population.genomes[best].copy())
    else:
        budget.spend(spent)
    return population
