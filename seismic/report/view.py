"""The live section, with velocity and depth under the pointer."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.report.plots import COLOURS
from optim.report.view import View
from seismic import terrain
from seismic.formats.units import OutputUnit
from seismic.picks import distinct
from seismic.report.plots import BOUNDARY
from seismic.report.reach import boundary_elevations, raster, velocity_limits
from seismic.tomogram import Tomogram

if TYPE_CHECKING:
    from seismic.layers import Layers

_MOST_MARKS = 1000  # of shots, and of receivers


def section_view(tomogram: Tomogram, unit: OutputUnit, layers: "Layers | None" = None) -> View:
    grid, picks = raster(tomogram), tomogram.picks
    low, high = unit.of(velocity_limits(tomogram))
    place = f"at {{x:.1f}} {unit}, elevation {{y:.1f}} {unit}".replace("{", "%{")
    section = {
        "type": "heatmap",
        "x": unit.of(grid.x),
        "y": unit.of(grid.elevation),
        "z": unit.of(grid.velocity),
        "customdata": unit.of(grid.depth),
        "zmin": low,
        "zmax": high,
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": f"{unit}/s"}, "thickness": 12, "xpad": 4},
        "hoverongaps": False,
        "hovertemplate": (
            f"%{{z:,.0f}} {unit}/s<br>%{{customdata:.1f}} {unit} deep<br>{place}<extra></extra>"
        ),
    }
    ground = terrain.elevation(tomogram.model.terrain, grid.x)
    traces = [section, _line(unit.of(grid.x), unit.of(ground), color="black", width=1)]
    caption = (
        "The pointer gives the velocity and the depth; drag to zoom. Ground that no ray reaches is "
        "blank. The two axes have different scales."
    )
    ends = {"receivers": picks.receivers, "shots": picks.sources}
    markers = [
        {
            "symbol": "triangle-down",
            "color": "white",
            "size": 7,
            "line": {"color": "black", "width": 1},
        },
        {"symbol": "star", "color": COLOURS[1], "size": 9},
    ]
    for (name, points), marker in zip(ends.items(), markers, strict=True):
        points = unit.of(distinct(points)[0])
        step = -(-len(points) // _MOST_MARKS)
        caption += f" One in {step} of the {name} is shown." * (step > 1)
        marks = {"mode": "markers", "name": name, "marker": marker, "showlegend": True}
        traces.append(_line(*points[::step].T) | marks)
    if layers is not None:
        traces += _boundaries(layers, unit)
    axis = {"zeroline": False, "showgrid": False, "ticks": "outside"}
    layout = {
        "xaxis": axis | {"title": {"text": f"distance ({unit})"}},
        "yaxis": axis | {"title": {"text": f"elevation ({unit})"}},
        "hovermode": "closest",
        "hoverdistance": 6,
    }
    return View(traces, caption, layout)


def _line(x: Floats, y: Floats, **style: Any) -> dict[str, Any]:
    silent = {"hoverinfo": "skip", "showlegend": False}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": style} | silent


def _boundaries(layers: "Layers", unit: OutputUnit) -> list[dict[str, Any]]:
    x, traces = unit.of(layers.x), []
    middles, tops, bottoms = map(unit.of, boundary_elevations(layers))
    dash = "dash" if layers.reasons else "solid"
    for row, middle in enumerate(middles):
        outline = np.append(x, x[::-1]), np.append(tops[row], bottoms[row, ::-1])
        fill = {"fill": "toself", "fillcolor": "rgba(255,255,255,0.35)"}
        traces.append(_line(*outline, color=BOUNDARY, width=0.6) | fill)
        facts = [layers.depth[row], layers.error[row], *layers.velocity[row : row + 2]]
        told = {
            "name": "boundary and its band",
            "showlegend": row == 0,
            "hoverinfo": "all",
            "customdata": unit.of(np.column_stack(facts)),
            "hovertemplate": (
                f"boundary {row + 1} at %{{x:.1f}} {unit}<br>"
                f"%{{customdata[0]:.1f}} ± %{{customdata[1]:.1f}} {unit} deep<br>"
                f"%{{customdata[2]:,.0f}} over %{{customdata[3]:,.0f}} {unit}/s<extra></extra>"
            ),
        }
        traces.append(_line(x, middle, color=BOUNDARY, width=2.5, dash=dash) | told)
    return traces
