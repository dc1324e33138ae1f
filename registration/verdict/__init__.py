"""Whether to trust a pose. A small residual proves little, so several things are measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from optim.arrays import Floats

Verdict = Literal["good", "ambiguous", "poor"]

SMALLEST_SCAN = 25.0  # mm across
LARGEST_SIZE_RATIO = 4.0  # scan to target
FEWEST_POINTS = 30
POOR_OVERLAP, FAIR_OVERLAP = 0.25, 0.45
POOR_MISFIT, FAIR_MISFIT, SLIGHT_MISFIT = 1.5, 0.8, 0.5  # mm
POOR_SIGMA = 4.0  # mm
FAIR_ERROR = 2.0  # mm, one standard deviation: 5 mm is then 2.5 of them
DISTINCT_POSE = 4.0  # mm
CLEAR_RATIO = 1.3  # of a rival's loss to the pose's own
TIED_RATIO = 0.98  # A symmetric target fits the mirror image as well, and that is no fault.
SIGNIFICANT = 3.0  # standard errors
_LEAST_LOSS = 0.01  # Between two nearly perfect fits, a ratio means nothing.


class Contest(NamedTuple):
    """Another fit against the pose's own, point by point."""

    ratio: float  # its loss over the pose's; below 1 it fits better
    z: float  # the difference in standard errors; negative where it fits better

    @classmethod
    def between(cls, own: Floats, other: Floats) -> "Contest":
        """From each point's loss. Clutter that both fits leave out does not dilute the ratio."""
        either = np.minimum(own, other) < 0.7
        if either.sum() < 2:
            return cls(1.0, 0.0)
        own, other = own[either], other[either]
        error = (other - own).std() / math.sqrt(len(own)) + 1e-12
        ratio = (other.mean() + _LEAST_LOSS) / (own.mean() + _LEAST_LOSS)
        return cls(float(ratio), float((other - own).mean() / error))

    @property
    def wins(self) -> bool:
        return self.ratio < 0.9 and self.z < -SIGNIFICANT

    @property
    def loses(self) -> bool:
        return self.ratio > CLEAR_RATIO and self.z > SIGNIFICANT


class Rival(NamedTuple):
    matrix: Floats
    distance: float  # mm, at the farthest place in the head
    contest: Contest


@dataclass(frozen=True)
class Evidence:
    points: int
    scan_size: float
    target_size: float
    overlap: float
    sigma: float
    misfit: float
    expected_error: float
    loose_motions: tuple[str, ...]
    rivals: tuple[Rival, ...]  # strongest first
    mirror: Contest
    searched: bool
    doubts: tuple[str, ...]  # about the target


class Finding(NamedTuple):
    reason: str
    is_poor: bool = False


def judge(evidence: Evidence) -> tuple[Verdict, tuple[str, ...]]:
    """The worst of the findings, and all of them in words, worst first."""
    # At a wrong size, or in a pose that is plainly wrong, the other checks would only mislead.
    findings = [*_size(evidence)] or [*_better_pose(evidence)]
    if not findings:
        checks = (_mirror, _shape, _overlap, _rivals, _constraint)
        findings = [finding for check in checks for finding in check(evidence)]
    findings = [*_inputs(evidence), *findings]
    if not findings:
        return "good", ()
    findings.sort(key=lambda finding: not finding.is_poor)
    return "poor" if findings[0].is_poor else "ambiguous", tuple(f.reason for f in findings)


def _size(evidence: Evidence) -> Iterator[Finding]:
    if not SMALLEST_SCAN <= evidence.scan_size <= LARGEST_SIZE_RATIO * evidence.target_size:
        yield Finding(
            f"The scan's size is {evidence.scan_size:.4g} mm and the target's "
            f"{evidence.target_size:.4g} mm. Check the units.",
            is_poor=True,
        )


def _inputs(evidence: Evidence) -> Iterator[Finding]:
    for doubt in evidence.doubts:
        yield Finding(doubt, is_poor=True)
    if not evidence.searched:
        yield Finding("The search was stopped before it could rule out other poses.")
    if evidence.points < FEWEST_POINTS:
        yield Finding(f"{evidence.points} points are too few to check a fit. Take 50 or more.")


def _mirror(evidence: Evidence) -> Iterator[Finding]:
    mirror = evidence.mirror
    if mirror.ratio < TIED_RATIO:
        yield Finding(
            f"The mirrored scan fits better, with {mirror.ratio:.0%} of the loss. Check for one "
            "flipped axis in the scan or the target.",
            mirror.wins,
        )


def _shape(evidence: Evidence) -> Iterator[Finding]:
    # Another person's scalp can fit closely, but then its mirror image does too.
    if evidence.misfit > (FAIR_MISFIT if evidence.mirror.loses else SLIGHT_MISFIT):
        yield Finding(
            f"The shapes differ by {evidence.misfit:.1f} mm beyond the scan's noise. Suspect "
            "another person, hair, a wrong skin threshold or a scanner out of calibration.",
            evidence.misfit > POOR_MISFIT,
        )
    if evidence.sigma > POOR_SIGMA:
        yield Finding(f"The points scatter by {evidence.sigma:.1f} mm about the skin.", True)


def _overlap(evidence: Evidence) -> Iterator[Finding]:
    if evidence.overlap < FAIR_OVERLAP:
        yield Finding(
            f"Only {evidence.overlap:.0%} of the scan overlaps the target. Crop away what is not "
            "skin, and check that the target is not defaced.",
            evidence.overlap < POOR_OVERLAP,
        )


def _better_pose(evidence: Evidence) -> Iterator[Finding]:
    for rival in evidence.rivals[:1]:
        if rival.contest.wins:
            yield Finding(
                f"A rival pose {rival.distance:.0f} mm away fits better, with "
                f"{rival.contest.ratio:.0%} of the loss. Use the default method and no start.",
                is_poor=True,
            )


def _rivals(evidence: Evidence) -> Iterator[Finding]:
    for rival in [rival for rival in evidence.rivals if not rival.contest.loses][:1]:
        yield Finding(
            f"A rival pose {rival.distance:.0f} mm away fits about as well. Scan more of the "
            "nose, brows or ears."
        )


def _constraint(evidence: Evidence) -> Iterator[Finding]:
    if evidence.expected_error > FAIR_ERROR:
        yield Finding(
            f"The expected error inside the head reaches {evidence.expected_error:.1f} mm. The "
            f"scan barely constrains {' or '.join(evidence.loose_motions[:2])}. Scan more skin."
        )
