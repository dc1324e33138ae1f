"""Cholesky factors for CMA-ES, whose matrices are so small that calling LAPACK costs more.

A matrix is stored as its lower triangle, or as one column if it is diagonal.
"""

import math

from optim.arrays import Floats
from optim.jit import kernel, subroutine


@subroutine
def first_column(matrix: Floats, row: int) -> int:
    """The column of the true matrix at which the stored row begins."""
    return row if matrix.shape[1] == 1 else 0


@kernel(allocates=False, fastmath=True)
def factorize(matrix: Floats, factor: Floats) -> bool:
    """Fill `factor`, which may be `matrix` itself. False if that is not positive definite."""
    for row in range(len(matrix)):
        diagonal = row - first_column(matrix, row)
        for column in range(diagonal + 1):
            other = row - diagonal + column
            rest = matrix[row, column]
            for inner in range(column):
                rest -= factor[row, inner] * factor[other, inner]
            if column < diagonal:
                factor[row, column] = rest / factor[other, column]
            elif 0.0 < rest < math.inf:
                factor[row, column] = math.sqrt(rest)
            else:
                return False
    return True


@kernel(allocates=False, fastmath=True)
def divide(factor: Floats, vector: Floats) -> None:
    """Overwrite v with the solution z of `factor` z = v."""
    for row in range(len(factor)):
        diagonal = row - first_column(factor, row)
        rest = vector[row]
        for column in range(diagonal):
            rest -= factor[row, column] * vector[column]
        vector[row] = rest / factor[row, diagonal]


@subroutine
def solve(matrix: Floats, vector: Floats) -> bool:
    """Overwrite v with the solution of `matrix` x = v, and the square matrix with its factor."""
    if not factorize(matrix, matrix):
        return False
    divide(matrix, vector)
    for row in range(len(matrix) - 1, -1, -1):
        solved = vector[row] = vector[row] / matrix[row, row]
        for column in range(row):
            vector[column] -= matrix[row, column] * solved
    return True
