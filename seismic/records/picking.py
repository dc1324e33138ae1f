"""Shot records in, a draft of their first breaks out."""

import functools
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError, check_limit
from optim.files.text import FilePath
from optim.reportable import Reportable
from seismic.formats import spreads
from seismic.formats.listing import Listing
from seismic.formats.placing import Placed, in_metres
from seismic.formats.reader import metres_in, picks_at, place_listing
from seismic.formats.record import Heading, Record
from seismic.formats.records import read_records
from seismic.picks import MAX_PICKS, Picks
from seismic.records import doubts
from seismic.records.breaks import first_breaks
from seismic.records.gather import Gather, wiggles

if TYPE_CHECKING:
    from optim.report.presenter import Presenter

MAX_RECORDS = 1_000
_DECIMALS = 6  # of a second


@dataclass(frozen=True, eq=False)
class Picking(Reportable):
    """A draft for a person to check. `invert` and `fit_layers` take it as it is.

    gathers: one for each record, in the order given.
    positions: the columns of picks.csv that place each trace, in metres.
    """

    gathers: tuple[Gather, ...] = field(repr=False)
    positions: dict[str, Floats] = field(repr=False)
    placed: Placed = field(repr=False)
    geometry: str

    @property
    def times(self) -> Floats:
        """Of each trace, in seconds; NaN without a clear break."""
        return np.concatenate([gather.times for gather in self.gathers])

    @property
    def errors(self) -> Floats:
        return np.concatenate([gather.errors for gather in self.gathers])

    @property
    def valid(self) -> Bools:
        return np.isfinite(self.times)

    @functools.cached_property
    def picks(self) -> Picks:
        """The valid ones, as `read_picks` gives them from picks.csv."""
        if not self.valid.any():
            raise InputError("no trace has a clear break. Look at the records with plot().")
        errors = np.nan_to_num(self.errors, nan=float(np.nanmedian(self.errors)))
        return picks_at(self.placed, np.nan_to_num(self.times), errors)

    @property
    def reasons(self) -> list[str]:
        """Why the picks or the geometry should not be trusted."""
        return [f"{gather.name}: {doubt}" for gather in self.gathers for doubt in gather.doubts]

    @property
    def verdict(self) -> str:
        """Either "draft" or "poor"."""
        return "poor" if self.reasons else "draft"

    def _presenter(self) -> "Presenter":
        from seismic.report.picking import PickingPresenter

        return PickingPresenter(self)


def pick(
    records: FilePath | Iterable[FilePath],
    *,
    geometry: FilePath | None = None,
    topography: FilePath | None = None,
    length_unit: str | None = None,
    delay: float | None = None,
) -> Picking:
    """Pick the first breaks of SEG-2 or SEG-Y files. It needs the extra `records`.

    geometry: a table of record, channel, source_x, receiver_x and perhaps elevations, in place of
        the headers' positions.
    topography, length_unit: as for `read_picks`.
    delay: seconds from the shot to the first sample, in place of the headers'. It is negative if
        recording began before the shot.
    """
    paths = _checked_paths(records)
    if delay is not None and not (isinstance(delay, Real) and abs(delay) <= 60):
        raise InputError(f"the delay must be a time within a minute of the shot, not {delay!r} s.")
    # The files are read twice, so that the traces of only one are in memory at a time.
    headings = _headings(paths)
    if geometry is None:
        listing, traces = spreads.from_headers(headings, length_unit)
    else:
        listing, traces = spreads.from_file(headings, geometry)
    origin = paths[0] if geometry is None else geometry
    placed = place_listing(listing, origin, topography, length_unit)
    rows = np.split(np.arange(len(listing.sources)), np.cumsum([len(own) for own in traces])[:-1])
    gathers = [
        _picked(record._replace(heading=heading), own, placed, row, delay)
        for record, heading, own, row in zip(_records(paths), headings, traces, rows, strict=True)
    ]
    for place, doubt in doubts.of_reciprocals(doubts.reciprocals(gathers), gathers).items():
        gathers[place] = replace(gathers[place], doubts=(doubt,))
    sensors = in_metres(listing.sensors, metres_in(length_unit or listing.length_unit), origin)
    return Picking(
        gathers=tuple(gathers),
        positions=_positions(listing._replace(sensors=sensors), placed, topography is not None),
        placed=placed,
        geometry="the records' headers" if geometry is None else os.fspath(geometry),
    )


def _checked_paths(records: FilePath | Iterable[FilePath]) -> list[Path]:
    several = isinstance(records, Iterable) and not isinstance(records, str)
    given: list[object] = list(records) if several else [records]  # type: ignore[arg-type]
    paths = [Path(path) for path in given if isinstance(path, str | os.PathLike)]
    if not paths or len(paths) < len(given):
        raise InputError("name one or more SEG-2 or SEG-Y files.")
    check_limit(len(paths), MAX_RECORDS, "records", "Split the line.")
    [(path, count)] = Counter(paths).most_common(1)
    if count > 1:
        raise InputError("this record is named twice. Name it once.", path)
    return paths


def _records(paths: list[Path]) -> Iterator[Record]:
    for path in paths:
        yield from read_records(path)


def _headings(paths: list[Path]) -> list[Heading]:
    """Files of one name in several folders are named with their folders."""
    headings, traces = [], 0
    for record in _records(paths):
        headings.append(record.heading)
        traces += len(record.traces)
        check_limit(len(headings), MAX_RECORDS, "records", "Split the line.", record.heading.path)
        check_limit(traces, MAX_PICKS, "traces", "Split the line.", record.heading.path)
    counts = Counter(heading.name for heading in headings)
    return [
        h._replace(name=(h.path.parent / h.name).as_posix()) if counts[h.name] > 1 else h
        for h in headings
    ]


def _picked(record: Record, own: Ints, placed: Placed, rows: Ints, delay: float | None) -> Gather:
    """`own` are the record's traces to pick, and `rows` their rows of `placed`."""
    sources, receivers = placed.sources[rows], placed.receivers[rows]
    axis = np.ptp(receivers, axis=0).argmax()  # along the line, or down a hole
    offsets = np.copysign(placed.true_offsets[rows], (receivers - sources)[:, axis])
    samples = record.traces[own], record.interval, record.start if delay is None else float(delay)
    breaks = first_breaks(*samples, offsets)
    shown, shown_times = wiggles(*samples, offsets, breaks)
    gather = Gather(
        name=record.heading.name,
        channels=record.heading.channels[own],
        source_x=sources[:, 0],
        receiver_x=receivers[:, 0],
        offsets=offsets,
        times=breaks.times.round(_DECIMALS),
        errors=breaks.errors.round(_DECIMALS).clip(min=10.0**-_DECIMALS),
        is_reversed=breaks.is_reversed,
        wiggles=shown,
        wiggle_times=shown_times,
    )
    early = doubts.moves_early(*samples, breaks.period)
    return replace(gather, doubts=tuple(doubts.of_gather(gather, breaks, early)))


def _positions(listing: Listing, placed: Placed, draped: bool) -> dict[str, Floats]:
    """As they were given, so that reading picks.csv corrects the times for the same geometry."""
    plan, elevation, depth, on_map = listing.sensors
    axes = {"x": plan[:, 0], "z": elevation, "depth": depth}
    if plan.shape[1] == 2:
        axes["northing"] = plan[:, 1]
    elif on_map is not None:
        axes["easting"], axes["northing"] = on_map.T
    ends = {
        "source": (listing.sources, placed.sources),
        "receiver": (listing.receivers, placed.receivers),
    }
    columns = {
        f"{end}_{axis}": values[rows]
        for axis, values in axes.items()
        for end, (rows, _) in ends.items()
        if values is not None
    }
    if draped:
        for end, (_, points) in ends.items():
            columns[f"{end}_z"] = points[:, 1] + columns.get(f"{end}_depth", 0)
    return columns
