"""A scan of bare skin, with any clutter: the pose that puts most points on the surface."""

import numpy as np

from optim.arrays import Floats
from registration.geometry.frames import moved
from registration.methods import thesis
from registration.methods.coarse_to_fine import Plan, survey_poses
from registration.methods.objective import make_fit, polish, stepped
from registration.methods.open3d_peer import Open3dMatcher
from registration.methods.priors import landmark_equations
from registration.methods.refinement import (
    Candidates,
    descend_from,
    fit_at_own_scale,
    refine_candidates,
    settle,
)
from registration.methods.rivals import mirror_contest, rival_poses
from registration.methods.task import Found, Task
from registration.uncertainty import Uncertainty
from registration.verdict.assessment import assess


def fit_bare_skin(task: Task, method: str) -> Found:
    scan, target = task.scan, task.target
    if method == "auto" and task.start is None:
        candidates = search_everywhere(task)
        pose = candidates.poses[0]
    else:
        pose = _search_from_start(task, method)
        candidates = search_everywhere(task.as_check())
    if method == "auto":
        scale = fit_at_own_scale(pose, scan, target).scale
        pose = polish(pose, make_fit(target.field, scan.points, scan.radius, scale), target.surface)
    assessment = assess(moved(scan.points, pose), target)
    if method == "auto":
        pose = _drawn_to_landmarks(pose, assessment.uncertainty, task)
    rivals = rival_poses(pose, candidates, scan, assessment.probes)
    return Found(
        matrix=scan.matrix_of(pose),
        assessment=assessment,
        rivals=tuple(r for r in rivals if r.contest.wins or task.agrees_with_landmarks(r.matrix)),
        mirror=mirror_contest(scan, target, candidates, task.rng),
        searched=candidates.survey.complete,
    )


def search_everywhere(task: Task) -> Candidates:
    """Best first, but any pose that agrees with the landmarks comes before all that do not."""
    scan, target = task.scan, task.target
    survey = survey_poses(scan, target, task.budget, task.rng, task.workers, task.plan)
    candidates = refine_candidates(survey, scan, target, task.rng)
    if not (starts := [scan.pose_from(matrix) for matrix in task.landmark_starts()]):
        return candidates
    agreeing = [p for p in candidates.poses if task.agrees_with_landmarks(scan.matrix_of(p))]
    reached = settle(descend_from(np.array(starts), scan, target)[0], scan, target)
    if task.agrees_with_landmarks(scan.matrix_of(reached)):
        agreeing.append(reached)
    leader = min(agreeing or starts, key=candidates.loss)
    return candidates._replace(poses=np.array([leader, *candidates.poses]))


def fits_when_enlarged(task: Task, factor: float, found: Found) -> bool:
    """Whether the scan, in other units, lies about as close to the skin: relatively much closer."""
    scan = task.scan.scaled(factor)
    if scan.size > 1.4 * task.target.size:
        return False
    check = task.as_check()._replace(scan=scan, landmarks=None, plan=Plan(8))
    places = moved(scan.points, search_everywhere(check).poses[0])
    enlarged, own = assess(places, task.target), found.assessment
    return enlarged.overlap > 0.5 and enlarged.rms < min(0.6 * factor * own.rms, 3.0)


def _search_from_start(task: Task, method: str) -> Floats:
    scan, target, budget = task.scan, task.target, task.budget
    matrices = task.landmark_starts() if task.start is None else [task.start]
    start = scan.pose_from(matrices[0]) if matrices else scan.pose_at(target.centre)
    if method == "auto":
        pose, cost, spent = descend_from(start[None], scan, target)
        budget.spend(min(spent, budget.remaining), cost, scan.matrix_of(pose))
        return settle(pose, scan, target)
    if method == "icp":
        return Open3dMatcher(target).icp(scan.points, start)
    if method == "ransac":
        return Open3dMatcher(target).ransac(scan.points, int(task.rng.integers(2**31)))
    return thesis.PoseProblem(scan, target, start).solve(method, budget, task.rng, task.workers)


def _drawn_to_landmarks(pose: Floats, uncertainty: Uncertainty, task: Task) -> Floats:
    """They move the pose only along the motions that the skin leaves loose."""
    matrix = task.scan.matrix_of(pose)
    if task.landmarks is None or task.anatomy is None or not task.agrees_with_landmarks(matrix):
        return pose
    centre, radius = uncertainty.centre, uncertainty.radius
    slopes, gaps, _ = landmark_equations(
        moved(task.landmarks, matrix), task.anatomy, centre, radius
    )
    shared = uncertainty.covariance @ slopes.T
    step = -shared @ np.linalg.solve(slopes @ shared + np.eye(len(gaps)), gaps)
    return stepped(pose, step, radius, centre)
