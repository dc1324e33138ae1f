"""What every format of picks boils down to, still in the file's own units and coordinates."""

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit, notice
from optim.files import numerals
from optim.files.text import FilePath, parse_number, stream_lines
from seismic import checks, terrain
from seismic.picks import MAX_PICKS, MAX_SENSORS

_HIGHEST_GROUND = 30_000  # in feet too; a y beyond it is a northing
_MOST_FIELDS = 100


class Sensors(NamedTuple):
    """A row for each sensor. `depth` is below `elevation`, or below the ground without one."""

    plan: Floats  # one column along the line, or two of map coordinates
    elevation: Floats | None = None
    depth: Floats | None = None
    on_map: Floats | None = None  # map coordinates, where the file has them as well as x


class Listing(NamedTuple):
    sensors: Sensors
    sources: Ints
    receivers: Ints
    times: Floats | None  # 0 where nothing was picked
    errors: Floats | None = None
    time_unit: str | None = None
    length_unit: str | None = None
    ground: Sensors | None = None  # topography that the file itself holds
    map_unit: str | None = None  # as the file stated it, though `on_map` is in `length_unit`


class Row(NamedTuple):
    line: int
    fields: list[str]
    comment: str
    text: str

    def numbers(self, path: FilePath) -> list[float]:
        return [parse_number(field, path, self.line) for field in self.fields]


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Add the file to a complaint from a value, which knows of no file."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), path) from error


def read_rows(path: FilePath) -> Iterator[Row]:
    """The lines that are not blank, split at spaces, tabs and semicolons."""
    for count, row in enumerate(_rows(path)):
        limit = 2 * (MAX_PICKS + MAX_SENSORS)
        check_limit(count, limit, "lines of picks", "Split the line.", path, row.line)
        yield row


def _rows(path: FilePath) -> Iterator[Row]:
    for line, text in stream_lines(path):
        data, _, comment = text.partition("#")
        fields = data.replace(";", " ").split(maxsplit=_MOST_FIELDS)
        if fields or comment.strip():
            yield Row(line, fields, re.sub(r"[#;]", " ", comment[:1000]).strip(), data[:1000])


def picked_time(field: str, path: FilePath, line: int) -> float:
    return 0.0 if numerals.is_missing(field) else parse_number(field, path, line)


def listing_along_line(
    source_x: list[float], receiver_x: list[float], times: list[float]
) -> Listing:
    x, index = np.unique([source_x, receiver_x], return_inverse=True)
    sources, receivers = index.reshape(2, -1)
    return Listing(Sensors(x[:, None]), sources, receivers, np.array(times))


def interpret_axes(x: Floats, y: Floats | None, z: Floats | None) -> Sensors:
    """Programs put a line's elevation in y or in z, and fill the other with a constant."""
    if y is None:
        return Sensors(x[:, None], z)
    if z is None or (not z.any() and y.any()):
        is_northing = np.abs(y).min() > _HIGHEST_GROUND
        return Sensors(np.column_stack([x, y])) if is_northing else Sensors(x[:, None], y)
    return Sensors(x[:, None] if np.ptp(y) == 0 else np.column_stack([x, y]), z)


def with_depths(sensors: Sensors, depth: Floats, path: FilePath) -> Sensors:
    """A column named depth may hold burial, or the terrain with either sign. Only burial shows."""
    if sensors.elevation is None:
        stacked = len(np.unique(sensors.plan, axis=0)) < 0.75 * len(depth)
        if not stacked and np.abs([*sensors.plan.T, depth]).max() < checks.LARGEST:
            along = sensors.plan[:, np.ptp(sensors.plan, axis=0).argmax()]
            stacked = bool(terrain.in_boreholes(np.column_stack([along, -depth])).mean() > 0.25)
        if depth.min() < 0 or not (stacked or np.mean(depth == 0) >= 0.5 or np.ptp(depth) == 0):
            raise InputError(
                "the column 'depth' varies along the line like terrain, and its sign is unclear. "
                "Rename it 'elevation' if it is positive up, or 'down' if it is positive down.",
                path,
            )
    elif depth.min() < 0:
        raise InputError("a depth is negative. Give depths below the ground, positive down.", path)
    if depth.any():
        notice(f"{path}: depths are read as below the ground, positive down.")
    return sensors._replace(depth=depth)
