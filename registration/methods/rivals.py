"""What else could explain the scan: other poses, and its mirror image."""

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from registration.geometry.frames import MIRROR, moved, rigid, separation
from registration.geometry.scan import Scan
from registration.methods.coarse_to_fine import Plan, survey_poses
from registration.methods.objective import losses, make_fit, offsets_at
from registration.methods.refinement import Candidates, descend_from, settle
from registration.target import Target
from registration.verdict import DISTINCT_POSE, Contest, Rival

MIRROR_ROUNDS = 10


def rival_poses(
    pose: Floats, candidates: Candidates, scan: Scan, probes: Floats
) -> tuple[Rival, ...]:
    """Strongest first. `probes` are places in the head, in the target's frame."""
    probes = moved(probes, np.linalg.inv(pose))
    own_losses = losses(offsets_at(pose, candidates.fit), candidates.fit.scale)
    fit, rivals, seen = candidates.fit, [], [pose]
    for other in candidates.poses:
        if all(separation(other, known, probes) > DISTINCT_POSE for known in seen):
            seen.append(other)
            contest = Contest.between(own_losses, losses(offsets_at(other, fit), fit.scale))
            distance = separation(other, pose, probes)
            rivals.append(Rival(scan.matrix_of(other), distance, contest))
    return tuple(sorted(rivals, key=lambda rival: rival.contest.ratio))


def mirror_contest(
    scan: Scan, target: Target, candidates: Candidates, rng: np.random.Generator
) -> Contest:
    """The best fit of the mirror image against the best fit of the scan, after a like search."""
    mirrored = scan.mirrored()
    plan = Plan(min(candidates.survey.rounds, MIRROR_ROUNDS))
    found = survey_poses(mirrored, target, Budget(), rng, plan=plan).poses[:1]
    starts = [*found, *(reflections(target) @ candidates.poses[0] @ MIRROR)]
    best = settle(descend_from(np.array(starts), mirrored, target)[0], mirrored, target)
    own = candidates.fit
    fit = make_fit(own.field, mirrored.points[: len(own.points)], own.radius, own.scale)
    return Contest.between(
        losses(offsets_at(candidates.poses[0], own), own.scale),
        losses(offsets_at(best, fit), own.scale),
    )


def reflections(target: Target) -> Floats:
    """In the target's three principal planes. One of them is close to a head's midplane."""
    normals = np.linalg.eigh(np.cov(target.sites.points.T))[1].T
    return np.array(
        [rigid(np.eye(3) - 2 * np.outer(n, n), 2 * n * (n @ target.centre)) for n in normals]
    )
