"""Layers with sharp boundaries, and whether to trust them."""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Bools, Floats
from optim.budget import Stop
from seismic import misfit
from seismic.picks import Picks
from seismic.tomogram import SectionResult, Tomogram, chi, outliers

if TYPE_CHECKING:
    from optim.report.presenter import Presenter

_WIDEST_BAND = 0.35  # of the depth, on average
_MUCH_WORSE = 2.0  # times the tomogram's RMS residual


@dataclass(frozen=True, eq=False, kw_only=True)
class Layers(SectionResult):
    """Metres and seconds. The last boundary is the top of the deepest layer that the picks see.

    x: places under the spread.
    depth, error: [boundary, x], below the ground; and the half-width of its band.
    velocity: [layer, x], at each layer's top.
    gradient: of each layer, the share of its top velocity gained in a metre.
    gradual: whether velocity seems to rise steadily, so that the boundaries are not real.
    delays: rows of a shot's x and its trigger delay.
    tomogram: the smooth section from the same picks.
    """

    x: Floats = field(repr=False)
    depth: Floats = field(repr=False)
    error: Floats = field(repr=False)
    velocity: Floats = field(repr=False)
    gradient: Floats = field(repr=False)
    gradual: bool
    predicted: Floats = field(repr=False)
    delays: Floats = field(repr=False)
    tomogram: Tomogram = field(repr=False)
    count_doubts: tuple[str, ...] = field(repr=False)
    nfev: int
    message: str

    @property
    def count(self) -> int:
        return len(self.velocity)

    @property
    def picks(self) -> Picks:
        return self.tomogram.picks

    @property
    def residuals(self) -> Floats:
        """Picked less predicted times, in seconds."""
        return self.picks.times - self.predicted

    @property
    def rms(self) -> float:
        return misfit.rms(self.residuals)

    @functools.cached_property
    def outliers(self) -> Bools:
        return outliers(self.picks, self.residuals)

    @property
    def rms_ratio(self) -> float:
        """The RMS residual over the tomogram's, with wild picks weighed down."""
        weights = misfit.weights(self.picks)
        return misfit.error_ratio(self.residuals * weights, self.tomogram.residuals * weights)

    @property
    def reasons(self) -> list[str]:
        """Why the boundaries should not be trusted."""
        reasons = [*self.tomogram.reasons, *self.count_doubts]
        band = np.mean(self.error[-1] / self.depth[-1])
        if self.gradual:
            reasons.append(
                "The ground looks gradual: velocity without any jump explains the picks about as "
                "well, so these boundaries may not exist. Use the tomogram, and a borehole to "
                "choose a contour."
            )
        elif band > _WIDEST_BAND:
            reasons.append(
                f"The picks fix the last boundary only to {band:.0%} of its depth. It needs more "
                "shots or longer offsets, or fewer layers."
            )
        if self.rms_ratio > _MUCH_WORSE and chi(self.picks, self.residuals) > 1:
            reasons.append(
                f"Layers leave {self.rms_ratio:.1f} times the tomogram's residual, so the ground "
                "is not this simple. Compare the two."
            )
        if self.message != Stop.FINISHED:
            reasons.append(f"The search was cut short ({self.message}). Allow it more.")
        return reasons

    @property
    def verdict(self) -> str:
        """Either "good" or "poor"."""
        return "poor" if self.reasons else "good"

    def _presenter(self, output_unit: str = "m") -> "Presenter":
        from seismic.report.layers import LayersPresenter

        return LayersPresenter(self, output_unit)
