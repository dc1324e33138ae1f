"""Measures of how far predicted times are from picked ones."""

import numpy as np

from optim.arrays import Floats
from seismic.picks import Picks

MS = 1000.0  # in a second


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def robust_deviation(values: Floats) -> float:
    """The standard deviation of normal values about zero, unmoved by a few wild ones."""
    return 1.4826 * float(np.median(np.abs(values)))


def weights(picks: Picks) -> Floats:
    """1 for a pick of the median error, and for every pick if there are no errors."""
    return np.ones(len(picks)) if picks.errors is None else np.median(picks.errors) / picks.errors
