"""Where the shot and the geophones of each record were: by its headers, or by a geometry file."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit, notice
from optim.files.tables import read_table
from optim.files.text import FilePath, excerpt
from seismic.formats import table, units
from seismic.formats.listing import Listing, Sensors
from seismic.formats.record import Heading
from seismic.picks import MAX_PICKS

_RECORD = ("record", "file", "file name", "record number", "ffid")
_CHANNEL = ("channel", "trace", "chan", "ch", "channel number")
_CURE = "Give --geometry, a table of record, channel, source_x and receiver_x."


class Spreads(NamedTuple):
    """`listing` has a row for each of the `traces`, which are rows of each record in turn."""

    listing: Listing
    traces: list[Ints]


def from_headers(headings: Sequence[Heading], length_unit: str | None) -> Spreads:
    if len(headings) == 1 and not _has_positions(headings[0]) and np.ptp(headings[0].offsets):
        notice(f"{headings[0].path}: the headers give only offsets, so the shot is put at x = 0.")
        along = np.outer(headings[0].offsets, [1, 0, 0])
        headings = [headings[0]._replace(sources=0 * along, receivers=along)]
    for heading in headings:
        if not _has_positions(heading):
            raise InputError(f"the headers give no positions along a line. {_CURE}", heading.path)
    stated = [heading.length_unit or "m" for heading in headings]
    unit = length_unit or units.one_unit(stated, units.METRES, headings[0].path)
    sources = np.vstack([heading.sources for heading in headings])
    receivers = np.vstack([heading.receivers for heading in headings])
    sources, receivers = np.nan_to_num(sources), np.nan_to_num(receivers)
    if _only_one_has(sources[:, 2], receivers[:, 2]):
        notice("Only the shots or only the geophones have elevations, so none are used.")
        sources[:, 2] = receivers[:, 2] = 0
    depths = [heading.shot_depths for heading in headings] + [np.zeros(len(receivers))]
    points = np.column_stack([np.vstack([sources, receivers]), np.concatenate(depths)])
    points, index = np.unique(points, axis=0, return_inverse=True)
    sensors = Sensors(
        plan=points[:, : 2 if np.any(points[:, 1] != points[0, 1]) else 1],
        elevation=points[:, 2] if points[:, 2].any() else None,
        depth=points[:, 3] if points[:, 3].any() else None,
    )
    starts, ends = index.reshape(2, -1)
    listing = Listing(sensors, starts, ends, None, length_unit=unit)
    return Spreads(listing, [np.arange(len(heading.channels)) for heading in headings])


def _has_positions(heading: Heading) -> bool:
    spread = len(heading.channels) == 1 or np.ptp(np.nan_to_num(heading.receivers), axis=0).any()
    return bool(spread and np.isfinite([heading.sources[:, 0], heading.receivers[:, 0]]).all())


def _only_one_has(first: Floats, second: Floats) -> bool:
    """An elevation of 0 is one left blank, unless the others pass through 0."""
    both = np.append(first, second)
    given = both[both != 0]
    return first.any() != second.any() and np.abs(given).min() > np.ptp(given)


def from_file(headings: Sequence[Heading], path: FilePath) -> Spreads:
    """Channels that the file does not list are left out."""
    cells = read_table(path, [*table.NAMES, *_RECORD, *_CHANNEL])
    check_limit(len(cells), MAX_PICKS, "traces", "Split the line.", path)
    keys = [_key(text) for text in cells.texts(cells.require(*_RECORD))]
    channels = cells.numbers(cells.require(*_CHANNEL)).tolist()
    listing = table.positions(cells)
    listed: dict[str, dict[float, int]] = {}
    for row, (key, channel) in enumerate(zip(keys, channels, strict=True)):
        if listed.setdefault(key, {}).setdefault(channel, row) != row:
            message = f"channel {channel:g} of record {excerpt(key)} is listed twice. Remove one."
            raise InputError(message, path, cells.lines[row])
    rows: list[int] = []
    traces: list[Ints] = []
    for heading, key in zip(headings, _matched(headings, set(listed), path), strict=True):
        own = listed[key]
        if missing := own.keys() - set(heading.channels.tolist()):
            raise InputError(
                f"{heading.name} has no channel {min(missing):g}: its channels run from "
                f"{heading.channels.min()} to {heading.channels.max()}. Correct the row.",
                path,
                cells.lines[own[min(missing)]],
            )
        traces.append(np.flatnonzero(np.isin(heading.channels, list(own))))
        rows += [own[channel] for channel in heading.channels[traces[-1]].tolist()]
        if left := len(heading.channels) - len(own):
            notice(f"{heading.name}: left out {left} channel(s) that {path} does not list.")
    used, index = np.unique([listing.sources[rows], listing.receivers[rows]], return_inverse=True)
    sensors = Sensors(*(None if part is None else part[used] for part in listing.sensors))  # type: ignore[arg-type]
    starts, ends = index.reshape(2, -1)
    return Spreads(listing._replace(sensors=sensors, sources=starts, receivers=ends), traces)


def _key(text: str) -> str:
    """A spreadsheet turns 0012 into 12, or into 12.0."""
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text)
    return whole[1] if whole else text.casefold().replace("\\", "/")


def _matched(headings: Sequence[Heading], listed: set[str], path: FilePath) -> list[str]:
    """The file's name for each record. One way of naming must fit them all."""

    def digits(heading: Heading) -> str:
        return "".join(re.findall(r"\d+", heading.path.stem)[-1:])

    ways: dict[str, Callable[[Heading], str]] = {
        "name": lambda heading: heading.name,
        "path": lambda heading: str(heading.path),
        "stem": lambda heading: heading.path.stem,
        "the number in the file's name": digits,
        "the shot number in the header": lambda heading: str(heading.number),
    }
    folders = Counter(Path(key).name for key in listed)
    known = {Path(key).name: key for key in listed if folders[Path(key).name] == 1}
    known |= {key: key for key in listed}
    unmatched = list(headings)
    for way, name in ways.items():
        keys = [known.get(_key(name(heading))) for heading in headings]
        counts = Counter(keys)
        lacking = [h for h, key in zip(headings, keys, strict=True) if not key or counts[key] > 1]
        if not lacking:
            if " " in way:
                notice(f"{path}: a record is found by {way}.")
            return [key for key in keys if key]
        if len(lacking) < len(headings):  # Another way might fit by chance, and wrongly.
            unmatched = lacking
            break
    in_order = [str(place) for place in range(1, len(headings) + 1)]
    if len(unmatched) == len(headings) and set(in_order) == listed:
        notice(f"{path}: the records are counted from 1 in the order given.")
        return in_order
    raise InputError(
        f"no row has the record {excerpt(unmatched[0].name)}. Add its rows with that name under "
        "'record', or leave the record out.",
        path,
    )
