"""Tables of points: XYZ, CSV, TSV and Excel."""

import itertools
from pathlib import Path

import numpy as np

from optim.errors import InputError, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath, excerpt
from registration.formats.geometry import Geometry, described
from registration.formats.units import MILLIMETRES
from registration.geometry.frames import LPS, RAS

_NAMES = [(axis, f"//{axis}", f"pos {axis}", f"{axis} coordinate") for axis in "xyz"]
_LABELS = ("name", "label", "electrode", "channel", "sensor", "id")
_MOST_NUMBERED = 10_000  # rows; a longer table is a cloud, whose counter names nothing
_ANATOMICAL = {RAS: "ras", LPS: "lps"}  # the column names of 3D Slicer's point lists


def read_xyz(path: FilePath) -> Geometry:
    table = read_table(path, [*(name for names in _NAMES for name in names), *"raslp", *_LABELS])
    columns, frame = _named_columns(table) if table.header else (_unnamed_columns(table), None)
    points, names = table.array(columns, missing=np.nan), _names(table, columns)
    absent = (np.isnan(points).sum(axis=1) == 3) & (names is not None)
    for row in np.flatnonzero(np.isnan(points).any(axis=1) & ~absent)[:1]:
        raise InputError(
            "a coordinate is missing or not a finite number. Write it, or delete the row.",
            path,
            table.lines[row],
        )
    if names is not None and absent.any():  # BIDS writes n/a for what was not digitized.
        left_out = excerpt(", ".join(itertools.compress(names, absent)))
        notice(f"{path}: left out the rows whose position is n/a: {left_out}.")
        points, names = points[~absent], list(itertools.compress(names, ~absent))
    geometry = described(points, None, "\n".join(table.notes))
    units = {table.unit(column) for column in columns} - {None}
    if len(units) > 1 or not units <= set(MILLIMETRES):
        raise InputError(
            f"x, y and z are in {' and '.join(sorted(map(str, units)))}. "
            f"Give all three in one of {', '.join(MILLIMETRES)}.",
            path,
        )
    return geometry._replace(
        units=units.pop() if units else geometry.units,
        frame=frame or geometry.frame,
        names=names,
        kind="electrodes" if Path(path).name.endswith("_electrodes.tsv") else "skin",
    )


def _names(table: Table, coordinates: list[int]) -> list[str] | None:
    others = [column for column in range(table.width) if column not in coordinates]
    headings = [table.header[column].lower() if table.header else "" for column in others]
    named = [others[headings.index(label)] for label in _LABELS if label in headings]
    worded = [column for column in others if not table.is_numeric(column)]
    leading = [0] if others[:1] == [0] and len(table) <= _MOST_NUMBERED else []
    columns = named or worded or leading
    return table.texts(columns[0]) if columns else None


def _named_columns(table: Table) -> tuple[list[int], str | None]:
    if any(table.find(*names) is not None for names in _NAMES):
        return [table.require(*names) for names in _NAMES], None
    for frame, letters in _ANATOMICAL.items():
        if all(table.find(letter) is not None for letter in letters):
            return [table.require(letter) for letter in letters], frame
    columns = _unnamed_columns(table)
    names = ", ".join(excerpt(table.header[column]) for column in columns)
    notice(f"{table.path}: no columns are named x, y and z, so {names} are read as those.")
    return columns, None


def _unnamed_columns(table: Table) -> list[int]:
    numeric = [column for column in range(table.width) if table.is_numeric(column)]
    if len(numeric) < 3:
        raise InputError(
            f"points need three columns of numbers, x, y and z, and this has {len(numeric)}.",
            table.path,
        )
    if len(numeric) > 3:
        first = table.numbers(numeric[0])
        is_counter = (first % 1 == 0).all() and (np.diff(first) > 0).all()
        numeric = numeric[1:4] if is_counter else numeric[:3]
        notice(
            f"{table.path}: columns {', '.join(str(column + 1) for column in numeric)} are read "
            "as x, y and z. If that is wrong, name the columns in a header."
        )
    return numeric
