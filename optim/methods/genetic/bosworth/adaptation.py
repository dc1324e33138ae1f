"""The second level (section 5.1 and the appendix), which tunes l and the probability vector.

The two formulas are partly lost. As reconstructed, each compares a mean that is weighted by the
gains that followed with the mean that chance alone would give, in units of twice the range.
"""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.methods.genetic.bosworth.options import (
    LEAST_WEIGHT,
    MOST_WEIGHT,
    MUTATIONS,
    BosworthOptions,
)

_EXPECTED_DRAW = 0.5
_LEAST_WEIGHT_WITH_SUBPOPULATIONS = 0.5


class Generation(NamedTuple):
    best: float  # f, just before the mutation
    mean_draw: float  # a
    uses: Ints  # k, for each mutation


class Adaptation:
    def __init__(self, options: BosworthOptions) -> None:
        traits, costs = options.traits, options.costs or {}
        self.step = float(options.first_step)
        self.weights = np.array([traits.mutations.get(name, 0) for name in MUTATIONS], dtype=float)
        self._costs = np.array([costs.get(name, 1) for name in MUTATIONS], dtype=float)
        self._options, self._enabled = options, traits.adaptation
        self._history: list[Generation] = []

    def record(self, best: float, mean_draw: float, kinds: Ints) -> None:
        """Note a mutation routine. The last of one period is the first (a', f', k') of the next."""
        if not self._enabled:
            return
        draw = _EXPECTED_DRAW if math.isnan(mean_draw) else mean_draw
        self._history.append(Generation(best, draw, np.bincount(kinds, minlength=len(MUTATIONS))))
        if len(self._history) > self._options.history:
            bests, draws, uses = map(np.array, zip(*self._history, strict=True))
            credit = credits(bests)
            self._adapt_step(credit, draws[:-1])
            if credit.any():
                self._adapt_weights(credit, uses[:-1])
            del self._history[:-1]

    def _adapt_step(self, credit: Floats, draws: Floats) -> None:
        change = lean(credit, draws, _EXPECTED_DRAW) if credit.any() else -0.5
        self.step = min(self.step * (1 + float(np.clip(change, -0.5, 0.5))), 1.0)
        if self.step < self._options.last_step:
            self.step = self._options.first_step

    def _adapt_weights(self, credit: Floats, uses: Ints) -> None:
        expected = self.weights / self.weights.sum() * uses[0].sum()
        change = lean(credit, uses.astype(float), expected)
        change = np.where(change > 0, change / self._costs, change)
        least = (
            LEAST_WEIGHT if self._options.version in (3, 4) else _LEAST_WEIGHT_WITH_SUBPOPULATIONS
        )
        changed = np.clip(self.weights * (1 + np.clip(change, -0.1, 0.1)), least, MOST_WEIGHT)
        self.weights = np.where(self.weights > 0, changed, 0.0)


def credits(bests: Floats) -> Floats:
    """w_i = d_i (i + 1) / 2, where d_i is the share by which the best value fell."""
    with np.errstate(all="ignore"):
        gains = (bests[:-1] - bests[1:]) / np.abs(bests[:-1])
    # From 0 or from no value at all, any fall counts as a whole one.
    gains = np.where(bests[1:] < bests[:-1], np.fmin(gains, 1.0), 0.0)
    return gains * np.arange(2, len(bests) + 1) / 2


def lean(credit: Floats, samples: Floats, expected: Floats | float) -> Floats:
    """How far the fruitful generations' samples lie above expectation. 0 if all are the same."""
    span = np.ptp(samples, axis=0)
    excess = credit @ samples / credit.sum() - expected
    return excess / np.where(span > 0, 2 * span, np.inf)
