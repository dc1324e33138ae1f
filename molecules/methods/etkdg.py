"""Embedding at random and relaxing, for comparison."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from molecules.methods.landscape import Landscape
from molecules.methods.limits import is_limited
from molecules.methods.minima import Conformer, ConformerSet
from molecules.settings import Settings
from optim.budget import Budget
from optim.engine.workers import Workers
from optim.methods.yuret.explore import explore

EMBEDDINGS = 50


def embed_and_relax(
    landscape: Landscape,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> ConformerSet:
    """The usual recipe, with this package's relaxation: ETKDGv3, over and over."""
    minima = ConformerSet()
    rounds = budget.remaining if is_limited(budget) else max(EMBEDDINGS, settings.keep or 0)
    seeds = (int(rng.integers(2**63)) for _ in range(rounds))
    landscape.begin(minima, budget)
    with budget:
        descend = functools.partial(_embed_once, landscape)
        explore(budget, minima, lambda: next(seeds, None), descend, workers)
    return minima


def _embed_once(
    landscape: Landscape, seed: int, budget: Budget
) -> Iterator[tuple[Conformer, float]]:
    rng = np.random.default_rng(seed)
    x = landscape.embed("etkdg", budget, rng)
    if x is None:
        budget.spend(min(100, budget.remaining))  # Failures must use up a count too.
    elif (energy := landscape.settle(x, budget, rng)) < math.inf:
        yield Conformer(x), landscape.confirm(x, energy, budget, rng)
