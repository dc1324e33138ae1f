"""The thesis's set X: the distinct minima found so far (section 2.3)."""

import bisect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Generic, TypeVar

import numpy as np

from optim.arrays import Floats
from optim.jit import kernel

Solution = TypeVar("Solution")

_value = attrgetter("fun")


@dataclass(eq=False, slots=True)
class Minimum(Generic[Solution]):
    x: Solution
    fun: float
    hits: int = 1  # descents that ended here
    uses: int = 0  # starts made from here; the caller counts them


class Minima(Generic[Solution]):
    """Lowest first. `same` is asked only about minima whose values are within `tolerance`."""

    def __init__(
        self,
        same: Callable[[Solution, Solution], bool],
        *,
        tolerance: float = math.inf,
        limit: int | None = None,
    ) -> None:
        self._same, self._tolerance, self._limit = same, tolerance, limit
        self._sorted: list[Minimum[Solution]] = []

    def __len__(self) -> int:
        return len(self._sorted)

    def __iter__(self) -> Iterator[Minimum[Solution]]:
        return iter(self._sorted)

    def __getitem__(self, rank: int) -> Minimum[Solution]:
        return self._sorted[rank]

    def find(self, x: Solution, fun: float) -> Minimum[Solution] | None:
        first = bisect.bisect_left(self._sorted, fun - self._tolerance, key=_value)
        last = bisect.bisect_right(self._sorted, fun + self._tolerance, key=_value)
        return next((old for old in self._sorted[first:last] if self._same(old.x, x)), None)

    def add(self, x: Solution, fun: float) -> bool:
        """Whether it is new. Of two alike the lower stays; past `limit` the worst goes."""
        if not math.isfinite(fun):
            return False
        known = self.find(x, fun)
        if known is None:
            self._insert(Minimum(x, fun))
            if self._limit is not None and len(self) > self._limit:
                self._remove(self._sorted[-1])
            return True
        known.hits += 1
        if fun < known.fun:
            self._remove(known)
            known.x, known.fun = x, fun
            self._insert(known)
        return False

    def _insert(self, minimum: Minimum[Solution]) -> None:
        bisect.insort(self._sorted, minimum, key=_value)

    def _remove(self, minimum: Minimum[Solution]) -> None:
        self._sorted.remove(minimum)


class PointMinima(Minima[Floats]):
    """Minima in a box. Two are the same within a thousandth of its width on every axis."""

    LIMIT = 500

    def __init__(self, width: Floats) -> None:
        super().__init__(
            lambda a, b: _first_near(a[np.newaxis], b, self._reach) == 0, limit=self.LIMIT
        )
        self._reach = 1e-3 * width
        self._rows = np.empty((self.LIMIT + 1, len(width)))
        self._owners: list[Minimum[Floats]] = []

    @property
    def points(self) -> Floats:
        """A row for each minimum, in no order."""
        return self._rows[: len(self._owners)]

    def find(self, x: Floats, fun: float) -> Minimum[Floats] | None:
        row = _first_near(self.points, x, self._reach)
        return None if row < 0 else self._owners[row]

    def _insert(self, minimum: Minimum[Floats]) -> None:
        super()._insert(minimum)
        self._rows[len(self._owners)] = minimum.x
        self._owners.append(minimum)

    def _remove(self, minimum: Minimum[Floats]) -> None:
        super()._remove(minimum)
        row = self._owners.index(minimum)
        self._rows[row], self._owners[row] = self._rows[len(self._owners) - 1], self._owners[-1]
        self._owners.pop()


@kernel(allocates=False)
def _first_near(points: Floats, x: Floats, reach: Floats) -> int:
    for row in range(len(points)):
        axis = 0
        while axis < len(x) and abs(points[row, axis] - x[axis]) <= reach[axis]:
            axis += 1
        if axis == len(x):
            return row
    return -1
