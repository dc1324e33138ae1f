"""The roughness penalty, and normal equations that are solved without being formed."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.linalg import LinearOperator, cg

from optim.arrays import Floats
from optim.budget import Budget
from seismic.model import VelocityGrid

_VERTICAL = 0.1  # Ground is layered: a change downward counts this much of one along the line.
_ASPECT_POWER = 0.2  # 0.5 would smooth alike everywhere; less leaves the thin top rows stiffer.
_CURVATURE = 0.2
_ANCHOR = 1e-5  # on the values themselves, which makes the penalty positive definite

_MOST_ITERATIONS = 60


class Roughness:
    """m' Q m: the squared slopes and curvatures of m, for each column of the grid."""

    def __init__(self, grid: VelocityGrid) -> None:
        rows, columns = self.shape = grid.velocity.shape
        width = np.ptp(grid.x) / (columns - 1)
        tallness = np.gradient(grid.depth) / width
        along, down = _differences(columns), _differences(rows)
        down = sparse.diags_array(_VERTICAL * (width / np.diff(grid.depth)) ** _ASPECT_POWER) @ down
        bend_along, bend_down = _differences(columns - 1) @ along, _differences(rows - 1) @ down
        row_weights = tallness ** (2 * _ASPECT_POWER)
        terms = [
            (sparse.diags_array(row_weights), along.T @ along),
            (sparse.diags_array(_CURVATURE * row_weights * tallness**2), bend_along.T @ bend_along),
            (down.T @ down + _CURVATURE * bend_down.T @ bend_down, sparse.eye_array(columns)),
            (_ANCHOR * sparse.eye_array(rows), sparse.eye_array(columns)),
        ]
        self.matrix = sum(sparse.kron(a, b, format="csr") for a, b in terms) / columns
        # Numbered column by column, the matrix is a narrow band.
        by_column = sum(sparse.kron(b, a, format="csr") for a, b in terms) / columns
        self.band = np.zeros((min(2 * rows + 1, rows * columns), rows * columns), order="F")
        for offset in (0, 1, 2, rows, 2 * rows):
            if offset < len(self.band):
                self.band[offset, : rows * columns - offset] = by_column.diagonal(offset)


def _differences(count: int) -> sparse.csr_array:
    identity = sparse.eye_array(count, format="csr")
    return identity[1:] - identity[:-1]


class NormalEquations:
    """J' W J + smoothing Q + a damping diagonal, by conjugate gradients.

    The preconditioner keeps Q whole and only the diagonal of J' W J. Time and memory then grow in
    proportion to the picks and to the length of the line. `weigh` multiplies by W less the part
    that the shots' delays take up, which eliminates them; `weights` is W's diagonal.
    """

    def __init__(
        self,
        jacobian: sparse.csr_array,
        weights: Floats,
        weigh: Callable[[Floats], Floats],
        roughness: Roughness,
        smoothing: float,
    ) -> None:
        self._jacobian, self.weigh = jacobian, weigh
        self._roughness, self._smoothing = roughness, smoothing
        squares = jacobian.data**2, jacobian.indices, jacobian.indptr
        self.data_diagonal = sparse.csr_array(squares, shape=jacobian.shape).T @ weights

    def solve(
        self, right_sides: list[Floats], damping: Floats, tolerance: float, budget: Budget
    ) -> list[Floats]:
        rows, columns = self._roughness.shape
        jacobian, transposed = self._jacobian, self._jacobian.T
        band = self._smoothing * self._roughness.band
        band[0] += (self.data_diagonal + damping).reshape(rows, columns).T.ravel()
        factor = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False), True

        def multiply(vector: Floats) -> Floats:
            budget.check()
            fit = transposed @ self.weigh(jacobian @ vector)
            return fit + self._smoothing * (self._roughness.matrix @ vector) + damping * vector

        def precondition(vector: Floats) -> Floats:
            by_column = vector.reshape(rows, columns).T.ravel()
            solution = cho_solve_banded(factor, by_column, check_finite=False)
            return solution.reshape(columns, rows).T.ravel()

        matrix, inverse = (
            LinearOperator((rows * columns,) * 2, matvec=function, dtype=np.float64)
            for function in (multiply, precondition)
        )
        return [
            cg(matrix, side, rtol=tolerance, maxiter=_MOST_ITERATIONS, M=inverse)[0]
            for side in right_sides
        ]
