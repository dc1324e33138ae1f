"""The result of an inversion, and whether to trust it."""

import abc
import functools
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Bools, Floats
from optim.budget import Improvement
from optim.reportable import Reportable
from seismic import checks, misfit, terrain
from seismic.model import VelocityGrid
from seismic.picks import Picks, distinct
from seismic.rays.tracer import travel_times

if TYPE_CHECKING:
    from optim.report.presenter import Presenter

_ASSUMED_ERROR = 0.03  # of a pick's time, or of the median time if that is more
_FAR_WORSE = 3.0  # times the error
_OUTLYING = 6.0  # robust deviations
_TOO_MANY_OUTLIERS = 0.1


class SectionResult(Reportable, abc.ABC):
    @abc.abstractmethod
    def _presenter(self, output_unit: str = "m") -> "Presenter": ...

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        report: bool = True,
        output_unit: str = "m",
    ) -> Path:
        """Write what the command writes, with tables and pictures in "m" or "ft"."""
        return self._presenter(output_unit).save(Path(folder), overwrite=overwrite, report=report)


@dataclass(frozen=True, eq=False)
class Tomogram(SectionResult):
    """
    picks, predicted: the picks that were fitted, and the model's time for each in seconds, with
        its shot's delay.
    coverage: metres of ray around each node, shaped like `model.velocity`.
    spread: with an ensemble, the standard error at each node, as a share of the velocity.
    smoothing: the weight of roughness; None for a method that has none.
    history: (nfev, mean squared residual in ms^2, phase) at each new best.
    """

    model: VelocityGrid = field(repr=False)
    picks: Picks = field(repr=False)
    predicted: Floats = field(repr=False)
    coverage: Floats = field(repr=False)
    spread: Floats | None = field(repr=False)
    smoothing: float | None
    nfev: int
    message: str
    history: tuple[Improvement, ...] = field(repr=False)
    shot_delays: Floats | None = field(default=None, repr=False)
    survey_faults: tuple[str, ...] = field(default=(), repr=False)

    @property
    def delays(self) -> Floats:
        """Rows of a shot's x and its trigger delay in seconds; positive if its picks are late."""
        x = distinct(self.picks.sources)[0][:, 0]
        return np.column_stack([x, 0 * x if self.shot_delays is None else self.shot_delays])

    def predict(self, sources: ArrayLike, receivers: ArrayLike) -> Floats:
        """First arrivals in seconds, with the delay of any shot that was fitted.

        The ground is raised to any sensor that is above it.
        """
        starts, ends = checks.pairs(sources, receivers)
        ground = terrain.reaching(self.model.terrain, np.vstack([starts, ends]))
        times = travel_times(replace(self.model, terrain=ground), starts, ends)
        if self.shot_delays is None or not len(times):
            return times
        from scipy.spatial import KDTree

        gap, shot = KDTree(distinct(self.picks.sources)[0]).query(starts)
        return times + np.where(gap <= terrain.SAME_PLACE, self.shot_delays[shot], 0)

    @property
    def residuals(self) -> Floats:
        """Picked less predicted times, in seconds."""
        return self.picks.times - self.predicted

    @property
    def rms(self) -> float:
        """Of all the residuals, outliers too, in seconds."""
        return misfit.rms(self.residuals)

    @functools.cached_property
    def outliers(self) -> Bools:
        """The picks that are far off, by their error and by how well the others fit."""
        return outliers(self.picks, self.residuals)

    @property
    def chi(self) -> float:
        """The RMS of residual / error, without the outliers."""
        return chi(self.picks, self.residuals)

    @property
    def reasons(self) -> list[str]:
        """Why the section should not be trusted."""
        reasons = list(self.survey_faults)
        if self.chi > _FAR_WORSE:
            errors = "their errors"
            if self.picks.errors is None:
                errors = f"an assumed error of {_ASSUMED_ERROR:.0%}"
            reasons.append(
                f"The picks miss the model by {self.chi:.1f} times {errors}. Check the picks, "
                "the geometry and the errors, or allow a finer grid or more evaluations."
            )
        if self.outliers.mean() > _TOO_MANY_OUTLIERS:
            reasons.append(
                f"{self.outliers.sum()} of {len(self.picks)} picks are far from the model. Look "
                "for a shot with a wrong position or trigger time."
            )
        return reasons

    @property
    def verdict(self) -> str:
        """Either "good" or "poor"."""
        return "poor" if self.reasons else "good"

    def _presenter(self, output_unit: str = "m") -> "Presenter":
        from seismic.report.tomogram import TomogramPresenter

        return TomogramPresenter(self, output_unit)


def outliers(picks: Picks, residuals: Floats) -> Bools:
    weighted = residuals * misfit.weights(picks)
    unusual = np.abs(weighted) > _OUTLYING * misfit.robust_deviation(weighted)
    return unusual & (np.abs(residuals) > _FAR_WORSE * expected_errors(picks))


def chi(picks: Picks, residuals: Floats) -> float:
    return misfit.rms((residuals / expected_errors(picks))[~outliers(picks, residuals)])


def expected_errors(picks: Picks) -> Floats:
    if picks.errors is not None:
        return picks.errors
    return _ASSUMED_ERROR * np.maximum(picks.times, np.median(picks.times))


def reached_depth(tomogram: Tomogram) -> float:
    """Of the deepest node that a ray passes, or of the second row if rays keep to the first."""
    deepest = np.flatnonzero(tomogram.coverage.any(axis=1))[-1]
    return float(tomogram.model.depth[max(deepest, 1)])
