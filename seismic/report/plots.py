"""Pictures of sections, with their rays or their layers."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.report.plots import COLOURS, new_figure
from seismic.formats.units import METRE, OutputUnit
from seismic.misfit import MS
from seismic.model import VelocityGrid
from seismic.picks import Picks, distinct
from seismic.rays.tracer import Tracer
from seismic.report.reach import boundary_elevations, draped, reach, shallow, velocity_limits
from seismic.tomogram import Tomogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from seismic.layers import Layers

VELOCITY: dict[str, Any] = {"label": "velocity (m/s)", "cmap": "viridis"}
BOUNDARY = "#C1121F"
_WIDTH = 10.0  # inches
_MOST_RAYS = 1000
_VEIL = 0.8  # opacity of the white over ground that no ray reaches


def new_sections(model: VelocityGrid, count: int, unit: OutputUnit = METRE) -> tuple["Figure", Any]:
    """Panels one above another, near true scale unless the section is too flat or too tall."""
    shape = np.ptp(model.elevation) / np.ptp(model.x)
    height = float(np.clip(0.8 * _WIDTH * shape, 1.9 if count > 1 else 2.8, 4.5)) + 0.55
    figure, axes = new_figure(count, 1, (_WIDTH, count * height + 0.5), sharex=True, squeeze=False)
    axes[-1, 0].set_xlabel(f"distance ({unit})")
    return figure, axes[:, 0]


def draw_section(
    axes: "Axes",
    model: VelocityGrid,
    values: Floats,
    label: str,
    unit: OutputUnit = METRE,
    **style: Any,
) -> None:
    """`values` are at the model's nodes, and may go on below them."""
    x, elevation, fine = draped(model, values)
    x, elevation = unit.of(x), unit.of(elevation)
    image = axes.pcolormesh(x, elevation, fine, shading="gouraud", **style)
    axes.plot(x[0], elevation[0], color="black", linewidth=1, linestyle="-")
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.015, aspect=14)
    headroom = 0.08 * np.ptp(elevation)
    axes.set(ylabel=f"elevation ({unit})", ylim=(elevation.min(), elevation.max() + headroom))
    axes.grid(False)


def fade_unreached(axes: "Axes", tomogram: Tomogram, unit: OutputUnit = METRE) -> None:
    x, elevation, fine = draped(shallow(tomogram), reach(tomogram))
    whites = [(1, 1, 1, _VEIL * share) for share in (1, 0.75, 0.5, 0.25)]
    levels = [-1, 0.1, 0.2, 0.3, 0.4]
    axes.contourf(unit.of(x), unit.of(elevation), fine, levels=levels, colors=whites)


def draw_rays(
    axes: "Axes", model: VelocityGrid, sources: Floats, receivers: Floats, unit: OutputUnit = METRE
) -> None:
    from matplotlib.collections import LineCollection

    some = np.random.default_rng(0).permutation(len(sources))[:_MOST_RAYS]
    rays = list(map(unit.of, Tracer(model, sources[some], receivers[some]).rays(model.velocity)))
    opacity = float(np.clip(150 / len(rays), 0.25, 0.9))
    axes.add_collection(LineCollection(rays, colors="white", linewidths=0.5, alpha=opacity))


def draw_sensors(axes: "Axes", picks: Picks, unit: OutputUnit = METRE) -> None:
    marks: dict[str, Any] = {"linestyle": "none", "clip_on": False, "zorder": 5}
    shots, receivers = (unit.of(distinct(end)[0]).T for end in (picks.sources, picks.receivers))
    axes.plot(*receivers, "v", color="black", ms=3, label="receivers", **marks)
    axes.plot(*shots, "*", color=COLOURS[1], ms=8, label="shots", **marks)


def draw_boundaries(axes: "Axes", layers: "Layers", unit: OutputUnit) -> None:
    """Dashed if they are in doubt."""
    x, style = unit.of(layers.x), "--" if layers.reasons else "-"
    middles, tops, bottoms = map(unit.of, boundary_elevations(layers))
    for middle, top, bottom in zip(middles, tops, bottoms, strict=True):
        [line] = axes.plot(x, middle, style, color=BOUNDARY, linewidth=1.8, zorder=4)
        shade = axes.fill_between(
            x, bottom, top, facecolor=(1, 1, 1, 0.35), edgecolor=BOUNDARY, linewidth=0.5, zorder=3
        )
    line.set_label("boundary, in doubt" if layers.reasons else "boundary")
    shade.set_label("its error band")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, bottoms.min() - 0.04 * (high - low)), high)


def _draw_tomogram(axes: "Axes", tomogram: Tomogram, unit: OutputUnit) -> None:
    model, (low, high) = shallow(tomogram), unit.of(velocity_limits(tomogram))
    style = {"cmap": VELOCITY["cmap"], "vmin": low, "vmax": high}
    draw_section(axes, model, unit.of(model.velocity), f"velocity ({unit}/s)", unit, **style)
    fade_unreached(axes, tomogram, unit)
    draw_sensors(axes, tomogram.picks, unit)
    axes.set_title(f"Velocity, faded where no ray passes (RMS {MS * tomogram.rms:.3g} ms)")


def _legend_below(figure: "Figure", axes: "Axes") -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=4)


def tomogram_figure(
    tomogram: Tomogram, unit: OutputUnit, ax: "Axes | None" = None, layers: "Layers | None" = None
) -> "Figure":
    """One panel, with the boundaries of `layers` laid on it."""
    axes = new_sections(shallow(tomogram), 1, unit)[1][0] if ax is None else ax
    _draw_tomogram(axes, tomogram, unit)
    axes.set_xlabel(f"distance ({unit})")
    if layers is not None:
        draw_boundaries(axes, layers, unit)
        axes.set_title(f"{layers.count} layers (RMS {MS * layers.rms:.3g} ms) on the tomogram")
    if ax is None:
        _legend_below(axes.figure.figure, axes)
    return axes.figure.figure


def section_figure(tomogram: Tomogram, unit: OutputUnit) -> "Figure":
    figure, (top, bottom) = new_sections(shallow(tomogram), 2, unit)
    for axes in (top, bottom):
        _draw_tomogram(axes, tomogram, unit)
    draw_rays(bottom, tomogram.model, tomogram.picks.sources, tomogram.picks.receivers, unit)
    bottom.set_title("Rays")
    _legend_below(figure, top)
    return figure


def model_figure(model: VelocityGrid, picks: Picks, title: str) -> "Figure":
    figure, [axes] = new_sections(model, 1)
    draw_section(axes, model, model.velocity, **VELOCITY)
    draw_rays(axes, model, picks.sources, picks.receivers)
    draw_sensors(axes, picks)
    axes.set_title(title)
    _legend_below(figure, axes)
    return figure


def spread_figure(tomogram: Tomogram, spread: Floats, unit: OutputUnit) -> "Figure":
    model = shallow(tomogram)
    figure, [axes] = new_sections(model, 1, unit)
    draw_section(axes, model, 100 * spread, "spread (%)", unit, cmap="magma_r", vmin=0)
    axes.set_title("Standard error of the velocity")
    return figure
