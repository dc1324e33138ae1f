"""The nasion, the left ear and the right ear: always three rows, in that order."""

from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from registration.geometry.frames import rigid
from registration.geometry.points import checked_points, lengths

NAMES = ("nasion", "left ear", "right ear")
SIDES = 45.0, 260.0  # mm between two landmarks, from a newborn's to a helmet's


class NamedPoints(NamedTuple):
    names: tuple[str, ...]
    points: Floats


def has_size_of_head(landmarks: Floats) -> bool:
    sides = lengths(landmarks - np.roll(landmarks, 1, axis=0))
    return bool(sides.min() >= SIDES[0] and sides.max() <= SIDES[1])


def checked_landmarks(landmarks: Any, what: str) -> Floats:
    array = np.array(checked_points(landmarks, what), dtype=float)
    if len(array) != 3:
        raise InputError(
            f"the {what} are {len(array)} points. Give three: nasion, left ear and right ear."
        )
    if not has_size_of_head(array):
        sides = lengths(array - np.roll(array, 1, axis=0))
        raise InputError(
            f"the {what} are {sides.min():.3g} to {sides.max():.3g} mm apart, which fits no head. "
            "Give nasion, left ear and right ear, in mm."
        )
    if not spans_frame(array):
        raise InputError(f"the {what} lie on one line. Give nasion, left ear and right ear.")
    return array


def spans_frame(landmarks: Floats) -> bool:
    nasion, left, right = landmarks
    area = np.linalg.norm(np.cross(right - left, nasion - left))
    return bool(area > max(0.1 * np.sum((right - left) ** 2), 1.0))


def ears_swapped(landmarks: Floats) -> Floats:
    return landmarks[[0, 2, 1]]


def matching_motion(points: Floats, places: Floats) -> Floats:
    """The rigid motion that lays points on their places, by least squares (Kabsch, 1976)."""
    own, theirs = points.mean(axis=0), places.mean(axis=0)
    left, _, right = np.linalg.svd((places - theirs).T @ (points - own))
    rotation = left * [1, 1, np.linalg.det(left @ right)] @ right
    return rigid(rotation, theirs - rotation @ own)
