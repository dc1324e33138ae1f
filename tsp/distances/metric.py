"""Distances between stops. One compiled function serves every kind, so kernels compile once."""

import math
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine

EUCLIDEAN, ROUNDED, MATRIX, ARCS, CEILING, ATT, GEO, SPHERE = range(8)
MANHATTAN, CHEBYSHEV, ROUNDED_MANHATTAN, ROUNDED_CHEBYSHEV, XRAY1, XRAY2 = range(8, 14)

# The kind of each distance that is computed from coordinates. Upper-case names are TSPLIB's.
KINDS = {
    "euclidean": EUCLIDEAN,
    "great-circle": SPHERE,
    "manhattan": MANHATTAN,
    "chebyshev": CHEBYSHEV,
    "EUC_2D": ROUNDED,
    "EUC_3D": ROUNDED,
    "CEIL_2D": CEILING,
    "MAN_2D": ROUNDED_MANHATTAN,
    "MAN_3D": ROUNDED_MANHATTAN,
    "MAX_2D": ROUNDED_CHEBYSHEV,
    "MAX_3D": ROUNDED_CHEBYSHEV,
    "ATT": ATT,
    "GEO": GEO,
    "XRAY1": XRAY1,
    "XRAY2": XRAY2,
}

NOBODY = -1  # in place of a stop

EARTH_RADIUS_KM = 6371.0088  # the mean radius
TSPLIB_RADIUS_KM = 6378.388
TSPLIB_PI = 3.141592  # Published optima depend on this value.

# Casts in kernels. Without them a subroutine compiles once more for each type or literal it meets.
as_node: Any = np.int32
as_index: Any = np.int64


class Metric(NamedTuple):
    """Stops from `depot` on are at no distance from any other: they turn a path into a tour.

    Under ARCS each row of the matrix is two stops, an entrance (even) and an exit (odd), and only
    an exit and an entrance can be joined. That makes a directed problem symmetric.
    """

    kind: int
    points: Floats  # (n, 3), in multiples of `unit`; unit vectors on a sphere
    matrix: Floats
    unit: float
    depot: int


def matrix_metric(matrix: Floats) -> Metric:
    return Metric(MATRIX, np.empty((0, 3)), matrix, 1.0, len(matrix))


def point_metric(coordinates: Floats, name: str) -> Metric:
    kind, unit = KINDS[name], 1.0
    points: Floats = np.zeros((len(coordinates), 3))
    points[:, : coordinates.shape[1]] = coordinates
    if kind == SPHERE:
        points = _unit_vectors(np.radians(coordinates))
    elif kind == GEO:
        points = _unit_vectors(TSPLIB_PI * decimal_degrees(coordinates) / 180)
    elif kind == EUCLIDEAN:
        # A power of two keeps squares in range at any scale, and changes no digit.
        unit = math.ldexp(1.0, math.frexp(np.abs(points).max())[1])
        points /= unit
    return Metric(kind, points, np.empty((0, 0)), unit, len(points))


def decimal_degrees(degrees_and_minutes: Floats) -> Floats:
    """From TSPLIB's DDD.MM."""
    degrees = np.trunc(degrees_and_minutes)
    return degrees + 5 * (degrees_and_minutes - degrees) / 3


def _unit_vectors(radians: Floats) -> Floats:
    latitude, longitude = radians.T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


@kernel(allocates=False)
def _uncommon_distance(kind: int, dx: float, dy: float, dz: float) -> float:
    square = dx * dx + dy * dy + dz * dz
    if kind == CEILING:
        return np.ceil(math.sqrt(square))
    if kind == ATT:
        return np.ceil(math.sqrt(square / 10))
    if kind <= SPHERE:
        angle = 2 * math.asin(min(1.0, math.sqrt(square) / 2))
        return np.floor(TSPLIB_RADIUS_KM * angle + 1) if kind == GEO else EARTH_RADIUS_KM * angle
    dx, dy, dz = abs(dx), abs(dy), abs(dz)
    if kind == MANHATTAN:
        return dx + dy + dz
    if kind == CHEBYSHEV:
        return max(dx, dy, dz)
    if kind == ROUNDED_MANHATTAN:
        return np.floor(dx + dy + dz + 0.5)
    if kind == ROUNDED_CHEBYSHEV:
        return np.floor(max(dx, dy, dz) + 0.5)
    dx = min(dx, abs(dx - 360))
    if kind == XRAY2:  # The three motors turn at different speeds.
        dx, dy, dz = dx / 1.25, dy / 1.5, dz / 1.15
    return np.floor(100 * max(dx, dy, dz) + 0.5)


@subroutine
def distance(metric: Metric, a: int, b: int) -> float:
    if a >= metric.depot or b >= metric.depot:
        return 0.0
    # Unsigned indices spare the test for negative ones.
    i, j = np.uint32(a), np.uint32(b)
    if metric.kind == MATRIX:
        return metric.matrix[i, j]
    if metric.kind == ARCS:
        leaving, entering = (i >> 1, j >> 1) if a & 1 else (j >> 1, i >> 1)
        return metric.matrix[leaving, entering]
    points = metric.points
    dx = points[i, 0] - points[j, 0]
    dy = points[i, 1] - points[j, 1]
    dz = points[i, 2] - points[j, 2]
    if metric.kind > ROUNDED:
        return _uncommon_distance(metric.kind, dx, dy, dz)
    straight = math.sqrt(dx * dx + dy * dy + dz * dz)
    return np.floor(straight + 0.5) if metric.kind == ROUNDED else straight * metric.unit


@kernel(allocates=False)
def _fill_distances(metric: Metric, origins: Ints, targets: Ints, lengths: Floats) -> None:
    for pair in range(len(lengths)):
        lengths[pair] = distance(metric, origins[pair], targets[pair])


def distances(metric: Metric, origins: Ints, targets: Ints) -> Floats:
    """The distance from each origin to its target. The two are broadcast together."""
    shape = np.broadcast_shapes(origins.shape, targets.shape)
    ends = np.empty((2, *shape), np.int32)
    ends[0], ends[1] = origins, targets
    lengths = np.empty(shape)
    _fill_distances(metric, ends[0].ravel(), ends[1].ravel(), lengths.ravel())
    return lengths


def tour_legs(metric: Metric, order: Ints) -> Floats:
    # Small searches measure often, and broadcasting and np.roll would be most of the cost.
    ring, legs = np.concatenate([order, order[:1]], dtype=np.int32), np.empty(len(order))
    _fill_distances(metric, ring[:-1], ring[1:], legs)
    return legs


def tour_length(metric: Metric, order: Ints) -> float:
    return float(tour_legs(metric, order).sum())
