"""The tour to zoom, with names under the pointer."""

import math
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.report.plots import COLOURS
from optim.report.view import MOST_BYTES, View
from tsp.report.sketch import longitude_text, sketch
from tsp.report.words import length_text, short_name
from tsp.tour import Itinerary, Tour

MOST_VISITS = 30_000
MOST_DOTS = 3000  # Past this, only the line answers the pointer.
LONGEST_NAME = 60


def tour_view(tour: Tour, itinerary: Itinerary) -> View:
    draw = _legs if itinerary.points is None else _map
    step = math.ceil(len(tour.order) / MOST_VISITS)
    while True:
        traces, layout, caption = draw(tour, itinerary, step)
        if step > 1:
            caption += f" To keep the page small, only one visit in {step:,} is shown."
        view = View(traces, caption, layout)
        if (size := len(view.json())) <= MOST_BYTES:
            return view
        step = math.ceil(1.05 * step * size / MOST_BYTES)


Drawing = tuple[list[dict[str, Any]], dict[str, Any], str]  # traces, layout and caption


def _legs(tour: Tour, itinerary: Itinerary, step: int) -> Drawing:
    shown = np.arange(0, len(itinerary.legs), step)
    legs, visits = itinerary.legs[shown], np.resize(tour.order, len(itinerary.legs) + 1)
    is_forbidden = np.isinf(legs)
    texts = [
        f"{_name(itinerary, visits[leg])} to {_name(itinerary, visits[leg + 1])}\n"
        + ("forbidden" if math.isinf(length) else length_text(length, itinerary.unit))
        for leg, length in zip(shown, legs.tolist(), strict=True)
    ]
    bars = {
        "type": "bar",
        "x": shown + 1,
        "y": np.where(is_forbidden, np.abs(legs[~is_forbidden]).max(initial=0) or 1, legs),
        "hovertext": texts,
        "hoverinfo": "text",
        "marker": {
            "color": [COLOURS[k] for k in is_forbidden.tolist()]
            if is_forbidden.any()
            else COLOURS[0]
        },
    }
    layout = {
        "xaxis": _axis("leg, in visiting order"),
        "yaxis": _axis(f"length ({itinerary.unit or 'units of the input'})"),
        "hovermode": "x",
    }
    return [bars], layout, "The legs in turn. Point at one for its cities; drag to zoom."


def _map(tour: Tour, itinerary: Itinerary, step: int) -> Drawing:
    lines = sketch(tour, itinerary, step)
    count = len(lines.places)
    names = [
        f"{_name(itinerary, city)}\nvisit {visit * step + 1}"
        for visit, city in enumerate(tour.order[::step].tolist())
    ]
    visits = {"hovertext": names, "hoverinfo": "text", "showlegend": False}
    travel = _trace(lines.travel, "travel", mode="lines", line={"color": COLOURS[0], "width": 1.4})
    if count <= MOST_DOTS:
        dots = {"color": "#333333", "size": 7 if count < 200 and not len(lines.ink) else 3}
        visits |= {"mode": "markers", "marker": dots}
    else:
        visits |= {"mode": "lines", "line": {"width": 0}}
    traces = [travel, _trace(lines.places, "visits", **visits)]
    if len(lines.ink):
        traces.insert(
            0, _trace(lines.ink, "strokes", mode="lines", line={"color": "#999999", "width": 0.7})
        )
    ends = [
        ("start", lines.places[0], "circle", COLOURS[2]),
        ("end", lines.finish, "square", COLOURS[1]),
    ]
    for name, place, symbol, colour in ends[: 2 - tour.closed]:
        marker = {"color": colour, "size": 11, "symbol": symbol}
        traces.append(_trace(place[None], name, mode="markers", marker=marker))
    unit = itinerary.unit or "units of the input"
    across, up = _axis(f"x ({unit})"), _axis(f"y ({unit})")
    if itinerary.degrees is not None:
        across, up = _axis("longitude (degrees)"), _axis("latitude (degrees)")
        across |= _ticks_across_the_date_line(lines.places[:, 0])
    layout = {"xaxis": across, "yaxis": up | {"scaleanchor": "x", "scaleratio": lines.aspect}}
    caption = "Point at a visit for its name. Drag to zoom, and double-click to see all."
    return traces, layout | {"hovermode": "closest"}, caption


def _ticks_across_the_date_line(longitudes: Floats) -> dict[str, Any]:
    if np.abs(longitudes).max() <= 180:
        return {}
    apart = next((step for step in (0.1, 0.5, 1, 2, 5, 10) if 8 * step >= np.ptp(longitudes)), 30)
    ticks = np.round(apart * (np.round(longitudes.mean() / apart) + np.arange(-20, 21)), 6).tolist()
    return {"tickvals": ticks, "ticktext": list(map(longitude_text, ticks))}


def _trace(rows: Floats, name: str, **style: Any) -> dict[str, Any]:
    return {
        "type": "scatter",
        "x": rows[:, 0],
        "y": rows[:, 1],
        "name": name,
        "hoverinfo": "skip",
    } | style


def _axis(title: str) -> dict[str, Any]:
    return {"title": {"text": title}, "zeroline": False}


def _name(itinerary: Itinerary, city: int) -> str:
    return short_name(itinerary.label(city), LONGEST_NAME)
