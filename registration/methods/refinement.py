"""The best minima of a survey, refined on all points at the scale of the scan's own noise."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from optim.methods.local.least_squares import Limits
from registration.geometry.frames import moved
from registration.geometry.scan import Scan
from registration.methods.coarse_to_fine import (
    COARSE,
    FINE,
    MIDDLE,
    Plan,
    Survey,
    same_pose,
    survey_poses,
)
from registration.methods.objective import Fit, descend_each, losses, make_fit, offsets_at, stepped
from registration.target import Target
from registration.verdict import POOR_OVERLAP
from registration.verdict.covariance import slopes_at
from registration.verdict.residuals import analyse_residuals, loss_scale, robust_sigma

CANDIDATES = 4
POINTS = 1000
NUDGES = (4.0, -4.0, 10.0, -10.0)  # mm along each of the loosest motions
_LOOSE_MOTIONS = 3
_FEW_POINTS = 300
_COMPROMISE_MISFIT, _COMPROMISE_POINTS = 0.4, 150  # mm; fewer points fit closely by luck
_SHARP = Plan(max_rounds=10, sharpness=2.5)
_THOROUGH, _PATIENT, _QUICK = Limits(25, 2e-4), Limits(25, 3e-3), Limits(10, 2e-3)


class Candidates(NamedTuple):
    poses: Floats  # best first
    fit: Fit
    survey: Survey

    def loss(self, pose: Floats) -> float:
        return float(losses(offsets_at(pose, self.fit), self.fit.scale).mean())


def fit_at_own_scale(pose: Floats, scan: Scan, target: Target) -> Fit:
    fit = make_fit(target.field, scan.points[:POINTS], scan.radius)
    return fit._replace(scale=loss_scale(robust_sigma(offsets_at(pose, fit))))


def settle(pose: Floats, scan: Scan, target: Target) -> Floats:
    """Descend from a pose while the scale of the loss follows its residuals."""
    for _ in range(2):
        pose = descend_each(pose[None], fit_at_own_scale(pose, scan, target), _THOROUGH)[0][0]
    return pose


def descend_from(starts: Floats, scan: Scan, target: Target) -> tuple[Floats, float, int]:
    """The best pose near any of the starts, its mean loss and the evaluations spent.

    Coarse to fine, but the starts enter every level afresh, lest clutter drag a good one away.
    """
    poses, evaluations = starts[:0], 0
    for level in (COARSE, MIDDLE, FINE):
        fit = make_fit(target.field, scan.points[:_FEW_POINTS], scan.radius, level.scale)
        poses, costs, spent = descend_each(np.array([*poses[:1], *starts]), fit, _PATIENT)
        evaluations += spent
    return poses[0], float(costs[0]), evaluations


def refine_candidates(
    survey: Survey, scan: Scan, target: Target, rng: np.random.Generator
) -> Candidates:
    poses = survey.poses or [scan.pose_at(target.centre)]
    leader = settle(poses[0], scan, target)
    closer = _close_fit_of_a_part(leader, scan, target, rng)
    leaders = [leader] if closer is None else [closer, leader]
    fit = fit_at_own_scale(leaders[0], scan, target)
    if closer is not None:  # At the usual scale the compromise could win again.
        fit = fit._replace(scale=fit.scale / _SHARP.sharpness)
    starts = [*leaders, *poses[1:CANDIDATES], *_valley_minima(leaders[0], fit, target)]
    return Candidates(descend_each(np.array(starts), fit, _THOROUGH)[0], fit, survey)


def _close_fit_of_a_part(
    pose: Floats, scan: Scan, target: Target, rng: np.random.Generator
) -> Floats | None:
    """Hair or a cloth that follows the head draws the fit into a compromise, with the skin a little
    off everywhere. A search with a sharper loss then finds the pose that fits the skin closely.
    """
    fit = make_fit(target.field, scan.points[:POINTS], scan.radius)
    before = analyse_residuals(moved(fit.points, pose), offsets_at(pose, fit))
    if before.misfit < _COMPROMISE_MISFIT or len(fit.points) < _COMPROMISE_POINTS:
        return None
    for sharp in survey_poses(scan, target, Budget(), rng, plan=_SHARP).poses[:1]:
        closest = settle(sharp, scan, target)
        after = analyse_residuals(moved(fit.points, closest), offsets_at(closest, fit))
        if after.misfit < before.misfit / 2 and after.inliers.mean() > POOR_OVERLAP:
            return closest
    return None


def _valley_minima(pose: Floats, fit: Fit, target: Target) -> Floats:
    """On a smooth scalp, shallow minima lie in a row along the motions that the scan allows."""
    few = make_fit(fit.field, fit.points[:_FEW_POINTS], fit.radius, fit.scale)
    slopes = slopes_at(moved(few.points, pose), target, pose[:3, 3], fit.radius)
    motions = np.linalg.eigh(slopes.T @ slopes)[1].T[:_LOOSE_MOTIONS]
    starts = np.array(
        [stepped(pose, nudge * own, fit.radius) for own in motions for nudge in NUDGES]
    )
    reached = descend_each(starts, few, _QUICK)[0]
    elsewhere = [other for other in reached if not same_pose(other, pose)]
    return np.array(elsewhere[:CANDIDATES]).reshape(-1, 4, 4)
