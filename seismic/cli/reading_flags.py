"""The flags that say how to read a file of picks."""

from dataclasses import dataclass
from pathlib import Path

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
        )


PICKS = PickFlags()
