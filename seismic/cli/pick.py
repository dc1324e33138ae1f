"""`dhc seismic pick`."""

import glob
from pathlib import Path
from typing import Any

from optim.shell.flags import OUTPUT, OutputFlags
from optim.shell.run import Run
from seismic.misfit import MS


def pick(
    records: list[Path],
    /,
    *,
    geometry: Path | None = None,
    topography: Path | None = None,
    length_unit: str | None = None,
    delay: float | None = None,
    output: OutputFlags = OUTPUT,
) -> int:
    """Pick the first breaks of shot records, as a draft to check.

    Parameters
    ----------
    records
        SEG-2 or SEG-Y files.
    geometry
        A table of record, channel, source_x, receiver_x and perhaps elevations; by default the
        positions are those of the headers.
    topography
        A table of x and elevation, or of easting, northing and elevation.
    length_unit
        m, km, ft, cm or mm; by default from the files, or m.
    delay
        From the shot to the first sample in ms, in place of the headers'; negative for a
        pre-trigger.
    """
    from seismic.records import picking
    from seismic.report.picking import PickingPresenter

    files = [file for pattern in records for file in _expanded(pattern)]
    reading: dict[str, Any] = {"geometry": geometry, "topography": topography}
    reading["length_unit"] = length_unit
    inputs = {"records": files, **reading}
    with Run("seismic pick", output, inputs=inputs, settings={"delay": delay}) as run:
        draft = picking.pick(files, delay=None if delay is None else delay / MS, **reading)
        PickingPresenter(draft).write(run)
    return run.status


def _expanded(pattern: Path) -> list[Path]:
    """Windows leaves *.dat to the program."""
    found = [] if pattern.exists() else sorted(glob.glob(str(pattern)))  # noqa: PTH207
    return list(map(Path, found)) or [pattern]
