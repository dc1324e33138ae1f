"""The energy for a search that moves one atom at a time, at the cost of that atom's terms."""

import math
from typing import NamedTuple

import numpy as np

from molecules.chemistry.vectors import length, load
from molecules.forcefield import sums, terms
from molecules.forcefield.tables import (
    CHARGES,
    DEPTH,
    RADIUS,
    Blocks,
    Parameters,
    Tables,
    pack,
    tabulate,
)
from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.compiled import Compiled
from optim.jit.vectors import minus

_BASE, _LAST = range(2)
_NONE, _SEVERAL = -1, -2
# Differences from a larger energy, as of a clash, would carry its rounding error along.
_LARGEST_BASE = 1e4


class Probe(NamedTuple):
    """Remembers the last point, and the base from which the probes set out."""

    whole: Tables
    own: tuple[Blocks, Blocks, Blocks, Blocks]  # each atom's bonded terms, one atom after another
    starts: Ints  # [kind of term, atom]
    pairs: Floats
    points: Floats
    energies: Floats
    base_shares: Floats  # each atom's terms at the base; NaN until needed
    gradient: Floats


def probing_objective(parameters: Parameters) -> Compiled:
    count = len(parameters.pairs)
    packed = [[pack(kind.touching(atom)) for atom in range(count)] for kind in parameters[:4]]
    bonds, angles, planes, torsions = map(np.concatenate, packed)
    probe = Probe(
        tabulate(parameters),
        (bonds, angles, planes, torsions),
        np.array([np.cumsum([0, *map(len, blocks)]) for blocks in packed], np.int64),
        parameters.pairs,
        points=np.full((2, 3 * count), math.nan),
        energies=np.full(2, math.nan),
        base_shares=np.full(count, math.nan),
        gradient=np.zeros(3 * count),
    )
    return Compiled(probed_energy, probe)


@kernel(allocates=False, fastmath=True)
def probed_energy(x: Floats, probe: Probe) -> float:
    base, last, energies = probe.points[_BASE], probe.points[_LAST], probe.energies
    atom = _moved_atom(x, base)
    if atom == _SEVERAL and abs(energies[_LAST]) < _LARGEST_BASE:
        atom = _moved_atom(x, last)
        if atom != _SEVERAL:  # The search has accepted its last point.
            _copy(last, base)
            energies[_BASE] = energies[_LAST]
            for other in range(probe.base_shares.size):
                probe.base_shares[other] = math.nan

    if atom == _SEVERAL:
        energy = sums.energy_and_gradient(x, probe.gradient, probe.whole)
    elif atom == _NONE:
        energy = energies[_BASE]
    else:
        if math.isnan(probe.base_shares[atom]):
            probe.base_shares[atom] = _share(base, atom, probe)
        energy = energies[_BASE] + (_share(x, atom, probe) - probe.base_shares[atom])
    _copy(x, last)
    energies[_LAST] = energy
    return energy


@subroutine
def _share(x: Floats, atom: int, probe: Probe) -> float:
    """The sum of the terms in which one atom takes part."""
    (bonds, angles, planes, torsions), starts = probe.own, probe.starts
    own = (
        bonds[starts[0, atom] : starts[0, atom + 1]],
        angles[starts[1, atom] : starts[1, atom + 1]],
        planes[starts[2, atom] : starts[2, atom + 1]],
        torsions[starts[3, atom] : starts[3, atom + 1]],
    )
    sums.sum_bonded(x, own, probe.whole.energies)
    total = 0.0
    for term in range(terms.VAN_DER_WAALS):
        total += probe.whole.energies[term]
    here, constants = load(x, atom), probe.pairs[atom]
    for other in range(constants.shape[1]):
        distance = length(minus(load(x, other), here))
        total += terms.van_der_waals(
            distance * distance, distance, 1.0 / constants[RADIUS, other], constants[DEPTH, other]
        )[0]
        total += terms.electrostatic(
            1.0 / (distance + terms.CHARGE_BUFFER),
            constants[CHARGES, other],
            probe.whole.distance_dielectric,
        )[0]
    return total


@subroutine
def _moved_atom(x: Floats, reference: Floats) -> int:
    first, last = x.size, -1
    for i in range(x.size):
        differs = x[i] != reference[i]
        first, last = min(first, i if differs else x.size), max(last, i if differs else -1)
    if last < 0:
        return _NONE
    return last // 3 if first // 3 == last // 3 else _SEVERAL


@subroutine
def _copy(source: Floats, destination: Floats) -> None:
    for i in range(source.size):
        destination[i] = source[i]
