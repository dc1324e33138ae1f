"""pyGIMLi's unified format: sensors, then picks that name two of them, then perhaps topography.

Each block is a count, a comment that names the columns, and that many rows.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit, notice
from optim.files import numerals
from optim.files.headings import split_heading
from optim.files.text import FilePath, excerpt, parse_integer, parse_number
from seismic.formats import units
from seismic.formats.listing import (
    Listing,
    Row,
    Sensors,
    interpret_axes,
    picked_time,
    read_rows,
    with_depths,
)
from seismic.picks import MAX_PICKS, MAX_SENSORS, Picks, sensor_numbers

_ALIASES = {
    "x": "distance position easting",
    "y": "northing",
    "z": "elevation elev height altitude h",
    "depth": "",
    "down": "",
    "s": "shot source src a",
    "g": "geophone receiver rec r m",
    "t": "time tt traveltime",
    "err": "error",
    "valid": "",
}
_NAMES = {alias: name for name, others in _ALIASES.items() for alias in [name, *others.split()]}
_HEADING = re.compile(r"[^\s,(\[]+(?:\s*[(\[][^)\]]*[)\]])?")


@dataclass
class _Block:
    path: FilePath
    opening: Row
    comments: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    columns: dict[str, tuple[int, str | None]] = field(default_factory=dict)  # place and unit

    def check_count(self, what: str, limit: int) -> None:
        line = self.opening.line
        count = parse_integer(self.opening.fields[0], self.path, line)
        check_limit(count, limit, what, "Split the line.", self.path, line)
        if count != len(self.rows):
            message = f"the count says {count} {what}, but {len(self.rows)} rows follow."
            raise InputError(f"{message} Correct the count or the rows.", self.path, line)

    def name_columns(self, usual: list[str]) -> None:
        """From the last comment that names the first of the usual columns."""
        width = len(self.rows[0].fields)
        for row in self.rows:
            if len(row.fields) != width:
                message = f"{len(row.fields)} values, where the first row has {width}."
                raise InputError(f"{message} Complete or remove the row.", self.path, row.line)
        named = [names for names in map(_headings, self.comments) if usual[0] in dict(names)]
        fitting = [names for names in named if len(names) == width]
        if not fitting and (named or width > len(usual)):
            raise InputError(
                f"the rows have {width} values, and no comment above them names as many columns. "
                f"Write one such as '# {' '.join(usual[:width])}'.",
                self.path,
                self.rows[0].line,
            )
        headings = fitting[-1] if fitting else [(name, None) for name in usual[:width]]
        for place, (name, unit) in enumerate(headings):
            if name in self.columns and name in _ALIASES:
                raise InputError(f"two columns are {name!r}. Rename one.", self.path)
            self.columns[name] = place, unit

    def unit(self, name: str) -> str | None:
        return self.columns[name][1] if name in self.columns else None

    def optional(self, name: str) -> Floats | None:
        return self.values(name) if name in self.columns else None

    def values(self, name: str) -> Floats:
        if name not in self.columns:
            message = f"no column is named {name!r}. Name it in the comment above the rows."
            raise InputError(message, self.path, self.rows[0].line)
        parse = picked_time if name in ("t", "err") else parse_number
        place = self.columns[name][0]
        return np.array([parse(row.fields[place], self.path, row.line) for row in self.rows])


def read(path: FilePath) -> Listing:
    blocks = _blocks(path)
    blocks[0].check_count("sensors", MAX_SENSORS)
    if len(blocks) < 2 or not blocks[0].rows:
        raise InputError("a list of sensors and then a list of picks are needed.", path)
    positions, picks, *rest = blocks
    picks.check_count("picks", MAX_PICKS)
    if not picks.rows:
        raise InputError("there are no picks.", path, picks.opening.line)
    sensors = _sensors(positions)
    picks.name_columns(["s", "g", "t", "err"])
    _drop_invalid(picks)
    time_unit = units.one_unit([picks.unit("t")], units.SECONDS, path)
    times, errors = picks.optional("t"), picks.optional("err")
    if times is not None and errors is not None:
        errors = units.errors_in_time_unit(errors, picks.unit("err"), times, time_unit, path)
    lengths = map(positions.unit, ("x", "y", "z", "depth", "down"))
    return Listing(
        sensors,
        _sensor_rows(picks, "s", len(positions.rows)),
        _sensor_rows(picks, "g", len(positions.rows)),
        times,
        errors,
        time_unit,
        units.one_unit(lengths, units.METRES, path),
        _ground(rest),
    )


def is_count(row: Row) -> bool:
    first, *others = row.fields
    return numerals.is_number(first) and not any(map(numerals.is_number, others))


def _blocks(path: FilePath) -> list[_Block]:
    blocks: list[_Block] = []
    for row in read_rows(path):
        if row.fields and is_count(row):
            blocks.append(_Block(path, row))
        elif not any(map(numerals.is_number, row.fields)) and not (blocks and blocks[-1].rows):
            if blocks:
                blocks[-1].comments.append(" ".join(row.fields) or row.comment)
        elif row.fields and blocks:
            blocks[-1].rows.append(row)
        elif row.fields:
            found = excerpt(" ".join(row.fields))
            raise InputError(f"expected the number of sensors, not {found}.", path, row.line)
    if not blocks:
        raise InputError("there is no count of sensors. Begin the file with it.", path)
    return blocks


def _headings(comment: str) -> list[tuple[str, str | None]]:
    headings = []
    for text in _HEADING.findall(comment):
        name, unit = split_heading(text, _NAMES)
        headings.append((_NAMES.get(name, name), "%" if "%" in text else unit))
    return headings


def _sensors(block: _Block) -> Sensors:
    block.name_columns(["x", "y", "z"])
    if len(block.columns) > 1 and not block.columns.keys() & {"y", "z", "depth", "down"}:
        message = "no column is named y, z or elevation. Name it in the comment above the rows."
        raise InputError(message, block.path, block.rows[0].line)
    down, depth = block.optional("down"), block.optional("depth")
    z = block.optional("z") if down is None else -down
    sensors = interpret_axes(block.values("x"), block.optional("y"), z)
    return sensors if depth is None else with_depths(sensors, depth, block.path)


def _drop_invalid(picks: _Block) -> None:
    valid = picks.optional("valid")
    if valid is not None and not valid.all():
        if not valid.any():
            raise InputError("every pick has 0 under 'valid'. Mark the good ones 1.", picks.path)
        notice(f"Dropped {np.sum(valid == 0)} pick(s) that are marked as not valid.")
        picks.rows = [row for row, keep in zip(picks.rows, valid, strict=True) if keep]


def _sensor_rows(picks: _Block, name: str, count: int) -> Ints:
    numbers = picks.values(name)
    wrong = (numbers != np.rint(numbers)) | (numbers < 1) | (numbers > count)
    if wrong.any():
        raise InputError(
            f"{name} is {numbers[wrong][0]:g}, but must be a row of the sensor list, an index from "
            f"1 to {count}. If these are positions, save a table with the columns source_x, "
            "receiver_x and time instead.",
            picks.path,
            picks.rows[wrong.argmax()].line,
        )
    return numbers.astype(int) - 1


def _ground(blocks: list[_Block]) -> Sensors | None:
    if not blocks:
        return None
    blocks[0].check_count("topography points", MAX_PICKS)
    if len(blocks) > 1:
        message = "nothing may follow the topography. Keep one line in a file."
        raise InputError(message, blocks[1].path, blocks[1].opening.line)
    return _sensors(blocks[0]) if blocks[0].rows else None


def to_text(picks: Picks) -> str:
    sensors = picks.sensors.tolist()
    columns = [*(sensor_numbers(picks) + 1), picks.times]
    if picks.errors is not None:
        columns.append(picks.errors)
    return "".join(
        [
            f"{len(sensors)} # sensors\n# x y\n",
            *(f"{x:.12g} {elevation:.12g}\n" for x, elevation in sensors),
            f"{len(picks)} # picks\n# s g t{'' if picks.errors is None else ' err'}\n",
            *(" ".join(f"{cell:.9g}" for cell in row) + "\n" for row in zip(*columns, strict=True)),
        ]
    )
