"""The flags that say how to read a file of picks."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from seismic.cli.numbers import flag_numbers
from seismic.formats import read_picks
from seismic.picks import Picks


@Parameter(name="*", group="Picks")
@dataclass(frozen=True, kw_only=True)
class PickFlags:
    topography: Path | None = None
    """A table of x and elevation, or of easting, northing and elevation."""
    time_unit: str | None = None
    """s, ms or us; by default from the file."""
    length_unit: str | None = None
    """m, km, ft, cm or mm; by default from the file, or m."""
    phases: str | None = None
    """The RAYINVR phases to use, as in 1,3."""
    columns: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """For a table with no header, as in source_x,receiver_x,time; - skips a column."""
    shots: Path | None = None
    """For picks by station number: a table of each shot's number and position."""
    receivers: Path | None = None
    """The same for the receivers."""

    def read(self, path: Path) -> Picks:
        phases = None
        if self.phases is not None:
            phases = list(
                map(int, flag_numbers("phases", self.phases, r"\d{1,9}(,\d{1,9})*", "1,3"))
            )
        return read_picks(
            path,
            topography=self.topography,
            time_unit=self.time_unit,
            length_unit=self.length_unit,
            phases=phases,
            columns=self.columns,
            shots=self.shots,
            receivers=self.receivers,
        )


PICKS = PickFlags()
