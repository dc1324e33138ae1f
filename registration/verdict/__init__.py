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
# (share, standard errors). A digitizer is seldom out of scale, and uneven hair can feign it.
WRONG_SCALE = {"skin": (0.02, 2), "camera": (0.015, 2.3), "pen": (0.02, 3), "electrodes": (0.02, 4)}
WORST_LANDMARK, WORST_ESTIMATED_LANDMARK = 30.0, 40.0  # mm; labs differ by 20 on the ears
# Under a standoff the misfit is that of the two skins, before the pose hid a part of it.
FAIR_SKIN_DIFFERENCE, POOR_SKIN_DIFFERENCE = 1.4, 2.2  # mm
DEEPEST_STANDOFF = -1.5  # mm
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


class Estimate(NamedTuple):
    value: float
    spread: float  # one standard deviation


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
    doubts: tuple[str, ...]  # about the inputs
    kind: str = "skin"
    scale: Estimate | None = None
    standoff: Estimate | None = None
    landmark_gaps: tuple[float, ...] = ()  # mm, between the scan's and the target's
    are_landmarks_estimated: bool = False  # the target's
    are_ears_swapped: bool = False
    lacks_face: bool = False  # the target
    fits_in_inches: bool = False


class Finding(NamedTuple):
    reason: str
    is_poor: bool = False


def judge(evidence: Evidence) -> tuple[Verdict, tuple[str, ...]]:
    """The worst of the findings, and all of them in words, worst first."""
    # At a wrong size, or in a pose that is plainly wrong, the other checks would only mislead.
    wrong_size = [*_size(evidence)]
    findings = wrong_size or [*_defaced(evidence)] or [*_better_pose(evidence)]
    if not findings:
        checks = (_mirror, _scale, _shape, _standoff, _overlap, _rivals, _constraint)
        findings = [finding for check in checks for finding in check(evidence)]
    findings = [*_inputs(evidence), *(() if wrong_size else _landmarks(evidence)), *findings]
    if not findings:
        return "good", ()
    findings.sort(key=lambda finding: not finding.is_poor)
    return "poor" if findings[0].is_poor else "ambiguous", tuple(f.reason for f in findings)


def _size(evidence: Evidence) -> Iterator[Finding]:
    if evidence.fits_in_inches:
        yield Finding(
            "The scan does not fit as it was read, but it does if its numbers are inches. Check "
            "the units, and give --units in.",
            is_poor=True,
        )
    elif not SMALLEST_SCAN <= evidence.scan_size <= LARGEST_SIZE_RATIO * evidence.target_size:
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


def _defaced(evidence: Evidence) -> Iterator[Finding]:
    if evidence.kind == "camera" and evidence.lacks_face:
        yield Finding(
            "The target has no nose, so it looks defaced, and a camera's scan has no other bare "
            "skin to fit. Use the MRI from before it was defaced.",
            is_poor=True,
        )


def _landmarks(evidence: Evidence) -> Iterator[Finding]:
    limit = WORST_ESTIMATED_LANDMARK if evidence.are_landmarks_estimated else WORST_LANDMARK
    if evidence.are_ears_swapped:
        yield Finding(
            "The ears look swapped: the landmarks put the crown downward, and with it the head "
            "frame. Check which is the left ear, and that no axis is flipped.",
            is_poor=True,
        )
    elif (worst := max(evidence.landmark_gaps, default=0)) > limit:
        yield Finding(
            f"A landmark of the scan lands {worst:.0f} mm from the target's. Check that both are "
            "nasion, left ear and right ear, each in the frame and units of its own file."
        )


def _scale(evidence: Evidence) -> Iterator[Finding]:
    if evidence.scale is not None:
        excess = evidence.scale.value - 1
        least, errors = WRONG_SCALE[evidence.kind]
        if abs(excess) > max(least, errors * evidence.scale.spread):
            yield Finding(
                f"The scan fits as if it were {abs(excess):.1%} too "
                f"{'large' if excess > 0 else 'small'}. Check the scanner's scale."
            )


def _standoff(evidence: Evidence) -> Iterator[Finding]:
    if evidence.standoff is not None and sum(evidence.standoff) < DEEPEST_STANDOFF:
        yield Finding(
            f"The points lie {-evidence.standoff.value:.1f} mm under the skin. Suspect another "
            "person, a wrong skin threshold or the scanner's scale."
        )


def _mirror(evidence: Evidence) -> Iterator[Finding]:
    mirror = evidence.mirror
    # Landmarks tell left from right, so on a sparse scalp a mere lead of the mirror is chance.
    if mirror.wins if evidence.landmark_gaps else mirror.ratio < TIED_RATIO:
        yield Finding(
            f"The mirrored scan fits better, with {mirror.ratio:.0%} of the loss. Check for one "
            "flipped axis in the scan or the target.",
            mirror.wins,
        )


def _shape(evidence: Evidence) -> Iterator[Finding]:
    # Another person's scalp can fit closely, but then its mirror image does too.
    fair, poor = FAIR_MISFIT if evidence.mirror.loses else SLIGHT_MISFIT, POOR_MISFIT
    cure = " Over hair, give --kind pen, electrodes or camera."
    if evidence.kind != "skin":
        fair, poor, cure = FAIR_SKIN_DIFFERENCE, POOR_SKIN_DIFFERENCE, ""
    if evidence.misfit > fair:
        yield Finding(
            f"The shapes differ by {evidence.misfit:.1f} mm beyond the scan's noise. Suspect "
            f"another person, hair, a wrong skin threshold or a scanner out of calibration.{cure}",
            evidence.misfit > poor,
        )
    if evidence.sigma > (POOR_SIGMA if evidence.kind == "skin" else POOR_SIGMA / 2):
        yield Finding(f"The points scatter by {evidence.sigma:.1f} mm about the skin.", True)


def _overlap(evidence: Evidence) -> Iterator[Finding]:
    if evidence.overlap < FAIR_OVERLAP:
        yield Finding(
            f"Only {evidence.overlap:.0%} of the scan overlaps the target. Crop away what is not "
            "skin, and check that the target is not defaced.",
            evidence.overlap < POOR_OVERLAP or evidence.kind != "skin",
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
