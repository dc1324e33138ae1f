"""The summary, files and page of `dhc seismic layers`."""

from typing import Any

import numpy as np

from optim.report.summary import Summary
from optim.report.writer import RunWriter
from seismic import terrain
from seismic.formats import dxf
from seismic.layers import Layers
from seismic.report import tables, words
from seismic.report.reach import boundary_elevations
from seismic.report.section import SectionPresenter

_WHITE, _RED, _GREY = 7, 1, 8  # AutoCAD's colours
_MOST_ROWS_ON_THE_PAGE = 25


class LayersPresenter(SectionPresenter):
    command = "seismic layers"
    _layers: Layers

    def __init__(self, layers: Layers, output_unit: str = "m") -> None:
        super().__init__(layers.tomogram, layers, output_unit)

    def summary(self) -> Summary:
        layers, unit = self._layers, self._unit
        velocities = words.layer_velocities(layers, unit)
        depths = [
            f"{words.span(depth, 3 if depth.min() >= 10 else 2)} {unit} deep, usually within "
            f"{words.rounded(np.median(error), 2)} {unit}"
            for depth, error in zip(unit.of(layers.depth), unit.of(layers.error), strict=True)
        ]
        answer = f"The deepest of {layers.count} layers, at {velocities[-1]}, begins {depths[-1]}. "
        if layers.gradual:
            answer = "The ground looks gradual, with no sharp boundary. "
        answer += (
            "The layers are poor: do not rely on them." if layers.reasons else "The fit is good."
        )
        facts = {}
        for row, velocity in enumerate(velocities):
            along = words.span(unit.of(layers.velocity[row]))
            facts[f"layer {row + 1}"] = f"{velocity} at its top ({along} along the line)"
            if row < len(depths):
                facts[f"boundary {row + 1}"] = depths[row]
        facts |= self._fit_facts()
        facts["RMS residual"] += f", {layers.rms_ratio:.1f} times the tomogram's"
        facts["evaluations"] = f"{layers.nfev:,} ({layers.message})"
        return Summary(answer, facts, layers.reasons)

    def results(self) -> dict[str, Any]:
        names = ("count", "gradual", "rms_ratio", "x", "depth", "error", "velocity", "gradient")
        return super().results() | {name: getattr(self._layers, name) for name in names}

    def write_files(self, run: RunWriter) -> None:
        tables.write_columns(run, "layers.csv", self._columns())
        super().write_files(run)
        warnings = [f"Warning: {reason}" for reason in self._layers.reasons]
        with run.file("layers.dxf") as path:
            dxf.write(path, self._polylines(), warnings, self._unit)

    def _columns(self) -> dict[str, np.ndarray]:
        """A row for each boundary and x."""
        layers, unit = self._layers, self._unit
        x, number = np.meshgrid(layers.x, np.arange(1, layers.count))
        measures = {
            f"depth ({unit})": layers.depth,
            f"error ({unit})": layers.error,
            f"elevation ({unit})": boundary_elevations(layers)[0],
            f"velocity_above ({unit}/s)": layers.velocity[:-1],
            f"velocity_below ({unit}/s)": layers.velocity[1:],
        }
        columns = {f"x ({unit})": unit.of(x).round(6), "boundary": number}
        columns |= {heading: unit.of(values).round(6) for heading, values in measures.items()}
        columns |= tables.map_columns(layers.picks.line, x)
        return {heading: values.ravel() for heading, values in columns.items()}

    def _polylines(self) -> list[dxf.Polyline]:
        layers, surface = self._layers, self._layers.picks.terrain
        x, ends = layers.x, layers.picks.sensors[[0, -1], 0]
        corners = np.union1d(surface[:, 0].clip(*ends), ends)
        ground = np.column_stack([corners, terrain.elevation(surface, corners)])
        lines = [dxf.Polyline("GROUND", ground, _WHITE)]
        rows = zip(*boundary_elevations(layers), strict=True)
        for number, (middle, top, bottom) in enumerate(rows, 1):
            band = np.column_stack([np.append(x, x[::-1]), np.append(top, bottom[::-1])])
            lines.append(dxf.Polyline(f"BOUNDARY_{number}", np.column_stack([x, middle]), _RED))
            lines.append(dxf.Polyline(f"BAND_{number}", band, _GREY, closed=True))
        return lines

    def draw(self, run: RunWriter) -> None:
        caption = (
            "The boundaries and their bands, on the smooth section from the same picks. Where a "
            "boundary is sharp, the smooth section blurs it downward."
        )
        run.write_figure("layers.png", self.plot(), caption)
        run.report.table(*self._depths(), "Depths along the line. layers.csv has them all.")
        super().draw(run)

    def _depths(self) -> tuple[list[str], list[list[str]]]:
        layers, unit = self._layers, self._unit
        header = [f"Distance ({unit})"]
        header += [f"Depth of boundary {number} ({unit})" for number in range(1, layers.count)]
        header += [f"Layer {number} ({unit}/s)" for number in range(1, layers.count + 1)]
        rows = []
        for at in range(0, len(layers.x), -(-len(layers.x) // _MOST_ROWS_ON_THE_PAGE)):
            depths = map(words.depth, unit.of(layers.depth[:, at]), unit.of(layers.error[:, at]))
            velocities = map(words.rounded, unit.of(layers.velocity[:, at]))
            rows.append([f"{unit.of(layers.x[at]):.1f}", *depths, *velocities])
        return header, rows
