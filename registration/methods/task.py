"""What every method is given, and what it hands back to be judged."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.workers import Workers
from registration.geometry.frames import moved
from registration.geometry.landmarks import ears_swapped, matching_motion
from registration.geometry.points import lengths
from registration.geometry.scan import Scan
from registration.methods.anatomy import Anatomy
from registration.methods.coarse_to_fine import USUAL_PLAN, Plan
from registration.target import Target
from registration.verdict import Contest, Rival
from registration.verdict.assessment import Assessment

ELSEWHERE = 55.0  # mm from its counterpart; no landmark is picked that badly


class Task(NamedTuple):
    """`start` and `landmarks` refer to the user's `points`, of which `scan` is a sample."""

    points: Floats
    scan: Scan
    target: Target
    start: Floats | None
    landmarks: Floats | None
    anatomy: Anatomy | None
    budget: Budget
    plan: Plan
    rng: np.random.Generator
    workers: Workers

    def as_check(self) -> "Task":
        """For the default search, when it only supplies the rivals of a pose found otherwise."""
        return self._replace(start=None, budget=Budget(), plan=USUAL_PLAN, workers=Workers())

    def landmark_starts(self) -> list[Floats]:
        """Matrices that match the landmarks, as they are labelled and with the ears swapped."""
        if self.landmarks is None or self.anatomy is None:
            return []
        either = self.landmarks, ears_swapped(self.landmarks)
        return [matching_motion(own, self.anatomy.landmarks) for own in either]

    def agrees_with_landmarks(self, matrix: Floats) -> bool:
        if self.landmarks is None or self.anatomy is None:
            return True
        places, theirs = moved(self.landmarks, matrix), self.anatomy.landmarks
        return any(
            lengths(own - theirs).max() < ELSEWHERE for own in (places, ears_swapped(places))
        )


class Found(NamedTuple):
    matrix: Floats
    assessment: Assessment
    rivals: tuple[Rival, ...]
    mirror: Contest
    searched: bool
