"""The files of a section and its times, which several commands write."""

from collections.abc import Mapping

import numpy as np

from optim.arrays import Floats
from optim.report.writer import RunWriter
from seismic.formats import models, sgt
from seismic.formats.units import METRE, METRES, OutputUnit
from seismic.picks import MapLine, Picks
from seismic.tomogram import Tomogram


def write_columns(run: RunWriter, name: str, columns: Mapping[str, np.ndarray]) -> None:
    cells = (values.round(9).tolist() for values in columns.values())
    run.write_table(name, list(columns), zip(*cells, strict=True))


def map_columns(line: MapLine | None, x: Floats, prefix: str = "") -> dict[str, Floats]:
    """In the unit of the user's map, whatever that of the other columns."""
    if line is None:
        return {}
    axes = zip(("easting", "northing"), line.coordinates(x), strict=True)
    return {
        f"{prefix}{name} ({line.unit})": (metres / METRES[line.unit]).round(6)
        for name, metres in axes
    }


def write_model(
    run: RunWriter, tomogram: Tomogram, percents: Mapping[str, Floats], unit: OutputUnit = METRE
) -> None:
    """model.json and model.vtk state no unit, so they stay in metres."""
    model = tomogram.model
    extras = {f"{name} (%)": 100 * shares for name, shares in percents.items()}
    on_map = map_columns(tomogram.picks.line, np.broadcast_to(model.x, model.velocity.shape))
    columns = {f"coverage ({unit})": unit.of(tomogram.coverage)} | extras | on_map
    run.write_text("model.json", models.to_json(model))
    run.write_text("model.csv", models.to_csv(model, columns, unit))
    run.write_text("model.vtk", models.to_vtk(model, {"coverage": tomogram.coverage} | extras))


def write_times(
    run: RunWriter,
    picks: Picks,
    traced: Floats,
    more: Mapping[str, np.ndarray],
    unit: OutputUnit = METRE,
) -> None:
    """`traced` are the times of model.json. `more` columns follow the time in picks.csv."""
    predicted = Picks(picks.sources, picks.receivers, traced, picks.errors, terrain=picks.terrain)
    run.write_text("predicted.sgt", sgt.to_text(predicted))
    columns = {}
    on_map: dict[str, Floats] = {}
    for end, points in (("source_", picks.sources), ("receiver_", picks.receivers)):
        columns[f"{end}x ({unit})"], columns[f"{end}z ({unit})"] = unit.of(points).T
        on_map |= map_columns(picks.line, points[:, 0], end)
    write_columns(run, "picks.csv", columns | {"time (s)": picks.times, **more} | on_map)
