"""Reduced costs for a directed matrix.

Every tour leaves and enters each stop once, so a constant taken from a row or a column changes no
ranking. Without the constants that the assignment problem suggests, a stop's cheapest legs say
little about which ones a short tour takes. Sinkhorn's scaling finds them, smoothly and quickly.
"""

import math

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget

COOLINGS = 8  # at most
SCALINGS = 20  # at each temperature
FEW_CHOICES = 4  # Cooling ends when a stop's weight lies on about so many legs.
TIME_SHARE = 0.15
ROWS_SAMPLED = 64


def reduce_costs(matrix: Floats, size: int, budget: Budget) -> Floats:
    """The reduced matrix, padded with a depot up to `size`. Its diagonal holds what was taken."""
    costs = np.zeros((size, size))
    costs[: len(matrix), : len(matrix)] = matrix
    np.fill_diagonal(costs, np.inf)
    taken = _subtract_minima(costs)
    with budget.portion(max_time=TIME_SHARE * budget.remaining_time):
        temperature = _first_temperature(costs)
        for _ in range(COOLINGS):
            choices, constants = _balance(costs, temperature, budget)
            taken += constants
            if choices < FEW_CHOICES:
                break
            temperature /= 4
    taken += _subtract_minima(costs)
    np.fill_diagonal(costs, 0)
    costs[0, 0] = taken
    return costs


def _subtract_minima(costs: Floats) -> float:
    taken = 0.0
    for axis in (1, 0):
        minima = costs.min(axis=axis, keepdims=True)
        costs -= minima
        taken += float(minima.sum())
    return taken


def _first_temperature(costs: Floats) -> float:
    """A power of two near the usual cost, forbidden legs aside."""
    sample = costs[:: 1 + len(costs) // ROWS_SAMPLED]
    positive = sample[(sample > 0) & np.isfinite(sample)]
    if not len(positive):
        return 1.0
    small = np.quantile(positive, 0.5 / len(costs), method="lower")
    usual = np.median(positive[positive <= 1e6 * small])
    return math.ldexp(0.25, math.frexp(usual)[1])


def _balance(costs: Floats, temperature: float, budget: Budget) -> tuple[float, float]:
    """Reduce the costs until exp(-cost / temperature) sums to 1 in each row and column.

    Returns the number of legs that share a stop's weight, and the sum of the constants taken.
    """
    weights = np.empty(costs.shape, np.float32)
    for rows in np.array_split(np.arange(len(costs)), 1 + costs.size // 100_000):
        budget.check()
        weights[rows] = np.exp(np.minimum(costs[rows], 40 * temperature) / -temperature)
    entering = np.ones(len(costs), np.float32)
    for _ in range(SCALINGS):
        budget.check()
        leaving = 1 / np.clip(weights @ entering, 1e-9, 1e9)
        entering = 1 / np.clip(leaving @ weights, 1e-9, 1e9)
    taken = 0.0
    for scales in (leaving[:, None], entering):
        # Multiples of a power of two leave whole distances exact.
        constants = np.round(16 * np.log(scales, dtype=float)) * (temperature / 16)
        costs -= constants
        taken += float(constants.sum())
    sample = slice(None, None, 1 + len(costs) // ROWS_SAMPLED)
    shares = leaving[sample, None] * weights[sample] * entering
    return float(1 / np.square(shares, dtype=float).sum(axis=1).mean()), taken
