"""The pose of points that stand off the skin by an unknown amount: over hair, a cap or a holder.

Their heights above the skin are a Gaussian process: noise, a smooth difference between the two
skins, and where the head is covered a standoff with a slope, lumps and a roughness of its own. The
pose comes from generalized least squares, and the size of each part from restricted maximum
likelihood (Patterson and Thompson, 1971), held near what is usual for the kind of scan.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from registration.geometry import mean_head
from registration.geometry.frames import moved
from registration.geometry.points import row_dots
from registration.methods.anatomy import Anatomy
from registration.methods.objective import stepped
from registration.methods.priors import Cover, landmark_equations
from registration.target import Target
from registration.uncertainty import Uncertainty
from registration.verdict import Contest, Estimate
from registration.verdict.assessment import Assessment
from registration.verdict.covariance import head_probes

RADIUS = 90.0  # mm; a turn is measured by the way that it moves a point this far out
SKIN_DIFFERENCE = 0.6  # mm
SKIN_LENGTH, RIPPLE_LENGTH = 18.0, 7.0  # mm over which it is shared
SKIN_OFFSET = 0.7  # mm; of a whole skin, as another threshold gives
SOFT_FACTOR = 3.0
LUMP_LENGTH = 35.0  # mm
SLOPE = 0.8  # of the standoff from the middle to the side of the head, in units of its unevenness
LANDMARK_HEIGHTS = np.array([2.0, 4.0, 4.0])  # mm; a landmark is on bare skin
CAUTION, CAUTION_WITHOUT_FACE = 1.1, 1.4  # times the model's own error
SLIDING = 2.0  # times the difference between the skins that an image's roughness leaves
ROUGHNESS, LEAST_SLIDING = 0.4, 0.25  # mm
_USUAL_WEIGHT = 6.0  # The usual size of a part counts as this many observations.
_STRAY, _DOUBTFUL = 4.5, 2.0  # standard deviations
_STRAY_COST, _BESIDE_COST = 12.0, 6.0
_WIDE_TO_NARROW = 8.0, 6.0, 4.0, 4.0, 3.0, 3.0, 2.5, 2.5, 2.5, 2.5  # mm
_ROUNDS, _LONGEST_STEP = 6, 5.0  # mm
_STEPS = 1.0, 1.0, 0.7, 0.5, 0.3  # Shorter at last, as points hop between facets.


class Fitted(NamedTuple):
    matrix: Floats
    cost: float  # -2 log likelihood
    assessment: Assessment

    def contest(self, other: "Fitted", points: int) -> Contest:
        """Twice the log of the odds counts as a squared z, and as a loss of one for each point."""
        excess = other.cost - self.cost
        ratio = np.exp(np.clip(excess / min(points, 60), -5, 5))
        return Contest(float(ratio), float(np.sign(excess) * np.sqrt(abs(excess))))


class _Linear(NamedTuple):
    """The points at one pose."""

    places: Floats
    heights: Floats
    slopes: Floats
    usable: Bools
    prior: Floats  # the landmarks' normal equations, 6 by 7
    prior_cost: float


class _Weighing(NamedTuple):
    """How one round weighs the points."""

    covered: Floats
    soft: Floats
    parts: Floats  # covariances, each at its usual size
    weight: Floats  # the inverse of the whole covariance
    kept: Bools  # neither strays nor beside the skin
    cost: float  # all of it that does not depend on the residuals


class _Solution(NamedTuple):
    """The linear problem at one pose, solved."""

    at: _Linear
    step: Floats
    covariance: Floats
    effect: Floats  # of each height on the pose
    residuals: Floats  # after the step
    unexplained: Floats  # the same, weighted


class StandoffModel:
    def __init__(
        self,
        points: Floats,
        landmarks: Floats | None,
        target: Target,
        anatomy: Anatomy | None,
        cover: Cover,
    ) -> None:
        self._points, self._landmarks = points, landmarks
        self._target, self._anatomy, self._cover = target, anatomy, cover
        self._centre = target.centre
        if anatomy is not None:
            self._centre = moved(mean_head.MIDDLE, np.linalg.inv(anatomy.to_mean_head))
        centred = points - points.mean(axis=0)
        norms = row_dots(centred, centred)
        squares = np.maximum(norms[:, None] + norms - 2 * centred @ centred.T, 0)
        self._near = np.exp(-squares / (2 * SKIN_LENGTH**2))
        self._skin = 0.3 * self._near + 0.7 * np.exp(-squares / (2 * RIPPLE_LENGTH**2))
        self._lumpy = np.exp(-squares / (2 * LUMP_LENGTH**2))

    def approach(self, matrix: Floats) -> tuple[float, Floats]:
        """A quick fit from a rough pose, as if the points were independent; and its cost."""
        cover, standoff = self._cover, self._cover.standoff
        for scale in _WIDE_TO_NARROW:
            at = self._linear(matrix)
            covered, soft = self._regions(at.places)
            spreads = 1.5 + 2 * soft + cover.unevenness * (2 + abs(standoff)) * covered
            residuals = (at.heights - standoff * covered) / spreads
            weights = at.usable / (1 + (residuals / scale) ** 2) ** 2 / spreads
            rows = np.column_stack([at.slopes, -covered, residuals * spreads])
            system = rows[:, :7].T * (weights / spreads) @ rows
            system[:6, [*range(6), 7]] += at.prior
            system[6, 6:] += np.array([1, standoff - cover.standoff]) / cover.standoff_spread**2
            step = -np.linalg.solve(system[:, :7] + np.eye(7) / 20**2, system[:, 7])
            matrix, standoff = stepped(matrix, step[:6], RADIUS, self._centre), standoff + step[6]
        costs = np.where(at.usable, 3 * np.log1p(residuals**2 / 2) + 2 * np.log(spreads), 4)
        return float(costs.sum() + at.prior_cost), matrix

    def fit(self, matrix: Floats) -> Fitted:
        """From a pose that `approach` gave. Each round weighs the points anew, then moves them."""
        cover, at = self._cover, self._linear(matrix)
        covered, soft = self._regions(at.places)
        sizes: Floats = np.ones(4)
        standoff = cover.standoff
        if (weights := covered * at.usable * (np.abs(at.heights) < 25)).sum() > 3:
            standoff = float(np.average(at.heights, weights=weights))
        for _ in range(_ROUNDS):
            weighing = self._weigh(at, covered, soft, standoff, sizes)
            for share in _STEPS:
                solution = self._solve(at, weighing)
                short = min(share, _LONGEST_STEP / (float(np.linalg.norm(solution.step)) + 1e-9))
                matrix = stepped(matrix, short * solution.step, RADIUS, self._centre)
                at = self._linear(matrix)
            unexplained = solution.unexplained
            standoff = cover.standoff + cover.standoff_spread**2 * float(covered @ unexplained)
            # What is left of the weights once the pose has taken its share
            left = weighing.weight - weighing.weight @ solution.at.slopes @ solution.effect
            seen = sizes**2 * (weighing.parts @ unexplained @ unexplained)
            due = sizes * np.tensordot(weighing.parts, left, 2)
            sizes = np.clip((seen + _USUAL_WEIGHT) / (due + _USUAL_WEIGHT), 0.1, 25)
        cost = float(solution.residuals @ unexplained) + weighing.cost + at.prior_cost
        return Fitted(matrix, cost, self._assess(solution, weighing, left, standoff, sizes))

    def _weigh(
        self, at: _Linear, covered: Floats, soft: Floats, standoff: float, sizes: Floats
    ) -> _Weighing:
        parts, fixed = self._covariances(at.places, covered, soft, standoff)
        own = sizes @ np.diagonal(parts, axis1=1, axis2=2) + 0.25
        own += covered * (1 - covered) * standoff**2
        deviations = np.abs(at.heights - standoff * covered) / np.sqrt(own)
        widening = np.maximum(deviations / _DOUBTFUL, 1) ** 4
        covariance = fixed + np.tensordot(sizes, parts, 1) + np.diag(own * (widening - 1))
        weight, cost = _inverse_among(covariance, at.usable)
        # Widening a stray's variance must cost something, and no stray much more than another.
        doubt = np.log(widening[at.usable])
        cost += (np.minimum(2.5 * doubt, _STRAY_COST) - doubt).sum()
        cost += _BESIDE_COST * (~at.usable).sum()
        cost += _USUAL_WEIGHT * (np.log(sizes) + 1 / sizes - 1).sum()
        kept = at.usable & (deviations < _STRAY)
        return _Weighing(covered, soft, parts, weight, kept, float(cost))

    def _solve(self, at: _Linear, weighing: _Weighing) -> _Solution:
        residuals = np.where(at.usable, at.heights - self._cover.standoff * weighing.covered, 0)
        pulls = at.slopes.T @ weighing.weight
        covariance = np.linalg.inv(pulls @ at.slopes + at.prior[:, :6] + np.eye(6) / 100**2)
        step = -covariance @ (pulls @ residuals + at.prior[:, 6])
        residuals += at.slopes @ step
        unexplained = weighing.weight @ residuals
        return _Solution(at, step, covariance, covariance @ pulls, residuals, unexplained)

    def _assess(
        self, solution: _Solution, weighing: _Weighing, left: Floats, standoff: float, sizes: Floats
    ) -> Assessment:
        at, covered, kept = solution.at, weighing.covered, weighing.kept
        normals, misfit = at.slopes[:, 3:], SKIN_DIFFERENCE * float(np.sqrt(sizes[1]))
        # Skin also slides and bends as a whole, which leaves no residual: the pose takes it up.
        effect = solution.effect * (1 + weighing.soft)
        unseen = effect @ (self._lumpy * (normals @ normals.T)) @ effect.T
        unseen *= max(SLIDING * (misfit - ROUGHNESS), LEAST_SLIDING) ** 2
        caution = CAUTION if self._anatomy and self._anatomy.has_face else CAUTION_WITHOUT_FACE

        growth = row_dots(at.places - self._centre, normals) - at.heights  # for a unit of scale
        information = float(growth @ left @ growth) + 1
        usual = self._cover.standoff_spread**2
        variance = usual * (1 - usual * float(covered @ left @ covered))
        off = (at.heights - standoff * covered)[kept] if kept.any() else at.heights
        return Assessment(
            rms=float(np.sqrt(np.mean(off**2))),
            overlap=float(kept.mean()),
            sigma=self._cover.noise * float(np.sqrt(sizes[0])),
            misfit=misfit,
            scale=Estimate(
                1 + float(growth @ solution.unexplained) / information, information**-0.5
            ),
            standoff=Estimate(standoff, max(variance, 0.0) ** 0.5),
            uncertainty=Uncertainty(
                caution**2 * solution.covariance + unseen, self._centre, RADIUS
            ),
            probes=head_probes(self._target, self._centre),
        )

    def _regions(self, places: Floats) -> tuple[Floats, Floats]:
        """How covered and how soft the skin under each point is, from 0 to 1."""
        covered: Floats = np.ones(len(places))
        soft: Floats = np.zeros(len(places))
        if self._anatomy is not None:
            on_head = self._anatomy.on_mean_head(places)
            soft = mean_head.softness(on_head)
            if not self._cover.is_everywhere:
                covered = mean_head.hairiness(on_head - [0, 0, self._cover.hairline])
        return covered, soft

    def _covariances(
        self, places: Floats, covered: Floats, soft: Floats, standoff: float
    ) -> tuple[Floats, Floats]:
        """The four parts whose sizes are fitted, each at its usual size, and the rest."""
        cover = self._cover
        uneven = cover.unevenness * (2 + max(standoff, 0)) * covered
        skin = SKIN_DIFFERENCE * (1 + (SOFT_FACTOR - 1) * soft)
        slope = SLOPE * uneven[:, None] * (places - self._centre) / RADIUS
        parts = [
            np.diag(cover.noise**2 * (1 + soft)),
            np.outer(skin, skin) * self._skin,
            np.diag(0.5 * uneven**2),
            np.outer(uneven, uneven) * self._lumpy + slope @ slope.T,
        ]
        hairline = abs(standoff) * np.sqrt(covered * (1 - covered))
        fixed = np.outer(hairline, hairline) * (0.7 * self._near + 0.3 * np.eye(len(places)))
        fixed += cover.standoff_spread**2 * np.outer(covered, covered) + SKIN_OFFSET**2
        return np.array(parts), fixed

    def _linear(self, matrix: Floats) -> _Linear:
        anatomy, places = self._anatomy, moved(self._points, matrix)
        heights, slopes, usable = self._measured(places)
        prior, cost = np.zeros((6, 7)), 0.0
        if self._landmarks is not None:
            marks = moved(self._landmarks, matrix)
            gaps, turning, on_skin = self._measured(marks)
            squares = (gaps / LANDMARK_HEIGHTS) ** 2
            weights = on_skin / LANDMARK_HEIGHTS**2 / (1 + squares / 6)
            prior += turning.T * weights @ np.column_stack([turning, gaps])
            cost += float(np.where(on_skin, 6 * np.log1p(squares / 6), 2).sum())
            if anatomy is not None:
                turning, gaps, more = landmark_equations(marks, anatomy, self._centre, RADIUS)
                prior += turning.T @ np.column_stack([turning, gaps])
                cost += more
        return _Linear(places, heights, slopes, usable, prior, cost)

    def _measured(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        heights, normals, beside = self._target.heights(places)
        if self._anatomy is not None and not self._anatomy.has_face:
            beside |= mean_head.is_lost_to_defacing(self._anatomy.on_mean_head(places))
        slopes = np.hstack([np.cross(places - self._centre, normals) / RADIUS, normals])
        return heights, slopes, ~beside


def _inverse_among(covariance: Floats, kept: Bools) -> tuple[Floats, float]:
    """The inverse for the kept points, with zeros for the others, and the log determinant."""
    from scipy.linalg.lapack import dpotrf, dpotri

    inverse = np.zeros_like(covariance)
    if not kept.any():
        return inverse, 0.0
    block = np.ix_(kept, kept)
    factor = dpotrf(covariance[block], lower=True)[0]
    lower = dpotri(factor, lower=True)[0]
    inverse[block] = lower + np.tril(lower, -1).T
    return inverse, 2 * float(np.log(np.diag(factor)).sum())
