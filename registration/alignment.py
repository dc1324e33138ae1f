"""The result of a registration."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats, Ints
from optim.budget import Improvement
from optim.reportable import Reportable
from registration.geometry.frames import moved
from registration.geometry.points import checked_points
from registration.target import Target
from registration.uncertainty import Uncertainty
from registration.verdict import Evidence, Verdict

if TYPE_CHECKING:
    from optim.report.presenter import Presenter


@dataclass(frozen=True, eq=False)
class Inputs:
    """What was aligned, kept for the files and the pictures. All but the target is the scan's."""

    points: Floats
    faces: Ints | None
    units: str
    target: Target
    method: str
    landmarks: Floats | None
    target_landmarks: Floats | None  # given or estimated
    to_head_frame: Floats | None
    head_frame_source: str
    carried_names: tuple[str, ...]
    carried: Floats


@dataclass(frozen=True, eq=False)
class Alignment(Reportable):
    """
    matrix: 4x4, scan -> target, in mm, on column vectors.
    rms: the distance from the overlapping points to the skin, less any standoff. It is a
        residual, not an accuracy.
    verdict, reasons: "good", or "ambiguous" or "poor" with the findings that say why.
    overlap: the share of the scan that lies on the skin.
    expected_error: the largest value of `error_at` inside the head, in mm.
    """

    matrix: Floats
    rms: float
    verdict: Verdict
    reasons: tuple[str, ...]
    overlap: float
    expected_error: float
    nfev: int
    history: tuple[Improvement, ...] = field(repr=False)
    evidence: Evidence = field(repr=False)
    uncertainty: Uncertainty = field(repr=False)
    _inputs: Inputs | None = field(default=None, repr=False)

    def apply(self, points: Any) -> Floats:
        """Points of the scan, moved into the target's frame."""
        return moved(checked_points(np.atleast_2d(points), "points"), self.matrix)

    def error_at(self, places: Any) -> Floats:
        """The expected error in mm at places in the target's frame, if no rival is the truth."""
        return self.uncertainty.error_at(checked_points(np.atleast_2d(places), "places"))

    def _presenter(self) -> "Presenter":
        from registration.report.presenter import AlignmentPresenter

        return AlignmentPresenter(self)
