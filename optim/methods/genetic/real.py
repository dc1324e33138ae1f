"""Genetic operators on genomes of real numbers, one genome in each row."""

import numpy as np

from optim.arrays import Floats


def swap_genes(mothers: Floats, fathers: Floats, chance: float, rng: np.random.Generator) -> Floats:
    """Uniform crossover: with this chance a child takes each gene from either parent."""
    crossed = rng.random((len(mothers), 1)) < chance
    return np.where(crossed & (rng.random(mothers.shape) < 0.5), fathers, mothers)


def redraw_genes(
    genomes: Floats, low: float, high: float, chance: float, rng: np.random.Generator
) -> Floats:
    """Uniform mutation: with this chance a gene is drawn anew between the bounds."""
    redrawn = rng.random(genomes.shape) < chance
    return np.where(redrawn, rng.uniform(low, high, genomes.shape), genomes)
