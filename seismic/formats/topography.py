"""A file of the ground's elevation: x and elevation, or easting, northing and elevation."""

import numpy as np

from optim.errors import InputError, check_limit
from optim.files.tables import Table, read_table
from optim.files.text import FilePath
from seismic.formats import units
from seismic.formats.listing import Sensors, interpret_axes
from seismic.picks import MAX_PICKS

X = ("x", "distance", "position", "chainage", "easting", "east")
Y = ("y", "northing", "north")
Z = ("elevation", "z", "elev", "height", "altitude", "topography", "h")


def read(path: FilePath) -> tuple[Sensors, str | None]:
    """The points, and their unit if the file states one."""
    table = read_table(path, [*X, *Y, *Z])
    check_limit(len(table), MAX_PICKS, "topography points", "Thin them.", path)
    x, y, z = _columns(table)
    points = interpret_axes(
        table.numbers(x), *(None if column is None else table.numbers(column) for column in (y, z))
    )
    if points.elevation is None or len(np.unique(points.plan, axis=0)) < 2:
        raise InputError("topography needs two or more rows of x and elevation.", path)
    stated = [table.unit(column) for column in (x, y, z) if column is not None]
    return points, units.one_unit(stated, units.METRES, path)


def _columns(table: Table) -> tuple[int, int | None, int | None]:
    if table.header:
        return table.require(*X), table.find(*Y), table.find(*Z)
    if table.width not in (2, 3):
        raise InputError("add a header that names the columns x and elevation.", table.path)
    return 0, 1, (2 if table.width == 3 else None)
