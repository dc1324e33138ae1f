"""One run of CMA-ES, from its first generation until it has nothing more to gain."""

import math
from collections.abc import Callable

import numpy as np

from optim.arrays import Floats
from optim.evaluator import Evaluator
from optim.methods.auto.gaussian import MAX_FULL_DIMENSION, Gaussian
from optim.methods.auto.surrogate import Surrogate

_MAX_POPULATION = 10_000
_MAX_POPULATION_NUMBERS = 2**22
_SMALLEST_REACH = 1e-13  # of the box
_SETTLED = 1e-12  # Values that vary by this share of themselves have converged.
_HOPELESS = 0.2  # Values that vary by this share of their gap to a rival will not close it.


def default_population(dimension: int, parallel: int = 1) -> int:
    """Hansen's, or up to twice that to fill the workers."""
    size = 4 + int(3 * math.log(dimension))
    return min(parallel * math.ceil(size / parallel), 2 * size)


class Evolution:
    """`sigma` is in widths of the box. `best_point` and `best` are of this run alone.

    `values(points)`, if given, ranks the points in place of the objective's own values.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        start: Floats,
        sigma: float,
        size: int,
        *,
        shape: Floats | None = None,
        surrogate: bool = True,
        values: Callable[[Floats], Floats] | None = None,
    ) -> None:
        n = evaluator.dimension
        self._evaluator = evaluator
        self._values = values or (lambda points: evaluator.many(points, clip=False))
        self._size = min(size, _MAX_POPULATION, _MAX_POPULATION_NUMBERS // n)
        self.gaussian = Gaussian(start, sigma, evaluator.width, self._size, shape)
        self._surrogate = None
        if surrogate and n <= MAX_FULL_DIMENSION:
            self._surrogate = Surrogate(evaluator, self.gaussian.frame, self._size)
        self.best_point, self.best = start, math.inf
        self._lows: list[float] = []  # of each generation
        self._spread = math.inf  # from the last generation's lowest value to its median
        self._window = min(5 + 10 * n // self._size, 100)  # generations that count as recent

    def evolve(
        self, rng: np.random.Generator, rival: float = math.inf, effort: float = math.inf
    ) -> None:
        """Until it converges or stalls, will clearly end above `rival`, or has spent `effort`."""
        budget = self._evaluator.budget
        end = budget.nfev + effort
        self._generation(rng)
        while not self._is_over(rival) and budget.nfev + self._size <= end:
            self._generation(rng)

    def minima(self) -> list[tuple[Floats, float]]:
        """The run's best point, if it closed in on that."""
        rounding = _SETTLED * abs(self.best)
        shrunk = 0 < self.gaussian.reach < _SMALLEST_REACH
        level = self._variation() <= rounding and self._lows[-1] <= self.best + 2 * rounding
        return [(self.best_point, self.best)] if shrunk or level else []

    def _generation(self, rng: np.random.Generator) -> None:
        evaluator, surrogate = self._evaluator, self._surrogate
        normals = self.gaussian.draw(rng)
        if surrogate is not None and (promising := surrogate.fit()) is not None:
            normals[0] = promising
        steps, points, excess = self.gaussian.place(normals, evaluator.low, evaluator.high)
        if surrogate is None:
            values = self._values(points)
            best = int(values.argmin())
        else:
            values, best = surrogate.values(points)
        self._lows.append(float(values[best]))
        if self._lows[-1] < self.best:
            self.best_point, self.best = points[best], self._lows[-1]

        ranking = values.argsort(kind="stable")
        self._spread = float(values[ranking[self._size // 2]]) - float(values[ranking[0]])
        if excess.any():
            # A point outside the box has the value on the bound, and a penalty that leads back.
            weight = self._spread / evaluator.dimension if self._spread < 1e300 else 0.0
            ranking = np.lexsort((excess, values + weight * excess))
        self.gaussian.learn(normals, steps, ranking)

    def _variation(self) -> float:
        recent = self._lows[-self._window :]
        return max(max(recent) - min(recent), self._spread)

    def _is_over(self, rival: float) -> bool:
        if self.gaussian.reach < _SMALLEST_REACH:
            return True
        if len(self._lows) < self._window:
            return False
        gap = min(self._lows[-self._window :]) - rival
        return (
            not math.isfinite(self.best)
            or self._variation() <= max(_SETTLED * abs(self.best), _HOPELESS * gap)
            or (len(self._lows) % self._window == 0 and self._has_stalled())
        )

    def _has_stalled(self) -> bool:
        """Whether a long stretch of generations was no better than the one before."""
        lows, n = self._lows, self._evaluator.dimension
        stretch = 20 + 2 * n + 40 * n // self._size
        if len(lows) < 2 * stretch:
            return False
        older, newer = sorted(lows[-2 * stretch : -stretch]), sorted(lows[-stretch:])
        return newer[stretch // 2] >= older[stretch // 2] and newer[0] >= older[0]
