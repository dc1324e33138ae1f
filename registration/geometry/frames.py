"""Coordinate frames and 4x4 matrices, which act on column vectors."""

import math
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.jit import kernel

RAS, LPS, SURFACE_RAS = "ras", "lps", "surface-ras"
FRAMES = (RAS, LPS, SURFACE_RAS)
UNSTATED = "unstated"
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])  # and back
MIRROR = np.diag([-1.0, 1.0, 1.0, 1.0])


def moved(points: Floats, matrix: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def rigid(rotation: Floats, shift: Any) -> Floats:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, shift
    return matrix


@kernel(allocates=False)
def separation(first: Floats, second: Floats, probes: Floats) -> float:
    """The farthest apart that two poses put any probe."""
    largest = 0.0
    for probe in range(len(probes)):
        square = 0.0
        for row in range(3):
            gap = first[row, 3] - second[row, 3]
            for column in range(3):
                gap += (first[row, column] - second[row, column]) * probes[probe, column]
            square += gap * gap
        largest = max(largest, square)
    return math.sqrt(largest)


def checked_rigid(matrix: Any, what: str) -> Floats:
    """A rotation and a shift, with the rounding of a printed matrix taken out."""
    try:
        array = np.array(matrix, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a 4x4 matrix of numbers.") from error
    if array.shape != (4, 4) or not (np.abs(array) < 1e9).all():
        raise InputError(f"{what} must be a 4x4 matrix of finite numbers.")
    if not np.allclose(array[3], [0, 0, 0, 1], atol=1e-6):
        raise InputError(f"the last row of {what} must be 0 0 0 1. Is the matrix transposed?")
    left, stretches, right = np.linalg.svd(array[:3, :3])
    if np.abs(stretches - 1).max() > 0.02:
        raise InputError(f"{what} scales or shears. Give a rotation and a shift in mm.")
    if np.linalg.det(left @ right) < 0:
        raise InputError(f"{what} is a mirror image. Between RAS and LPS, both x and y flip.")
    return rigid(left @ right, array[:3, 3])


def head_frame(nasion: Floats, left_ear: Floats, right_ear: Floats) -> Floats:
    """The matrix into MNE's head frame: x through the ears, y through the nasion."""
    right = (right_ear - left_ear) / np.linalg.norm(right_ear - left_ear)
    origin = left_ear + right * np.dot(nasion - left_ear, right)
    forward = (nasion - origin) / np.linalg.norm(nasion - origin)
    rotation = np.array([right, forward, np.cross(right, forward)])
    return rigid(rotation, -rotation @ origin)


def random_rotations(count: int, rng: np.random.Generator) -> Floats:
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()
