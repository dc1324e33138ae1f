"""Coordinates, checked."""

from operator import length_hint
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit, notice
from tsp.distances.metric import Metric, distances

MAX_CITIES = 1_000_000
MAX_MAGNITUDE = 1e290  # so that the length of any tour is finite
MAX_ROUNDED_MAGNITUDE = (
    1e100  # Other distances than "euclidean" square the coordinates as they are.
)
UNROUNDED = ("euclidean", "manhattan", "chebyshev")
_SAMPLED_CITIES = 21
_TWINS = {"MAN": "manhattan", "MAX": "chebyshev", "GEO": "great-circle"}


def check_city_count(count: int, path: Any = None, line: int | None = None) -> None:
    check_limit(count, MAX_CITIES, "cities", "Split them into regions.", path, line)


def real_numbers(values: Any, what: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.array(values, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold only real numbers, in rows of equal length.") from None


def checked_points(xy: Any, metric: str, what: str = "city") -> Floats:
    check_city_count(length_hint(xy))
    points = real_numbers(xy, "the coordinates")
    if points.size == 0:
        raise InputError("there are no cities. Give at least one.")
    widths = (2, 3) if metric in UNROUNDED else (coordinate_count(metric),)
    if points.ndim != 2 or points.shape[1] not in widths:
        shapes = " or ".join(f"(n, {width})" for width in widths)
        raise InputError(f"the coordinates must have shape {shapes}, not {points.shape}.")
    if fault := coordinate_fault(points, metric):
        raise InputError(f"{what} {fault[0]} (counting from 0): {fault[1]}")
    return points


def coordinate_count(metric: str) -> int:
    return 3 if metric.endswith("3D") or metric.startswith("XRAY") else 2


def coordinate_fault(points: Floats, metric: str) -> tuple[int, str] | None:
    """The first row that is no place, and why."""
    largest = MAX_MAGNITUDE if metric == "euclidean" else MAX_ROUNDED_MAGNITUDE
    rules = [
        (slice(None), np.finfo(float).max, "a coordinate is {}. Correct it or leave the city out."),
        (slice(None), largest, f"the coordinate {{}} is beyond {largest:g}. Use a larger unit."),
    ]
    if metric == "great-circle":
        rules += [
            (slice(0, 1), 90, "latitude {} is beyond 90. Are latitude and longitude swapped?"),
            (slice(1, 2), 360, "longitude {} is beyond 360. Give decimal degrees."),
        ]
    for columns, limit, message in rules:
        faulty = np.argwhere(~(np.abs(points[:, columns]) <= limit))
        if len(faulty):
            row, column = faulty[0]
            return int(row), message.format(points[:, columns][row, column])
    return None


def rounding_caveat(points: Floats, name: str, metric: Metric) -> str:
    """Tell if TSPLIB's rounding leaves little of the distances between neighbours."""
    if not name.isupper() or (points == np.round(points)).all():
        return ""
    cities, nearest = np.arange(len(points)), []
    for city in cities[:: 1 + len(cities) // _SAMPLED_CITIES]:
        others = cities[(points != points[city]).any(axis=1)]
        nearest.append(distances(metric, np.array(city), others).min(initial=np.inf))
    usual = np.median(nearest)
    if usual > 2:
        return ""
    caveat = f"rounding makes most legs {'0' if usual == 0 else 'one of 0, 1 and 2'}"
    notice(
        f"{name} distances are whole numbers, and here {caveat}, so the tour may be poor. Use a "
        f"smaller unit, a table of coordinates or, in Python, "
        f"metric={_TWINS.get(name[:3], 'euclidean')!r}."
    )
    return caveat


def look_like_degrees(points: Floats) -> bool:
    """Plane coordinates mostly start near zero, and places on the Earth do not."""
    if points.shape[1] != 2 or len(points) < 3 or (points == np.round(points, 1)).all():
        return False
    farthest, spread = np.abs(points).max(axis=0), np.ptp(points, axis=0)
    if farthest.max() > 180 or farthest.min() > 90:
        return False
    is_offset = (np.abs(points).min(axis=0) > np.maximum(spread / 2, 5)).any()
    is_worldwide = spread.max() > 200 and spread.min() > 40
    return bool(is_offset or is_worldwide)
