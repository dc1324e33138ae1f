"""The ground surface along a line: rows of x and elevation, level beyond its ends."""

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Bools, Floats
from optim.errors import InputError
from seismic import checks

SAME_PLACE = 1e-3  # m
FLAT = checks.points([[0.0, 0.0]], "terrain")

# A shot this far below its neighbours, as a share of its distance from the nearer, is in a hole.
_NOTCH = 0.3
# Run over rise. Three sensors in a row within 30 degrees of plumb are in a hole or on a rock face,
# and within 10 degrees they are in a hole.
_STEEP, _SHEER = 0.58, 0.18
_NEIGHBOURS = 6


def checked(values: ArrayLike) -> Floats:
    terrain = checks.points(values, "terrain")
    if not len(terrain) or np.any(np.diff(terrain[:, 0]) <= 0):
        raise InputError("terrain must be rows of x and elevation, with x increasing.")
    return terrain


def elevation(terrain: Floats, x: ArrayLike) -> Floats:
    return np.interp(np.asarray(x, dtype=float), terrain[:, 0], terrain[:, 1])


def burial(terrain: Floats, points: Floats) -> Floats:
    """The depth of points below the ground; negative in the air."""
    return elevation(terrain, points[:, 0]) - points[:, 1]


def from_sensors(sources: Floats, receivers: Floats) -> Floats:
    """The ground through the sensors, but over boreholes and over shots that lie in a hole."""
    sensors = np.vstack([sources, receivers])
    sensors[:, 0], in_string = _collars(sensors)
    receivers = sensors[len(sources) :]
    top, bottom = highest(sensors)
    in_borehole = top[:, 1] - bottom > SAME_PLACE
    has_receiver = _distance_to_nearest(top[:, 0], np.unique(receivers[:, 0])) <= SAME_PLACE
    ground = top[has_receiver & ~in_borehole]
    if len(ground) < 2:
        ground = top[~in_borehole]
    if len(ground) < 2:
        return top
    inside = (ground[0, 0] < top[:, 0]) & (top[:, 0] < ground[-1, 0])
    inside |= np.isin(top[:, 0], sensors[in_string, 0])  # A string seldom starts at the collar.
    notch = burial(ground, top) > _NOTCH * _distance_to_nearest(top[:, 0], ground[:, 0])
    return top[~(inside & notch)]


def in_boreholes(sensors: Floats) -> Bools:
    """Which sensors hang in a string of three or more, plumb or not."""
    return _collars(sensors)[1]


def _collars(sensors: Floats) -> tuple[Floats, Bools]:
    """Each sensor's x, or that of the top of its borehole; and whether it is in one."""
    places, place = np.unique(sensors[:, 0] + 1j * sensors[:, 1], return_inverse=True)
    x, height = places.real, places.imag
    if np.sum(np.diff(x) < _STEEP * np.abs(np.diff(height))) < 2:
        return sensors[:, 0], np.zeros(len(sensors), dtype=bool)
    from scipy.spatial import KDTree

    points, own = np.column_stack([x, height]), np.arange(len(x))
    near = KDTree(points).query(points, min(_NEIGHBOURS + 1, len(x)))[1]
    over = np.abs(x[near] - x[:, None]) < _STEEP * (height[near] - height[:, None])
    above = np.where(over.any(axis=1), near[own, over.argmax(axis=1)], own)
    top = above
    while np.any(top != top[top]):
        top = top[top]
    in_hole = np.zeros(len(x), dtype=bool)
    strings = np.unique(top[above != top])
    in_string = np.isin(top, strings)
    for head in strings:
        members = np.flatnonzero(top == head)
        foot = members[height[members].argmin()]
        lean, drop = x[foot] - x[head], height[head] - height[foot]
        beyond = members[-1] + 1 if lean > 0 else members[0] - 1
        # At the foot of a rock face the ground goes on.
        is_face = (
            abs(lean) > _SHEER * drop
            and 0 <= beyond < len(x)
            and not in_string[beyond]
            and height[beyond] < height[foot] + drop / 2
        )
        in_hole[members] = not is_face
    return np.where(in_hole, x[top], x)[place], in_hole[place]


def reaching(terrain: Floats, points: Floats) -> Floats:
    """The terrain, raised to the points that are above it and carried on to those beyond it."""
    x = points[:, 0]
    beyond = (x < terrain[0, 0] - SAME_PLACE) | (x > terrain[-1, 0] + SAME_PLACE)
    missed = beyond | (burial(terrain, points) < -SAME_PLACE)
    return highest(np.vstack([terrain, points[missed]]))[0] if missed.any() else terrain


def highest(points: Floats) -> tuple[Floats, Floats]:
    """The highest point at each x, and the elevation of the lowest."""
    x, height = points[np.argsort(points[:, 0])].T
    first = np.flatnonzero(np.diff(x, prepend=-np.inf) > SAME_PLACE)
    top = np.column_stack([x[first], np.maximum.reduceat(height, first)])
    return top, np.minimum.reduceat(height, first)


def _distance_to_nearest(x: Floats, marks: Floats) -> Floats:
    after = np.searchsorted(marks, x).clip(max=len(marks) - 1)
    return np.minimum(np.abs(marks[after] - x), np.abs(marks[(after - 1).clip(min=0)] - x))
