"""Searching an objective whose values at one point differ, which the thesis leaves open.

A plain climb soon stands on a lucky value that no probe can beat. Here no value is trusted twice:
rounds of doubling effort look for other minima and refine the best, and fresh means decide.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.evaluator import Evaluator
from optim.methods.yuret.step_rule import expand, shrink

Noise = Literal["detect"] | bool

_SWEEPS = 8  # over all axes, in one round
_CLEAR = 6.0  # A curvature of so many standard errors stands out from the noise.
_SMALLEST_STEP = 1e-12
_BATCH_NUMBERS = 2**18


class Estimate(NamedTuple):
    point: Floats
    mean: float
    deviation: float  # of one value
    error: float  # of the mean


def is_noisy(evaluator: Evaluator, point: Floats, value: float) -> bool:
    """Evaluate `point` twice more. Failures, and the rounding of a parallel sum, are not noise."""
    first = next((row.fun for row in evaluator.budget.history if math.isfinite(row.fun)), 0.0)
    rounding = 1e-10 * abs(value) + min(1e-15 * abs(first), 1e-12)
    again = evaluator.many(np.array([point, point]), fresh=True).tolist()
    if evaluator.start is not None and np.array_equal(point, evaluator.start):
        value = again[0]  # The known value is at x0 itself, which a logarithm may have rounded.
    return any(rounding < abs(other - value) < math.inf for other in again)


def estimate(evaluator: Evaluator, point: Floats, count: int) -> Estimate:
    """From `count` fresh values, two at least. The mean is infinite if most of them fail."""
    count, batch = max(count, 2), max(_BATCH_NUMBERS // len(point), 1)
    sizes = (min(batch, count - done) for done in range(0, count, batch))
    batches = (np.tile(point, (size, 1)) for size in sizes)
    values = np.concatenate([evaluator.many(points, fresh=True) for points in batches])
    values = values[np.abs(values) < 1e150]
    if 2 * len(values) < count:
        return Estimate(point, math.inf, 0.0, 0.0)
    mean = float(values.sum()) / len(values)
    deviation = math.sqrt(float((values - mean) @ (values - mean)) / max(len(values) - 1, 1))
    return Estimate(point, mean, deviation, deviation / math.sqrt(len(values)))


def search_under_noise(
    evaluator: Evaluator, start: Floats, propose: Callable[[int], Floats]
) -> None:
    """Until the budget is spent, keep `evaluator.recommended` at the point with the best mean.

    `propose(effort)` is where a fresh search of about so many evaluations, or fewer, ends.
    """
    budget, contest = evaluator.budget, _Contest(evaluator)
    climber = _SymmetricClimber(evaluator)
    effort = 30 * (evaluator.dimension + 1)

    def play_round(search_effort: int, climb_effort: int) -> None:
        samples = 4 + search_effort // 20
        contest.enter(_best_proposal(evaluator, propose, search_effort), samples)
        climb_effort = min(climb_effort, budget.remaining - 2 * samples)
        contest.enter(climber.climb(contest.leader.point, climb_effort), samples, favoured=True)

    try:
        contest.enter(start, 4)
        while budget.remaining >= 4 * effort:
            play_round(effort, effort)
            effort *= 2
        play_round(budget.remaining // 3, budget.remaining)
    finally:
        contest.close()


def _best_proposal(evaluator: Evaluator, propose: Callable[[int], Floats], effort: int) -> Floats:
    budget = evaluator.budget
    end, samples = budget.nfev + effort, 2 + math.isqrt(effort) // 10
    best = estimate(evaluator, propose(effort), samples)
    while end - budget.nfev > effort // 4:
        other = estimate(evaluator, propose(end - budget.nfev), samples)
        best = other if other.mean < best.mean else best
    return best.point


class _Contest:
    """The leader is the point to return. It is measured anew against each rival."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.leader = Estimate(evaluator.best_point, math.inf, 0.0, 0.0)
        self._lowest_judged = math.inf

    def enter(self, point: Floats, samples: int, favoured: bool = False) -> None:
        """A favoured point wins unless it is clearly worse; any other must be clearly better."""
        evaluator, leader = self._evaluator, self.leader
        if leader.mean < math.inf:
            leader = estimate(evaluator, leader.point, samples)
        rival = estimate(evaluator, point, samples)
        margin = 2 * math.hypot(leader.error, rival.error) * (1 if favoured else -1)
        self.leader = rival if rival.mean <= leader.mean + margin else leader
        self._lowest_judged = evaluator.best
        if self.leader.mean < math.inf:
            evaluator.recommend(self.leader.point, self.leader.mean)

    def close(self) -> None:
        """A search that was cut short may have seen a value too low to be luck."""
        evaluator, leader = self._evaluator, self.leader
        beyond_luck = min(self._lowest_judged, leader.mean - 10 * leader.deviation)
        if leader.mean < math.inf and evaluator.best < beyond_luck:
            evaluator.recommend(evaluator.best_point, evaluator.best)


class _SymmetricClimber:
    """The thesis's probes along each axis and along the last sweep's move, in pairs.

    It moves to the bottom of the parabola through three means, so probes can stay far enough apart
    to rise above the noise (Kiefer and Wolfowitz 1952). They shrink when they rise more than that.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._sizes = [0.25] * (evaluator.dimension + 1)
        self._error: float | None = None  # of one mean, smoothed
        self._samples = 2

    def climb(self, x: Floats, effort: int) -> Floats:
        evaluator, n = self._evaluator, self._evaluator.dimension
        evaluator.budget.phase = "averaging"
        self._samples, self._error = max(2, effort // (3 * (n + 1) * _SWEEPS)), None
        swept_from = x
        for turn in range(effort // (3 * self._samples)):
            axis = turn % (n + 1)
            if axis < n:
                direction = np.zeros(n)
                direction[axis] = 1.0
            else:
                direction, swept_from = (x - swept_from) / evaluator.width, x
            if longest := float(np.abs(direction).max()):
                step = direction * (self._sizes[axis] / longest) * evaluator.width
                x, self._sizes[axis] = self._probe(x, step, self._sizes[axis])
        return x

    def _probe(self, x: Floats, step: Floats, size: float) -> tuple[Floats, float]:
        """The new point and the new size of the step."""
        evaluator, room = self._evaluator, np.abs(step)
        centre = evaluator.clip(np.clip(x, evaluator.low + room, evaluator.high - room))
        behind, here, ahead = trio = [
            estimate(evaluator, centre + side * step, self._samples) for side in (-1, 0, 1)
        ]
        smaller = max(shrink(size), _SMALLEST_STEP)
        slope, curvature = (ahead.mean - behind.mean) / 2, ahead.mean + behind.mean - 2 * here.mean
        if not math.isfinite(curvature):
            return x, smaller
        error = math.hypot(*(each.error for each in trio)) / math.sqrt(3)
        self._error = error if self._error is None else 0.8 * self._error + 0.2 * error
        clear = _CLEAR * self._error
        stiffness = max(curvature, abs(slope), clear)
        if abs(slope) < 1.5 * self._error:  # Mostly noise: short moves average it out.
            stiffness *= 3
        if stiffness:
            x = evaluator.clip(centre - slope / stiffness * step)
        if curvature <= max(abs(slope), clear):  # The bottom is beyond the probes, or unseen.
            return x, expand(size, 0.5)
        return x, smaller if curvature > 4 * clear else size
