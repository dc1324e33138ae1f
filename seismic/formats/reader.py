"""Any file of picks, checked and in metres and seconds."""

from collections.abc import Collection

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_choice, notice
from optim.files.text import FilePath, read_start, suffix
from seismic import checks
from seismic.formats import rayinvr, seisimager, sgt, table, topography, units
from seismic.formats.listing import Listing, Sensors, naming, read_rows
from seismic.formats.placing import Ground, in_metres, place
from seismic.misfit import MS, rms
from seismic.picks import Picks, reciprocal_differences, sensor_numbers, usable

_BY_SUFFIX = {".sgt": "sgt", ".vs": "vs", ".in": "rayinvr", ".csv": "table", ".tsv": "table"}
_DECIMALS = 12  # Rounding makes a time the same number in whatever unit it was written.


def read_picks(
    path: FilePath,
    *,
    topography: FilePath | None = None,
    time_unit: str | None = None,
    length_unit: str | None = None,
    phases: Collection[int] | None = None,
) -> Picks:
    """Read .sgt, SeisImager .vs, RAYINVR tx.in, or a CSV or Excel table.

    topography: a table of x and elevation, or of easting, northing and elevation.
    time_unit, length_unit: in place of what the file states or its velocities show.
    phases: the RAYINVR phases to use; by default all.
    """
    if time_unit is not None:
        check_choice("time unit", time_unit, units.SECONDS)
    listing = _read_listing(path, phases)
    if listing.times is None:
        raise InputError("no column is named t or time. Name the column of picked times so.", path)
    sources, receivers, terrain = _geometry(listing, path, topography, length_unit)
    with naming(path):
        times = checks.numbers(listing.times, "times", 1)
    distances = np.hypot(*(receivers - sources).T)
    second = units.seconds_in(time_unit or listing.time_unit, times, distances, path)
    with naming(path):
        errors = _errors(listing.errors, times, path)
        if errors is not None:
            errors = (errors * second).round(_DECIMALS)
        times = (times * second).round(_DECIMALS)
        picks = usable(Picks(sources, receivers, times, errors, terrain=terrain))
    _report_repeats(picks)
    return picks


def read_geometry(
    path: FilePath, terrain: Floats, length_unit: str | None
) -> tuple[Floats, Floats]:
    """The sources and receivers of a file of picks. Without elevations they lie on `terrain`."""
    listing = _read_listing(path, None)
    unit = _metres_in(length_unit or listing.length_unit)
    elevation, ground = listing.sensors.elevation, None
    if (elevation is None or not elevation.any()) and len(terrain) > 1:
        ground = Ground(Sensors(terrain[:, :1], terrain[:, 1]), path)
    listing = listing._replace(sensors=in_metres(listing.sensors, unit, path))
    sensors, _ = place(listing, ground, path)
    return sensors[listing.sources], sensors[listing.receivers]


def _read_listing(path: FilePath, phases: Collection[int] | None) -> Listing:
    kind = _BY_SUFFIX.get(suffix(path)) or _kind_by_content(path)
    if kind == "rayinvr":
        return rayinvr.read(path, phases)
    if phases is not None:
        raise InputError("only a RAYINVR file has phases. Leave out --phases.", path)
    return {"sgt": sgt.read, "vs": seisimager.read, "table": table.read}[kind](path)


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


def _metres_in(unit: str | None) -> float:
    check_choice("length unit", unit or "m", units.METRES)
    return units.METRES[unit or "m"]


def _geometry(
    listing: Listing, path: FilePath, ground_file: FilePath | None, length_unit: str | None
) -> tuple[Floats, Floats, Floats]:
    """Sources, receivers and terrain. Topography that states no unit has that of the picks."""
    unit, ground = length_unit or listing.length_unit, None
    if ground_file is not None:
        points, own_unit = topography.read(ground_file)
        ground = Ground(in_metres(points, _metres_in(own_unit or unit), ground_file), ground_file)
    elif listing.ground is not None:
        ground = Ground(in_metres(listing.ground, _metres_in(unit), path), path)
    listing = listing._replace(sensors=in_metres(listing.sensors, _metres_in(unit), path))
    sensors, terrain = place(listing, ground, path)
    return sensors[listing.sources], sensors[listing.receivers], terrain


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
