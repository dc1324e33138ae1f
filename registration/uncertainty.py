"""How far from the truth a pose is expected to be, if it is in the right basin."""

from dataclasses import dataclass

import numpy as np

from optim.arrays import Floats
from registration.geometry.points import row_dots


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The covariance of a turn about `centre`, times `radius`, and a shift; all in mm."""

    covariance: Floats
    centre: Floats
    radius: float

    def error_at(self, places: Floats) -> Floats:
        """The root-mean-square displacement at places in the target's frame."""
        arms = (places - self.centre) / self.radius
        variance = np.zeros(len(arms))
        for axis in np.eye(3):
            slopes = np.hstack([np.cross(arms, axis), np.broadcast_to(axis, arms.shape)])
            variance += row_dots(slopes @ self.covariance, slopes)
        return np.sqrt(np.maximum(variance, 0))

    def loosest(self) -> tuple[Floats, Floats]:
        """Standard deviations, largest first, and the unit motion of each, in rows."""
        variances, motions = np.linalg.eigh(self.covariance)
        return np.sqrt(np.maximum(variances[::-1], 0)), motions.T[::-1]

    def loose_motions(self, limit: float) -> list[str]:
        """In words, the motions that are uncertain by more than `limit` mm."""
        return [_in_words(m) for spread, m in zip(*self.loosest(), strict=True) if spread > limit]


def _in_words(motion: Floats) -> str:
    turn, shift = motion[:3], motion[3:]
    is_turn = np.linalg.norm(turn) > 0.3 * np.linalg.norm(shift)
    direction = turn if is_turn else shift
    direction = direction / np.linalg.norm(direction)
    direction *= np.sign(direction[np.argmax(np.abs(direction))])
    x, y, z = np.round(direction, 1) + 0.0
    return f"{'turning about' if is_turn else 'sliding along'} ({x:g}, {y:g}, {z:g})"
