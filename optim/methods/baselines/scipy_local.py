"""scipy's Powell and Nelder-Mead.

They run unbounded on the box mirrored at its sides. scipy's own bounds make Powell search every
line from wall to wall, which throws a good start away, and flatten the simplex against a wall.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.engine.options import require
from optim.errors import check_limit
from optim.evaluator import Evaluator

MAX_DIMENSIONS = 5000  # Both keep an n x n matrix.
_CEILING = 1e100  # scipy's arithmetic needs finite values, and finite cubes of them.


@dataclass(frozen=True)
class LocalOptions:
    """
    first_step, last_step: as shares of the box.
    restart: begin again at a random point after converging, until the budget is spent.
    """

    first_step: float = 0.1
    last_step: float = 1e-8
    restart: bool = False

    def __post_init__(self) -> None:
        require(0 < self.last_step <= self.first_step <= 1, "need 0 < last_step <= first_step <= 1")


def powell(evaluator: Evaluator, rng: np.random.Generator, options: LocalOptions) -> None:
    def settings(start: Floats) -> dict[str, Any]:
        return {"direc": options.first_step * np.eye(len(start)), "ftol": options.last_step}

    _descend(evaluator, rng, options, "Powell", settings)


def nelder_mead(evaluator: Evaluator, rng: np.random.Generator, options: LocalOptions) -> None:
    def settings(start: Floats) -> dict[str, Any]:
        return {
            "initial_simplex": np.vstack([start, start + options.first_step * np.eye(len(start))]),
            "xatol": options.last_step,
            "fatol": np.inf,
            "adaptive": len(start) > 2,
        }

    _descend(evaluator, rng, options, "Nelder-Mead", settings)


def _descend(
    evaluator: Evaluator,
    rng: np.random.Generator,
    options: LocalOptions,
    method: str,
    settings: Callable[[Floats], dict[str, Any]],
) -> None:
    from scipy.optimize import minimize

    check_limit(evaluator.dimension, MAX_DIMENSIONS, f"variables for {method}", "Use method dhc.")

    def mirrored(shares: Floats) -> Floats:
        folded = np.abs(shares - 2 * np.rint(shares / 2))
        return evaluator.low + folded * evaluator.width

    def objective(shares: Floats) -> float:
        return min(max(evaluator(mirrored(shares)), -_CEILING), _CEILING)

    start = rng.random(evaluator.dimension)
    if evaluator.start is not None:
        start = (evaluator.start - evaluator.low) / evaluator.width
    while True:
        limits = {"maxiter": np.inf, "maxfev": np.inf}
        found = minimize(objective, start, method=method, options=settings(start) | limits)
        if found.fun < _CEILING:
            evaluator.minima.add(evaluator.clip(mirrored(found.x)), float(found.fun))
            if not options.restart:
                return
        start = rng.random(evaluator.dimension)
