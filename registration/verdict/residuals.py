"""What a fit's residuals are made of: noise, a misfit of shape, and points that are not skin."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from registration.geometry.points import lengths, nearest, point_tree, row_dots

LEAST_SIGMA = 0.3  # mm; no surface from an image is truer
WIDEST_CUT = 15.0  # mm
_SIGMA_PER_MEDIAN = 1.4826
_SCALE_PER_SIGMA = 3.8  # makes the robust loss 95% efficient on Gaussian noise
_CUT_PER_SIGMA = 4.0
_NEIGHBOURS = 4
_ENOUGH_POINTS = 600


class Residuals(NamedTuple):
    sigma: float  # of the inliers, mm
    misfit: float  # the part of sigma that neighbouring points share, mm
    inliers: Bools

    @property
    def noise(self) -> float:
        return math.sqrt(max(self.sigma**2 - self.misfit**2, 0.0))


def robust_sigma(offsets: Floats) -> float:
    """The spread of the points on the surface, even when they are not the majority."""
    distances = np.sort(lengths(offsets))
    cut, sigma = WIDEST_CUT / 2, WIDEST_CUT / _CUT_PER_SIGMA
    for _ in range(8):
        if count := int(np.searchsorted(distances, cut)):
            sigma = _SIGMA_PER_MEDIAN * float(distances[count // 2])
        cut = inlier_cut(sigma)
    return sigma


def inlier_cut(sigma: float) -> float:
    return min(_CUT_PER_SIGMA * max(sigma, LEAST_SIGMA), WIDEST_CUT)


def loss_scale(sigma: float) -> float:
    return _SCALE_PER_SIGMA * max(sigma, LEAST_SIGMA)


def analyse_residuals(places: Floats, offsets: Floats) -> Residuals:
    sigma = robust_sigma(offsets)
    inliers = lengths(offsets) < inlier_cut(sigma)
    if inliers.sum() <= _NEIGHBOURS:
        return Residuals(sigma, sigma, inliers)
    places, offsets = places[inliers][:_ENOUGH_POINTS], offsets[inliers][:_ENOUGH_POINTS]
    feet = places - offsets  # Among the points themselves, like noise would make neighbours.
    neighbours = nearest(point_tree(feet), feet, 1 + _NEIGHBOURS)[1][:, 1:]
    # Noise cancels in the product of two neighbours' offsets. A difference of shape does not.
    shared = row_dots(offsets, offsets[neighbours].mean(axis=1)).mean()
    correlation = shared / (row_dots(offsets, offsets).mean() + 1e-12)
    beyond_chance = correlation - 1 / math.sqrt(len(offsets) * _NEIGHBOURS)
    return Residuals(sigma, sigma * math.sqrt(min(max(beyond_chance, 0.0), 1.0)), inliers)
