"""The symmetry of a conformer, which tells how many copies of it a molecule has."""

import numpy as np

from molecules.chemistry.vectors import length, load, unit
from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.vectors import Vector, blend, cross, dot, minus, plus, times

TOLERANCE = 0.05  # angstroms


def degeneracies(conformers: Floats, kinds: Ints) -> Ints:
    """How many copies each stands for, in lowest terms. Atoms of one kind are interchangeable.

    Renumbering atoms, and reflecting if the molecule is achiral, gives a fixed number of
    geometries. Each copy is among them as often as its point group has operations.
    """
    centred = conformers - conformers.mean(axis=1, keepdims=True)
    orders = np.array([_point_group_order(xyz.ravel(), kinds) for xyz in centred])
    return np.lcm.reduce(orders) // orders


@kernel(allocates=False)
def _point_group_order(x: Floats, kinds: Ints) -> int:
    """An operation is fixed by its hand and by where it takes two atoms. A line counts as 1."""
    far = aside = 0
    for atom in range(kinds.size):
        if length(load(x, atom)) > length(load(x, far)):
            far = atom
    a = load(x, far)
    for atom in range(kinds.size):
        if length(cross(a, load(x, atom))) > length(cross(a, load(x, aside))):
            aside = atom
    b = load(x, aside)
    if length(cross(unit(a), b)) < TOLERANCE:
        return 1
    order = 0
    for first in range(kinds.size):
        p = load(x, first)
        if kinds[first] != kinds[far] or abs(length(p) - length(a)) > TOLERANCE:
            continue
        for second in range(kinds.size):
            q = load(x, second)
            misfit = abs(length(q) - length(b)) + abs(length(minus(p, q)) - length(minus(a, b)))
            if kinds[second] == kinds[aside] and misfit < 2 * TOLERANCE:
                for hand in (1.0, -1.0):
                    order += _maps_onto_itself(x, kinds, _frame(a, b, 1.0), _frame(p, q, hand))
    return order


Frame = tuple[Vector, Vector, Vector]


@subroutine
def _frame(a: Vector, b: Vector, hand: float) -> Frame:
    normal = unit(cross(a, b))
    return unit(a), cross(normal, unit(a)), times(hand, normal)


@subroutine
def _maps_onto_itself(x: Floats, kinds: Ints, old: Frame, new: Frame) -> bool:
    for atom in range(kinds.size):
        was = load(x, atom)
        now = blend(dot(was, old[0]), new[0], dot(was, old[1]), new[1])
        now = plus(now, times(dot(was, old[2]), new[2]))
        matched = False
        for other in range(kinds.size):
            offset = minus(load(x, other), now)
            matched |= kinds[other] == kinds[atom] and dot(offset, offset) < TOLERANCE**2
        if not matched:
            return False
    return True
