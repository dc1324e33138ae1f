"""Bonds, bond orders and charges for files that give little more than atoms and positions.

RDKit's own perception needs every hydrogen and the total charge, which such files seldom have.
Here the double bonds are a heaviest matching: it covers the atoms that lack a bond, by the
shortest bonds.
"""

import itertools
from typing import NamedTuple

import numpy as np
from rdkit import Chem

from molecules.chemistry.molecule import sanitized, smiles_of
from molecules.chemistry.stereo import as_conformer
from optim.arrays import Floats
from optim.errors import InputError

H, C, N, O, P, S = 1, 6, 7, 8, 15, 16  # noqa: E741
BOND_SLACK = 0.4  # angstroms beyond the covalent radii
# Radii in angstroms whose sums are single bonds, and how much shorter the other kinds are.
_SINGLE = {C: 0.76, N: 0.70, O: 0.665, P: 1.0, S: 1.04}
AROMATIC, CONJUGATED, DOUBLE, TRIPLE = 0.035, 0.085, 0.115, 0.28
_FLAT_RING = 0.06  # angstroms from its plane
_MOST_BONDS = 6
_LINEAR, _PLANAR = 155.0, 350.0  # degrees: one angle, and the sum of three
_VALENCE = {H: 1, C: 4, N: 3, O: 2, 9: 1, P: 3, S: 2, 17: 1, 35: 1, 53: 1}
_ION_CHARGES = {3: 1, 11: 1, 19: 1, 12: 2, 20: 2, 30: 2}
_TYPES = {1: Chem.BondType.SINGLE, 2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}


class Bond(NamedTuple):
    first: int
    second: int
    order: int | None = None
    aromatic: bool = False


def bonds_by_distance(elements: list[int], xyz: Floats) -> list[Bond]:
    radii = np.array([Chem.GetPeriodicTable().GetRcovalent(z) for z in elements])
    distances = np.linalg.norm(xyz[:, np.newaxis] - xyz, axis=2) + np.diag(radii + np.inf)
    if distances.min() < 0.5:
        raise InputError("two atoms are under 0.5 apart. Give 3-D coordinates in angstroms.")
    bonded = distances < radii[:, np.newaxis] + radii + BOND_SLACK
    for atom, element in enumerate(elements):
        if element == H or element in _ION_CHARGES:
            allowed = (distances[atom] == distances[atom].min()) & (element == H)
            bonded[atom] &= allowed
            bonded[:, atom] &= allowed
    if len(elements) > 2 and bonded.any(axis=1).mean() < 0.5:
        raise InputError("most atoms are too far apart to bond. Give angstroms, not bohr.")
    return [Bond(a, b) for a, b in np.argwhere(np.triu(bonded)).tolist()]


def molecule_from_atoms(
    elements: list[int], xyz: Floats, bonds: list[Bond] | None, notes: list[str]
) -> Chem.Mol:
    """Bonds that are None are found by distance, and orders that are None from the geometry."""
    if not elements:
        raise InputError("the molecule has no atoms.")
    bonds = bonds_by_distance(elements, xyz) if bonds is None else bonds
    sketch = _Sketch(elements, xyz, bonds)
    sketch.double_terminal_oxygens()
    sketch.fill_linear_atoms()
    sketch.match_double_bonds()
    mol = sanitized(sketch.molecule())
    Chem.AssignStereochemistryFrom3D(mol)
    if not sketch.has_hydrogens or any(bond.order is None for bond in bonds):
        lacking = "bond orders" if sketch.has_hydrogens else "hydrogens, bond orders"
        notes.append(
            f"{lacking} and charges that the file leaves out were inferred: {smiles_of(mol)}. "
            "If that is wrong, give SMILES or an SDF."
        )
    return mol


def _thickness(xyz: Floats) -> float:
    return np.linalg.svd(xyz - xyz.mean(axis=0), compute_uv=False)[2] / np.sqrt(len(xyz))


class _Sketch:
    def __init__(self, elements: list[int], xyz: Floats, bonds: list[Bond]) -> None:
        self.elements, self.xyz = elements, xyz
        self.orders: list[dict[int, int]] = [{} for _ in elements]
        self.open = {frozenset(bond[:2]) for bond in bonds if bond.order is None}
        for a, b, order, _ in bonds:
            self.orders[a][b] = self.orders[b][a] = order or 1
        if max(map(len, self.orders)) > _MOST_BONDS:
            raise InputError(f"an atom has over {_MOST_BONDS} bonds. Check the coordinates.")
        # A file with polar hydrogens alone leaves those on carbon to be added.
        carbons = [atom for atom, element in enumerate(elements) if element == C]
        self.has_hydrogens = any({elements[a], elements[b]} == {C, H} for a, b, *_ in bonds) or (
            H in elements and all(self._is_trigonal(atom) for atom in carbons)
        )
        self.flat_rings = self._flat_rings()
        self.aromatic = [set(bond[:2]) for bond in bonds if bond.aromatic]

    def double_terminal_oxygens(self) -> None:
        """As in sulfones, phosphates and nitro groups."""
        for atom, element in enumerate(self.elements):
            around = self.orders[atom]
            ends = [end for end in self._by_length(atom) if self._lacking(end) > 0]
            kinds = (O,) if element == N else (O, S, N)
            ends = [end for kind in kinds for end in ends if self.elements[end] == kind]
            full = {(S, 4): 6, (S, 3): 4, (P, 4): 5, (N, 3): 4}.get((element, len(around)), 0)
            if element != N or len(ends) == 2:
                for end in ends[: max(full - self._valence(atom), 0)]:
                    self._raise(atom, end, 2)

    def fill_linear_atoms(self) -> None:
        for atom, element in enumerate(self.elements):
            if element not in (C, N) or len(self.orders[atom]) != 2 or self._valence(atom) != 2:
                continue
            if self._angle_sum(atom) < _LINEAR:
                continue
            near, far = self._by_length(atom)
            if self._shortening(atom, far) > DOUBLE + 0.02 and self._lacking(far) > 0:
                self._raise(atom, near, 2)
                self._raise(atom, far, 2)
            elif self._shortening(atom, near) > DOUBLE:
                self._raise(atom, near, 3)
        for a, b in self.open:  # an end alone with its partner, as in acetylene
            alone = len(self.orders[a]) == len(self.orders[b]) == 1
            if alone and self._shortening(a, b) > TRIPLE and self._lacking(a) > 1:
                self._raise(a, b, 3)

    def match_double_bonds(self) -> None:
        import networkx as nx  # slow to import, and SMILES and SD files do without

        needs = [self._need(atom) for atom in range(len(self.elements))]
        graph = nx.Graph()
        for a, b in sorted(map(sorted, self.open)):
            if (need_a := needs[a]) is None or (need_b := needs[b]) is None:
                continue
            if min(need_a, need_b) < 0 and {self.elements[a], self.elements[b]} == {N, O}:
                continue  # An N-oxide is drawn with charges.
            shortening = self._shortening(a, b)
            if self.has_hydrogens or shortening > self._least_shortening(a, b):
                graph.add_edge(a, b, weight=need_a + need_b + 2 * shortening)
        for a, b in nx.max_weight_matching(graph):
            self._raise(a, b, 2)

    def molecule(self) -> Chem.Mol:
        mol = Chem.RWMol()
        for index, element in enumerate(self.elements):
            atom = Chem.Atom(element)
            atom.SetFormalCharge(self._charge(index))
            atom.SetNoImplicit(self.has_hydrogens and element != C)
            mol.AddAtom(atom)
        for a, around in enumerate(self.orders):
            for b, order in around.items():
                if a < b:
                    mol.AddBond(a, b, _TYPES[order])
        mol.AddConformer(as_conformer(self.xyz.ravel()))
        return mol.GetMol()

    def _need(self, atom: int) -> float | None:
        """What it is worth to give the atom a double bond; None if it cannot take one."""
        element, around = self.elements[atom], self.orders[atom]
        if self._valence(atom) > len(around) or len(around) > 3:
            return None
        if len(around) == 3 and not (self.has_hydrogens or self._is_trigonal(atom)):
            return None
        in_flat_ring = any(atom in ring for ring in self.flat_rings + self.aromatic)
        if self.has_hydrogens:  # Then an atom's bonds settle its charge, and fewer are likelier.
            if element == C:
                return 1.5
            if element in (N, O, P, S) and self._lacking(atom) > 0:
                return 0.5
            return (
                -0.55 if element == N else -1.1 if element in (O, S) and len(around) == 2 else None
            )
        if element == C:  # With two neighbours it may as well be a CH2.
            return 1.0 if len(around) == 3 or in_flat_ring else 0.1
        if element in (N, O, P, S) and self._lacking(atom) > 0:
            return 0.1
        # A cation is made only for a carbon that would otherwise lack a bond.
        oxide = any(self.elements[end] == O and len(self.orders[end]) == 1 for end in around)
        return -0.15 if element == N and oxide else None

    def _least_shortening(self, a: int, b: int) -> float:
        """A phenol's or an aniline's bond is short too, without being double."""
        if {a, b} in self.aromatic:
            return -np.inf
        if any({a, b} <= ring for ring in self.flat_rings):
            return AROMATIC
        to_oxygen = O in (self.elements[a], self.elements[b])
        return (
            DOUBLE
            if to_oxygen and not (self._is_trigonal(a) or self._is_trigonal(b))
            else CONJUGATED
        )

    def _flat_rings(self) -> list[set[int]]:
        import networkx as nx

        graph = nx.Graph(tuple(bond) for bond in self.open if not self.has_hydrogens)
        rings = [ring for ring in nx.simple_cycles(graph, length_bound=6) if len(ring) > 4]
        return [set(ring) for ring in rings if _thickness(self.xyz[ring]) < _FLAT_RING]

    def _is_trigonal(self, atom: int) -> bool:
        return len(self.orders[atom]) == 3 and self._angle_sum(atom) > _PLANAR

    def _charge(self, atom: int) -> int:
        element, lacking = self.elements[atom], self._lacking(atom)
        around = self.orders[atom]
        if not around:
            return _ION_CHARGES.get(element, -1 if _VALENCE.get(element) == 1 else 0)
        if lacking == -1 and element in (N, O, P, S):
            return 1
        beside_cation = any(self.elements[end] == N and self._lacking(end) < 0 for end in around)
        if lacking == 1 and element == C and beside_cation and max(around.values()) == 3:
            return -1
        is_anion = self.has_hydrogens or (beside_cation and len(around) == 1)
        return -1 if lacking == 1 and element in (N, O, S) and is_anion else 0

    def _raise(self, a: int, b: int, order: int) -> None:
        if frozenset((a, b)) in self.open:
            self.orders[a][b] = self.orders[b][a] = order

    def _valence(self, atom: int) -> int:
        return sum(self.orders[atom].values())

    def _lacking(self, atom: int) -> int:
        return _VALENCE.get(self.elements[atom], 4) - self._valence(atom)

    def _shortening(self, a: int, b: int) -> float:
        single = _SINGLE.get(self.elements[a], 0.0) + _SINGLE.get(self.elements[b], 0.0)
        return single - float(np.linalg.norm(self.xyz[a] - self.xyz[b]))

    def _by_length(self, atom: int) -> list[int]:
        return sorted(self.orders[atom], key=lambda other: -self._shortening(atom, other))

    def _angle_sum(self, atom: int) -> float:
        arms = self.xyz[list(self.orders[atom])] - self.xyz[atom]
        arms /= np.linalg.norm(arms, axis=1, keepdims=True) + 1e-12
        cosines = [a @ b for a, b in itertools.combinations(arms, 2)]
        return float(np.degrees(np.arccos(np.clip(cosines, -1, 1))).sum())
