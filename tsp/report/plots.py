"""The picture of a tour."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.report.plots import COLOURS, panel, plain
from tsp.report.sketch import Sketch, longitude_text, sketch
from tsp.report.words import length_text, shape_text, short_name
from tsp.tour import Itinerary, Tour

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMES = 40
MOST_DOTS = 3000
LEGS_PER_LINE = 20_000  # matplotlib cannot draw a much longer path


def length_label(unit: str, what: str) -> str:
    return f"{what} ({plain(unit) or 'units of the input'})"


def tour_figure(tour: Tour, itinerary: Itinerary, ax: "Axes | None") -> "Figure":
    """A map or, for a matrix without coordinates, the legs in turn."""
    if itinerary.points is None:
        figure, axes = panel(ax)
        _draw_legs(axes, tour, itinerary)
    else:
        figure, axes = panel(ax, size=(7.5, 6.5))
        _draw_map(axes, tour, itinerary)
        if ax is None:
            figure.legend(loc="outside lower right", ncols=4)
        else:
            axes.legend()
    length = length_text(tour.length, itinerary.unit)
    axes.set_title(plain(f"{shape_text(tour).capitalize()}: {length}"))
    return figure


def _draw_legs(axes: "Axes", tour: Tour, itinerary: Itinerary) -> None:
    legs, forbidden = itinerary.legs, np.isinf(itinerary.legs)
    axes.stairs(np.where(forbidden, 0, legs), np.arange(len(legs) + 1) + 1, fill=True)
    for leg in np.flatnonzero(forbidden)[:MOST_NAMES]:
        axes.axvspan(leg + 1, leg + 2, color=COLOURS[1], alpha=0.4, hatch="/")
    axes.set(xlabel="cities in visiting order", ylabel=length_label(itinerary.unit, "leg"))
    if len(tour.order) <= MOST_NAMES:
        names = [_name(itinerary, city) for city in np.resize(tour.order, len(legs) + 1).tolist()]
        axes.set_xticks(np.arange(len(names)) + 1, names, rotation=90)


def _draw_map(axes: "Axes", tour: Tour, itinerary: Itinerary) -> None:
    lines = sketch(tour, itinerary)
    if itinerary.degrees is None:
        axes.set(xlabel=length_label(itinerary.unit, "x"), ylabel=length_label(itinerary.unit, "y"))
    else:
        axes.set(xlabel="longitude (degrees)", ylabel="latitude (degrees)")
        if np.abs(lines.places[:, 0]).max() > 180:
            axes.xaxis.set_major_formatter(lambda x, _: longitude_text(x))
    width = min(1.4, 60 / math.sqrt(len(tour.order)))
    if len(lines.ink):
        _draw_line(axes, lines.ink, "strokes", color="#999999", linewidth=width / 2)
    _draw_line(
        axes, lines.travel, "travel" if len(lines.ink) else "", color=COLOURS[0], linewidth=width
    )
    _mark_cities(axes, tour, itinerary, lines)
    axes.set_aspect(lines.aspect, adjustable="datalim")
    axes.grid(False)


def _draw_line(axes: "Axes", line: Floats, label: str, **style: Any) -> None:
    for first in range(0, len(line), LEGS_PER_LINE):
        part = line[first : first + LEGS_PER_LINE + 1]
        axes.plot(*part.T, "-", label=None if first else label or None, **style)


def _mark_cities(axes: "Axes", tour: Tour, itinerary: Itinerary, lines: Sketch) -> None:
    count = len(tour.order)
    if count <= (MOST_NAMES if len(lines.ink) else MOST_DOTS):
        axes.plot(*lines.places.T, ".", color="#333333", markersize=min(7, 70 / math.sqrt(count)))
    axes.plot(*lines.places[0], "o", color=COLOURS[2], label="start")
    if not tour.closed:
        axes.plot(*lines.finish, "s", color=COLOURS[1], label="end")
    if count <= MOST_NAMES:
        for city, place in zip(tour.order, lines.places, strict=True):
            name = _name(itinerary, city)
            axes.annotate(name, place, xytext=(4, 4), textcoords="offset points", fontsize=8)


def _name(itinerary: Itinerary, city: int) -> str:
    return plain(short_name(itinerary.label(city), 24))
