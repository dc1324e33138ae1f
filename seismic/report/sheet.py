"""section.pdf: the section to scale on one page, with its key and notes. Sizes are in inches."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.report.plots import plain
from optim.report.summary import printable
from seismic import terrain
from seismic.formats.units import METRES, OutputUnit
from seismic.misfit import MS
from seismic.report import plots, words
from seismic.report.contours import INK, draw_panel, lowest_reached
from seismic.report.reach import boundary_elevations
from seismic.tomogram import Tomogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from seismic.layers import Layers

_PAGES = {"m": (297 / 25.4, 210 / 25.4), "ft": (11.0, 8.5)}  # A4 and Letter
_MARGIN, _LEFT, _RIGHT, _HEAD = 0.5, 1.75, 0.65, 1.2
_ROW, _KEY, _LINE = 0.21, 0.95, 0.135  # heights of a row of depths, the key and a line of notes
_NOTE_WIDTH, _MOST_WARNINGS = 175, 4
_SCALES = np.outer(10.0 ** np.arange(-6, 13), [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5]).ravel()
_EXAGGERATIONS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 10, 20, 50, 100])
_STYLE: dict[Any, Any] = {"font.size": 8, "text.color": INK}


class Scale(NamedTuple):
    """`across` is in the output unit to an inch of paper."""

    across: float
    exaggeration: float
    text: str


def choose_scale(extent: Floats, room: Floats, unit: OutputUnit) -> Scale:
    """The largest round scale at which a width and a height fit, then a round exaggeration."""
    per_inch = 1.0 if unit.name == "ft" else 0.0254
    number = _SCALES[np.searchsorted(_SCALES, np.max(extent / room) / per_inch)]
    spare = room[1] * number * per_inch / extent[1]
    exaggeration = _EXAGGERATIONS[max(np.searchsorted(_EXAGGERATIONS, spare, "right") - 1, 0)]
    text = f"1 in = {number:,g} ft on Letter" if unit.name == "ft" else f"1:{number:,.10g} on A4"
    return Scale(number * per_inch, exaggeration, text)


def write(
    path: Path, tomogram: Tomogram, layers: "Layers | None", unit: OutputUnit, source: str
) -> None:
    """`source` names the file of picks, if there was one."""
    import matplotlib

    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # A caller's style could crop the page, and so change its scale.
        matplotlib.rcParams.update(_STYLE)
        metadata = {"Title": "Seismic refraction section", "CreationDate": None}
        sheet_figure(tomogram, layers, unit, source).savefig(path, format="pdf", metadata=metadata)


def sheet_figure(
    tomogram: Tomogram, layers: "Layers | None", unit: OutputUnit, source: str
) -> "Figure":
    from matplotlib.figure import Figure

    width, height = _PAGES[unit.name]
    figure, notes = Figure(figsize=(width, height)), _notes(tomogram, layers, unit)
    table = _ROW * (2 if layers is None else layers.count + 1)
    floor = _MARGIN + _LINE * len(notes) + _KEY + table
    low, high = _bounds(tomogram, layers, unit)
    room = np.array([width - _LEFT - _RIGHT, height - _HEAD - floor - 0.1])
    scale = choose_scale(high - low, room, unit)
    size = (high - low) / scale.across * [1, scale.exaggeration]
    left, bottom = np.array([_LEFT, floor + 0.1]) + (room - size) / 2

    axes = _axes(figure, left, bottom, *size)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), ylabel=f"Elevation ({unit})")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelbottom=False, right=True, labelright=True)
    colours = draw_panel(axes, tomogram, layers, unit)
    _label_ends(axes, tomogram, unit)
    _draw_depths(
        _axes(figure, left, bottom - table - 0.05, size[0], table), axes, tomogram, layers, unit
    )

    key = _MARGIN + _LINE * len(notes) + 0.45
    bar = figure.colorbar(colours, _axes(figure, _MARGIN, key, 4.2, 0.13), orientation="horizontal")
    bar.set_label(f"Velocity of the smooth section ({unit}/s)", labelpad=2)
    bar.ax.tick_params(labelsize=7)
    _draw_scale(_axes(figure, 5.1, key, 2.6, 0.13), scale, unit)
    inches = figure.dpi_scale_trans
    corner = {"bbox_to_anchor": (width - _MARGIN, key + 0.25), "bbox_transform": inches}
    figure.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0, **corner)
    for row, (line, colour) in enumerate(notes[::-1]):
        figure.text(_MARGIN, _MARGIN + row * _LINE, line, size=7.5, color=colour, transform=inches)
    _draw_head(figure, layers or tomogram, source)
    return figure


def _axes(figure: "Figure", *box: float) -> "Axes":
    return figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))


def _bounds(tomogram: Tomogram, layers: "Layers | None", unit: OutputUnit) -> tuple[Floats, Floats]:
    """The lower left and the upper right corner of the panel."""
    _, ground, reached = lowest_reached(tomogram)
    sensors = tomogram.picks.sensors
    lowest = min(reached.min(), sensors[:, 1].min())
    if layers is not None:
        lowest = min(lowest, boundary_elevations(layers)[2].min())
    low = np.array([tomogram.model.x[0], lowest])
    high = np.array([tomogram.model.x[-1], max(ground.max(), sensors[:, 1].max())])
    low[0], high[0] = min(low[0], sensors[0, 0]), max(high[0], sensors[-1, 0])
    extent = np.maximum(high - low, 0.01 * (high - low).max())
    below = 0.05 if layers is None else 0.1  # room for the last layer's label
    return unit.of(low - extent * [0.01, below]), unit.of(high + extent * [0.01, 0.1])


def _label_ends(axes: "Axes", tomogram: Tomogram, unit: OutputUnit) -> None:
    """The points of the compass, if the line is on a map."""
    if (line := tomogram.picks.line) is None:
        return
    east, north = np.diff(line.coordinates(tomogram.model.x[[0, -1]])).ravel()
    heading = round(np.degrees(np.arctan2(east, north)) / 45)
    points = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
    axes.set_title(points[(heading + 4) % 8], loc="left", weight="bold", size=10)
    axes.set_title(points[heading % 8], loc="right", weight="bold", size=10)


def _draw_depths(
    axes: "Axes", section: "Axes", tomogram: Tomogram, layers: "Layers | None", unit: OutputUnit
) -> None:
    """Rows of figures under the section, as on an engineer's long section."""
    from matplotlib.ticker import MaxNLocator

    left, right = section.get_xlim()
    inches = section.get_position().width * section.figure.figure.get_figwidth()
    locator = MaxNLocator(max(int(inches / 0.56), 1), steps=[1, 2, 2.5, 5, 10])
    x = np.asarray(locator.tick_values(left, right))
    x = x[(left <= x) & (x <= right)]
    section.set_xticks(x)
    metres = x * METRES[unit.name]
    ground = unit.of(terrain.elevation(tomogram.model.terrain, metres))
    rows = {"Distance": [f"{at:.10g}" for at in x], "Ground": [f"{z:z.1f}" for z in ground]}
    if layers is not None:
        inside = (layers.x[0] - 1e-3 <= metres) & (metres <= layers.x[-1] + 1e-3)
        for number, both in enumerate(zip(layers.depth, layers.error, strict=True), 2):
            cells = map(words.depth, *(unit.of(np.interp(metres, layers.x, v)) for v in both))
            rows[f"Depth to layer {number}"] = np.where(inside, list(cells), "").tolist()
    axes.set(xlim=(left, right), ylim=(len(rows), 0))
    axes.set_axis_off()
    across = axes.get_yaxis_transform()
    for row, (name, texts) in enumerate(rows.items()):
        heading = f"{name} ({unit})"
        axes.text(
            -0.3 / inches, row + 0.55, heading, ha="right", va="center", size=7, transform=across
        )
        axes.axhline(row + 1, color="#b8bec7", linewidth=0.5, clip_on=False)
        for at, text in zip(x, texts, strict=True):
            axes.text(at, row + 0.55, text, ha="center", va="center", size=7 if row else 8)


def _draw_scale(axes: "Axes", scale: Scale, unit: OutputUnit) -> None:
    """A bar stays true when the page is reduced."""
    room = axes.get_position().width * axes.figure.figure.get_figwidth() * scale.across
    lengths = np.outer(10.0 ** np.arange(-6, 13), [1, 2, 4, 5]).ravel()
    length = lengths[np.searchsorted(lengths, room, "right") - 1]
    axes.barh(0, length / 2, 1, [0, length / 2], color=[INK, "white"], edgecolor=INK, lw=0.6)
    axes.set(xlim=(0, room), ylim=(-0.5, 1), yticks=[], frame_on=False)
    axes.set_xticks([0, length / 2, length], ["0", f"{length / 2:g}", f"{length:g} {unit}"], size=7)
    label = (
        f"Scale {scale.text}; vertical exaggeration {scale.exaggeration:g}\N{MULTIPLICATION SIGN}"
    )
    axes.set_xlabel(label, loc="left", labelpad=2)


def _draw_head(figure: "Figure", fit: "Tomogram | Layers", source: str) -> None:
    from matplotlib import font_manager
    from matplotlib.lines import Line2D

    (width, height), inches = figure.get_size_inches(), figure.dpi_scale_trans
    top, name = height - _MARGIN - 0.15, printable(source)[:60]
    figure.text(
        _MARGIN, top, "Seismic refraction section", size=15, weight="bold", transform=inches
    )
    letters = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    if all(ord(letter) in letters for letter in name):  # No name is better than empty boxes.
        figure.text(width - _MARGIN, top, plain(name), size=11, ha="right", transform=inches)
    if fit.reasons:
        warning = "In doubt: see the warnings"
        figure.text(4.2, top, warning, size=11, color=plots.BOUNDARY, transform=inches)
    rule = [_MARGIN, width - _MARGIN], [top - 0.13] * 2
    figure.add_artist(Line2D(*rule, color=INK, linewidth=0.8, transform=inches))


def _notes(tomogram: Tomogram, layers: "Layers | None", unit: OutputUnit) -> list[tuple[str, str]]:
    """Lines of text, each with its colour."""
    fit, picks = layers or tomogram, tomogram.picks
    fitted = f"The smooth section fits them to {MS * tomogram.rms:.2g} ms RMS"
    fitted += "." if layers is None else f", and the layers to {MS * layers.rms:.2g} ms."
    notes = [
        f"First arrivals: {words.survey(picks)}. {fitted} Ground without rays is pale or blank."
    ]
    if layers is None:
        notes.append(
            "The section blurs a sharp boundary, so no one contour is the top of the rock."
        )
    else:
        notes.append(
            "Boundaries come from a separate fit of sharp layers, whose velocities are those at "
            "their tops. The smooth section blurs such a boundary, so no one contour follows it."
        )
    notes.append(
        "A thin layer, or a slow one under a fast one, can go unseen: check against a borehole."
    )
    if (line := picks.line) is not None:
        x = picks.sensors[[0, -1], 0]
        east, north = np.array(line.coordinates(x)) / METRES[line.unit]
        ends = (
            f"{unit.of(x[i]):z.1f} {unit} is at E {east[i]:.1f}, N {north[i]:.1f}" for i in (0, 1)
        )
        notes.append(f"On the map ({line.unit}): {'; '.join(ends)}.")
    warnings = [f"Warning: {reason}" for reason in fit.reasons[:_MOST_WARNINGS]]
    if more := len(fit.reasons) - len(warnings):
        warnings.append(f"The report has {more} more warning(s).")
    return [
        (row, colour)
        for texts, colour in ((notes, INK), (warnings, plots.BOUNDARY))
        for text in texts
        for row in textwrap.wrap(text, _NOTE_WIDTH)
    ]
