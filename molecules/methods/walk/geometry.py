"""Kernels that move parts of a molecule, in place, without changing their bonds."""

import math

from molecules.chemistry.vectors import load, store, unit
from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.vectors import Vector, blend, cross, dot, minus, plus, times


@kernel(allocates=False, fastmath=True)
def turn(x: Floats, atoms: Ints, axis_atoms: tuple[int, int, int], angle: float) -> None:
    """Rotate atoms about the line from the middle of the first two axis atoms to the third."""
    origin = load(x, axis_atoms[2])
    axis = unit(minus(origin, blend(0.5, load(x, axis_atoms[0]), 0.5, load(x, axis_atoms[1]))))
    cosine, sine = math.cos(angle), math.sin(angle)
    for atom in atoms:
        store(x, atom, plus(origin, _rotated(minus(load(x, atom), origin), axis, cosine, sine)))


@kernel(allocates=False, fastmath=True)
def crank(x: Floats, path: Ints, angles: Floats, mirrored: bool) -> None:
    """Swing a stretch of a ring about its two pivots, which are second and second last in `path`.

    Of the angles offered it takes the one that least changes the bond angles at the pivots.
    """
    start, end = load(x, path[1]), load(x, path[-2])
    axis = unit(minus(end, start))
    before, first = unit(minus(load(x, path[0]), start)), unit(minus(load(x, path[2]), start))
    after, last = unit(minus(load(x, path[-1]), end)), unit(minus(load(x, path[-3]), end))
    rest_start, rest_end = dot(before, first), dot(after, last)
    normal = unit(cross(axis, first)) if mirrored else (0.0, 0.0, 0.0)
    last = _reflected(last, normal)

    least, chosen = math.inf, 0.0
    for angle in angles:
        cosine, sine = math.cos(angle), math.sin(angle)
        strain = (dot(before, _rotated(first, axis, cosine, sine)) - rest_start) ** 2
        strain += (dot(after, _rotated(last, axis, cosine, sine)) - rest_end) ** 2
        if strain < least:
            least, chosen = strain, angle
    for step in range(2, path.size - 2):
        arm = _reflected(minus(load(x, path[step]), start), normal)
        store(x, path[step], plus(start, _rotated(arm, axis, math.cos(chosen), math.sin(chosen))))


@kernel(allocates=False, fastmath=True)
def invert(x: Floats, ring: Ints) -> None:
    """Reflect a ring's atoms in its mean plane, as from one chair to the other."""
    centre = normal = (0.0, 0.0, 0.0)
    for place in range(ring.size):
        centre = blend(1.0, centre, 1.0 / ring.size, load(x, ring[place]))
        normal = plus(normal, cross(load(x, ring[place - 1]), load(x, ring[place])))
    for atom in ring:
        store(x, atom, plus(centre, _reflected(minus(load(x, atom), centre), unit(normal))))


@kernel(allocates=False, fastmath=True)
def reseat(x: Floats, old: Floats, ring: Ints, seats: Ints) -> None:
    """After a ring has moved from `old`, carry each other atom along with its seat in the ring.

    The frames are right-handed before and after, so substituents keep their handedness.
    """
    for atom in range(seats.size):
        if seats[atom] >= 0:
            was, now = _frame(old, ring, seats[atom]), _frame(x, ring, seats[atom])
            arm = minus(load(old, atom), was[0])
            arm = plus(
                blend(dot(arm, was[1]), now[1], dot(arm, was[2]), now[2]),
                times(dot(arm, was[3]), now[3]),
            )
            store(x, atom, plus(now[0], arm))


@kernel(allocates=False, fastmath=True)
def overlap(x: Floats, reach: Floats) -> float:
    """How badly atoms are inside each other's `reach`, a squared distance for each pair."""
    total = 0.0
    for atom in range(len(reach)):
        here = load(x, atom)
        for other in range(atom):
            offset = minus(load(x, other), here)
            total += max(reach[atom, other] - dot(offset, offset), 0.0) ** 2
    return total


@subroutine
def _frame(x: Floats, ring: Ints, place: int) -> tuple[Vector, Vector, Vector, Vector]:
    origin = load(x, ring[place])
    back = unit(minus(load(x, ring[place - 1]), origin))
    ahead = unit(minus(load(x, ring[(place + 1) % ring.size]), origin))
    inward, along = unit(plus(back, ahead)), unit(minus(ahead, back))
    return origin, inward, along, cross(inward, along)


@subroutine
def _rotated(arm: Vector, axis: Vector, cosine: float, sine: float) -> Vector:
    """Rodrigues' formula."""
    turned = blend(cosine, arm, sine, cross(axis, arm))
    return blend(1.0, turned, (1.0 - cosine) * dot(axis, arm), axis)


@subroutine
def _reflected(arm: Vector, normal: Vector) -> Vector:
    return blend(1.0, arm, -2.0 * dot(arm, normal), normal)
