"""What the residuals at a pose say about it."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from registration.geometry.points import lengths
from registration.target import Target
from registration.uncertainty import Uncertainty
from registration.verdict import FAIR_ERROR
from registration.verdict.covariance import estimate_uncertainty, head_probes
from registration.verdict.residuals import Residuals, analyse_residuals


class Assessment(NamedTuple):
    rms: float
    residuals: Residuals
    uncertainty: Uncertainty
    probes: Floats  # places inside the head

    @property
    def expected_error(self) -> float:
        return float(self.uncertainty.error_at(self.probes).max())

    @property
    def loose_motions(self) -> tuple[str, ...]:
        loosest = self.uncertainty.loosest()[0][0]
        return tuple(self.uncertainty.loose_motions(min(FAIR_ERROR, 0.9 * loosest)))


def assess(places: Floats, offsets: Floats, target: Target) -> Assessment:
    """`offsets` are the exact residuals of the scan's points, which the pose put at `places`."""
    residuals = analyse_residuals(places, offsets)
    uncertainty = estimate_uncertainty(places, offsets, residuals, target)
    counted = lengths(offsets[residuals.inliers] if residuals.inliers.any() else offsets)
    return Assessment(
        rms=float(np.sqrt(np.mean(counted**2))),
        residuals=residuals,
        uncertainty=uncertainty,
        probes=head_probes(target, uncertainty.centre),
    )
