"""Models: JSON that reads back exactly, a table of nodes, and VTK for viewers."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit
from optim.files.tables import Table, csv_text, read_table
from optim.files.text import FilePath, read_start, read_text, suffix
from seismic.formats import units
from seismic.formats.listing import naming
from seismic.model import MAX_NODES, VelocityGrid

FORMAT = 1
_KEYS = ("x", "depth", "velocity", "terrain")
_LONGEST_JSON = 50_000_000
_X, _DEPTH = ("x", "distance", "position"), ("depth",)
_VELOCITY, _ELEVATION = ("velocity", "v", "vp", "vs", "vel"), ("elevation", "elev")
_METRES_A_SECOND = {"m/s": 1.0, "km/s": 1000.0, "ft/s": 0.3048}


def read_model(path: FilePath) -> VelocityGrid:
    """Read model.json, or a table of x, depth, velocity and perhaps elevation at every node."""
    is_json = suffix(path) == ".json" or read_start(path, 100).lstrip().startswith(b"{")
    arrays = _from_json(path) if is_json else _from_table(path)
    with naming(path):
        model = VelocityGrid(*arrays)
    if model.velocity.max() < 15:
        raise InputError("the velocities look like km/s. Give them in m/s.", path)
    return model


def _from_json(path: FilePath) -> list[Any]:
    text = read_text(path)
    check_limit(len(text), _LONGEST_JSON, "characters in a model", "Use a coarser grid.", path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON ({error}). Save it again.", path) from error
    if not isinstance(content, dict) or not content.keys() >= set(_KEYS[:3]):
        raise InputError("a model has the keys x, depth and velocity. Give model.json.", path)
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(f"this version reads models of format {FORMAT}. Use a later one.", path)
    return [content.get(key) for key in _KEYS]


def _from_table(path: FilePath) -> list[Floats]:
    table = read_table(path, [*_X, *_DEPTH, *_VELOCITY, *_ELEVATION])
    check_limit(len(table), MAX_NODES, "velocity nodes", "Use a coarser grid.", path)
    x, column = np.unique(_scaled(table, _X, units.METRES), return_inverse=True)
    depth, row = np.unique(_scaled(table, _DEPTH, units.METRES), return_inverse=True)
    node = row * len(x) + column
    if not len(np.unique(node)) == len(table) == len(x) * len(depth):
        raise InputError(
            f"{len(x)} values of x and {len(depth)} of depth make {len(x) * len(depth)} nodes. "
            f"Give one row for each, not these {len(table)}.",
            path,
        )
    order = np.argsort(node).reshape(len(depth), len(x))
    arrays = [x, depth, _scaled(table, _VELOCITY, _METRES_A_SECOND)[order]]
    if table.find(*_ELEVATION) is not None:
        ground = _scaled(table, _ELEVATION, units.METRES)[order[0]] + depth[0]
        arrays.append(np.column_stack([x, ground]))
    return arrays


def _scaled(table: Table, names: tuple[str, ...], known: dict[str, float]) -> Floats:
    column = table.require(*names)
    unit = units.one_unit([table.unit(column)], known, table.path)
    return table.numbers(column) * (known[unit] if unit else 1.0)


def to_json(model: VelocityGrid) -> str:
    lines = [f'"format": {FORMAT}']
    lines += [f'"{key}": {json.dumps(getattr(model, key).tolist())}' for key in _KEYS]
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"


def to_csv(
    model: VelocityGrid, extras: Mapping[str, Floats], unit: units.OutputUnit = units.METRE
) -> str:
    """`extras` are more columns, by heading."""
    x, depth = np.meshgrid(model.x, model.depth)
    lengths = {"x": x, "depth": depth, "elevation": model.elevation}
    columns = {f"{name} ({unit})": unit.of(metres) for name, metres in lengths.items()}
    columns |= {f"velocity ({unit}/s)": unit.of(model.velocity), **extras}
    table = np.column_stack([values.ravel() for values in columns.values()])
    return csv_text(list(columns), table.round(6).tolist())


def to_vtk(model: VelocityGrid, extras: Mapping[str, Floats]) -> str:
    """Legacy ASCII: quadrilaterals in the plane of x and elevation, with values at the nodes."""
    node = np.arange(model.velocity.size).reshape(model.velocity.shape)
    corners = node[1:, :-1], node[1:, 1:], node[:-1, 1:], node[:-1, :-1]
    cells = np.column_stack([corner.ravel() for corner in corners]).tolist()
    points = zip(np.tile(model.x, len(model.depth)), model.elevation.ravel(), strict=True)
    lines = ["# vtk DataFile Version 3.0", "Velocity section", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines += [f"POINTS {node.size} double", *(f"{x:.12g} {z:.12g} 0" for x, z in points)]
    lines += [
        f"CELLS {len(cells)} {5 * len(cells)}",
        *(f"4 {a} {b} {c} {d}" for a, b, c, d in cells),
    ]
    lines += [f"CELL_TYPES {len(cells)}", " ".join("9" * len(cells)), f"POINT_DATA {node.size}"]
    for heading, values in {"velocity": model.velocity, **extras}.items():
        lines += [f"SCALARS {heading.split()[0]} double 1", "LOOKUP_TABLE default"]
        lines.append(" ".join(f"{value:.7g}" for value in values.ravel()))
    return "\n".join(lines) + "\n"
