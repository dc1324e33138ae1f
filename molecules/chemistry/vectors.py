"""Atoms' three-vectors, in flat coordinates: x, y, z, x..."""

import math

import numpy as np

from optim.arrays import Floats
from optim.jit import subroutine
from optim.jit.vectors import Vector, times

TINY = 1e-20  # Keeps coincident and collinear atoms from dividing by zero.


@subroutine
def load(flat: Floats, index: int) -> Vector:
    # Unsigned indices spare the test for a negative one.
    first = 3 * index
    return flat[np.uintp(first)], flat[np.uintp(first + 1)], flat[np.uintp(first + 2)]


@subroutine
def store(flat: Floats, index: int, vector: Vector) -> None:
    first = 3 * index
    flat[np.uintp(first)], flat[np.uintp(first + 1)], flat[np.uintp(first + 2)] = vector


@subroutine
def length(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2] + TINY)


@subroutine
def unit(a: Vector) -> Vector:
    return times(1.0 / length(a), a)
