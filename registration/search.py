"""`align`: gather the inputs, fit the scan in the way that suits its kind, and judge the pose."""

import math
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from optim.arrays import Floats
from optim.budget import Budget, Callback, generator, interrupted
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import InputError, check_choice
from optim.methods import METHODS as OPTIM_METHODS
from registration.alignment import Alignment, Inputs
from registration.formats.geometry import Geometry
from registration.formats.named_points import carried_points, scan_with, target_landmarks_from
from registration.geometry.frames import checked_rigid, head_frame, moved
from registration.geometry.landmarks import NamedPoints, has_size_of_head
from registration.geometry.points import lengths
from registration.geometry.scan import Scan
from registration.methods import thesis
from registration.methods.anatomy import anatomy_of
from registration.methods.bare_skin import fit_bare_skin, fits_when_enlarged
from registration.methods.camera import fit_camera
from registration.methods.coarse_to_fine import USUAL_PLAN, Plan
from registration.methods.digitized import fit_digitized
from registration.methods.priors import ELECTRODES, PEN
from registration.methods.task import Found, Task
from registration.target import Target, as_target
from registration.verdict import LARGEST_SIZE_RATIO, SLIGHT_MISFIT, Evidence, judge

METHODS = (*OPTIM_METHODS, "icp", "ransac")
KINDS = ("skin", "pen", "electrodes", "camera")
_SMALLEST_COVERED = 45.0  # mm across
_INCH_IN = {"mm": 25.4, "cm": 2.54}


def align(
    scan: Any,
    target: Any,
    *,
    kind: str | None = None,
    landmarks: Any = None,
    target_landmarks: Any = None,
    carry: Any = None,
    init: Any = None,
    method: str = "auto",
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
) -> Alignment:
    """Find the rigid motion that lays `scan`, (n, 3) in mm, on `target`, from any start.

    kind: "skin", "pen", "electrodes" or "camera". By default what the scan's file implies, or skin.
    landmarks, target_landmarks: nasion, left ear and right ear, as three rows in mm or a file.
    carry: points in the scan's frame for `save` to write: a mapping of names to points, or a file.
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

    file, target = scan_with(scan, landmarks), as_target(target)
    sample, carried = Scan.of(file.vertices), carried_points(carry, file)
    kind = _kind_to_fit(kind, file.kind, method, sample, target)
    target_landmarks = target_landmarks_from(target_landmarks, target)
    start = None if init is None else checked_rigid(init, "init")
    landmarks = _usable_landmarks(file)
    needs_anatomy = kind != "skin" or landmarks is not None or target_landmarks is not None

    # The matrices are too small for threads to help, and their sums would not repeat exactly.
    with open_workers(workers) as pool, threadpool_limits(1):
        task = Task(
            points=file.vertices,
            scan=sample,
            target=target,
            start=start,
            landmarks=landmarks,
            anatomy=anatomy_of(target, target_landmarks) if needs_anatomy else None,
            budget=budget,
            plan=Plan(math.inf) if is_limited else USUAL_PLAN,
            rng=rng,
            workers=pool,
        )
        found = _fit(task, kind, method)

    evidence = _evidence(found, task, kind, file)
    verdict, reasons = judge(evidence)
    return Alignment(
        matrix=found.matrix,
        rms=found.assessment.rms,
        verdict=verdict,
        reasons=reasons,
        overlap=evidence.overlap,
        expected_error=evidence.expected_error,
        nfev=budget.nfev,
        history=tuple(budget.history),
        evidence=evidence,
        uncertainty=found.assessment.uncertainty,
        _inputs=_kept(file, task, method, carried),
    )


def _kind_to_fit(kind: str | None, implied: str, method: str, scan: Scan, target: Target) -> str:
    """A scan in absurd units is fitted as skin, which any size can be, and is then judged poor."""
    if kind is not None:
        check_choice("kind", kind, KINDS)
        if kind != "skin" and method != "auto":
            raise InputError(
                f"the method {method} fits only bare skin. For the kind {kind}, leave it out."
            )
    is_absurd = not _SMALLEST_COVERED <= scan.size <= LARGEST_SIZE_RATIO * target.size
    return "skin" if is_absurd or method != "auto" else kind or implied


def _usable_landmarks(file: Geometry) -> Floats | None:
    landmarks = file.coils if file.landmarks is None else file.landmarks
    return landmarks if landmarks is not None and has_size_of_head(landmarks) else None


def _fit(task: Task, kind: str, method: str) -> Found:
    if kind == "skin":
        return fit_bare_skin(task, method)
    if kind == "camera":
        return fit_camera(task)
    return fit_digitized(task, PEN if kind == "pen" else ELECTRODES)


def _evidence(found: Found, task: Task, kind: str, file: Geometry) -> Evidence:
    fit, anatomy = found.assessment, task.anatomy
    gaps: list[float] = []
    if task.landmarks is not None and anatomy is not None:
        gaps = lengths(moved(task.landmarks, found.matrix) - anatomy.landmarks).tolist()
    inch = _INCH_IN.get(str(file.units))
    may_be_inches = inch is not None and (fit.misfit > SLIGHT_MISFIT or task.scan.size < 25)
    return Evidence(
        points=len(task.scan.points),
        scan_size=task.scan.size,
        target_size=task.target.size,
        overlap=fit.overlap,
        sigma=fit.sigma,
        misfit=fit.misfit,
        expected_error=fit.expected_error,
        loose_motions=fit.loose_motions,
        rivals=found.rivals,
        mirror=found.mirror,
        searched=found.searched and not interrupted(),
        doubts=task.target.doubts + (anatomy.doubts if anatomy else ()),
        kind=kind,
        scale=fit.scale,
        standoff=fit.standoff,
        landmark_gaps=tuple(gaps),
        are_landmarks_estimated=anatomy is not None and anatomy.is_estimated,
        are_ears_swapped=_are_ears_swapped(found.matrix, task, file),
        lacks_face=anatomy is not None and not anatomy.has_face,
        fits_in_inches=may_be_inches and fits_when_enlarged(task, inch or 1.0, found),
    )


def _are_ears_swapped(matrix: Floats, task: Task, file: Geometry) -> bool:
    """Whether the landmarks or the coils make a head frame in which the crown points down."""
    if task.landmarks is None:
        return False
    for points in (task.landmarks, task.landmarks if file.coils is None else file.coils):
        to_head = head_frame(*points)
        if task.anatomy is not None:
            upward = task.anatomy.head_frame[2, :3] @ matrix[:3, :3] @ to_head[2, :3]
            if upward < 0:
                return True
        else:
            levels = moved(task.scan.points, task.scan.pose_from(to_head))[:, 2]
            low, high = np.quantile(levels, [0.05, 0.95])
            if low < -90 and high < 50:
                return True
    return False


def _kept(file: Geometry, task: Task, method: str, carried: NamedPoints) -> Inputs:
    frame = file.head_frame
    return Inputs(
        points=file.vertices,
        faces=file.faces,
        units=str(file.units),
        target=task.target,
        method=method,
        landmarks=task.landmarks,
        target_landmarks=None if task.anatomy is None else task.anatomy.landmarks,
        to_head_frame=None if frame is None else frame.matrix,
        head_frame_source="" if frame is None else frame.source,
        carried_names=carried.names,
        carried=carried.points,
    )
