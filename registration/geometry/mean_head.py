"""An average adult's head, and which parts of it are hairy, soft or firm.

All is in its own head frame: x through the ears to the right, y through the nasion, z up. The radii
were measured on FreeSurfer's fsaverage as MNE-Python ships it, with MNE's landmarks; the two sides
were averaged, and the whole shrunk by 7%, since that template is larger than most heads.
"""

import numpy as np

from optim.arrays import Bools, Floats
from registration.geometry.points import lengths

LANDMARKS = np.array([[0.0, 105, 0], [-75, 0, 0], [75, 0, 0]])
MIDDLE = np.array([0.0, 15, 45])

_AZIMUTHS = 0, 5, 10, 18, 30, 45, 60, 75, 90, 110, 130, 155, 180  # degrees from straight ahead
_RADII = {  # mm from the origin, by degrees of elevation
    -29: (112, 111, 107, 103, 100, 95, 87, 82, 78, 76, 78, 82, 83),
    -23: (115, 114, 106, 100, 99, 94, 86, 79, 76, 73, 76, 79, 80),
    -17: (121, 115, 103, 97, 97, 93, 85, 78, 74, 72, 74, 78, 78),
    -11: (113, 106, 99, 95, 95, 91, 83, 77, 74, 73, 74, 78, 78),
    -5: (105, 102, 96, 94, 94, 90, 83, 76, 74, 73, 75, 78, 78),
    0: (104, 102, 98, 98, 97, 91, 83, 77, 74, 74, 75, 79, 79),
    7: (109, 109, 108, 107, 103, 93, 84, 78, 77, 76, 78, 82, 82),
    15: (114, 114, 114, 112, 106, 96, 86, 81, 80, 80, 82, 85, 86),
    25: (120, 120, 120, 118, 112, 103, 93, 88, 86, 86, 88, 92, 94),
    35: (126, 125, 125, 123, 117, 109, 101, 96, 94, 94, 96, 99, 100),
    45: (128, 128, 127, 125, 121, 115, 110, 106, 105, 105, 106, 107, 107),
    60: (129, 129, 128, 127, 124, 122, 119, 119, 119, 120, 120, 119, 118),
    75: (129, 129, 129, 128, 128, 127, 127, 127, 127, 128, 129, 128, 128),
    90: (131,) * 13,
}


def direction(azimuth: Floats, elevation: Floats) -> Floats:
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], axis=-1)


def spiral(count: int, lowest: float) -> tuple[Floats, Floats]:
    """Azimuths and elevations in degrees, spread evenly from the crown down to `lowest`."""
    rank = np.arange(count) + 0.5
    sines = 1 - rank / count * (1 - np.sin(np.radians(lowest)))
    return (rank * 137.50776 + 180) % 360 - 180, np.degrees(np.arcsin(sines))


def skin_points() -> Floats:
    """Shuffled, above the neck and the mouth, and denser on the face."""
    azimuth, elevation = spiral(400, -28)
    across, up = (grid.ravel() for grid in np.mgrid[-30:31:5, -22:13:5])
    azimuth, elevation = np.append(azimuth, across), np.append(elevation, up)
    rings = np.array([np.interp(np.abs(azimuth), _AZIMUTHS, ring) for ring in _RADII.values()])
    radii = [np.interp(e, list(_RADII), own) for e, own in zip(elevation, rings.T, strict=True)]
    points = np.array(radii)[:, None] * direction(azimuth, elevation)
    return np.random.default_rng(0).permutation(points[(np.abs(azimuth) < 70) | (elevation > -8)])


def _ramp(values: Floats, low: float, high: float) -> Floats:
    return np.clip((values - low) / (high - low), 0, 1)


def hairiness(places: Floats) -> Floats:
    """From 0 on the face and before the ears to 1 well above the usual hairline."""
    y, z = places[:, 1], places[:, 2]
    return _ramp(z - np.interp(y, [-80, -25, 20, 60, 100], [-45, -5, 5, 22, 45]), -14, 14)


def softness(places: Floats) -> Floats:
    """From 0 over bone to 1 where gravity, a pillow or ear pads move the skin by millimetres."""
    x, y, z = np.abs(places[:, 0]), places[:, 1], places[:, 2]
    cheeks = _ramp(-z, 5, 35) * _ramp(x, 12, 30)
    ears = _ramp(-lengths(np.column_stack([x - 80, y + 12, z])), -55, -25)
    nape = _ramp(-z, -30, 0) * _ramp(-y, 10, 40)
    eyes = 0.3 * _ramp(-lengths(np.column_stack([x - 32, (y - 88) / 2, 1.2 * (z + 3)])), -28, -16)
    return np.max([eyes, cheeks, ears, nape, _ramp(-z, 35, 55)], axis=0)


def is_upper_face(places: Floats) -> Bools:
    """Brows, eyes and nose: what neither hair nor a helmet hides, and what defacing removes."""
    x, y, z = places.T
    return (np.abs(x) < 58) & (y > 62) & (z > -45) & (z < 32)


def is_lost_to_defacing(places: Floats) -> Bools:
    return (places[:, 1] > 45) & (places[:, 2] < 22)
