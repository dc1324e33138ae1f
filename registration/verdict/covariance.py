"""The covariance of a pose that was fitted to bare skin.

Residuals are modelled as independent noise, a smooth error of shape, and an even standoff such as
hair or a wrong threshold gives. Noise averages out over many points; the others do not, and the
part of them that the pose absorbs leaves no residual. Each adds H^-1 J' C J H^-1 to the covariance.
"""

import numpy as np

from optim.arrays import Floats
from registration.geometry.points import lengths, nearest, row_dots, unit_rows
from registration.target import Target
from registration.uncertainty import Uncertainty
from registration.verdict.residuals import Residuals

CORRELATION_LENGTH = 15.0  # mm
LEAST_MISFIT = 0.1  # mm; assumed even where the residuals show none
USUAL_STANDOFF = 5.0  # mm
UNCONSTRAINED = 1000.0  # mm; stands for no constraint at all
_POINTS, _FEW_POINTS = 1000, 200


def slopes_at(places: Floats, target: Target, centre: Floats, radius: float) -> Floats:
    """The Jacobian of the distances, from smooth normals: roughness would feign a grip."""
    sites = target.sites
    distances, near = nearest(target.site_tree, places, 3)
    normals = sites.frames[near, 2]
    weights = np.sign(np.einsum("ijk,ik->ij", normals, normals[:, 0])) / (distances + 1) ** 2
    normals = unit_rows(np.einsum("ijk,ij->ik", normals, weights))
    return np.hstack([np.cross((places - centre) / radius, normals), normals])


def estimate_uncertainty(
    places: Floats, offsets: Floats, residuals: Residuals, target: Target
) -> Uncertainty:
    """`places` are the fitted scan's points in the target's frame, in random order."""
    count = int(residuals.inliers.sum())
    if count <= 6:
        return Uncertainty(UNCONSTRAINED**2 * np.eye(6), places.mean(axis=0), UNCONSTRAINED / 10)
    places, offsets = (rows[residuals.inliers][:_POINTS] for rows in (places, offsets))
    centre = places.mean(axis=0)
    radius = max(float(lengths(places - centre).mean()), 1e-6)
    slopes = slopes_at(places, target, centre, radius)
    inverse = _inverse_hessian(slopes)
    covariance = max(residuals.noise, LEAST_MISFIT) ** 2 * inverse * len(places) / (count - 6)
    covariance += _from_shape(places[:_FEW_POINTS], slopes[:_FEW_POINTS], residuals.misfit)
    covariance += _from_standoff(row_dots(offsets, slopes[:, 3:]), slopes, inverse)
    return Uncertainty(covariance, centre, radius)


def _inverse_hessian(slopes: Floats) -> Floats:
    return np.linalg.inv(slopes.T @ slopes + np.eye(6) / UNCONSTRAINED**2)


def _from_shape(places: Floats, slopes: Floats, seen_misfit: float) -> Floats:
    from scipy.spatial.distance import cdist

    inverse = _inverse_hessian(slopes)
    correlation = np.exp(-cdist(places, places, "sqeuclidean") / (2 * CORRELATION_LENGTH**2))
    shared = slopes.T @ correlation @ slopes
    visible = max(1 - float(np.trace(inverse @ shared)) / len(places), 0.05)
    return max(seen_misfit**2 / visible, LEAST_MISFIT**2) * inverse @ shared @ inverse


def _from_standoff(heights: Floats, slopes: Floats, inverse: Floats) -> Floats:
    """A shift of the pose hides most of an even standoff. What is left shows how large it is."""
    drift = inverse @ slopes.sum(axis=0)  # of the pose, for each mm of standoff
    left = 1 - slopes @ drift
    information = left @ left + heights.var() / USUAL_STANDOFF**2 + 1e-12
    standoff, variance = heights @ left / information, heights.var() / information
    return max(standoff**2 - variance, 0.0) * np.outer(drift, drift)


def head_probes(target: Target, near: Floats) -> Floats:
    """Places about as far out as the brain reaches, in the part of the target around `near`."""
    skin = target.sites.points
    distances = lengths(skin - near)
    skin = skin[distances <= max(220.0, float(np.quantile(distances, 0.1)))]
    centre = (skin.min(axis=0) + skin.max(axis=0)) / 2
    return centre + 0.7 * (skin[:: 1 + len(skin) // 150] - centre)
