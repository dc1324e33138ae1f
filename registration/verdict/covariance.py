"""The covariance of a pose that was fitted to bare skin.

Residuals are modelled as independent noise, a smooth error of shape, an even standoff such as hair
or a wrong threshold gives, and a wrong scale. Noise averages out over many points; the others do
not, and the part of them that the pose absorbs leaves no residual. Each adds H^-1 J' C J H^-1 to
the covariance.
"""

import numpy as np

from optim.arrays import Floats
from registration.geometry.points import lengths, nearest, row_dots, unit_rows
from registration.target import Target
from registration.uncertainty import Uncertainty
from registration.verdict import Estimate
from registration.verdict.residuals import Residuals

CORRELATION_LENGTH = 15.0  # mm
LEAST_MISFIT = 0.1  # mm; assumed even where the residuals show none
BENT_MISFIT = 0.7  # mm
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
) -> tuple[Uncertainty, Estimate]:
    """`places` are the fitted scan's points in the target's frame, in random order.

    Also returns the scale that the scan would get, if that were fitted.
    """
    count = int(residuals.inliers.sum())
    if count <= 6:
        free = Uncertainty(UNCONSTRAINED**2 * np.eye(6), places.mean(axis=0), UNCONSTRAINED / 10)
        return free, Estimate(1.0, 1.0)
    places, offsets = (rows[residuals.inliers][:_POINTS] for rows in (places, offsets))
    centre = places.mean(axis=0)
    radius = max(float(lengths(places - centre).mean()), 1e-6)
    slopes = slopes_at(places, target, centre, radius)
    inverse = _inverse_hessian(slopes)
    covariance = max(residuals.noise, LEAST_MISFIT) ** 2 * inverse * len(places) / (count - 6)
    few = slopes[:_FEW_POINTS]
    shape = _shape_covariance(places[:_FEW_POINTS], few, residuals.misfit)
    pull = _inverse_hessian(few) @ few.T
    # A large misfit is gravity or an expression, which also moves the skin as a whole.
    bending = 1 + 1.5 * min(max(residuals.misfit - BENT_MISFIT, 0.0), 0.6)
    covariance += bending**2 * pull @ shape @ pull.T
    heights = row_dots(offsets, slopes[:, 3:])
    covariance += _from_standoff(heights, slopes, inverse)

    growth = row_dots(places - offsets - centre, slopes[:, 3:])
    drift = inverse @ slopes.T @ growth  # of the pose, for each unit of scale
    left = growth - slopes @ drift
    information, seen = left @ left + 1e-9, left[:_FEW_POINTS]
    spread = residuals.noise**2 / information + seen @ shape @ seen / (seen @ seen + 1e-9) ** 2
    excess, variance = float(heights @ left / information), float(spread)
    covariance += float(max(excess**2 - variance, 0.0)) * np.outer(drift, drift)
    return Uncertainty(covariance, centre, radius), Estimate(1 + excess, float(np.sqrt(variance)))


def _inverse_hessian(slopes: Floats) -> Floats:
    return np.linalg.inv(slopes.T @ slopes + np.eye(6) / UNCONSTRAINED**2)


def _shape_covariance(places: Floats, slopes: Floats, seen_misfit: float) -> Floats:
    """Between the points. The misfit that is seen is only what the pose did not absorb."""
    from scipy.spatial.distance import cdist

    inverse = _inverse_hessian(slopes)
    correlation = np.exp(-cdist(places, places, "sqeuclidean") / (2 * CORRELATION_LENGTH**2))
    shared = slopes.T @ correlation @ slopes
    visible = max(1 - float(np.trace(inverse @ shared)) / len(places), 0.05)
    return max(seen_misfit**2 / visible, LEAST_MISFIT**2) * correlation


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
