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


def cauchy(residuals: Floats, width: float | Floats) -> Floats:
    """The square of a small residual, and hardly more for a wild one."""
    return width**2 * np.log1p((residuals / width) ** 2)


def trust(residuals: Floats, width: float | Floats) -> Floats:
    """The weight of each squared residual in a step that lowers the Cauchy loss."""
    return 1 / (1 + (residuals / width) ** 2)


def error_ratio(residuals: Floats, others: Floats) -> float:
    """Of their RMS, with wild picks weighed down alike in both."""
    width = max(4 * min(robust_deviation(residuals), robust_deviation(others)), 1e-9)
    own, other = (cauchy(values, width).sum() + 1e-18 for values in (residuals, others))
    return float(np.sqrt(own / other))
