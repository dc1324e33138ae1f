"""Where a target's face, hair and landmarks are, found by fitting an average head to it."""

import weakref
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.methods.local.least_squares import Limits
from registration.geometry import mean_head
from registration.geometry.frames import UNSTATED, head_frame, moved, random_rotations, rigid
from registration.geometry.landmarks import ears_swapped, matching_motion
from registration.geometry.points import lengths, unit_rows
from registration.methods.objective import descend_each, make_fit, stepped
from registration.target import Target

PICKED, FOUND_NASION, ESTIMATED = 3.5, 5.0, 10.0  # mm along each axis: how sure a landmark is
FARTHEST_FROM_SKIN = 15.0  # mm, of a landmark that was picked on this target

_RADIUS = 90.0  # mm
_SIZES = 0.8, 1.0
_STARTS, _REFINED = 200, 5
_LOSS_SCALE = 4.0  # mm
_CLEAR_LOSS, _WORST_LOSS, _WORST_LOSS_IN_RAS, _CLEAR_LEAD = 0.32, 0.45, 0.55, 0.05
_NEAREST_ELSEWHERE = 50.0  # mm

SWAPPED = (
    "The target's landmarks put the crown downward: its ears look swapped, or one axis is "
    "flipped. Give nasion, left ear and right ear, as the person would name them."
)
OFF_SKIN = (
    "The target's landmarks lie up to {:.0f} mm from its skin. Give them in the target's own "
    "frame; for a volume that is scanner RAS."
)
MISPLACED = (
    "The target's landmarks lie up to {:.0f} mm from where its nose and ears seem to be, so they "
    "were not used. Give nasion, left ear and right ear, in the target's own frame."
)


class Anatomy(NamedTuple):
    landmarks: Floats
    spreads: Floats  # of each landmark, mm
    to_mean_head: Floats  # 4x4, with a scale along each axis
    has_face: bool
    is_estimated: bool = True
    doubts: tuple[str, ...] = ()

    @property
    def head_frame(self) -> Floats:
        """Of the mean head's landmarks, which lie evenly about the midplane."""
        return head_frame(*moved(mean_head.LANDMARKS, np.linalg.inv(self.to_mean_head)))

    def on_mean_head(self, places: Floats) -> Floats:
        return moved(places, self.to_mean_head)


_ESTIMATES: weakref.WeakKeyDictionary[Target, Anatomy | None] = weakref.WeakKeyDictionary()


def anatomy_of(target: Target, landmarks: Floats | None = None) -> Anatomy | None:
    """None if there are no landmarks and the target is not clearly a whole head."""
    if landmarks is None:
        if target not in _ESTIMATES:
            placement = _best_placement(mean_head.skin_points(), target)
            _ESTIMATES[target] = None if placement is None else _from_placement(placement, target)
        return _ESTIMATES[target]
    # Defacing, or the edge of the image, may have taken the skin from under one or two.
    distances = target.surface.distances(landmarks)
    if distances.min() > FARTHEST_FROM_SKIN:
        anatomy = anatomy_of(target) or _from_landmarks(landmarks, target)
        return anatomy._replace(doubts=(OFF_SKIN.format(distances.max()),))

    orders, points = (landmarks, ears_swapped(landmarks)), mean_head.skin_points()
    fits = [_stretch_onto(points, _similarity(mean_head.LANDMARKS, own), target) for own in orders]
    is_swapped = fits[1][0] < min(fits[0][0] - 2 * _CLEAR_LEAD, _WORST_LOSS)
    loss, placement = fits[is_swapped]
    gap = _gap(moved(mean_head.LANDMARKS, placement), orders[is_swapped])
    if loss > _WORST_LOSS or gap > _NEAREST_ELSEWHERE:
        estimate = anatomy_of(target)
        if estimate is None or not estimate.has_face:
            return _from_landmarks(landmarks, target)
        if (gap := _gap(landmarks, estimate.landmarks)) > _NEAREST_ELSEWHERE:
            return estimate._replace(doubts=(MISPLACED.format(gap),))
        placement, is_swapped = np.linalg.inv(estimate.to_mean_head), False
    return _from_placement(placement, target)._replace(
        landmarks=orders[is_swapped],
        spreads=np.full(3, PICKED),
        is_estimated=False,
        doubts=(SWAPPED,) if is_swapped else (),
    )


def _similarity(points: Floats, places: Floats) -> Floats:
    size = lengths(places - places.mean(axis=0)).sum() / lengths(points - points.mean(axis=0)).sum()
    return matching_motion(size * points, places) @ np.diag([size, size, size, 1])


def _from_landmarks(landmarks: Floats, target: Target) -> Anatomy:
    """For a part of a head, to which the mean head cannot be fitted."""
    to_mean_head = _similarity(landmarks, mean_head.LANDMARKS)
    to_mean_head[:3, 3] += mean_head.LANDMARKS[0] - moved(landmarks[0], to_mean_head)
    has_face = _has_nose(moved(target.field.discs[:, :3], to_mean_head))
    return Anatomy(landmarks, np.full(3, PICKED), to_mean_head, has_face, is_estimated=False)


def _gap(first: Floats, second: Floats) -> float:
    return float(lengths(first - second).max())


def _from_placement(from_mean_head: Floats, target: Target) -> Anatomy:
    skin = moved(target.field.discs[:, :3], np.linalg.inv(from_mean_head))
    has_face = _has_nose(skin)
    landmarks, spreads = mean_head.LANDMARKS.copy(), np.full(3, ESTIMATED)
    if has_face:
        landmarks[0], spreads[0] = _nasion(skin), FOUND_NASION
        from_mean_head[:3, 3] += from_mean_head[:3, 2] * landmarks[0, 2]
        landmarks[:, 2] -= landmarks[0, 2]
    else:
        points = mean_head.skin_points()
        skull = points[~mean_head.is_lost_to_defacing(points)]
        from_mean_head, spreads = _stretch_onto(skull, from_mean_head, target)[1], 1.5 * spreads
    landmarks = moved(landmarks, from_mean_head)
    gaps = target.heights(landmarks)
    on_skin = ~gaps.beside & (np.abs(gaps.heights) < 10) & [has_face, True, True]
    landmarks -= (gaps.heights * on_skin)[:, None] * gaps.normals
    return Anatomy(landmarks, spreads, np.linalg.inv(from_mean_head), has_face)


def _best_placement(points: Floats, target: Target) -> Floats | None:
    """One that fits well and finds a nose, or else an upright one. A stated RAS favours those."""
    sites = target.sites.points
    crown = sites[sites[:, 2] > sites[:, 2].max() - 150].mean(axis=0)  # without any shoulders
    nods = [stepped(np.eye(4), np.array([nod, 0, 0, 0, 0, 0]), 1.0) for nod in (-0.4, 0, 0.4)]
    upright = _placements(points, np.array(nods)[:, :3, :3], crown, target, 2)
    turns = random_rotations(_STARTS, np.random.default_rng(0))
    found = sorted(
        [*upright, *_placements(points, turns, target.centre, target, _REFINED)],
        key=lambda placement: placement[0],
    )
    skin, is_stated = target.field.discs[:, :3], target.frame != UNSTATED
    level = [own for own in found if np.diag(unit_rows(own[1][:3, :3].T)).min() > 0.7]
    nosed = (own for own in found if _has_nose(moved(skin, np.linalg.inv(own[1]))))
    loss, placement = next(nosed, (np.inf, None))
    level_loss = level[0][0] if level else np.inf
    lead = 2 * _CLEAR_LEAD if is_stated else -_CLEAR_LEAD
    if loss < min(_CLEAR_LOSS, found[0][0] + _CLEAR_LEAD, level_loss - lead):
        return placement
    limit = _WORST_LOSS_IN_RAS if is_stated else min(_WORST_LOSS, found[0][0] + _CLEAR_LEAD)
    if level_loss > limit:
        return None
    is_level = any(placement is own for _, own in level)
    return placement if is_level and loss < level_loss + _CLEAR_LEAD else level[0][1]


def _placements(
    points: Floats, turns: Floats, middle: Floats, target: Target, count: int
) -> list[tuple[float, Floats]]:
    """The best few from each size of head, with their losses."""
    found = []
    for size in _SIZES:
        to_fit = rigid(size * np.eye(3), -size * mean_head.MIDDLE)
        fit = make_fit(target.field, moved(points[:120], to_fit), _RADIUS, 10.0)
        starts = np.array([rigid(turn, middle) for turn in turns])
        kept: list[Floats] = []
        for pose in descend_each(starts, fit, Limits(20, 1e-3))[0]:
            if len(kept) < count and all(np.abs(pose - own)[:3, :3].max() > 0.3 for own in kept):
                kept.append(pose)
        found += [_stretch_onto(points, pose @ to_fit, target) for pose in kept]
    return found


def _stretch_onto(points: Floats, matrix: Floats, target: Target) -> tuple[float, Floats]:
    """Iterative closest planes, with a scale along each axis. The scales are kept alike."""
    prior = np.zeros((9, 9))
    prior[6:, 6:] = 25 * (np.eye(3) - 1 / 3) + 1
    about_middle = rigid(np.eye(3), mean_head.MIDDLE)
    matrix, own = matrix @ about_middle, points - mean_head.MIDDLE
    scales = lengths(matrix[:3, :3].T)
    pose = rigid(matrix[:3, :3] / scales, matrix[:3, 3])
    for scale in np.geomspace(2, 1, 14) * _LOSS_SCALE:
        places = moved(own * scales, pose)
        heights, normals, beside = target.heights(places)
        weights = ~beside / (1 + (heights / scale) ** 2) ** 2
        turning = np.cross(places - pose[:3, 3], normals) / _RADIUS
        slopes = np.hstack([turning, normals, normals @ pose[:3, :3] * own / _RADIUS])
        pull = slopes.T @ (weights * heights) + prior[:, 6:] @ (scales - 1) * _RADIUS / 10
        step = -np.linalg.solve(slopes.T * weights @ slopes + prior / 10 + np.eye(9) / 5, pull)
        pose, scales = (
            stepped(pose, step[:6], _RADIUS),
            (scales + step[6:] / _RADIUS).clip(0.5, 1.3),
        )
    losses = np.where(beside, 0.8, heights**2 / (heights**2 + _LOSS_SCALE**2))
    loss = losses.mean() + 10 * scales.var()
    return float(loss), pose @ np.diag([*scales, 1]) @ np.linalg.inv(about_middle)


def _profile(skin: Floats, levels: Floats, nearest: float, farthest: float) -> Floats:
    """How far forward the skin reaches at each level, that far from the midline."""
    strip = skin[(np.abs(skin[:, 0]) >= nearest) & (np.abs(skin[:, 0]) < farthest)]
    return np.array([strip[np.abs(strip[:, 2] - z) < 2.5, 1].max(initial=0) for z in levels])


def _has_nose(skin: Floats) -> bool:
    """`skin` is on the mean head. A nose stands out from the cheeks, below a dip in the profile."""
    skin = skin[skin[:, 1] > 60]
    levels = np.arange(-40.0, 25, 2)
    ridge, cheeks = _profile(skin, levels, 0, 10), _profile(skin, levels, 25, 40)
    is_nose = (ridge > mean_head.LANDMARKS[0, 1] - 6) & (ridge > cheeks + 8) & (cheeks > 65)
    is_nose &= levels < -14
    brow = ridge[-5:].max()
    if is_nose.sum() < 3 or ridge[is_nose].max() < brow - 6:  # That would be a chin.
        return False
    tip = int(np.argmax(ridge * is_nose))
    chord = np.linspace(ridge[tip], brow, len(levels) - tip)
    return bool(((chord - ridge[tip:]) * (ridge[tip:] > 80)).max() > 1.5)


def _nasion(skin: Floats) -> Floats:
    """The deepest place of the profile, near where the mean head has it."""
    levels = np.arange(-16.0, 17)
    profile = _profile(skin, levels, 0, 5)
    depth = np.where(profile > 85, profile + (levels / 10) ** 2, np.inf)
    if np.isinf(depth).all():
        return mean_head.LANDMARKS[0]
    weights = np.exp(depth.min() - depth)
    return np.array([0, weights @ profile, weights @ levels]) / weights.sum()
