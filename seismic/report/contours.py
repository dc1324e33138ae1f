"""The panel of the sheet: filled contours and boundaries, with labels that keep apart."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from seismic import terrain
from seismic.formats.units import OutputUnit
from seismic.report import plots, words
from seismic.report.reach import (
    REACHED,
    boundary_elevations,
    draped,
    reach,
    shallow,
    velocity_limits,
)
from seismic.tomogram import Tomogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from seismic.layers import Layers

INK = "#1c2430"
_CLEAR = np.array([0.34, 0.085])  # inches between the centres of labels, across or down
_LABELS_APART = 3.0  # inches along one contour


def lowest_reached(tomogram: Tomogram) -> tuple[Floats, Floats, Floats]:
    """x, the ground, and the elevation below which no ray passes."""
    x, elevation, reached = draped(shallow(tomogram), reach(tomogram))
    lowest = np.where(reached >= REACHED, elevation, elevation[0]).min(axis=0)
    depth = np.convolve(np.pad(elevation[0] - lowest, 3, mode="edge"), np.ones(7) / 7, "valid")
    return x[0], elevation[0], elevation[0] - depth


def draw_panel(axes: "Axes", tomogram: Tomogram, layers: "Layers | None", unit: OutputUnit) -> Any:
    """On axes whose size and limits are final. Returns the colours, for a key."""
    from matplotlib import colormaps
    from matplotlib.patches import Polygon
    from matplotlib.ticker import MaxNLocator

    model = shallow(tomogram)
    x, elevation, velocity = map(unit.of, draped(model, model.velocity))
    low, high = unit.of(velocity_limits(tomogram))
    levels = np.array(MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    if high < 1.1 * low:  # Contours through even ground would draw its noise.
        levels = ((low + high) / 2 * np.array([0.85, 0.95, 1.05, 1.15])).round()
    # Lightened, so that lines and labels read on every colour, and in a grey print.
    colours = 0.3 + 0.7 * colormaps["viridis"](np.linspace(0.1, 1, len(levels)))
    filled = axes.contourf(x, elevation, velocity.clip(low), levels, colors=colours, extend="max")
    lines = axes.contour(x, elevation, velocity, levels[1:], colors=INK, linewidths=0.3)
    reached = draped(model, reach(tomogram))[2]
    # Blank holes would read as cavities.
    veil = axes.contourf(x, elevation, reached, [-1, REACHED], colors=[(1, 1, 1, 0.5)], zorder=2.2)
    along, ground, lowest = map(unit.of, lowest_reached(tomogram))
    outline = np.column_stack([np.append(along, along[::-1]), np.append(ground, lowest[::-1])])
    for artist in (filled, lines, veil):
        artist.set_clip_path(Polygon(outline, transform=axes.transData))
    axes.plot(along, ground, color="black", linewidth=1, zorder=2.5)
    plots.draw_sensors(axes, tomogram.picks, unit)

    taken = [outline, unit.of(tomogram.picks.sensors[:: len(tomogram.picks.sensors) // 500 + 1])]
    if layers is not None:
        plots.draw_boundaries(axes, layers, unit)
        under = np.linspace(layers.x[0], layers.x[-1], 200)
        for middle in boundary_elevations(layers)[0]:
            taken.append(unit.of(np.column_stack([under, np.interp(under, layers.x, middle)])))
        taken += _label_layers(axes, layers, unit)
    for level, pieces in zip(levels[1:], lines.allsegs, strict=True):
        points = np.vstack([np.empty((0, 2)), *pieces])
        points = points[points[:, 1] > np.interp(points[:, 0], along, lowest)]
        taken.append(_label_contour(axes, f"{level:g}", points, np.vstack(taken)))
    return filled


def _inches(axes: "Axes", points: Floats) -> Floats:
    return axes.transData.transform(points) / axes.figure.figure.dpi


def _label_contour(axes: "Axes", text: str, points: Floats, taken: Floats) -> Floats:
    """Where there is room, and in a few columns. Returns the places used."""
    from matplotlib.patheffects import withStroke
    from scipy.spatial import KDTree

    points = points[:: len(points) // 400 + 1]
    at, chosen = _inches(axes, points), []
    left, right = axes.bbox.intervalx / axes.figure.figure.dpi
    free = KDTree(_inches(axes, taken) / _CLEAR).query(at / _CLEAR, p=np.inf)[0] > 1
    free &= (left + _CLEAR[0] < at[:, 0]) & (at[:, 0] < right - _CLEAR[0])
    halo = [withStroke(linewidth=1.5, foreground="white")]
    for share in (0.22, 0.78):
        if free.any():
            best = np.where(free, np.abs(at[:, 0] - left - share * (right - left)), np.inf).argmin()
            free &= np.abs(at[:, 0] - at[best, 0]) > _LABELS_APART
            chosen.append(best)
            x, y = points[best]
            axes.text(x, y, text, size=6, ha="center", va="center", path_effects=halo, zorder=4)
    return points[chosen]


def _label_layers(axes: "Axes", layers: "Layers", unit: OutputUnit) -> list[Floats]:
    """Side by side, as a layer may be thinner than its label. Returns points that they cover."""
    x, ground = unit.of(layers.x), terrain.elevation(layers.picks.terrain, layers.x)
    middles, _, bottoms = boundary_elevations(layers)
    inch = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1) / axes.bbox.size
    inch *= axes.figure.figure.dpi
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    patch = np.stack(np.meshgrid(np.linspace(-0.5, 0.5, 5), [-0.06, 0.06]), axis=-1).reshape(-1, 2)
    tops, covered = unit.of(np.vstack([ground, middles])), []
    for row, velocity in enumerate(words.layer_velocities(layers, unit)):
        at = x[0] + np.ptp(x) * (row + 1) / (layers.count + 1)
        top = np.interp(at, x, tops[row])
        if row + 1 == layers.count:
            y = np.interp(at, x, unit.of(bottoms[-1])) - 0.16 * inch[1]
        else:
            y = (top + np.interp(at, x, tops[row + 1])) / 2
        text = f"Layer {row + 1}: {velocity}"
        if row == 0 and top - y < 0.12 * inch[1]:
            pointer = {"arrowstyle": "-", "linewidth": 0.5, "color": INK, "shrinkB": 0}
            above = at, min(top + 0.2 * inch[1], axes.get_ylim()[1] - 0.14 * inch[1])
            axes.annotate(text, (at, y), above, ha="center", bbox=box, arrowprops=pointer, zorder=6)
        else:
            axes.text(at, y, text, ha="center", va="center", bbox=box, zorder=6)
            covered.append(patch * inch + [at, y])
    return covered
