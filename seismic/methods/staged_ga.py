"""The thesis's route (section 5.4): a GA that knows the problem, then Procedure 4-1.

The knowledge is that a coarse grid is a subspace of a fine one. The GA first searches 3x2 nodes,
then 5x3, and only then the 9x5 that were asked for.
"""

import itertools
import math

import numpy as np

from optim.arrays import Floats, Ints
from optim.evaluator import Evaluator
from optim.methods.genetic.evolve import Population, Stall, evolve
from optim.methods.genetic.hybrid import hybrid
from optim.methods.genetic.real import redraw_genes, swap_genes
from optim.methods.yuret.dhc import DhcOptions, dhc
from seismic.model import locate

GA_SHARE = 2 / 3  # of the hybrid's budget, at most
_POPULATION = 50
_CROSSOVER = 0.8
_STALL = Stall(generations=20, tolerance=0.02)
_MOST_GENERATIONS = 100  # on a grid that is not the last

Shape = tuple[int, int]  # rows, columns


def stages(shape: Shape) -> list[Shape]:
    """Coarsest first. Each has every other node of the next."""
    rows, columns = shape
    if rows <= 2 and columns <= 3:
        return [shape]
    return [*stages((max(2, (rows + 1) // 2), max(min(3, columns), (columns + 1) // 2))), shape]


def regrid(genomes: Floats, old: Shape, new: Shape) -> Floats:
    """The same sections on other nodes."""
    grids = genomes.reshape(-1, *old)
    for axis, count in enumerate(new, 1):
        before, share = locate(np.linspace(0, 1, grids.shape[axis]), np.linspace(0, 1, count))
        lines = np.moveaxis(grids, axis, -1)
        lines = lines[..., before] * (1 - share) + lines[..., before + 1] * share
        grids = np.moveaxis(lines, -1, axis)
    return grids.reshape(len(grids), -1)


def staged_ga(
    evaluator: Evaluator, shape: Shape, rng: np.random.Generator, *, until_stall: bool
) -> None:
    """Without `until_stall`, the last grid is searched for as long as the budget lasts."""
    grids = stages(shape)
    size = _POPULATION, math.prod(grids[0])
    genomes: Floats = rng.uniform(evaluator.low[0], evaluator.high[0], size)
    if evaluator.start is not None:
        genomes[0] = regrid(evaluator.start, shape, grids[0])
    population = Population(genomes, evaluator.many(regrid(genomes, grids[0], shape)))
    for grid, finer in itertools.pairwise(grids):
        breed = _Breeder(evaluator, grid, shape, rng)
        coarse = evolve(
            evaluator.budget, population, breed, rng, stall=_STALL, generations=_MOST_GENERATIONS
        )
        genomes = regrid(coarse.genomes, grid, finer)
        population = Population(genomes, evaluator.many(regrid(genomes, finer, shape)))
    breed = _Breeder(evaluator, shape, shape, rng)
    evolve(evaluator.budget, population, breed, rng, stall=_STALL if until_stall else None)


class _Breeder:
    def __init__(
        self, evaluator: Evaluator, grid: Shape, full: Shape, rng: np.random.Generator
    ) -> None:
        self._evaluator, self._grid, self._full, self._rng = evaluator, grid, full, rng

    def __call__(self, parents: Population, pairs: Ints) -> Population:
        evaluator, rng = self._evaluator, self._rng
        mothers, fathers = parents.genomes[pairs.T]
        children = swap_genes(mothers, fathers, _CROSSOVER, rng)
        one_gene_in_two_children = 0.5 / children.shape[1]
        low, high = evaluator.low[0], evaluator.high[0]
        children = redraw_genes(children, low, high, one_gene_in_two_children, rng)
        return Population(children, evaluator.many(regrid(children, self._grid, self._full)))


def ga_then_climb(
    evaluator: Evaluator, shape: Shape, rng: np.random.Generator, switch_after: int | None
) -> None:
    """Switch after so many evaluations, or else when the GA stalls."""

    def climb() -> None:
        evaluator.start, evaluator.start_value = evaluator.best_point, evaluator.best
        dhc(evaluator, rng, DhcOptions())

    hybrid(
        evaluator.budget,
        lambda: staged_ga(evaluator, shape, rng, until_stall=switch_after is None),
        climb,
        switch_after=switch_after,
        share=GA_SHARE,
    )
