"""Points of a pen or of electrodes. The search for bare skin and the landmarks propose poses, and
the standoff model refines and ranks them.
"""

import numpy as np

from optim.arrays import Floats
from registration.geometry.frames import MIRROR, moved, rigid, separation
from registration.geometry.landmarks import ears_swapped
from registration.geometry.points import sphere_centre, unit_rows
from registration.geometry.scan import Scan
from registration.methods.anatomy import anatomy_of
from registration.methods.coarse_to_fine import Plan, Survey, survey_poses
from registration.methods.objective import stepped
from registration.methods.priors import Cover
from registration.methods.rivals import reflections
from registration.methods.standoff import RADIUS, Fitted, StandoffModel
from registration.methods.task import Found, Task
from registration.verdict import DISTINCT_POSE, Rival

POINTS = 350
ROUNDS, ROUNDS_WITH_LANDMARKS = 30, 5
SURVEYED, REFINED = 8, 3
NODS = 15.0, -15.0, 35.0, -35.0  # mm at the model's radius
_HOPELESS = 60.0  # more than the best cost of an approach
_UNKNOWN = 1000.0  # mm
_SAME_BASIN = 8.0  # mm


def fit_digitized(task: Task, cover: Cover) -> Found:
    points = moved(task.scan.points[:POINTS], np.linalg.inv(task.scan.from_original))
    model = StandoffModel(points, task.landmarks, task.target, task.anatomy, cover)
    starts, survey = _surveyed(points, task if task.start is None else task.as_check(), cover)
    fits = _best_fits(model, [*task.landmark_starts(), *starts], points, task)
    if task.anatomy is None and task.landmarks is not None:
        # The scan's own landmarks then show where the hair is, but have no say in the pose.
        anatomy = anatomy_of(task.target, moved(task.landmarks, fits[0].matrix))
        task = task._replace(anatomy=anatomy and anatomy._replace(spreads=np.full(3, _UNKNOWN)))
        model = StandoffModel(points, task.landmarks, task.target, task.anatomy, cover)
        fits = sorted((model.fit(fit.matrix) for fit in fits), key=lambda fit: fit.cost)
    best = fits[0]
    if task.start is not None:
        best = model.fit(model.approach(task.start)[1])
        task.budget.spend(min(1, task.budget.remaining), 1 - best.assessment.overlap, best.matrix)

    landmarks = None if task.landmarks is None else ears_swapped(moved(task.landmarks, MIRROR))
    mirrored = StandoffModel(moved(points, MIRROR), landmarks, task.target, task.anatomy, cover)
    return Found(
        matrix=best.matrix,
        assessment=best.assessment,
        rivals=_rivals(best, fits, len(points)),
        mirror=best.contest(mirrored_fit(mirrored, fits[0].matrix, task), len(points)),
        searched=survey.complete,
    )


def mirrored_fit(mirrored: StandoffModel, matrix: Floats, task: Task) -> Fitted:
    """The best fit of the mirror image, starting where the scan itself lies."""
    planes = reflections(task.target)
    if task.anatomy is not None:
        frame = task.anatomy.head_frame
        planes = (np.linalg.inv(frame) @ MIRROR @ frame)[None]
    approaches = [mirrored.approach(plane @ matrix @ MIRROR) for plane in planes]
    return mirrored.fit(min(approaches, key=lambda approach: approach[0])[1])


def _surveyed(points: Floats, task: Task, cover: Cover) -> tuple[list[Floats], Survey]:
    """The points are first drawn in by the usual standoff, so that they can lie on the skin."""
    scan = Scan.of(points - cover.standoff * unit_rows(points - sphere_centre(points)))
    plan = task.plan
    if np.isfinite(plan.max_rounds):
        plan = Plan(ROUNDS_WITH_LANDMARKS if task.landmark_starts() else ROUNDS)
    survey = survey_poses(scan, task.target, task.budget, task.rng, task.workers, plan)
    poses = survey.poses[:SURVEYED] or [scan.pose_at(task.target.centre)]
    starts = [scan.matrix_of(pose) for pose in poses]
    return [start for start in starts if task.agrees_with_landmarks(start)], survey


def _best_fits(
    model: StandoffModel, starts: list[Floats], points: Floats, task: Task
) -> list[Fitted]:
    """Best first. A scalp fits nearly as well when it nods, or is turned back to front."""
    approaches = [model.approach(start) for start in starts]
    leader = min(approaches, key=lambda approach: approach[0])[1]
    frame = rigid(np.eye(3), -task.target.centre)
    if task.anatomy is not None:
        frame = rigid(task.anatomy.head_frame[:3, :3], [0, 0, 0]) @ frame
    turns = [stepped(np.eye(4), np.array([nod, 0, 0, 0, 0, 0]), RADIUS) for nod in NODS]
    if not task.landmark_starts():
        turns += [turn @ np.diag([-1.0, -1, 1, 1]) for turn in (np.eye(4), *turns)]
    approaches += [model.approach(np.linalg.inv(frame) @ turn @ frame @ leader) for turn in turns]
    agreeing = [own for own in approaches if task.agrees_with_landmarks(own[1])]
    approaches = sorted(agreeing or approaches[:1], key=lambda approach: approach[0])
    chosen: list[Floats] = []
    for cost, matrix in approaches:
        is_new = all(separation(matrix, other, points) > _SAME_BASIN for other in chosen)
        if is_new and len(chosen) < REFINED and cost < approaches[0][0] + _HOPELESS:
            chosen.append(matrix)
    return sorted(map(model.fit, chosen), key=lambda fit: fit.cost)


def _rivals(best: Fitted, fits: list[Fitted], count: int) -> tuple[Rival, ...]:
    probes = moved(best.assessment.probes, np.linalg.inv(best.matrix))
    rivals = (
        Rival(fit.matrix, separation(fit.matrix, best.matrix, probes), best.contest(fit, count))
        for fit in fits
    )
    return tuple(rival for rival in rivals if rival.distance > DISTINCT_POSE)
