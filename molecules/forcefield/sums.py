"""The terms summed over a molecule: gather the arms, run a term over the lanes, scatter."""

import numpy as np

from molecules.chemistry.vectors import TINY, length, load, store
from molecules.forcefield import terms
from molecules.forcefield.tables import CHARGES, DEPTH, LANES, RADIUS, ROWS, Block, Blocks, Tables
from optim.arrays import Floats
from optim.jit import kernel, subroutine
from optim.jit.vectors import Vector, blend, cross, dot, minus, plus, times


@kernel(allocates=False, fastmath=True)
def energy_and_gradient(x: Floats, gradient: Floats, tables: Tables) -> float:
    """The total energy. Its parts are left in `tables.energies`."""
    energies = tables.energies
    for i in range(gradient.size):
        gradient[i] = 0.0
    energies[terms.VAN_DER_WAALS], energies[terms.ELECTROSTATIC] = _sum_pairs(
        x, gradient, tables.tiles, tables.distance_dielectric
    )
    sum_bonded(x, (tables.bonds, tables.angles, tables.planes, tables.torsions), energies)
    _scatter(gradient, tables.bonds, 1)
    _scatter(gradient, tables.angles, 2)
    _scatter(gradient, tables.planes, 3)
    _scatter(gradient, tables.torsions, 3)
    total = 0.0
    for energy in energies:
        total += energy
    return total


@subroutine(inline=False)
def sum_bonded(x: Floats, kinds: tuple[Blocks, Blocks, Blocks, Blocks], energies: Floats) -> None:
    bonds, angles, planes, torsions = kinds
    _gather(x, bonds, 1)
    _gather(x, angles, 2)
    _gather(x, planes, 3)
    _gather(x, torsions, 3)
    energies[terms.STRETCH] = _sum_bonds(bonds)
    energies[terms.BEND], energies[terms.STRETCH_BEND] = _sum_angles(angles)
    energies[terms.OUT_OF_PLANE] = _sum_planes(planes)
    energies[terms.TORSION] = _sum_torsions(torsions)


@subroutine(inline=False)
def _sum_pairs(
    x: Floats, gradient: Floats, tiles: Blocks, distance_dielectric: bool
) -> tuple[float, float]:
    dispersion = coulomb = 0.0
    for tile in tiles:
        for lane in range(LANES):
            _set_lane(tile.columns, lane, load(x, tile.column_atoms[lane]))
        for lane in range(LANES):
            _set_lane(tile.gradient, lane, (0.0, 0.0, 0.0))
            tile.energies[0, lane] = tile.energies[1, lane] = 0.0
    for tile in tiles:
        # A fixed count proves to the compiler that no row's constants overlap a store.
        for couple in range(ROWS // 2):
            row = 2 * couple
            if row >= tile.rows:
                break
            a, b = tile.row_atoms[row], tile.row_atoms[row + 1]
            atoms = load(x, a), load(x, b)
            if row < tile.charged_rows:
                on_a, on_b = _add_rows(tile, row, atoms, True, distance_dielectric)
            else:
                on_a, on_b = _add_rows(tile, row, atoms, False, False)
            _accumulate(gradient, a, on_a)
            _accumulate(gradient, b, on_b)
    for tile in tiles:
        for lane in range(LANES):
            _accumulate(gradient, tile.column_atoms[lane], _lane(tile.gradient, lane))
            dispersion += tile.energies[0, lane]
            coulomb += tile.energies[1, lane]
    return dispersion, coulomb


@kernel(inline=True)
def _add_rows(
    tile: Block, row: int, atoms: tuple[Vector, Vector], charged: bool, distance_dielectric: bool
) -> tuple[Vector, Vector]:
    """Add two atoms' pairs to the tile's energies and gradient, and return the gradient on each.

    One row alone would leave the processor waiting for its square root and divisions.
    """
    total_a = total_b = (0.0, 0.0, 0.0)
    for lane in range(LANES):
        column, constants = _lane(tile.columns, lane), tile.constants
        contact_a, charge_a, pull_a = _pair(
            minus(column, atoms[0]), _row_lane(constants, row, lane), charged, distance_dielectric
        )
        contact_b, charge_b, pull_b = _pair(
            minus(column, atoms[1]),
            _row_lane(constants, row + 1, lane),
            charged,
            distance_dielectric,
        )
        tile.energies[0, lane] += contact_a + contact_b
        if charged:
            tile.energies[1, lane] += charge_a + charge_b
        _set_lane(tile.gradient, lane, plus(_lane(tile.gradient, lane), plus(pull_a, pull_b)))
        total_a, total_b = minus(total_a, pull_a), minus(total_b, pull_b)
    return total_a, total_b


@subroutine
def _pair(
    offset: Vector, constants: Vector, charged: bool, distance_dielectric: bool
) -> tuple[float, float, Vector]:
    """The two energies of a pair, and the gradient on the atom at the end of `offset`."""
    square = dot(offset, offset) + TINY
    distance = np.sqrt(square)
    contact, pull = terms.van_der_waals(square, distance, constants[RADIUS], constants[DEPTH])
    if not charged:
        return contact, 0.0, times(pull, offset)
    buffered = distance + terms.CHARGE_BUFFER
    shared = 1.0 / (distance * buffered)
    charge, charge_slope = terms.electrostatic(
        shared * distance, constants[CHARGES], distance_dielectric
    )
    return contact, charge, times(pull + charge_slope * shared * buffered, offset)


@subroutine
def _row_lane(constants: Floats, row: int, lane: int) -> Vector:
    return constants[row, 0, lane], constants[row, 1, lane], constants[row, 2, lane]


@subroutine
def _lane(vectors: Floats, lane: int) -> Vector:
    return vectors[0, lane], vectors[1, lane], vectors[2, lane]


@subroutine
def _set_lane(vectors: Floats, lane: int, vector: Vector) -> None:
    vectors[0, lane], vectors[1, lane], vectors[2, lane] = vector


@subroutine
def _arm(block: Block, arm: int, lane: int) -> Vector:
    return block.arms[arm, 0, lane], block.arms[arm, 1, lane], block.arms[arm, 2, lane]


@subroutine
def _set_arm(block: Block, arm: int, lane: int, vector: Vector) -> None:
    block.arms[arm, 0, lane], block.arms[arm, 1, lane], block.arms[arm, 2, lane] = vector


@subroutine
def _gather(x: Floats, blocks: Blocks, arms: int) -> None:
    for block in blocks:
        for lane in range(LANES):
            centre = load(x, block.centre[lane])
            for arm in range(arms):
                _set_arm(block, arm, lane, minus(load(x, block.ends[arm, lane]), centre))


@subroutine
def _scatter(gradient: Floats, blocks: Blocks, arms: int) -> None:
    """Terms come grouped by centre, so a centre's share is stored once for each group."""
    centre, total = 0, (0.0, 0.0, 0.0)
    for block in blocks:
        for lane in range(LANES):
            if block.centre[lane] != centre:
                _accumulate(gradient, centre, total)
                centre, total = block.centre[lane], (0.0, 0.0, 0.0)
            for arm in range(arms):
                pull = _arm(block, arm, lane)
                _accumulate(gradient, block.ends[arm, lane], pull)
                total = minus(total, pull)
    _accumulate(gradient, centre, total)


@subroutine
def _accumulate(gradient: Floats, atom: int, pull: Vector) -> None:
    store(gradient, atom, plus(load(gradient, atom), pull))


@subroutine(inline=False)
def _sum_bonds(blocks: Blocks) -> float:
    total = 0.0
    for block in blocks:
        for lane in range(LANES):
            bond = _arm(block, 0, lane)
            stiffness, rest = block.constants[0, lane], block.constants[1, lane]
            distance = length(bond)
            energy, slope = terms.bond_stretch(distance - rest, stiffness)
            _set_arm(block, 0, lane, times(slope / distance, bond))
            total += energy
    return total


@subroutine(inline=False)
def _sum_angles(blocks: Blocks) -> tuple[float, float]:
    """The bends and the stretch-bends, which share their geometry."""
    bends = couplings = 0.0
    for block in blocks:
        constants = block.constants
        for lane in range(LANES):
            a, b = _arm(block, 0, lane), _arm(block, 1, lane)
            length_a, length_b = length(a), length(b)
            over_both = 1.0 / (length_a * length_b)
            over_a, over_b = over_both * length_b, over_both * length_a
            a, b = times(over_a, a), times(over_b, b)
            cosine = dot(a, b)
            bend = 0.5 * np.pi - terms.arcsin(cosine) - constants[1, lane]

            bent, by_angle = terms.angle_bend(bend, constants[0, lane])
            linear, by_cosine = terms.linear_bend(cosine, constants[2, lane])
            coupled_a, by_a, by_angle_a = terms.stretch_bend(
                length_a - constants[4, lane], bend, constants[3, lane]
            )
            coupled_b, by_b, by_angle_b = terms.stretch_bend(
                length_b - constants[6, lane], bend, constants[5, lane]
            )
            bends += bent + linear
            couplings += coupled_a + coupled_b

            by_cosine -= (by_angle + by_angle_a + by_angle_b) / terms.cosine_of(cosine)
            turn_a, turn_b = by_cosine * over_a, by_cosine * over_b
            _set_arm(block, 0, lane, blend(by_a - turn_a * cosine, a, turn_a, b))
            _set_arm(block, 1, lane, blend(by_b - turn_b * cosine, b, turn_b, a))
    return bends, couplings


@subroutine(inline=False)
def _sum_planes(blocks: Blocks) -> float:
    total = 0.0
    for block in blocks:
        for lane in range(LANES):
            a, b, c = _arm(block, 0, lane), _arm(block, 1, lane), _arm(block, 2, lane)
            normal = cross(a, b)
            over_normal, over_c = 1.0 / length(normal), 1.0 / length(c)
            normal, c = times(over_normal, normal), times(over_c, c)
            sine = dot(normal, c)
            energy, slope = terms.out_of_plane(terms.arcsin(sine), block.constants[0, lane])
            slope /= terms.cosine_of(sine)
            by_normal = times(slope * over_normal, blend(1.0, c, -sine, normal))
            _set_arm(block, 0, lane, cross(b, by_normal))
            _set_arm(block, 1, lane, cross(by_normal, a))
            _set_arm(block, 2, lane, times(slope * over_c, blend(1.0, normal, -sine, c)))
            total += energy
    return total


@subroutine(inline=False)
def _sum_torsions(blocks: Blocks) -> float:
    total = 0.0
    for block in blocks:
        constants = block.constants
        for lane in range(LANES):
            a, axis, c = _arm(block, 0, lane), _arm(block, 1, lane), _arm(block, 2, lane)
            near, far = cross(a, axis), cross(c, axis)
            near_2, far_2 = dot(near, near) + TINY, dot(far, far) + TINY
            over_both = 1.0 / np.sqrt(near_2 * far_2)
            cosine = dot(near, far) * over_both
            energy, slope = terms.torsion(
                cosine, constants[0, lane], constants[1, lane], constants[2, lane]
            )
            slope *= over_both
            by_near = blend(slope, far, -slope * cosine * over_both * far_2, near)
            by_far = blend(slope, near, -slope * cosine * over_both * near_2, far)
            _set_arm(block, 0, lane, cross(axis, by_near))
            _set_arm(block, 1, lane, plus(cross(by_near, a), cross(by_far, c)))
            _set_arm(block, 2, lane, cross(axis, by_far))
            total += energy
    return total
