"""Pictures of gathers and their picks, still and live."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.report.plots import COLOURS, new_figure, panel, plain
from optim.report.view import MOST_BYTES, View
from seismic.misfit import MS
from seismic.records.doubts import Reciprocals
from seismic.records.gather import FULL_SWING, Gather

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICK = COLOURS[1]
_MOST_LIVE_GATHERS = 60
_MOST_LIVE_SAMPLES = 300_000  # of one gather


def gather_figure(gather: Gather, ax: "Axes | None" = None) -> "Figure":
    from matplotlib.collections import LineCollection, PolyCollection

    figure, axes = panel(ax, (9, 5))
    along, times = gather.along, MS * gather.wiggle_times
    gaps = np.diff(np.unique(along))
    spacing = float(np.median(gaps)) if len(gaps) else 1.0
    swings = 0.7 * spacing / FULL_SWING * gather.wiggles
    inks = np.where(gather.valid, "#1c2430", "#a9b0bb").tolist()
    lines = np.stack(np.broadcast_arrays(along[:, None] + swings, times), axis=-1)
    axes.add_collection(LineCollection(list(lines), colors=inks, linewidths=0.6))
    lobes = along[:, None] + np.pad(swings.clip(min=0), ((0, 0), (1, 1)))
    shapes = np.stack(np.broadcast_arrays(lobes, np.pad(times, 1, mode="edge")), axis=-1)
    axes.add_collection(PolyCollection(list(shapes), facecolors=inks, alpha=0.3, linewidths=0))
    picks = along, MS * gather.times
    axes.errorbar(
        *picks, MS * gather.errors, 0.4 * spacing, fmt="none", color=_PICK, elinewidth=1.3
    )
    shot = np.median(gather.source_x) if gather.is_level else 0
    ends = along.min() - spacing, along.max() + spacing
    axes.plot(np.clip(shot, *ends), 0, "*", color=COLOURS[0], markersize=12, clip_on=False)
    order = np.argsort(along)[:: -(-len(along) // 24)]
    top = axes.secondary_xaxis("top")
    top.set_ticks(along[order], list(map(str, gather.channels[order])), fontsize=8)
    top.set_xlabel("channel")
    axes.grid(axis="x", visible=False)
    axes.set_title(plain(f"{gather.name}: shot at {np.median(gather.source_x):g} m"), loc="left")
    axes.set(xlim=ends, xlabel=_along_label(gather), ylabel="time (ms)")
    axes.set_ylim(max(times[-1], 1), min(times[0], 0))
    return figure


def _along_label(gather: Gather) -> str:
    return "x (m)" if gather.is_level else "offset (m)"


def curves_figure(gathers: Sequence[Gather]) -> "Figure":
    figure, axes = new_figure(size=(9, 4.5))
    for gather in gathers:
        order = np.argsort(gather.along)
        [line] = axes.plot(gather.along[order], MS * gather.times[order], ".-", lw=1, ms=4)
        shot = np.median(gather.source_x) if gather.is_level else 0
        axes.plot(shot, 0, "*", color=line.get_color(), markersize=11)
    axes.set(xlabel=_along_label(gathers[0]), ylabel="first break (ms)")
    return figure


def reciprocals_figure(pairs: Reciprocals, gathers: Sequence[Gather]) -> "Figure":
    """Each pair is shown at both its shots, so that a bad record is a column off zero."""
    figure, axes = new_figure(size=(9, 3.2))
    shots = np.array([np.median(gather.source_x) for gather in gathers])
    misses = MS * (pairs.there - pairs.back)
    axes.axhline(0, color=COLOURS[6], linewidth=0.8)
    axes.plot(shots[np.append(pairs.first, pairs.second)], np.append(misses, -misses), "o", ms=4)
    axes.set(xlabel="shot at x (m)", ylabel="its time less the reciprocal (ms)")
    return figure


def gathers_view(gathers: Sequence[Gather]) -> View:
    traces: list[dict[str, Any]] = []
    room, thinned = 0.9 * MOST_BYTES, False
    for gather in gathers[:_MOST_LIVE_GATHERS]:
        step = -(-gather.wiggles.size // _MOST_LIVE_SAMPLES)
        room -= 2.7 * gather.wiggles.size / step + 80 * len(gather.times) + 8000
        if room < 0:
            break
        traces += _live_gather(gather, step, visible=not traces)
        thinned |= step > 1
    count = len(traces) // 2
    buttons = [
        {
            "label": gather.name[-40:],
            "method": "update",
            "args": [
                {"visible": [other // 2 == place for other in range(len(traces))]},
                {"xaxis.autorange": True, "yaxis.autorange": "reversed"},
            ],
        }
        for place, gather in enumerate(gathers[:count])
    ]
    menu = {"buttons": buttons, "x": 0, "xanchor": "left", "y": 1.01, "yanchor": "bottom"}
    layout = {
        "xaxis": {"title": {"text": "channel"}, "zeroline": False, "showgrid": False},
        "yaxis": {"title": {"text": "time (ms)"}, "autorange": "reversed"},
        "updatemenus": [menu],
        "showlegend": False,
        "hovermode": "closest",
        "hoverdistance": 4,
    }
    caption = (
        "Choose a record, the most doubtful first, and drag to zoom. The pointer gives the channel "
        "and the time to put in picks.csv, which is in seconds."
    )
    if count < len(gathers):
        caption += f" Only {count} of the {len(gathers)} records are shown here."
    return View(traces, caption + " The traces are thinned." * thinned, layout)


def _live_gather(gather: Gather, step: int, visible: bool) -> list[dict[str, Any]]:
    order = np.argsort(gather.channels)
    image = {
        "type": "heatmap",
        "x": gather.channels[order],
        "y": MS * gather.wiggle_times[::step],
        "z": gather.wiggles[order, ::step].T.astype(int) + FULL_SWING,
        "zmin": 0,
        "zmax": 2 * FULL_SWING,
        "colorscale": [[0, "#000000"], [0.4, "#707070"], [0.6, "#b8b8b8"], [1, "#ffffff"]],
        "showscale": False,
        "hovertemplate": "channel %{x}<br>%{y:.1f} ms<extra></extra>",
    }
    picks = {
        "type": "scatter",
        "mode": "markers",
        "x": gather.channels[gather.valid],
        "y": MS * gather.times[gather.valid],
        "error_y": {"array": MS * gather.errors[gather.valid], "color": _PICK, "width": 0},
        "marker": {"color": _PICK, "size": 7},
        "hovertemplate": "pick of channel %{x}<br>%{y:.1f} ms<extra></extra>",
    }
    return [image | {"visible": visible}, picks | {"visible": visible}]
