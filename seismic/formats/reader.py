"""Any file of picks, checked and in metres and seconds."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_choice, notice
from optim.files.text import FilePath, read_start, suffix
from seismic import checks
from seismic.formats import rayinvr, reflex, seisimager, sgt, table, topography, units
from seismic.formats.line import times_on_line
from seismic.formats.listing import Listing, Sensors, naming, read_rows
from seismic.formats.placing import Ground, Placed, in_metres, place
from seismic.formats.records import record_format
from seismic.formats.stations import StationFiles
from seismic.misfit import MS, rms
from seismic.picks import Picks, reciprocal_differences, sensor_numbers, usable

_BY_SUFFIX = {
    ".sgt": "sgt",
    ".vs": "vs",
    ".in": "rayinvr",
    ".tom": "reflex",
    ".csv": "table",
    ".tsv": "table",
}
_DECIMALS = 12  # Rounding makes a time the same number in whatever unit it was written.


def read_picks(
    path: FilePath,
    *,
    topography: FilePath | None = None,
    time_unit: str | None = None,
    length_unit: str | None = None,
    phases: Collection[int] | None = None,
    columns: str | Sequence[str] | None = None,
    shots: FilePath | None = None,
    receivers: FilePath | None = None,
) -> Picks:
    """Read .sgt, SeisImager .vs, RAYINVR tx.in, Reflex .tom, or a CSV or Excel table.

    topography: a table of x and elevation, or of easting, northing and elevation.
    time_unit, length_unit: in place of what the file states or its velocities show.
    phases: the RAYINVR phases to use; by default all.
    columns: the names of a table's columns in their order, with "-" for one to skip.
    shots, receivers: tables of station numbers and positions, for picks that name numbers.
    """
    if time_unit is not None:
        check_choice("time unit", time_unit, units.SECONDS)
    if (shots is None) != (receivers is None):
        raise InputError("give both --shots and --receivers. They may be the same file.")
    files = None if shots is None or receivers is None else StationFiles(shots, receivers)
    names = columns.split(",") if isinstance(columns, str) else columns
    listing = _read_listing(path, phases, names and [name.strip() for name in names], files)
    if listing.times is None:
        raise InputError("no column is named t or time. Name the column of picked times so.", path)
    placed = place_listing(listing, path, topography, length_unit)
    with naming(path):
        times = checks.numbers(listing.times, "times", 1)
    second = units.seconds_in(time_unit or listing.time_unit, times, placed.true_offsets, path)
    with naming(path):
        errors = _errors(listing.errors, times, path)
        picks = picks_at(placed, times * second, None if errors is None else errors * second)
    _report_repeats(picks)
    return picks


def picks_at(placed: Placed, times: Floats, errors: Floats | None) -> Picks:
    """From times and errors in seconds, where a time of 0 is no pick."""
    times = times_on_line(times, placed.true_offsets, placed.offsets).round(_DECIMALS)
    errors = None if errors is None else errors.round(_DECIMALS)
    ends = placed.sources, placed.receivers
    return usable(Picks(*ends, times, errors, terrain=placed.terrain, line=placed.line))


def read_geometry(
    path: FilePath, terrain: Floats, length_unit: str | None
) -> tuple[Floats, Floats]:
    """The sources and receivers of a file of picks. Without elevations they lie on `terrain`."""
    listing = _read_listing(path)
    unit = metres_in(length_unit or listing.length_unit)
    elevation, ground = listing.sensors.elevation, None
    if (elevation is None or not elevation.any()) and len(terrain) > 1:
        ground = Ground(Sensors(terrain[:, :1], terrain[:, 1]), path)
    placed = place(listing._replace(sensors=in_metres(listing.sensors, unit, path)), ground, path)
    return placed.sources, placed.receivers


def _read_listing(
    path: FilePath,
    phases: Collection[int] | None = None,
    names: Sequence[str] | None = None,
    files: StationFiles | None = None,
) -> Listing:
    if record_format(path) is not None:
        raise InputError(
            "this is a shot record, not picks. Run `dhc seismic pick` on the records first, or "
            "seismic.pick, and use its picks.csv.",
            path,
        )
    kind = _BY_SUFFIX.get(suffix(path))
    if names is not None or files is not None:
        if kind in ("sgt", "vs", "rayinvr"):
            raise InputError("--columns, --shots and --receivers are only for a table.", path)
        kind = "table"
    kind = kind or _kind_by_content(path)
    if kind == "rayinvr":
        return rayinvr.read(path, phases)
    if phases is not None:
        raise InputError("only a RAYINVR file has phases. Leave out --phases.", path)
    if kind == "table":
        return table.read(path, names, files)
    return {"sgt": sgt.read, "vs": seisimager.read, "reflex": reflex.read}[kind](path)


def _kind_by_content(path: FilePath) -> str:
    if read_start(path, 2) == b"PK":
        return "table"
    first = next((row for row in read_rows(path) if row.fields), None)
    if first is None:
        return "table"
    if sgt.is_count(first):
        return "sgt"
    if first.fields[0] == seisimager.MARK and len(first.fields) == 3:
        return "vs"
    return "rayinvr" if rayinvr.is_shot(first) else "table"


def metres_in(unit: str | None) -> float:
    check_choice("length unit", unit or "m", units.METRES)
    return units.METRES[unit or "m"]


def place_listing(
    listing: Listing, path: FilePath, ground_file: FilePath | None, length_unit: str | None
) -> Placed:
    """Topography that states no unit has that of the picks."""
    unit, ground = length_unit or listing.length_unit, None
    map_unit = listing.map_unit or unit
    if ground_file is not None:
        points, own_unit = topography.read(ground_file)
        ground = Ground(in_metres(points, metres_in(own_unit or unit), ground_file), ground_file)
        if listing.sensors.plan.shape[1] == 1 and listing.sensors.on_map is None:
            map_unit = own_unit or unit
    elif listing.ground is not None:
        ground = Ground(in_metres(listing.ground, metres_in(unit), path), path)
    listing = listing._replace(sensors=in_metres(listing.sensors, metres_in(unit), path))
    placed = place(listing, ground, path)
    return placed._replace(line=placed.line and replace(placed.line, unit=map_unit or "m"))


def _errors(errors: Floats | None, times: Floats, path: FilePath) -> Floats | None:
    """Programs write 0 for an error that is unknown."""
    picked = times > 0
    if errors is None or not np.any(picked & (errors > 0)):
        return None
    errors = checks.numbers(errors, "errors")
    usual = np.median(errors[picked & (errors > 0)])
    if usual > 0.5 * np.median(times[picked]):
        notice(f"{path}: the errors are as large as the times, so they are ignored.")
        return None
    if unknown := np.sum(picked & (errors <= 0)):
        notice(f"{path}: {unknown} pick(s) have no error and are given the median one.")
    return np.where(errors > 0, errors, usual)


def _report_repeats(picks: Picks) -> None:
    if repeats := len(picks) - np.unique(sensor_numbers(picks), axis=1).shape[1]:
        notice(f"{repeats} pick(s) repeat the source and receiver of another. All are used.")
    differences = reciprocal_differences(picks)
    if len(differences):
        notice(
            f"Reciprocal times of {len(differences)} pair(s) differ by {MS * rms(differences):.2f} "
            f"ms RMS, and at most {MS * np.abs(differences).max():.2f} ms."
        )
