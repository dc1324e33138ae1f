"""The mutations 1) to 5), and the cubic 2') that Version II puts in the place of 2)."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.methods.genetic.bosworth.options import MUTATIONS

FLETCHER_REEVES, UNIFORM, CUBIC, QUADRATIC, ZERO, VARIABLE = range(len(MUTATIONS))


class Changes(NamedTuple):
    amounts: Floats  # a row to add to each point
    mean_draw: float  # the appendix's a: the mean |r| of the mutations that use l, if there are any


def choose_kinds(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    totals = weights.cumsum()
    return totals.searchsorted(rng.random(count) * totals[-1], side="right")


def random_changes(kinds: Ints, step: Floats, spread: Floats, rng: np.random.Generator) -> Changes:
    """Each string changes in m places, from 1 to n, drawn with replacement.

    step: l for each coordinate. spread: the population's range, which is the limit of 5).
    """
    count, length = len(kinds), len(step)
    sizes = 1 + (rng.random(count) * length).astype(np.int64)
    strings = np.arange(count).repeat(sizes)
    draws = rng.random((3, len(strings)))
    axes = (draws[0] * length).astype(np.int64)
    first, second = 2 * draws[1:] - 1
    kind = kinds[strings]
    shape = first * np.where(kind == QUADRATIC, second, np.where(kind == CUBIC, first * first, 1.0))
    sums = np.bincount(strings * length + axes, shape, count * length).reshape(count, length)

    uses_step = (kinds >= UNIFORM) & (kinds <= QUADRATIC)
    limits = uses_step[:, np.newaxis] * step + (kinds == VARIABLE)[:, np.newaxis] * spread
    drawn = np.abs(first) + np.abs(np.where(kind == QUADRATIC, second, first))
    means = (np.bincount(strings, drawn, count) / (2 * sizes))[uses_step]
    return Changes(sums * limits, means.sum() / len(means) if len(means) else math.nan)
