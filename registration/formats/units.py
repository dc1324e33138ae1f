"""Units of length. Where a file states none, a head's size tells m, cm and mm apart."""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from registration.formats.geometry import Geometry
from registration.geometry.frames import LPS, LPS_TO_RAS, RAS, moved
from registration.geometry.points import size_of

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
# Sizes in the file's own numbers. The gaps between the ranges are where two units are plausible.
_CLEAR_SIZES = {"m": (0.03, 2.0), "cm": (5.0, 35.0), "mm": (48.0, 2000.0)}
_POSSIBLE_MM = 10.0, 5000.0


def units_from_size(points: Floats, flag: str) -> str:
    size = size_of(points)
    for units, (low, high) in _CLEAR_SIZES.items():
        if low <= size <= high:
            return units
    raise InputError(
        f"the file states no units, and a size of {size:.4g} is not clearly a head's in mm, cm "
        f"or m. Give {flag}."
    )


def check_possible_size(points: Floats, units: str, flag: str) -> None:
    size = size_of(points) * MILLIMETRES[units]
    if not _POSSIBLE_MM[0] <= size <= _POSSIBLE_MM[1]:
        raise InputError(
            f"read in {units}, it is {size:.4g} mm across, a size that no head has. "
            f"Give the right {flag}."
        )


def in_ras_mm(geometry: Geometry, units: str) -> Geometry:
    matrix = np.diag([*[MILLIMETRES[units]] * 3, 1.0])
    if geometry.frame == LPS:
        matrix, geometry = LPS_TO_RAS @ matrix, geometry._replace(frame=RAS, was_lps=True)
    return geometry._replace(
        vertices=moved(geometry.vertices, matrix),
        landmarks=None if geometry.landmarks is None else moved(geometry.landmarks, matrix),
        coils=None if geometry.coils is None else moved(geometry.coils, matrix),
        units=units,
    )
