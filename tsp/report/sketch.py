"""A tour as lines in a plane, for the picture and for the live view."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from tsp.formats.geojson import longitude_first, split_at_antimeridian
from tsp.formats.tours import drawn_strokes
from tsp.tour import Itinerary, Tour


class Sketch(NamedTuple):
    """Rows of x and y. A row of NaN breaks a line."""

    places: Floats  # where each visit begins
    travel: Floats
    ink: Floats  # the strokes
    finish: Floats  # where an open path ends
    aspect: float  # how much longer a unit of y is than one of x


def sketch(tour: Tour, itinerary: Itinerary, step: int = 1) -> Sketch:
    """Of every `step`th visit."""
    assert itinerary.points is not None
    nothing = np.empty((0, 2))
    if tour.flipped is not None:
        strokes = drawn_strokes(tour, itinerary)[:, :, :2]
        hops = np.stack([strokes[:, 1], np.roll(strokes[:, 0], -1, axis=0)], axis=1)
        hops = hops[: len(itinerary.legs)]
        return Sketch(
            strokes[::step, 0], _apart(hops[::step]), _apart(strokes[::step]), strokes[-1, 1], 1.0
        )
    degrees = itinerary.degrees
    places = (itinerary.points[:, :2] if degrees is None else longitude_first(degrees))[tour.order]
    centre = 0.0 if degrees is None else _central_meridian(places[:, 0])
    if centre:
        places[:, 0] = (places[:, 0] - centre + 180) % 360 - 180
    path = np.vstack([places[::step], places[:1] if tour.closed else places[-1:]])
    aspect = 1.0
    if degrees is not None:
        lines = split_at_antimeridian(path)
        path = np.array([point for line in lines for point in [*line, [math.nan, math.nan]]])
        aspect = 1 / max(0.2, math.cos(math.radians(places[:, 1].mean())))
    places, path = places + np.array([centre, 0]), path + np.array([centre, 0])
    return Sketch(places[::step], path, nothing, places[-1], aspect)


def longitude_text(longitude: float) -> str:
    """Of a sketch's x, which goes on past 180."""
    return f"{longitude - 360 * (longitude > 180) + 360 * (longitude < -180):g}"


def _central_meridian(longitudes: Floats) -> float:
    """0, unless the places lie across the date line: then opposite the widest gap between them."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] < max(45, 1.5 * gaps[-1]):
        return 0.0
    return float(ordered[widest] + gaps[widest] / 2 + 180)


def _apart(segments: Floats) -> Floats:
    return np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
