"""Drawings for CAD, in the plane of x and elevation."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from seismic.formats.units import OutputUnit


class Polyline(NamedTuple):
    """Rows of x and elevation in metres. `colour` is AutoCAD's index."""

    layer: str
    points: Floats
    colour: int
    closed: bool = False


def write(path: Path, lines: Sequence[Polyline], notes: Sequence[str], unit: OutputUnit) -> None:
    """The notes go under the drawing, on the layer NOTES."""
    import ezdxf

    drawing = ezdxf.new("R2010", units={"m": ezdxf.units.M, "ft": ezdxf.units.FT}[unit.name])
    space = drawing.modelspace()
    for line in lines:
        drawing.layers.add(line.layer, color=line.colour)
        points = unit.of(line.points).round(6).tolist()
        space.add_lwpolyline(points, close=line.closed, dxfattribs={"layer": line.layer})
    every = unit.of(np.vstack([line.points for line in lines]))
    (left, bottom), size = every.min(axis=0), np.ptp(every, axis=0)
    height = size[0] / 150
    drawing.layers.add("NOTES")
    for row, note in enumerate(notes, 2):
        text = space.add_text(note, height=height, dxfattribs={"layer": "NOTES"})
        text.set_placement((left, bottom - 2 * row * height))
    drawing.set_modelspace_vport(size.max(), tuple(every.min(axis=0) + size / 2))
    drawing.saveas(path)
