"""`align`: search for a pose, refine it, and judge it."""

import math
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Callback, generator, interrupted
from optim.engine.workers import Workers, WorkersLike, open_workers
from optim.errors import check_choice
from optim.methods import METHODS as OPTIM_METHODS
from registration.alignment import Alignment
from registration.geometry.frames import checked_rigid, moved
from registration.geometry.scan import Scan
from registration.methods import thesis
from registration.methods.coarse_to_fine import USUAL_PLAN, Plan, survey_poses
from registration.methods.objective import make_fit, polish
from registration.methods.open3d_peer import Open3dMatcher
from registration.methods.refinement import (
    Candidates,
    descend_from,
    fit_at_own_scale,
    refine_candidates,
    settle,
)
from registration.methods.rivals import mirror_contest, rival_poses
from registration.target import Target, as_target
from registration.verdict import Evidence, judge
from registration.verdict.assessment import assess

METHODS = (*OPTIM_METHODS, "icp", "ransac")


class _Search(NamedTuple):
    scan: Scan
    target: Target
    budget: Budget
    rng: np.random.Generator
    workers: Workers


def align(
    scan: Any,
    target: Any,
    *,
    init: Any = None,
    method: str = "auto",
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
) -> Alignment:
    """Find the rigid motion that lays `scan`, (n, 3) in mm, on `target`, from any start.

    init: a known 4x4 pose. The default method refines it instead of searching; others start there.
    method: "auto"; any other of `optim.METHODS`, on the thesis's mean squared distance; or
        Open3D's "icp" or "ransac". Whatever found it, the pose is judged in the same way.
    max_evals, max_time: limits on the search. "auto" stops sooner once its answer is confirmed.
    """
    check_choice("method", method, METHODS)
    is_limited = max_evals is not None or max_time is not None
    if not is_limited and method != "auto":
        max_evals = thesis.default_evals(method)
    budget, rng = Budget(max_evals, max_time, callback=callback), generator(seed)
    sample, target = Scan.of(scan), as_target(target)
    start = None if init is None else sample.pose_from(checked_rigid(init, "init"))

    with open_workers(workers) as pool:
        search = _Search(sample, target, budget, rng, pool)
        if method == "auto" and start is None:
            candidates = _search_everywhere(search, Plan(math.inf) if is_limited else USUAL_PLAN)
            pose = candidates.poses[0]
        else:
            pose = _search_from(start, method, search)
            # The default search supplies the rivals of a pose that was found another way.
            check = search._replace(budget=Budget(), workers=Workers())
            candidates = _search_everywhere(check, USUAL_PLAN)
    pose, offsets = (_polished if method == "auto" else _as_found)(pose, sample, target)

    fit = assess(moved(sample.points, pose), offsets, target)
    evidence = Evidence(
        points=len(sample.points),
        scan_size=sample.size,
        target_size=target.size,
        overlap=float(fit.residuals.inliers.mean()),
        sigma=fit.residuals.sigma,
        misfit=fit.residuals.misfit,
        expected_error=fit.expected_error,
        loose_motions=fit.loose_motions,
        rivals=rival_poses(pose, candidates, sample, fit.probes),
        mirror=mirror_contest(sample, target, candidates, rng),
        searched=candidates.survey.complete and not interrupted(),
        doubts=target.doubts,
    )
    verdict, reasons = judge(evidence)
    return Alignment(
        matrix=sample.matrix_of(pose),
        rms=fit.rms,
        verdict=verdict,
        reasons=reasons,
        overlap=evidence.overlap,
        expected_error=evidence.expected_error,
        nfev=budget.nfev,
        history=tuple(budget.history),
        evidence=evidence,
        uncertainty=fit.uncertainty,
    )


def _search_everywhere(search: _Search, plan: Plan) -> Candidates:
    scan, target, budget, rng, workers = search
    survey = survey_poses(scan, target, budget, rng, workers, plan)
    return refine_candidates(survey, scan, target, rng)


def _search_from(start: Floats | None, method: str, search: _Search) -> Floats:
    scan, target, budget, rng, workers = search
    start = scan.pose_at(target.centre) if start is None else start
    if method == "auto":
        pose, cost, spent = descend_from(start[None], scan, target)
        budget.spend(min(spent, budget.remaining), cost, scan.matrix_of(pose))
        return settle(pose, scan, target)
    if method == "icp":
        return Open3dMatcher(target).icp(scan.points, start)
    if method == "ransac":
        return Open3dMatcher(target).ransac(scan.points, int(rng.integers(2**31)))
    return thesis.PoseProblem(scan, target, start).solve(method, budget, rng, workers)


def _polished(pose: Floats, scan: Scan, target: Target) -> tuple[Floats, Floats]:
    scale = fit_at_own_scale(pose, scan, target).scale
    return polish(pose, make_fit(target.field, scan.points, scan.radius, scale), target.surface)


def _as_found(pose: Floats, scan: Scan, target: Target) -> tuple[Floats, Floats]:
    places = moved(scan.points, pose)
    return pose, target.surface.offsets(places, target.surface.candidates(places))
