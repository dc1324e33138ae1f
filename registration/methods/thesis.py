"""The problem as section 5.2 of the thesis poses it, for any method of optim.

Three angles and three distances; the value is the mean squared distance from the scan to the skin.
"""

import math

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.jit.compiled import Compiled
from optim.methods.driver import run_method
from registration.geometry.scan import Scan
from registration.methods.objective import make_fit, mean_squared_distance, stepped
from registration.target import Target

POINTS = 200
_CLIMBERS = ("dhc", "dhc-basic", "hybrid")
# A climb that has settled to a tenth of a millimetre is better restarted than continued.
_OPTIONS = {name: {"last_step": 3e-4} for name in _CLIMBERS}


def default_evals(method: str) -> int:
    """About a thousand climbs. Methods that run in Python get what takes as long."""
    return 500_000 if method in _CLIMBERS else 50_000


class PoseProblem:
    """Parameters are a step from `start`, within any rotation and any place in the target's box."""

    def __init__(self, scan: Scan, target: Target, start: Floats) -> None:
        self._fit = make_fit(target.field, scan.points[:POINTS], scan.radius)
        self._fit.pose[:] = start
        skin, centre = target.sites.points, start[:3, 3]
        turns = [(-math.pi * scan.radius, math.pi * scan.radius)] * 3
        low, high = np.minimum(skin.min(axis=0), centre), np.maximum(skin.max(axis=0), centre)
        self._space = Space([*turns, *zip(low - centre, high - centre, strict=True)], np.zeros(6))

    def solve(
        self,
        method: str,
        budget: Budget,
        rng: np.random.Generator,
        workers: Workers | None = None,
        restart: bool = False,
    ) -> Floats:
        options = {"restart": True} if restart else _OPTIONS.get(method)
        objective = Compiled(mean_squared_distance, self._fit)
        step = run_method(method, objective, self._space, budget, rng, options, workers).x
        return stepped(self._fit.pose, step, self._fit.radius)
