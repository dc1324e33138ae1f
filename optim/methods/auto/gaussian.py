"""The distribution that CMA-ES adapts. Equation numbers are those of Hansen's tutorial (2016).

A Cholesky factor stands in for the square root of the covariance (Krause and others 2016). Steps
and covariances are in widths of the box.
"""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.methods.auto.triangular import divide, factorize, first_column

MAX_FULL_DIMENSION = 100  # Above it only the variances are learnt (Ros and Hansen 2008).
_ORTHOGONAL_GROUP = 32


class Frame(NamedTuple):
    """A normal vector z stands for the point mean + sigma * width * (factor z)."""

    mean: Floats
    sigma: Floats  # one number
    width: Floats
    factor: Floats


class _Memory(NamedTuple):
    covariance: Floats
    path: Floats  # p_c
    sigma_path: Floats  # p_sigma
    shift: Floats  # the last move of the mean, y_w


class _Rates(NamedTuple):
    parents: float  # mu_eff
    path: float  # c_c
    sigma_path: float  # c_sigma
    damping: float  # d_sigma
    rank_one: float  # c_1
    rank_mu: float  # c_mu


class Gaussian:
    """`shape`, if given, is the first covariance."""

    def __init__(
        self, mean: Floats, sigma: float, width: Floats, size: int, shape: Floats | None = None
    ) -> None:
        n = len(mean)
        full = n <= MAX_FULL_DIMENSION
        covariance: Floats = np.eye(n) if full else np.ones((n, 1))
        factor = covariance.copy()
        if shape is not None:
            shaped = np.zeros((n, n))
            if factorize(shape, shaped):
                covariance, factor = shape.copy(), shaped
        self.frame = Frame(mean.copy(), np.array([sigma]), width, factor)
        self._memory = _Memory(covariance, *np.zeros((3, n)))
        self._weights, self._rates = _default_parameters(n, size, full)
        self._generation = 0
        self.reach = sigma  # the largest standard deviation along an axis; 0 once degenerate

    def draw(self, rng: np.random.Generator) -> Floats:
        """Normal vectors in mirrored, orthogonal pairs, which cover more than independent ones
        (Wang, Emmerich and Baeck 2014)."""
        size, n = len(self._weights), len(self.frame.mean)
        normals = np.empty((size, n))
        rng.standard_normal(out=normals[: (size + 1) // 2])
        _spread_out(normals, min(n, _ORTHOGONAL_GROUP))
        return normals

    def shape(self) -> Floats | None:
        """A full covariance at a mean variance of 1, a little rounder, for another run's start."""
        covariance = self._memory.covariance
        if covariance.shape[1] == 1 or not self.reach > 0:
            return None
        return covariance / covariance.diagonal().mean() + 0.01 * np.eye(len(covariance))

    def place(self, normals: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row: its step, its point clipped to the box, and how far outside it fell."""
        factor = self.frame.factor
        steps = normals * factor.T if factor.shape[1] == 1 else normals @ factor.T
        points, excess = np.empty_like(steps), np.zeros(len(steps))
        _place(self.frame, self._memory.covariance, steps, (low, high), points, excess)
        return steps, points, excess

    def learn(self, normals: Floats, steps: Floats, ranking: Ints) -> None:
        self._generation += 1
        sample = normals[ranking], steps[ranking], self._weights
        self.reach = _learn(self.frame, self._memory, self._rates, sample, self._generation)


def _default_parameters(n: int, size: int, full: bool) -> tuple[Floats, _Rates]:
    """Equations 49-58."""
    weights = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    good, bad = weights[: size // 2], weights[size // 2 :]
    parents, bad_parents = (float(part.sum() ** 2 / (part @ part)) for part in (good, bad))
    speed = 1.0 if full else (n + 2) / 3
    rank_one = speed * 2 / ((n + 1.3) ** 2 + parents)
    rank_mu = speed * 2 * (parents - 1.75 + 1 / parents) / ((n + 2) ** 2 + parents)
    rank_mu = min(rank_mu, 0.9 - rank_one)
    good /= good.sum()
    bad /= -bad.sum()
    bad *= min(
        1 + rank_one / rank_mu,
        1 + 2 * bad_parents / (parents + 2),
        (1 - rank_one - rank_mu) / (n * rank_mu),
    )
    path = (4 + parents / n) / (n + 4 + 2 * parents / n)
    sigma_path = (parents + 2) / (n + parents + 3)
    damping = 1 + 2 * max(0.0, math.sqrt((parents - 1) / (n + 1)) - 1) + sigma_path
    return weights, _Rates(parents, path, sigma_path, damping, rank_one, rank_mu)


@kernel(allocates=False, fastmath=True)
def _spread_out(normals: Floats, group: int) -> None:
    """Turn the first half's rows orthogonal in groups, at their old lengths, and mirror them."""
    size, n = normals.shape
    drawn = (size + 1) // 2
    for row in range(drawn):
        vector = normals[row]
        squares = _dot(vector, vector)
        for earlier in range(row - row % group, row):
            other = normals[earlier]
            overlap = _dot(vector, other) / _dot(other, other)
            for axis in range(n):
                vector[axis] -= overlap * other[axis]
        stretch = math.sqrt(squares / _dot(vector, vector))
        for axis in range(n):
            vector[axis] *= stretch
            if drawn + row < size:
                normals[drawn + row, axis] = -vector[axis]


@subroutine
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += first[axis] * second[axis]
    return total


@subroutine
def whiten(frame: Frame, point: Floats, normal: Floats) -> None:
    """Fill in the normal vector that stands for `point`."""
    for axis in range(len(point)):
        normal[axis] = (point[axis] - frame.mean[axis]) / frame.width[axis] / frame.sigma[0]
    divide(frame.factor, normal)


@subroutine
def _variance(covariance: Floats, axis: int) -> float:
    return covariance[axis, axis - first_column(covariance, axis)]


@kernel(allocates=False)
def _place(
    frame: Frame,
    covariance: Floats,
    steps: Floats,
    box: tuple[Floats, Floats],
    points: Floats,
    excess: Floats,
) -> None:
    low, high = box
    for row in range(len(steps)):
        for axis in range(len(low)):
            unit = frame.sigma[0] * frame.width[axis]
            free = inside = frame.mean[axis] + unit * steps[row, axis]
            if not low[axis] <= free <= high[axis]:
                inside = high[axis] if free > high[axis] else low[axis]
                beyond = (free - inside) / unit
                excess[row] += beyond * beyond / _variance(covariance, axis)
            points[row, axis] = inside


@kernel(allocates=False, fastmath=True)
def _learn(
    frame: Frame,
    memory: _Memory,
    rates: _Rates,
    sample: tuple[Floats, Floats, Floats],
    generation: int,
) -> float:
    """One update from normals, steps and weights, best first. Returns the new reach."""
    normals, steps, weights = sample
    n = len(frame.mean)
    length = _cumulate(memory.sigma_path, rates.sigma_path, rates, normals, weights, memory.shift)
    # h_sigma: while sigma grows quickly, the path must not stretch the covariance as well.
    warmed = 1.0 - math.exp(2.0 * generation * math.log(1.0 - rates.sigma_path))
    steady = length * length / warmed < n * (2.0 + 4.0 / (n + 1))
    _cumulate(memory.path, rates.path, rates, steps, weights, memory.shift)
    for axis in range(n):
        frame.mean[axis] += frame.sigma[0] * frame.width[axis] * memory.shift[axis]  # (42)
        if not steady:
            memory.path[axis] *= 1.0 - rates.path
    _adapt_covariance(memory, rates, normals, steps, weights)

    expected = math.sqrt(n) * (1.0 - 1.0 / (4 * n) + 1.0 / (21 * n * n))
    change = rates.sigma_path / rates.damping * (length / expected - 1.0)  # (44)
    widest = 0.0
    for axis in range(n):
        if _variance(memory.covariance, axis) > widest:
            widest = _variance(memory.covariance, axis)
    frame.sigma[0] *= math.exp(change if change < 1.0 else 1.0)
    if frame.sigma[0] * math.sqrt(widest) > 0.5:  # Wider, and most points would be on the bounds.
        frame.sigma[0] = 0.5 / math.sqrt(widest)
    return frame.sigma[0] * math.sqrt(widest) if factorize(memory.covariance, frame.factor) else 0.0


@subroutine
def _cumulate(
    path: Floats, rate: float, rates: _Rates, rows: Floats, weights: Floats, mean: Floats
) -> float:
    """Equations 43 and 45. Fills in the weighted mean of the better half; returns |path|."""
    gain, squares = math.sqrt(rate * (2.0 - rate) * rates.parents), 0.0
    for axis in range(len(path)):
        mean[axis] = 0.0
        for rank in range(len(weights) // 2):
            mean[axis] += weights[rank] * rows[rank, axis]
        path[axis] = (1.0 - rate) * path[axis] + gain * mean[axis]
        squares += path[axis] * path[axis]
    return math.sqrt(squares)


@subroutine
def _adapt_covariance(
    memory: _Memory, rates: _Rates, normals: Floats, steps: Floats, weights: Floats
) -> None:
    """Equations 46 and 47."""
    n, total = len(memory.path), 0.0
    for rank in range(len(weights)):
        total += weights[rank]
    kept = 1.0 - rates.rank_one - rates.rank_mu * total
    _blend(memory.covariance, kept, rates.rank_one, memory.path)
    for rank in range(len(weights)):
        weight = rates.rank_mu * weights[rank]
        if weight < 0.0:
            weight *= n / (_dot(normals[rank], normals[rank]) + 1e-300)
        _blend(memory.covariance, 1.0, weight, steps[rank])


@subroutine
def _blend(covariance: Floats, kept: float, weight: float, vector: Floats) -> None:
    for row in range(len(vector)):
        first = first_column(covariance, row)
        scaled = weight * vector[row]
        for column in range(row - first + 1):
            covariance[row, column] = (
                kept * covariance[row, column] + scaled * vector[first + column]
            )
