"""The picture of a tour."""

import math
from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Floats, Ints
from optim.report.plots import COLOURS, new_figure, plain
from tsp.formats.geojson import longitude_first, split_at_antimeridian
from tsp.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMES = 40
MOST_DOTS = 3000
LEGS_PER_LINE = 20_000  # matplotlib cannot draw a much longer path


def length_text(length: float, unit: str) -> str:
    digits = f"{length:,.0f}" if length.is_integer() and length < 1e15 else f"{length:,.9g}"
    return f"{digits} {unit}".strip()


def length_label(problem: Problem, what: str) -> str:
    return f"{what} ({plain(problem.unit) or 'units of the input'})"


def tour_figure(problem: Problem, order: Ints, closed: bool) -> "Figure":
    """A map or, for a matrix without coordinates, the legs in turn."""
    if problem.points is None:
        figure, axes = new_figure()
        _draw_legs(axes, problem, order, closed)
    else:
        figure, axes = new_figure(size=(7.5, 6.5))
        _draw_map(axes, problem, problem.points, order, closed)
    length = length_text(problem.length(order, closed=closed), problem.unit)
    axes.set_title(plain(f"{'Tour' if closed else 'Path'} of {len(order):,} cities: {length}"))
    return figure


def _draw_legs(axes: "Axes", problem: Problem, order: Ints, closed: bool) -> None:
    legs = problem.legs(order, closed=closed)
    axes.stairs(legs, np.arange(len(legs) + 1) + 1, fill=True)
    axes.set(xlabel="cities in visiting order", ylabel=length_label(problem, "leg"))
    if len(order) <= MOST_NAMES:
        names = [_short_name(problem, city) for city in np.resize(order, len(legs) + 1).tolist()]
        axes.set_xticks(np.arange(len(names)) + 1, names, rotation=90)


def _draw_map(axes: "Axes", problem: Problem, points: Floats, order: Ints, closed: bool) -> None:
    degrees = problem.degrees
    places = (points[:, :2] if degrees is None else longitude_first(degrees))[order]
    path = np.vstack([places, places[: int(closed)]])
    if degrees is None:
        axes.set(xlabel=length_label(problem, "x"), ylabel=length_label(problem, "y"))
        lines, aspect = [path], 1.0
    else:
        axes.set(xlabel="longitude (degrees)", ylabel="latitude (degrees)")
        lines = [np.array(line) for line in split_at_antimeridian(path)]
        aspect = 1 / max(0.2, math.cos(math.radians(places[:, 1].mean())))
    width = min(1.4, 60 / math.sqrt(len(order)))
    for line in lines:
        for first in range(0, len(line), LEGS_PER_LINE):
            part = line[first : first + LEGS_PER_LINE + 1]
            axes.plot(*part.T, "-", color=COLOURS[0], linewidth=width)
    _mark_cities(axes, problem, places, order, closed)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.grid(False)


def _mark_cities(axes: "Axes", problem: Problem, places: Floats, order: Ints, closed: bool) -> None:
    if len(order) <= MOST_DOTS:
        axes.plot(*places.T, ".", color="#333333", markersize=min(7, 70 / math.sqrt(len(order))))
    axes.plot(*places[0], "o", color=COLOURS[2], label="start")
    if not closed:
        axes.plot(*places[-1], "s", color=COLOURS[1], label="end")
    axes.figure.legend(loc="outside lower right", ncols=2)
    if len(order) <= MOST_NAMES:
        for city, place in zip(order, places, strict=True):
            name = _short_name(problem, city)
            axes.annotate(name, place, xytext=(4, 4), textcoords="offset points", fontsize=8)


def _short_name(problem: Problem, city: int) -> str:
    name = " ".join(problem.label(city).split())
    return plain(name if len(name) <= 24 else name[:23] + "…")
