"""A camera's scan, of which little may be skin: the rest is hair, a cap, a helmet and shoulders.

The roles are swapped. All of the target's upper face is somewhere in the scan, so that is searched
for, with the scan as the surface. The standoff model then refines the pose on the whole head.
"""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.methods.local.least_squares import Limits
from registration.geometry import mean_head
from registration.geometry.field import build_field
from registration.geometry.frames import MIRROR, moved, separation
from registration.geometry.landmarks import ears_swapped
from registration.geometry.points import distinct, group_by_cell, lengths, some_of
from registration.geometry.scan import Scan
from registration.methods.anatomy import Anatomy
from registration.methods.coarse_to_fine import Plan, survey_poses
from registration.methods.digitized import mirrored_fit
from registration.methods.objective import descend_each, losses, make_fit, offsets_at
from registration.methods.priors import BARE, CAMERA, Cover
from registration.methods.standoff import Fitted, StandoffModel
from registration.methods.task import Found, Task
from registration.target import Target
from registration.verdict import Contest, Rival

POINTS, OTHER_POINTS = 440, 160
HAIRLINES = -20.0, -10.0, 0.0, 10.0  # mm above the usual one
ROUNDS, CANDIDATES = 20, 4
FARTHEST_COVER, HELMET = 25.0, 15.0  # mm above the skin; a helmet tells nothing of the head
_READ_POINTS, _SPACING, _CELLS = 200_000, 4.0, 500_000
_AROUND_LANDMARKS = 170.0  # mm
_LEAST_POINTS = 30
_LOSS_SCALE, _CLOSE_BY = 3.0, 25.0  # mm


class _Face(Scan):
    """Its poses lay the target on the scan, so the user's matrix is the inverse."""

    def matrix_of(self, pose: Floats) -> Floats:
        return np.linalg.inv(super().matrix_of(pose))


def fit_camera(task: Task) -> Found:
    anatomy = task.anatomy
    if anatomy is None:
        raise InputError(
            "a camera's scan is fitted by the face, and none was found on the target. It may be "
            "defaced, or only a part of a head. Give --target-landmarks, or use --kind skin."
        )
    points = some_of(task.points, _READ_POINTS)
    search = _FaceSearch(points, task if task.start is None else task.as_check(), anatomy)
    starts = [start for start in search.matrices if task.agrees_with_landmarks(start)]
    first = (starts or task.landmark_starts())[0] if task.start is None else task.start

    chosen, covers = _on_head(points, first, task, anatomy)
    models = [StandoffModel(chosen, task.landmarks, task.target, anatomy, own) for own in covers]
    approaches = [model.approach(first) for model in models]
    leader = int(np.argmin([cost for cost, _ in approaches]))
    best = models[leader].fit(approaches[leader][1])
    if task.start is not None:
        task.budget.spend(min(1, task.budget.remaining), 1 - best.assessment.overlap, best.matrix)

    landmarks = None if task.landmarks is None else ears_swapped(moved(task.landmarks, MIRROR))
    mirrored = StandoffModel(moved(chosen, MIRROR), landmarks, task.target, anatomy, covers[leader])
    return Found(
        matrix=best.matrix,
        assessment=best.assessment._replace(overlap=_share_of_face(points, best.matrix, task)),
        rivals=search.rivals(best, starts),
        mirror=best.contest(mirrored_fit(mirrored, best.matrix, task), len(chosen)),
        searched=search.is_complete,
    )


def _upper_face(target: Target, anatomy: Anatomy) -> Floats:
    """Or, where defacing left too little of it, the skin that is nearest to it."""
    skin = target.field.discs[:, :3]
    on_head = anatomy.on_mean_head(skin)
    chosen = mean_head.is_upper_face(on_head)
    if chosen.sum() < 200:
        return skin[np.argsort(lengths(on_head - mean_head.LANDMARKS[0]))[:1000]]
    return skin[chosen]


class _FaceSearch:
    """`matrices` lay the scan on the target's face, best first."""

    def __init__(self, points: Floats, task: Task, anatomy: Anatomy) -> None:
        if task.landmarks is not None:
            near = lengths(points - task.landmarks.mean(axis=0)) < _AROUND_LANDMARKS
            points = points[near] if near.sum() > 300 else points
        cloud = Target(points[group_by_cell(points, _SPACING)[0]])
        cloud.field = build_field(cloud.surface, _CELLS)
        face = _Face.of(some_of(_upper_face(task.target, anatomy), 1000))
        plan = Plan(ROUNDS) if np.isfinite(task.plan.max_rounds) else task.plan
        survey = survey_poses(face, cloud, task.budget, task.rng, task.workers, plan)
        poses = survey.poses[:CANDIDATES] or [face.pose_at(cloud.centre)]
        self.matrices, self.is_complete = [face.matrix_of(pose) for pose in poses], survey.complete
        self._face, self._fit = face, make_fit(cloud.field, face.points, face.radius, _LOSS_SCALE)

    def rivals(self, best: Fitted, others: list[Floats]) -> tuple[Rival, ...]:
        """By how much of the face each explains. The expected error covers those close by."""
        probes = moved(best.assessment.probes, np.linalg.inv(best.matrix))
        own = self._losses(best.matrix)
        distances = [separation(other, best.matrix, probes) for other in others]
        return tuple(
            Rival(other, distance, Contest.between(own, self._losses(other)))
            for other, distance in zip(others, distances, strict=True)
            if distance > _CLOSE_BY
        )

    def _losses(self, matrix: Floats) -> Floats:
        pose = self._face.pose_from(np.linalg.inv(matrix))
        pose = descend_each(pose[None], self._fit, Limits(10, 2e-3))[0][0]
        return losses(offsets_at(pose, self._fit), _LOSS_SCALE)


def _on_head(
    points: Floats, matrix: Floats, task: Task, anatomy: Anatomy
) -> tuple[Floats, list[Cover]]:
    """An even sample of the face, and a thinner one of what else lies close over the skull.

    Also returns what may cover the head: a cap reaches lower than most hair.
    """
    places = moved(points, matrix)
    on_head = anatomy.on_mean_head(places)
    heights, _, beside = task.target.heights(places)
    close = ~beside & (heights > -10) & (heights < FARTHEST_COVER) & (on_head[:, 2] > -55)
    bare = (mean_head.hairiness(on_head) < 0.5) & (mean_head.softness(on_head) < 0.9)
    over_skull = heights[(on_head[:, 2] > 45) & (heights < 3 * FARTHEST_COVER)]
    is_helmeted = len(over_skull) < _LEAST_POINTS or np.median(over_skull) > HELMET
    if is_helmeted:
        close &= bare & (heights < 8)
    others = _spread(points[close & ~bare], OTHER_POINTS)
    chosen = np.vstack([_spread(points[close & bare], POINTS - len(others)), others])
    if len(chosen) < _LEAST_POINTS:
        chosen = distinct(some_of(points, POINTS))
    return chosen, [BARE] if is_helmeted else [CAMERA._replace(hairline=z) for z in HAIRLINES]


def _spread(points: Floats, count: int) -> Floats:
    cell = 3.0
    while len(points) > count and len(rows := group_by_cell(points, cell)[0]) > count:
        cell *= max(1.05, np.sqrt(len(rows) / count))
    return points[rows] if len(points) > count else points


def _share_of_face(points: Floats, matrix: Floats, task: Task) -> float:
    """Of the scan's points that lie before the upper face, those that lie on it."""
    assert task.anatomy is not None
    places = moved(points, matrix)
    on_head = task.anatomy.on_mean_head(places)
    heights, _, beside = task.target.heights(places[mean_head.is_upper_face(on_head)])
    heights = np.abs(heights[~beside & (heights < 12)])
    return float(np.mean(heights < 3)) if len(heights) >= _LEAST_POINTS else 0.0
