"""Pictures of sections, rays, travel-time curves and residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.report.plots import COLOURS, new_figure
from seismic import terrain
from seismic.misfit import MS
from seismic.model import VelocityGrid, resample
from seismic.picks import Picks, distinct
from seismic.rays.tracer import Tracer
from seismic.synthetic.checkerboard import Checkerboard
from seismic.tomogram import Tomogram, reached_depth

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VELOCITY = {"label": "velocity (m/s)", "cmap": "viridis"}
_WIDTH = 10.0  # inches
_COLUMNS, _ROWS = 300, 70  # at which a section is drawn
_MOST_RAYS, _MOST_SHOTS = 1000, 24
_VEIL = 0.8  # opacity of the white over ground that no ray reaches


def new_sections(model: VelocityGrid, count: int) -> tuple["Figure", Any]:
    """Panels one above another, near true scale unless the section is too flat or too tall."""
    shape = np.ptp(model.elevation) / np.ptp(model.x)
    height = float(np.clip(0.8 * _WIDTH * shape, 1.9, 4.5)) + 0.55
    figure, axes = new_figure(count, 1, (_WIDTH, count * height + 0.5), sharex=True, squeeze=False)
    axes[-1, 0].set_xlabel("distance (m)")
    return figure, axes[:, 0]


def draw_section(
    axes: "Axes", model: VelocityGrid, values: Floats, label: str, **style: Any
) -> None:
    """`values` are at the model's nodes, and may go on below them."""
    x, elevation, fine = _fine(model, values)
    image = axes.pcolormesh(x, elevation, fine, shading="gouraud", **style)
    axes.plot(x[0], elevation[0], color="black", linewidth=1, linestyle="-")
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.015, aspect=14)
    headroom = 0.08 * np.ptp(elevation)
    axes.set(ylabel="elevation (m)", ylim=(elevation.min(), elevation.max() + headroom))
    axes.grid(False)


def _fine(model: VelocityGrid, values: Floats) -> tuple[Floats, Floats, Floats]:
    x = np.linspace(model.x[0], model.x[-1], _COLUMNS)
    depth = np.union1d(np.linspace(0, model.depth[-1], _ROWS), model.depth)
    elevation = terrain.elevation(model.terrain, x) - depth[:, None]
    return np.broadcast_to(x, elevation.shape), elevation, resample(values, model, x, depth)


def _shallow(tomogram: Tomogram) -> VelocityGrid:
    """The model without the rows that lie well below every ray."""
    model = tomogram.model
    rows = np.searchsorted(model.depth, reached_depth(tomogram)) + 2
    return VelocityGrid(model.x, model.depth[:rows], model.velocity[:rows], model.terrain)


def _fade_unreached(axes: "Axes", tomogram: Tomogram) -> None:
    """A node is clear once it has about a cell's width of ray. Slivers between rays are too."""
    from scipy.ndimage import gaussian_filter1d

    model = _shallow(tomogram)
    reached = np.minimum(tomogram.coverage / np.diff(model.x).mean(), 1)
    blurred = gaussian_filter1d(reached, min(len(model.x) / 60, 2), axis=1)
    x, elevation, fine = _fine(model, blurred)
    whites = [(1, 1, 1, _VEIL * share) for share in (1, 0.75, 0.5, 0.25)]
    axes.contourf(x, elevation, fine, levels=[-1, 0.1, 0.2, 0.3, 0.4], colors=whites)


def draw_rays(axes: "Axes", model: VelocityGrid, sources: Floats, receivers: Floats) -> None:
    from matplotlib.collections import LineCollection

    some = np.random.default_rng(0).permutation(len(sources))[:_MOST_RAYS]
    rays = Tracer(model, sources[some], receivers[some]).rays(model.velocity)
    opacity = float(np.clip(150 / len(rays), 0.25, 0.9))
    axes.add_collection(LineCollection(rays, colors="white", linewidths=0.5, alpha=opacity))


def draw_sensors(axes: "Axes", sources: Floats, receivers: Floats) -> None:
    marks: dict[str, Any] = {"linestyle": "none", "clip_on": False}
    axes.plot(*distinct(receivers)[0].T, "v", color="black", ms=3, label="receivers", **marks)
    axes.plot(*distinct(sources)[0].T, "*", color=COLOURS[1], ms=8, label="sources", **marks)


def _sensor_legend(figure: "Figure", axes: "Axes") -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=2)


def section_figure(tomogram: Tomogram) -> "Figure":
    model, picks = _shallow(tomogram), tomogram.picks
    figure, (top, bottom) = new_sections(model, 2)
    low, high = np.percentile(tomogram.model.velocity[tomogram.coverage > 0], [0, 99.5])
    for axes in (top, bottom):
        draw_section(axes, model, model.velocity, vmin=low, vmax=high, **VELOCITY)
        _fade_unreached(axes, tomogram)
        draw_sensors(axes, picks.sources, picks.receivers)
    draw_rays(bottom, tomogram.model, picks.sources, picks.receivers)
    top.set_title(f"Velocity, faded where no ray passes (RMS {MS * tomogram.rms:.3g} ms)")
    bottom.set_title("Rays")
    _sensor_legend(figure, top)
    return figure


def model_figure(model: VelocityGrid, picks: Picks, title: str) -> "Figure":
    figure, [axes] = new_sections(model, 1)
    draw_section(axes, model, model.velocity, **VELOCITY)
    draw_rays(axes, model, picks.sources, picks.receivers)
    draw_sensors(axes, picks.sources, picks.receivers)
    axes.set_title(title)
    _sensor_legend(figure, axes)
    return figure


def spread_figure(tomogram: Tomogram, spread: Floats) -> "Figure":
    model = _shallow(tomogram)
    figure, [axes] = new_sections(model, 1)
    draw_section(axes, model, 100 * spread, "spread (%)", cmap="magma_r", vmin=0)
    axes.set_title("Standard deviation of velocity over the ensemble")
    return figure


def checkerboard_figure(test: Checkerboard) -> "Figure":
    model, limit = _shallow(test.background), 100 * np.abs(test.hidden).max()
    figure, panels = new_sections(model, 2)
    titles = "Hidden pattern", f"Recovered (correlation {test.correlation():.2f} where rays pass)"
    for axes, pattern, title in zip(panels, (test.hidden, test.recovered), titles, strict=True):
        draw_section(axes, model, 100 * pattern, "change (%)", cmap="RdBu", vmin=-limit, vmax=limit)
        axes.set_title(title)
    _fade_unreached(panels[1], test.background)
    return figure


def curves_figure(picks: Picks, predicted: Floats, observed: Floats | None) -> "Figure":
    from matplotlib.lines import Line2D

    figure, axes = new_figure(size=(_WIDTH, 5))
    shots, shot = distinct(picks.sources)
    along, label = _receiver_axis(picks)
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


def _receiver_axis(picks: Picks) -> tuple[Floats, str]:
    """Along the line, or down a borehole."""
    x, elevation = picks.receivers.T
    if len(np.unique(x)) < len(distinct(picks.receivers)[0]) / 2:
        return elevation, "receiver elevation (m)"
    return x, "receiver distance (m)"


def residuals_figure(tomogram: Tomogram) -> "Figure":
    picks, residuals, wild = tomogram.picks, MS * tomogram.residuals, tomogram.outliers
    figure, (by_place, by_offset) = new_figure(1, 2, (_WIDTH, 4.2))
    label, limit = "picked - predicted (ms)", np.percentile(np.abs(residuals[~wild]), 99) or 1
    along, name = _receiver_axis(picks)
    down_a_hole = "elevation" in name
    dots = by_place.scatter(
        along, picks.sources[:, int(down_a_hole)], 14, residuals, marker="s", cmap="coolwarm"
    )
    dots.set_clim(-limit, limit)
    figure.colorbar(dots, ax=by_place, label=label)
    by_place.set(xlabel=name, ylabel=name.replace("receiver", "source"), title="Residuals by place")
    by_offset.plot(picks.distances[~wild], residuals[~wild], ".", ms=3, linestyle="none")
    if wild.any():
        clipped = residuals[wild].clip(-4 * limit, 4 * limit)
        by_offset.plot(picks.distances[wild], clipped, "x", label="outliers (clipped)")
        by_offset.legend()
    by_offset.set(xlabel="offset (m)", ylabel=label, title="Residuals by offset")
    return figure
