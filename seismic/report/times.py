"""Pictures of travel-time curves and residuals."""

from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Bools, Floats
from optim.report.plots import COLOURS, new_figure
from seismic.formats.units import METRE, OutputUnit
from seismic.misfit import MS
from seismic.picks import Picks, distinct

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 10.0  # inches
_MOST_SHOTS = 24


def curves_figure(
    picks: Picks, predicted: Floats, observed: Floats | None, unit: OutputUnit = METRE
) -> "Figure":
    from matplotlib.lines import Line2D

    figure, axes = new_figure(size=(_WIDTH, 5))
    shots, shot = distinct(picks.sources)
    along, label = _receiver_axis(picks, unit)
    shown = np.unique(np.linspace(0, len(shots) - 1, _MOST_SHOTS).round())
    for turn, number in enumerate(shown):
        rows = np.flatnonzero(shot == number)
        rows, colour = rows[np.argsort(along[rows])], COLOURS[turn % len(COLOURS)]
        axes.plot(along[rows], MS * predicted[rows], "-", color=colour, linewidth=1)
        if observed is not None:
            axes.plot(along[rows], MS * observed[rows], ".", color=colour, ms=4, linestyle="none")
    keys = [Line2D([], [], color="grey", label="predicted")]
    if observed is not None:
        keys.append(Line2D([], [], color="grey", marker=".", linestyle="none", label="picked"))
    figure.legend(handles=keys, loc="outside lower right", ncols=2)
    which = "each shot" if len(shown) == len(shots) else f"{len(shown)} of {len(shots)} shots"
    axes.set(xlabel=label, ylabel="time (ms)", title=f"First arrivals, a colour for {which}")
    axes.set_ylim(0, 1.15 * MS * predicted.max() or 1)
    return figure


def _receiver_axis(picks: Picks, unit: OutputUnit) -> tuple[Floats, str]:
    """Along the line, or down a borehole."""
    x, elevation = unit.of(picks.receivers).T
    if len(np.unique(x)) < len(distinct(picks.receivers)[0]) / 2:
        return elevation, f"receiver elevation ({unit})"
    return x, f"receiver distance ({unit})"


def residuals_figure(picks: Picks, predicted: Floats, wild: Bools, unit: OutputUnit) -> "Figure":
    residuals, offsets = MS * (picks.times - predicted), unit.of(picks.distances)
    figure, (by_place, by_offset) = new_figure(1, 2, (_WIDTH, 4.2))
    label, limit = "picked - predicted (ms)", np.percentile(np.abs(residuals[~wild]), 99) or 1
    along, name = _receiver_axis(picks, unit)
    shots = unit.of(picks.sources[:, int("elevation" in name)])
    dots = by_place.scatter(along, shots, 14, residuals, marker="s", cmap="coolwarm")
    dots.set_clim(-limit, limit)
    figure.colorbar(dots, ax=by_place, label=label)
    by_place.set(xlabel=name, ylabel=name.replace("receiver", "source"), title="Residuals by place")
    by_offset.plot(offsets[~wild], residuals[~wild], ".", ms=3, linestyle="none")
    if wild.any():
        clipped = residuals[wild].clip(-4 * limit, 4 * limit)
        by_offset.plot(offsets[wild], clipped, "x", label="outliers (clipped)")
        by_offset.legend()
    by_offset.set(xlabel=f"offset ({unit})", ylabel=label, title="Residuals by offset")
    return figure
