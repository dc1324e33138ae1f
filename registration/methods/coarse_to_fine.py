"""The default search: optim's explore loop, where each descent narrows many starts to a few.

A round picks an anchor on the scan, far from the earlier ones. Its starts are the poses that point
pairs vote for, and random ones. They descend on more and more points at a finer and finer scale,
and only the best distinct poses pass from one level to the next.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.budget import Budget
from optim.engine.minima import Minima
from optim.engine.workers import Workers
from optim.methods.local.least_squares import Limits
from optim.methods.yuret.explore import explore
from registration.geometry.frames import separation
from registration.geometry.pairs import SPINS, Sites, count_votes, describe_pairs
from registration.geometry.points import lengths
from registration.geometry.scan import Scan
from registration.methods.objective import descend_each, make_fit
from registration.target import Target


class Level(NamedTuple):
    scale: float  # mm
    points: int
    limits: Limits
    survivors: int


COARSE = Level(10.0, 40, Limits(8, 1e-2), 6)
MIDDLE = Level(4.0, 100, Limits(8, 5e-3), 3)
FINE = Level(2.0, 500, Limits(12, 2e-3), 3)
VOTED_STARTS = 14
RANDOM_STARTS, RANDOM_STARTS_IF_SPARSE = 30, 120  # Normals of sparse points vote badly.
SPARSE = 200  # points
PARTNERS = 80
SMOOTH = 0.25  # A rougher site is likely a stray.

MAX_ROUNDS = 80
CLEAR_LEAD = 0.05  # in mean loss, over the second-best minimum
# (rounds, hits on the best minimum) that end the search
ENOUGH_IF_CLEAR, ENOUGH_IF_CLOSE = (5, 3), (20, 4)
SAME_POSE = 3.0  # mm at the corners below, in the scan's frame
_CORNERS = 70.0 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / math.sqrt(3)


class Plan(NamedTuple):
    max_rounds: float = MAX_ROUNDS
    sharpness: float = 1.0  # Above 1 it narrows every scale, and keeps to a piece for longer.


USUAL_PLAN = Plan()


class Round(NamedTuple):
    anchor: int
    rng: np.random.Generator


class Survey(NamedTuple):
    """The minima of a search, best first. It is `complete` unless a limit cut it short."""

    poses: list[Floats]
    rounds: int
    complete: bool


def same_pose(first: Floats, second: Floats) -> bool:
    return separation(first, second, _CORNERS) < SAME_POSE


def survey_poses(
    scan: Scan,
    target: Target,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers | None = None,
    plan: Plan = USUAL_PLAN,
) -> Survey:
    minima: Minima[Floats] = Minima(same_pose, tolerance=0.05, limit=24)
    anchors = _distant_anchors(scan.sites, rng)
    rounds = 0

    def next_round() -> Round | None:
        nonlocal rounds
        if rounds >= plan.max_rounds or _is_confirmed(minima, rounds):
            return None
        rounds += 1
        return Round(next(anchors), rng.spawn(1)[0])

    with budget:
        descent = CoarseToFine(scan, target, plan.sharpness)
        explore(budget, minima, next_round, descent.descend, workers)
    complete = rounds >= min(plan.max_rounds, MAX_ROUNDS) or _is_confirmed(minima, rounds)
    return Survey([minimum.x for minimum in minima], rounds, complete)


def _is_confirmed(minima: Minima[Floats], rounds: int) -> bool:
    if len(minima) == 0:
        return False
    is_clear = len(minima) == 1 or minima[1].fun - minima[0].fun > CLEAR_LEAD
    least_rounds, least_hits = ENOUGH_IF_CLEAR if is_clear else ENOUGH_IF_CLOSE
    return rounds >= least_rounds and minima[0].hits >= least_hits


def _smooth_sites(sites: Sites) -> Ints:
    return np.flatnonzero(sites.roughness <= max(SMOOTH, float(np.quantile(sites.roughness, 0.3))))


def _distant_anchors(sites: Sites, rng: np.random.Generator) -> Iterator[int]:
    """Of a few random sites, the farthest from all earlier anchors (section 2.4 of the thesis)."""
    smooth, gaps = _smooth_sites(sites), np.full(len(sites.points), np.inf)
    while True:
        offered = rng.choice(smooth, 3)
        anchor = int(offered[np.argmax(gaps[offered])])
        gaps = np.minimum(gaps, lengths(sites.points - sites.points[anchor]))
        yield anchor


class CoarseToFine:
    """All that a round needs, and no more, since each worker gets a copy."""

    def __init__(self, scan: Scan, target: Target, sharpness: float) -> None:
        self._scan, self._sharpness = scan, sharpness
        self._field, self._sites, self._pair_table = target.field, target.sites, target.pair_table
        self._smooth = _smooth_sites(scan.sites)

    def descend(self, start: Round, budget: Budget) -> list[tuple[Floats, float]]:
        anchor, rng = start
        points = self._scan.points
        near_anchor = self._piece_around(anchor, rng)
        coarse, _, spent = self._narrow(self._random_starts(rng), near_anchor, COARSE)
        starts = [*coarse, *self._voted_starts(anchor, rng)]
        sample = near_anchor if self._sharpness > 1 else rng.permutation(points[:1000])
        middle, _, more = self._narrow(starts, sample, MIDDLE)
        poses, costs, last = self._narrow(middle, points, FINE)
        if spent + more + last > budget.remaining:  # The round does not fit, so it does not count.
            budget.spend(budget.remaining)
            return []
        budget.spend(spent + more + last, costs[0], self._scan.matrix_of(poses[0]))
        return list(zip(poses, costs, strict=True))

    def _narrow(
        self, starts: Floats | list[Floats], points: Floats, level: Level
    ) -> tuple[list[Floats], list[float], int]:
        scale = level.scale / self._sharpness
        fit = make_fit(self._field, points[: level.points], self._scan.radius, scale)
        poses, costs, evaluations = descend_each(np.asarray(starts), fit, level.limits)
        kept: list[int] = []
        for rank, pose in enumerate(poses):
            if not any(same_pose(pose, poses[better]) for better in kept):
                kept.append(rank)
                if len(kept) == level.survivors:
                    break
        return list(poses[kept]), costs[kept].tolist(), evaluations

    def _piece_around(self, anchor: int, rng: np.random.Generator) -> Floats:
        """From a third of the scan to all of it: a piece may be free of clutter."""
        points = self._scan.points[:1000]
        order = np.argsort(lengths(points - self._scan.sites.points[anchor]))
        count = max(COARSE.points, int(len(points) * rng.uniform(0.33, 1.3)))
        return points[rng.permutation(order[:count])]

    def _random_starts(self, rng: np.random.Generator) -> Floats:
        count = RANDOM_STARTS if len(self._scan.points) > SPARSE else RANDOM_STARTS_IF_SPARSE
        own = rng.choice(self._smooth, count)
        frames = self._scan.sites.frames[own]
        frames[::4] = _turned_over(frames[::4])
        theirs = rng.integers(len(self._sites.points), size=count)
        spins = rng.uniform(0, 2 * math.pi, count)
        return self._laid_on(self._scan.sites.points[own], frames, theirs, spins)

    def _voted_starts(self, anchor: int, rng: np.random.Generator) -> Floats:
        sites, site_count = self._scan.sites, len(self._sites.points)
        frames = np.array([sites.frames[anchor], _turned_over(sites.frames[anchor])])
        partners = rng.permutation(self._smooth)
        tallies = []
        for frame in frames:
            pairs = describe_pairs(sites, sites.points[anchor], frame, partners)[:PARTNERS]
            tallies.append(count_votes(self._pair_table, pairs, site_count))
        votes, spins = np.concatenate(tallies, axis=1)
        best = np.argpartition(-votes, min(VOTED_STARTS, len(votes) - 1))[:VOTED_STARTS]
        side, theirs = np.divmod(best, site_count)
        return self._laid_on(
            sites.points[[anchor]], frames[side], theirs, spins[best] * 2 * math.pi / SPINS
        )

    def _laid_on(self, points: Floats, frames: Floats, theirs: Ints, spins: Floats) -> Floats:
        """Poses that put scan points on target sites, normal on normal, spun about it."""
        spun = np.zeros((len(spins), 3, 3))
        spun[:, 0, 0] = spun[:, 1, 1] = np.cos(spins)
        spun[:, 1, 0], spun[:, 0, 1], spun[:, 2, 2] = np.sin(spins), -np.sin(spins), 1
        poses = np.zeros((len(spins), 4, 4))
        poses[:, :3, :3] = self._sites.frames[theirs].transpose(0, 2, 1) @ spun @ frames
        poses[:, :3, 3] = (
            self._sites.points[theirs] - (poses[:, :3, :3] @ points[..., None])[..., 0]
        )
        poses[:, 3, 3] = 1
        return poses


def _turned_over(frames: Floats) -> Floats:
    return frames * np.array([[1], [-1], [-1]])
