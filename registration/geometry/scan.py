"""A scan made ready for fitting: a bounded sample, in a frame of its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from optim.arrays import Floats
from registration.geometry.frames import MIRROR, moved, rigid
from registration.geometry.pairs import Sites, sites_on
from registration.geometry.points import (
    check_spans_surface,
    checked_points,
    distinct,
    size_of,
    some_of,
)

SAMPLE = 2000  # More points do not improve on the error of the surface itself.
_DRAWN = 3 * SAMPLE  # leaves enough when most rows are repeats


@dataclass(frozen=True, eq=False)
class Scan:
    """`points` are shuffled, so that any first few are a fair sample, and lie on their principal
    axes, so that the pose in which the scan came has no say in the search.
    """

    points: Floats
    from_original: Floats
    size: float

    @classmethod
    def of(cls, points: Any) -> Self:
        sample = distinct(some_of(checked_points(points, "scan"), _DRAWN))
        check_spans_surface(sample, "scan")
        sample = np.random.default_rng(0).permutation(sample)[:SAMPLE]
        frame = _principal_frame(sample)
        sample = moved(sample, frame)
        return cls(sample, frame, size_of(sample))

    @cached_property
    def sites(self) -> Sites:
        return sites_on(self.points)

    @property
    def radius(self) -> float:
        """Angles are scaled by it, so that all six parameters of a pose are in mm."""
        return max(self.size / 2, 1.0)

    def matrix_of(self, pose: Floats) -> Floats:
        """A pose moves `points`; a matrix moves the user's."""
        return pose @ self.from_original

    def pose_from(self, matrix: Floats) -> Floats:
        return matrix @ np.linalg.inv(self.from_original)

    def pose_at(self, centre: Floats) -> Floats:
        """Turned as it came, and shifted there."""
        return rigid(self.from_original[:3, :3].T, centre)

    def scaled(self, factor: float) -> "Scan":
        frame = rigid(self.from_original[:3, :3], factor * self.from_original[:3, 3])
        return Scan(factor * self.points, frame, factor * self.size)

    def mirrored(self) -> "Scan":
        return Scan(moved(self.points, MIRROR), MIRROR @ self.from_original, self.size)


def _principal_frame(points: Floats) -> Floats:
    """Of the nine tenths nearest the mean, which distant strays do not sway."""
    distances = np.linalg.norm(points - points.mean(axis=0), axis=1)
    core = points[distances <= np.quantile(distances, 0.9)]
    centre = core.mean(axis=0)
    axes = np.linalg.svd(core - centre, full_matrices=False)[2][:2]
    axes *= np.where((((core - centre) @ axes.T) ** 3).sum(axis=0) < 0, -1, 1)[:, None]
    rotation = np.vstack([axes, np.cross(*axes)])
    return rigid(rotation, -rotation @ centre)
