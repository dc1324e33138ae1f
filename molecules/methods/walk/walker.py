"""The descents of the default search. A walker keeps nothing between batches."""

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from molecules.chemistry.embedding import draws_well
from molecules.methods.landscape import DRAWING_EVALS, Landscape
from molecules.methods.minima import SAME_ENERGY, Conformer
from molecules.methods.walk.kicks import Kicker
from optim.arrays import Floats
from optim.budget import Budget

EMBEDDING_SHARE = 0.25  # of scouts and fresh starts
FRESH_TURN_CHANCE, FRESH_RING_CHANCE = 0.67, 0.6
EMBEDDING_IS_CHEAP = 80  # atoms


class Leg(NamedTuple):
    """So many kicks from a minimum, moving on whenever one leads lower.

    A scout with no minimum yet has infinite energy, and begins by scrambling `x`. A `fresh` leg
    begins with every torsion and ring drawn anew.
    """

    x: Floats
    energy: float
    kicks: int
    scout: int | None = None
    fresh: bool = False


class Batch(NamedTuple):
    legs: list[Leg]
    ceiling: float  # Only scouts care for minima above it.
    known: Floats  # the energies found so far, sorted
    seed: int


class Walker:
    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._kicker = Kicker(landscape)
        self.freedom = self._kicker.freedom
        mol = landscape.mol
        self._embeds_cheaply = landscape.easy_to_embed and mol.GetNumAtoms() <= EMBEDDING_IS_CHEAP
        self._style = "drawn" if draws_well(mol) else "random" if self._embeds_cheaply else ""

    def __call__(self, batch: Batch, budget: Budget) -> Iterator[tuple[Conformer, float]]:
        rng, random = np.random.default_rng(batch.seed), Random(batch.seed)
        for here, level, kicks, scout, fresh in batch.legs:
            for _ in range(kicks):
                budget.check()
                if level == math.inf and fresh:
                    x = self._afresh(here, budget, rng, random)
                elif level == math.inf:
                    x = self._far_from(here, budget, rng, random)
                else:
                    x = self._kicker.kick(here, budget, rng, random)
                energy = self._landscape.settle(x, budget, rng, max(batch.ceiling, level))
                if energy < batch.ceiling and _is_unknown(energy, batch.known):
                    energy = self._landscape.confirm(x, energy, budget, rng)
                # Falling back to the start says nothing of how easily it is found.
                if energy < math.inf and abs(energy - level) > SAME_ENERGY / 100:
                    yield Conformer(x, scout), energy
                if energy < level:
                    here, level = x, energy

    def _afresh(
        self, x: Floats, budget: Budget, rng: np.random.Generator, random: Random
    ) -> Floats:
        """Moves cannot bend fused rings together, so some starts are embedded again."""
        if self._style and random.random() < EMBEDDING_SHARE and budget.remaining > DRAWING_EVALS:
            embedded = self._landscape.embed(self._style, budget, rng)
            if embedded is not None and not self._landscape.guard.faults(embedded):
                return self._kicker.reshape(embedded, FRESH_TURN_CHANCE, 0.0, random)
        return self._kicker.reshape(x, FRESH_TURN_CHANCE, FRESH_RING_CHANCE, random)

    def _far_from(
        self, x: Floats, budget: Budget, rng: np.random.Generator, random: Random
    ) -> Floats:
        if self._embeds_cheaply and random.random() < EMBEDDING_SHARE:
            embedded = self._landscape.embed("random", budget, rng)
            if embedded is not None:
                return embedded
        return self._kicker.scramble(x, random.randint(3, 4 + int(self.freedom)), random)


def _is_unknown(energy: float, known: Floats) -> bool:
    place = np.searchsorted(known, energy - SAME_ENERGY / 100)
    return place == known.size or known[place] > energy + SAME_ENERGY / 100
