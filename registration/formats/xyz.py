"""Tables of points: XYZ, CSV, TSV and Excel."""

import numpy as np

from optim.errors import InputError, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath, excerpt
from registration.formats.geometry import Geometry, described
from registration.formats.units import MILLIMETRES
from registration.geometry.frames import LPS, RAS

_NAMES = [(axis, f"//{axis}", f"pos {axis}", f"{axis} coordinate") for axis in "xyz"]
_ANATOMICAL = {RAS: "ras", LPS: "lps"}  # the column names of 3D Slicer's point lists


def read_xyz(path: FilePath) -> Geometry:
    table = read_table(path, [*(name for names in _NAMES for name in names), *"raslp"])
    columns, frame = _named_columns(table) if table.header else (_unnamed_columns(table), None)
    geometry = described(table.array(columns), None, "\n".join(table.notes))
    units = {table.unit(column) for column in columns} - {None}
    if len(units) > 1 or not units <= set(MILLIMETRES):
        raise InputError(
            f"x, y and z are in {' and '.join(sorted(map(str, units)))}. "
            f"Give all three in one of {', '.join(MILLIMETRES)}.",
            path,
        )
    return geometry._replace(
        units=units.pop() if units else geometry.units, frame=frame or geometry.frame
    )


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
