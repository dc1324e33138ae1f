"""The standard genetic algorithm (Holland 1975), on Gray-coded bit strings."""

from dataclasses import dataclass

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.engine.options import require
from optim.evaluator import Evaluator
from optim.methods.genetic.evolve import Population, Stall, evolve


@dataclass(frozen=True)
class GaOptions:
    """
    bits: for each variable.
    crossover: the chance that a child is a two-point cross of its parents, not a copy of one.
    mutation: the chance that a bit flips; by default one bit in each child.
    """

    population: int = 50
    bits: int = 24
    crossover: float = 0.6
    mutation: float | None = None

    def __post_init__(self) -> None:
        require(2 <= self.population <= 100_000, "population must be from 2 to 100,000")
        require(1 <= self.bits <= 52, "bits must be from 1 to 52")
        require(0 <= self.crossover <= 1, "crossover must be from 0 to 1")
        require(self.mutation is None or 0 <= self.mutation <= 1, "mutation must be from 0 to 1")


def ga(
    evaluator: Evaluator, rng: np.random.Generator, options: GaOptions, stall: Stall | None = None
) -> None:
    length = evaluator.dimension * options.bits
    mutation = 1 / length if options.mutation is None else options.mutation

    def evaluated(genomes: Bools) -> Population:
        shares = decode(genomes, options.bits)
        return Population(genomes, evaluator.many(evaluator.low + shares * evaluator.width))

    def breed(parents: Population, pairs: Ints) -> Population:
        mothers, fathers = parents.genomes[pairs.T]
        return evaluated(mutate(cross(mothers, fathers, options.crossover, rng), mutation, rng))

    genomes = rng.integers(2, size=(options.population, length), dtype=bool)
    if evaluator.start is not None:
        genomes[0] = encode((evaluator.start - evaluator.low) / evaluator.width, options.bits)
    evolve(evaluator.budget, evaluated(genomes), breed, rng, stall=stall)


def encode(shares: Floats, bits: int) -> Bools:
    """The genome of a point whose coordinates are shares of the box."""
    levels = np.rint(shares * (2**bits - 1)).astype(np.int64)
    gray = levels ^ (levels >> 1)
    return (gray[:, np.newaxis] >> np.arange(bits - 1, -1, -1) & 1).astype(bool).ravel()


def decode(genomes: Bools, bits: int) -> Floats:
    binary = np.logical_xor.accumulate(genomes.reshape(len(genomes), -1, bits), axis=2)
    return binary @ 2.0 ** np.arange(bits - 1, -1, -1) / (2**bits - 1)


def cross(mothers: Bools, fathers: Bools, chance: float, rng: np.random.Generator) -> Bools:
    count, length = mothers.shape
    cuts = np.sort(rng.integers(length + 1, size=(count, 2)), axis=1)
    cuts[rng.random(count) >= chance] = 0
    places = np.arange(length)
    return np.where((cuts[:, :1] <= places) & (places < cuts[:, 1:]), fathers, mothers)


def mutate(genomes: Bools, chance: float, rng: np.random.Generator) -> Bools:
    flips = rng.choice(genomes.size, rng.binomial(genomes.size, chance), replace=False)
    genomes.reshape(-1)[flips] ^= True
    return genomes
