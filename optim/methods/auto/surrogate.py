"""A linear or quadratic model that ranks a population in place of the objective (Hansen 2019).

It differs from the paper in being fitted once a generation, and less often while it ranks badly,
which keeps it cheap. It is fitted in the distribution's own frame, where that is well conditioned.
"""

import math

import numpy as np

from optim.arrays import Floats
from optim.evaluator import Evaluator
from optim.jit import kernel
from optim.methods.auto.gaussian import Frame, whiten
from optim.methods.auto.triangular import solve

_MAX_CROSS_TERMS_DIMENSION = 20
_TRUSTED_TAU = 0.85
_FEWEST_JUDGED, _MOST_JUDGED = 15, 60  # latest evaluations, for Kendall's tau
_BEST_WEIGHT = 20.0  # in the fit; the worst point has 1


class Surrogate:
    """For populations of `size`, drawn in a `frame` that changes in place."""

    def __init__(self, evaluator: Evaluator, frame: Frame, size: int) -> None:
        n = evaluator.dimension
        self._evaluator, self._frame = evaluator, frame
        self._term_counts = [n + 1, 2 * n + 1]
        if n <= _MAX_CROSS_TERMS_DIMENSION:
            self._term_counts.append((n + 1) * (n + 2) // 2)
        capacity = max(size, 2 * self._term_counts[-1], _FEWEST_JUDGED)
        self._points, self._values = np.empty((capacity, n)), np.empty(capacity)  # rings
        self._seen = 0
        self._coefficients: Floats | None = None
        self._unit = 1.0  # of the model's values
        self._first_batch = size
        self._misses = self._rest = 0  # generations badly ranked in a row, and left without a model

    def fit(self) -> Floats | None:
        """Fit the latest evaluations. Returns the normal vector of the model's minimum, if any."""
        self._coefficients = None
        self._rest -= 1
        known = min(self._seen, len(self._values))
        terms = max((count for count in self._term_counts if 1.1 * count <= known), default=0)
        if not terms or self._rest >= 0:
            return None
        rows = self._values[:known].argsort()[: max(math.ceil(1.1 * terms), 3 * known // 4)]
        targets = self._values[rows]
        self._unit = float(targets[-1]) - float(targets[0])
        if not 1e-300 < self._unit < 1e300:
            return None
        design = self._terms(self._points.take(rows, axis=0), terms)
        _weigh(design, targets, self._unit)
        coefficients = targets.dot(design)
        if not _solve_with_ridge(design.T.dot(design), coefficients):
            return None
        self._coefficients, n = coefficients, self._evaluator.dimension
        lowest = np.empty(n)
        return lowest if _model_minimum(coefficients, np.zeros((n, n)), lowest) else None

    def values(self, points: Floats) -> tuple[Floats, int]:
        """A value for each row, and the best row that was evaluated, whose value is its true one.

        The most promising rows are evaluated first, until the model proves to rank well.
        """
        if self._coefficients is None:
            values = self._evaluate(points)
            return values, int(values.argmin())
        size, modelled = len(points), self._predict(points)
        order, values = modelled.argsort(), np.full(size, np.inf)
        done, trusted = 0, False
        while done < size and not trusted:
            rounds = math.ceil((done or self._first_batch) / self._evaluator.parallel)
            rows = order[done : done + rounds * self._evaluator.parallel]
            values[rows] = self._evaluate(points.take(rows, axis=0))
            done += len(rows)
            trusted = self._ranks_well(done, size) and values[order[:done]].max() < math.inf
        self._first_batch = max(math.ceil(size / 4), done // 2) if trusted else done
        self._misses = 0 if trusted else self._misses + 1
        self._rest = min(self._misses // 8, 3)
        best = int(values.argmin())
        if done < size:
            values = values[best] + (modelled - modelled[best]) * self._unit
        return values, best

    def _evaluate(self, points: Floats) -> Floats:
        values = self._evaluator.many(points, clip=False)
        self._seen = _store(points, values, self._points, self._values, self._seen)
        return values

    def _terms(self, points: Floats, count: int) -> Floats:
        terms = np.empty((len(points), count))
        _fill_terms(self._frame, points, terms)
        return terms

    def _predict(self, points: Floats) -> Floats:
        assert self._coefficients is not None
        return self._terms(points, len(self._coefficients)).dot(self._coefficients)

    def _ranks_well(self, evaluated: int, size: int) -> bool:
        wanted = max(_FEWEST_JUDGED, int(min(1.2 * evaluated, 0.75 * size, _MOST_JUDGED)))
        rows = np.arange(max(self._seen - wanted, 0), self._seen)
        modelled = self._predict(self._points.take(rows, axis=0, mode="wrap"))
        return kendall_tau(modelled, self._values.take(rows, mode="wrap")) >= _TRUSTED_TAU


@kernel(allocates=False)
def _store(points: Floats, values: Floats, ring: Floats, ring_values: Floats, seen: int) -> int:
    for row in range(len(points)):
        if math.isfinite(values[row]):
            slot = seen % len(ring)
            ring_values[slot] = values[row]
            for axis in range(points.shape[1]):
                ring[slot, axis] = points[row, axis]
            seen += 1
    return seen


@kernel(allocates=False, fastmath=True)
def _fill_terms(frame: Frame, points: Floats, terms: Floats) -> None:
    """Each row gets z, 1, the squares and the cross products, as far as it has room."""
    n = points.shape[1]
    for row in range(len(points)):
        out = terms[row]
        whiten(frame, points[row], out)
        out[n] = 1.0
        if len(out) > n + 1:
            for axis in range(n):
                out[n + 1 + axis] = out[axis] * out[axis]
        if len(out) > 2 * n + 1:
            column = 2 * n + 1
            for axis in range(n):
                for other in range(axis):
                    out[column] = out[axis] * out[other]
                    column += 1


@kernel(allocates=False)
def _weigh(design: Floats, values: Floats, unit: float) -> None:
    """The rows come best first, and count for less and less."""
    lowest = values[0]
    for row in range(len(design)):
        weight = _BEST_WEIGHT - (_BEST_WEIGHT - 1.0) * row / len(design)
        values[row] = weight * ((values[row] - lowest) / unit)
        for column in range(design.shape[1]):
            design[row, column] *= weight


@kernel(allocates=False)
def _solve_with_ridge(normal_matrix: Floats, vector: Floats) -> bool:
    for row in range(len(vector)):
        normal_matrix[row, row] *= 1.0 + 1e-11
    return solve(normal_matrix, vector)


@kernel(allocates=False)
def _model_minimum(coefficients: Floats, hessian: Floats, lowest: Floats) -> bool:
    """Fill in the model's minimum, drawn in to a likely length. False if it has none."""
    n = len(lowest)
    if len(coefficients) == n + 1:
        return False
    column = 2 * n + 1
    for axis in range(n):
        lowest[axis] = -coefficients[axis]
        hessian[axis, axis] = 2.0 * coefficients[n + 1 + axis]
        for other in range(axis if len(coefficients) > 2 * n + 1 else 0):
            hessian[axis, other] = coefficients[column]
            column += 1
    if not solve(hessian, lowest):
        return False
    squares = 0.0
    for axis in range(n):
        squares += lowest[axis] * lowest[axis]
    excess = math.sqrt(squares) / (math.sqrt(n) + 2.0 * n / (n + 2))
    if excess > 1.0:
        for axis in range(n):
            lowest[axis] /= excess
    return math.isfinite(excess)


@kernel(allocates=False)
def kendall_tau(first: Floats, second: Floats) -> float:
    """Concordant less discordant pairs, as a share of all pairs."""
    balance = 0
    for one in range(len(first)):
        for other in range(one):
            balance += (int(first[one] > first[other]) - int(first[one] < first[other])) * (
                int(second[one] > second[other]) - int(second[one] < second[other])
            )
    return 2.0 * balance / (len(first) * (len(first) - 1))
