"""The flags that lay out a section and its start."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import Parameter

from optim.errors import InputError
from seismic.cli.numbers import flag_numbers
from seismic.formats import read_model


@Parameter(name="*", group="Model")
@dataclass(frozen=True, kw_only=True)
class ModelFlags:
    grid: str | None = None
    """Nodes along and down, as in 9x5."""
    depth: float | None = None
    """Of the section, in m."""
    velocity_range: str | None = None
    """The lowest and highest velocity in m/s, as in 200:6000."""
    smoothing: float | None = None
    """From 0.03 (smooth) to 1e-5 (rough); by default from the picks."""
    gradient: str | None = None
    """Start from these velocities at the top and the bottom, as in 400:3000."""
    layers: str | None = None
    """Start from layers, each velocity:depth of its base, as in 400:3,1500:10,3200."""
    start: Path | None = None
    """Start from a saved model."""

    def keywords(self) -> dict[str, Any]:
        """For `invert`."""
        grid = bounds = None
        if self.grid is not None:
            grid = flag_numbers("grid", self.grid.lower(), r"\d+x\d+", "9x5")
        if self.velocity_range is not None:
            bounds = flag_numbers("velocity-range", self.velocity_range, "N:N", "200:6000")
        return {
            "grid": grid,
            "depth": self.depth,
            "velocity_range": bounds,
            "smoothing": self.smoothing,
            "start": self._start(),
        }

    def _start(self) -> Any:
        if [self.gradient, self.layers, self.start].count(None) < 2:
            raise InputError("give only one of --gradient, --layers and --start.")
        if self.gradient is not None:
            return flag_numbers("gradient", self.gradient, "N:N", "400:3000")
        if self.layers is not None:
            numbers = flag_numbers("layers", self.layers, "(N:N,)+N", "400:3,1500:10,3200")
            sides = zip(numbers[1::2], numbers[::2], numbers[2::2], strict=False)
            return [(base, velocity) for base, *both in sides for velocity in both]
        return None if self.start is None else read_model(self.start)


MODEL = ModelFlags()
