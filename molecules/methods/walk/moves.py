"""The ways in which a molecule can change its shape, read from its bonds."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from random import Random

import numpy as np
from rdkit import Chem

from molecules.chemistry.stereo import is_free_imine
from molecules.methods.walk import geometry
from optim.arrays import Floats, Ints

WIDEST_CRANK = 7  # bonds
ANGLES_OFFERED = 6
MIRRORED = 0.3  # the share of wide cranks that also negate the torsions within
_SP, _SP3 = Chem.HybridizationType.SP, Chem.HybridizationType.SP3
_FLAT_LINK = Chem.MolFromSmarts("[CX3;$(C=[O,S,N])]-!@[NX3,OX2]")
_LINK = Chem.MolFromSmarts("[!D1]!@[!D1]")
_AMINE = Chem.MolFromSmarts("[NX3;^3;!H2;!H3]")


@dataclass(frozen=True)
class Turn:
    """A rotation about a bond, or an amine's inversion: by one of `angles`, or by any if none."""

    atoms: Ints
    axis: tuple[int, int, int]
    angles: tuple[float, ...]
    site: int

    def apply(self, x: Floats, random: Random) -> None:
        degrees = random.choice(self.angles) if self.angles else random.uniform(50, 310)
        geometry.turn(x, self.atoms, self.axis, math.radians(degrees + random.gauss(0, 10)))


@dataclass(frozen=True)
class Ring:
    """Its atoms in order, and for each other atom the place of the nearest of them, or -1."""

    atoms: Ints
    seats: Ints


@dataclass(frozen=True)
class Crank:
    """A swing of part of a ring. One atom wide, it is a corner flap."""

    ring: Ring
    path: Ints
    site: int

    def apply(self, x: Floats, random: Random) -> None:
        mirrored = len(self.path) > 6 and random.random() < MIRRORED
        least = 0.0 if mirrored else 0.7
        angles = np.array([random.uniform(least, math.tau - least) for _ in range(ANGLES_OFFERED)])
        old = x.copy()
        geometry.crank(x, self.path, angles, mirrored)
        geometry.reseat(x, old, self.ring.atoms, self.ring.seats)


@dataclass(frozen=True)
class Inversion:
    """A ring turned into its mirror image, with its substituents as they were."""

    ring: Ring
    site: int

    def apply(self, x: Floats, random: Random) -> None:
        old = x.copy()
        geometry.invert(x, self.ring.atoms)
        geometry.reseat(x, old, self.ring.atoms, self.ring.seats)


Move = Turn | Crank | Inversion


def find_moves(mol: Chem.Mol, frozen: Iterable[tuple[int, int]] = ()) -> list[tuple[Move, float]]:
    """Each move with its weight, about one for each degree of freedom. `frozen` bonds stay."""
    bonds_apart = Chem.GetDistanceMatrix(mol)
    fixed = {frozenset(bond) for bond in frozen}
    moves = [*_rotations(mol, bonds_apart, fixed), *_amine_inversions(mol, bonds_apart)]
    for atoms in Chem.GetSSSR(Chem.Mol(mol)):
        moves += _ring_moves(mol, bonds_apart, list(atoms), fixed)
    return moves


def _branch(bonds_apart: Floats, root: int, first: int) -> Ints:
    """The atoms beyond a bond that is in no ring."""
    return np.flatnonzero(bonds_apart[first] < bonds_apart[root])


def _is_rotor_end(atom: Chem.Atom, partner: Chem.Atom) -> bool:
    """Whether turning the atom about its bond to `partner` can give another conformer."""
    others = [other for other in atom.GetNeighbors() if other.GetIdx() != partner.GetIdx()]
    if atom.GetHybridization() == _SP and len(others) == 1:
        return _is_rotor_end(others[0], atom)
    kinds = {(other.GetAtomicNum(), other.GetDegree()) for other in others}
    like_methyl = len(others) == 3 and len(kinds) == 1 and others[0].GetDegree() == 1
    return bool(others) and not like_methyl


def _rotations(
    mol: Chem.Mol, bonds_apart: Floats, fixed: set[frozenset[int]]
) -> Iterator[tuple[Move, float]]:
    flat = set(map(frozenset, mol.GetSubstructMatches(_FLAT_LINK)))
    links = mol.GetSubstructMatches(_LINK, maxMatches=2 * mol.GetNumBonds() + 1)
    for bond in sorted((mol.GetBondBetweenAtoms(*link) for link in links), key=Chem.Bond.GetIdx):
        ends = bond.GetBeginAtom(), bond.GetEndAtom()
        a, b = (end.GetIdx() for end in ends)
        if not (_is_free(bond, fixed) or is_free_imine(bond)):
            continue
        if not (_is_rotor_end(*ends) and _is_rotor_end(*ends[::-1])):
            continue
        atoms = _branch(bonds_apart, a, b)
        if {a, b} in flat or is_free_imine(bond):
            yield Turn(atoms, (a, a, b), (180.0,), a), 0.4
        elif all(end.GetHybridization() == _SP3 for end in ends):
            yield Turn(atoms, (a, a, b), (120.0, -120.0), a), 1.0
        else:
            yield Turn(atoms, (a, a, b), (), a), 1.0


def _amine_inversions(mol: Chem.Mol, bonds_apart: Floats) -> Iterator[tuple[Move, float]]:
    for (nitrogen,) in mol.GetSubstructMatches(_AMINE):
        around = np.flatnonzero(bonds_apart[nitrogen] == 1).tolist()
        loose = [end for end in around if not mol.GetBondBetweenAtoms(nitrogen, end).IsInRing()]
        for end in loose:
            a, b = (other for other in around if other != end)
            atoms = _branch(bonds_apart, nitrogen, end)
            yield Turn(atoms, (a, b, nitrogen), (180.0,), nitrogen), 0.6 / len(loose)


def _ring_moves(
    mol: Chem.Mol, bonds_apart: Floats, atoms: list[int], fixed: set[frozenset[int]]
) -> list[tuple[Move, float]]:
    size = len(atoms)
    free = [_is_free(mol.GetBondBetweenAtoms(atoms[i - 1], atoms[i]), fixed) for i in range(size)]
    pivots = [i for i in range(size) if free[i] and free[(i + 1) % size]]
    if size < 4 or not pivots:
        return []
    seats = bonds_apart[atoms].argmin(axis=0)
    seats[atoms] = -1
    ring = Ring(np.array(atoms, np.int64), seats)
    cranks = []
    for start, end in itertools.permutations(pivots, 2):
        width = (end - start) % size
        if 2 <= width <= min(WIDEST_CRANK, max(size // 2, min(size - 2, 3))):
            path = ring.atoms.take(range(start - 1, start + width + 2), mode="wrap")
            cranks.append(Crank(ring, path, int(path[len(path) // 2])))
    freedom = max(sum(free) - 5, 0.5)
    inversion = Inversion(ring, atoms[pivots[0]])
    return [(inversion, 0.7), *((crank, freedom / len(cranks)) for crank in cranks)]


def _is_free(bond: Chem.Bond, fixed: set[frozenset[int]]) -> bool:
    ends = {bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()}
    return bond.GetBondType() == Chem.BondType.SINGLE and ends not in fixed
