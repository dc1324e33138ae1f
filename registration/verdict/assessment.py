"""What the residuals at a pose say about it."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from registration.geometry.points import lengths
from registration.target import Target
from registration.uncertainty import Uncertainty
from registration.verdict import FAIR_ERROR, Estimate
from registration.verdict.covariance import estimate_uncertainty, head_probes
from registration.verdict.residuals import analyse_residuals


class Assessment(NamedTuple):
    rms: float
    overlap: float
    sigma: float
    misfit: float
    scale: Estimate  # of the scan, if that were fitted too
    standoff: Estimate | None
    uncertainty: Uncertainty
    probes: Floats  # places inside the head

    @property
    def expected_error(self) -> float:
        return float(self.uncertainty.error_at(self.probes).max())

    @property
    def loose_motions(self) -> tuple[str, ...]:
        loosest = self.uncertainty.loosest()[0][0]
        return tuple(self.uncertainty.loose_motions(min(FAIR_ERROR, 0.9 * loosest)))


def assess(places: Floats, target: Target) -> Assessment:
    """Of points of bare skin, which a pose has put at `places`."""
    offsets = target.surface.offsets(places, target.surface.candidates(places))
    residuals = analyse_residuals(places, offsets)
    uncertainty, scale = estimate_uncertainty(places, offsets, residuals, target)
    counted = lengths(offsets[residuals.inliers] if residuals.inliers.any() else offsets)
    return Assessment(
        rms=float(np.sqrt(np.mean(counted**2))),
        overlap=float(residuals.inliers.mean()),
        sigma=residuals.sigma,
        misfit=residuals.misfit,
        scale=scale,
        standoff=None,
        uncertainty=uncertainty,
        probes=head_probes(target, uncertainty.centre),
    )
