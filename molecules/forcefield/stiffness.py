"""A sparse stand-in for the Hessian, which lets L-BFGS see past the stiff bonds and angles.

It is the sum of k b b' over springs, where b is the gradient of a length, an angle or a dihedral
(Mones, Ortner and Csanyi, Sci. Rep. 8, 13991), kept in 3 x 3 blocks and factorized as L D L'.
"""

import heapq
from typing import NamedTuple

import numpy as np

from molecules.chemistry.vectors import length, load, store
from molecules.forcefield.tables import Parameters
from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.vectors import Vector, blend, cross, dot, minus, plus, times

LEAST_TWIST = 2.0  # kcal/mol per square radian
LEAST_PUCKER = 10.0
_NOT_FLAT = 0.05  # Keeps a dihedral's gradient finite where three of its atoms line up.

Matrix = tuple[Vector, Vector, Vector]


class Stiffness(NamedTuple):
    """Atoms are eliminated in `order`. The blocks from `starts[k]` on couple the kth of them to
    itself and then to `partners` that come later; `slots[a, b]` finds a block, or is -1.
    """

    springs: Ints  # two, three or four atoms in a chain, padded with -1
    constants: Floats
    order: Ints
    starts: Ints
    partners: Ints
    slots: Ints
    blocks: Floats
    slopes: Floats  # of one spring


def plan_stiffness(parameters: Parameters) -> Stiffness:
    springs = _springs(parameters)
    count = len(parameters.pairs)
    later = _eliminate(count, list(springs))
    rank = {atom: place for place, atom in enumerate(later)}
    rows = [[atom, *sorted(others, key=rank.__getitem__)] for atom, others in later.items()]
    partners = np.concatenate(rows).astype(np.int64)
    sizes = [len(row) for row in rows]
    order = np.array(list(later), np.int64)
    slots = np.full((count, count), -1, np.int32)
    slots[np.repeat(order, sizes), partners] = np.arange(len(partners))
    return Stiffness(
        np.array([(*atoms, -1, -1)[:4] for atoms in springs], np.int64).reshape(-1, 4),
        np.array(list(springs.values()), np.float64),
        order,
        np.cumsum([0, *sizes], dtype=np.int64),
        partners,
        slots,
        blocks=np.zeros(9 * len(partners)),
        slopes=np.zeros(12),
    )


def _springs(parameters: Parameters) -> dict[tuple[int, ...], float]:
    bonds, angles, planes, torsions = (
        list(zip(kind.atoms.tolist(), kind.constants.tolist(), strict=True))
        for kind in parameters[:4]
    )
    springs = {tuple(atoms): constants[0] for atoms, constants in bonds}
    for (centre, a, b), constants in angles:
        springs[a, centre, b] = constants[0] + constants[2]
    for (centre, a, b, c), constants in planes[::3]:
        springs[a, centre, b, c] = 3 * max(constants[0], 0.0) + LEAST_PUCKER

    # One dihedral for each bond, through the busiest atoms, keeps the factors sparse.
    degree = np.bincount(parameters.bonds.atoms.ravel()).tolist()
    about: dict[tuple[int, int], list[tuple[int, int, float, float]]] = {}
    for (b, a, c, d), (_, v2, v3) in torsions:
        about.setdefault((b, c), []).append((a, d, v2, v3))
    for (b, c), chains in sorted(about.items()):
        a, d, *_ = max(chains, key=lambda chain: degree[chain[0]] + degree[chain[1]])
        v2, v3 = sum(chain[2] for chain in chains), sum(chain[3] for chain in chains)
        springs[a, b, c, d] = LEAST_TWIST + 2 * abs(v2) + 4 * abs(v3)
    return springs


def _eliminate(count: int, springs: list[tuple[int, ...]]) -> dict[int, set[int]]:
    """Atoms in minimum-degree order, each with the later atoms that it is coupled to."""
    coupled: list[set[int]] = [set() for _ in range(count)]
    for atoms in springs:
        for atom in atoms:
            coupled[atom].update(atoms)
    for atom, others in enumerate(coupled):
        others.discard(atom)
    waiting = sorted((len(others), atom) for atom, others in enumerate(coupled))
    later: dict[int, set[int]] = {}
    while waiting:
        degree, atom = heapq.heappop(waiting)
        if atom not in later and degree == len(coupled[atom]):
            later[atom] = coupled[atom]
            for other in later[atom]:
                coupled[other] = (coupled[other] | later[atom]) - {atom, other}
                heapq.heappush(waiting, (len(coupled[other]), other))
    return later


@kernel(allocates=False, fastmath=True)
def assemble(stiffness: Stiffness, x: Floats, tether: float) -> None:
    """`tether` ties each atom to its place, in kcal/mol per square angstrom."""
    blocks, slopes = stiffness.blocks, stiffness.slopes
    for i in range(blocks.size):
        blocks[i] = 0.0
    for k in range(stiffness.order.size):
        for axis in range(3):
            blocks[9 * stiffness.starts[k] + 4 * axis] = tether
    for spring in range(stiffness.constants.size):
        atoms = stiffness.springs[spring]
        size = _find_slopes(x, atoms, slopes)
        for p in range(size):
            weighted = times(stiffness.constants[spring], load(slopes, p))
            for q in range(size):
                slot = stiffness.slots[atoms[p], atoms[q]]
                if slot >= 0:
                    _add_outer(blocks, slot, weighted, load(slopes, q))


@kernel(allocates=False, fastmath=True)
def factorize(stiffness: Stiffness) -> None:
    """Replace each pivot with its inverse, and the blocks beside it with the inverse times them."""
    blocks, partners = stiffness.blocks, stiffness.partners
    for k in range(stiffness.order.size):
        pivot, end = stiffness.starts[k], stiffness.starts[k + 1]
        inverse = _inverse(_block(blocks, pivot))
        for row in range(3):
            store(blocks, 3 * pivot + row, inverse[row])
        for near in range(end - 1, pivot, -1):
            coupling = _block(blocks, near)
            for row in range(3):
                store(blocks, 3 * near + row, _mix_rows(coupling, inverse[row]))
            for far in range(near, end):
                slot = stiffness.slots[partners[near], partners[far]]
                for row in range(3):
                    solved = load(blocks, 3 * far + row)
                    _add_outer(blocks, slot, times(-1.0, coupling[row]), solved)


@kernel(allocates=False, fastmath=True)
def solve(stiffness: Stiffness, vector: Floats) -> None:
    """Turn a force into the displacement that it causes, in place."""
    blocks, partners, starts = stiffness.blocks, stiffness.partners, stiffness.starts
    for k in range(stiffness.order.size):
        force = load(vector, stiffness.order[k])
        for slot in range(starts[k] + 1, starts[k + 1]):
            passed_on = _mix_rows(_block(blocks, slot), force)
            store(vector, partners[slot], minus(load(vector, partners[slot]), passed_on))
    for k in range(stiffness.order.size - 1, -1, -1):
        shift = _mix_rows(_block(blocks, starts[k]), load(vector, stiffness.order[k]))
        for slot in range(starts[k] + 1, starts[k + 1]):
            (a, b, c), other = _block(blocks, slot), load(vector, partners[slot])
            shift = minus(shift, (dot(a, other), dot(b, other), dot(c, other)))
        store(vector, stiffness.order[k], shift)


@kernel(allocates=False, fastmath=True)
def add_forces(stiffness: Stiffness, x: Floats, tensions: Floats, forces: Floats) -> None:
    """Add the forces on the atoms of a tension, or a torque, in each spring."""
    for spring in range(tensions.size):
        if tensions[spring] != 0.0:
            atoms = stiffness.springs[spring]
            for p in range(_find_slopes(x, atoms, stiffness.slopes)):
                pull = times(tensions[spring], load(stiffness.slopes, p))
                store(forces, atoms[p], plus(load(forces, atoms[p]), pull))


@subroutine
def _find_slopes(x: Floats, atoms: Ints, slopes: Floats) -> int:
    """Store the gradient of a spring's coordinate on each of its atoms, and count them."""
    first = minus(load(x, atoms[0]), load(x, atoms[1]))
    if atoms[2] < 0:
        store(slopes, 0, times(1.0 / length(first), first))
        store(slopes, 1, times(-1.0, load(slopes, 0)))
        return 2
    axis = minus(load(x, atoms[2]), load(x, atoms[1]))
    near = cross(first, axis)
    if atoms[3] < 0:
        near = times(1.0 / length(near), near)
        on_first = times(1.0 / dot(first, first), cross(first, near))
        on_last = times(1.0 / dot(axis, axis), cross(near, axis))
        store(slopes, 0, on_first)
        store(slopes, 1, blend(-1.0, on_first, -1.0, on_last))
        store(slopes, 2, on_last)
        return 3
    last = minus(load(x, atoms[3]), load(x, atoms[2]))
    far, span = cross(last, axis), length(axis)
    on_first = times(span / (dot(near, near) + _NOT_FLAT), near)
    on_last = times(-span / (dot(far, far) + _NOT_FLAT), far)
    lever = blend(dot(first, axis) / span**2, on_first, dot(last, axis) / span**2, on_last)
    store(slopes, 0, on_first)
    store(slopes, 1, minus(lever, on_first))
    store(slopes, 2, blend(-1.0, lever, -1.0, on_last))
    store(slopes, 3, on_last)
    return 4


@subroutine
def _block(blocks: Floats, slot: int) -> Matrix:
    return load(blocks, 3 * slot), load(blocks, 3 * slot + 1), load(blocks, 3 * slot + 2)


@subroutine
def _add_outer(blocks: Floats, slot: int, left: Vector, right: Vector) -> None:
    for row in range(3):
        store(blocks, 3 * slot + row, blend(1.0, load(blocks, 3 * slot + row), left[row], right))


@subroutine
def _mix_rows(matrix: Matrix, weights: Vector) -> Vector:
    """The transposed matrix times a vector."""
    return plus(blend(weights[0], matrix[0], weights[1], matrix[1]), times(weights[2], matrix[2]))


@subroutine
def _inverse(symmetric: Matrix) -> Matrix:
    a, b, c = symmetric
    scale = 1.0 / dot(a, cross(b, c))
    return times(scale, cross(b, c)), times(scale, cross(c, a)), times(scale, cross(a, b))
