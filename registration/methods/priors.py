"""What is known before a fit: the usual standoff of each kind of scan, and the landmarks."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from registration.geometry.landmarks import ears_swapped
from registration.geometry.points import lengths, row_dots
from registration.methods.anatomy import Anatomy


class Cover(NamedTuple):
    """What is usual for a kind of scan, in mm."""

    standoff: float
    standoff_spread: float
    unevenness: float  # as a share of 2 mm plus the standoff
    noise: float
    is_everywhere: bool = False  # or only over hair
    hairline: float = 0.0  # above the usual one


PEN = Cover(standoff=1.5, standoff_spread=2.0, unevenness=0.22, noise=0.9)
ELECTRODES = Cover(5.0, 4.0, unevenness=0.13, noise=0.9, is_everywhere=True)
CAMERA = Cover(standoff=7.0, standoff_spread=6.0, unevenness=0.22, noise=0.7)
BARE = Cover(standoff=0.0, standoff_spread=1.5, unevenness=0.22, noise=0.7)


def landmark_equations(
    places: Floats, anatomy: Anatomy, centre: Floats, radius: float
) -> tuple[Floats, Floats, float]:
    """Slopes, gaps and cost of the scan's landmarks at `places`, in standard deviations.

    A large gap widens that landmark's spread, and the others' a little. An ear's widens faster,
    since labs differ on where it is.
    """
    places = min(places, ears_swapped(places), key=lambda p: lengths(p - anatomy.landmarks).sum())
    gaps = places - anatomy.landmarks
    squares, shared = row_dots(gaps, gaps) / anatomy.spreads**2, 0.7 * np.eye(3) + 0.3
    widening = np.maximum((4 + shared @ squares) / (4 + 3 * shared.sum(axis=1)), 0.8)
    spreads = np.repeat(anatomy.spreads * widening ** np.array([0.5, 0.75, 0.75]), 3)
    axes = np.tile(np.eye(3), (3, 1))
    slopes = np.hstack([np.cross(np.repeat(places - centre, 3, axis=0) / radius, axes), axes])
    cost = float(7 * np.log1p(squares / 4).sum())
    return slopes / spreads[:, None], gaps.ravel() / spreads, cost
