"""RDKit's atom types and constants, collected into arrays."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdForceFieldHelpers
from rdkit.ForceField import rdForceField  # noqa: F401  (RDKit 2025.3 needs it for MMFF's properties)

from molecules.chemistry.atoms import describe_atom
from molecules.chemistry.groups import redraw_dative_groups
from molecules.forcefield.tables import CHARGES, DEPTH, RADIUS, Parameters, Terms
from optim.arrays import Floats
from optim.errors import InputError

KCAL_PER_MILLIDYNE_ANGSTROM = 143.9325
COULOMB = 332.0716  # kcal/mol angstrom per squared elementary charge
ONE_FOUR_SCALE = 0.75
LINEAR_TYPES = (4, 53, 61)
_TWISTING = (Chem.HybridizationType.SP2, Chem.HybridizationType.SP3)
_HOLD_HYDROGEN = {"C", "N", "O", "Si", "P", "S"}
_ELEMENTS = {"H", "F", "Cl", "Br", "I", *_HOLD_HYDROGEN}
_MULTIPLE_BONDS = (  # and how much shorter they are at least than the covalent radii, in angstroms
    (Chem.MolFromSmarts("*=*"), "double", 0.02),
    (Chem.MolFromSmarts("*#*"), "triple", 0.15),
)

Row = tuple[tuple[int, ...], tuple[float, ...]]


class Typed:
    """A molecule with its MMFF atom types. Typing changes aromatic flags, so it works on a copy."""

    def __init__(self, mol: Chem.Mol, variant: str) -> None:
        self.mol = Chem.Mol(mol)
        redraw_dative_groups(self.mol)
        self.properties = _properties(self.mol, variant)
        if self.properties is None:
            raise InputError(_untyped_message(mol, variant))
        self.types = [self.properties.GetMMFFAtomType(i) for i in range(mol.GetNumAtoms())]
        self.neighbours: list[list[int]] = [
            [other.GetIdx() for other in atom.GetNeighbors()] for atom in self.mol.GetAtoms()
        ]

    def parameters(self, dielectric: float, distance_dielectric: bool) -> Parameters:
        bonds = list(self._bonds())
        rests = {frozenset(atoms): rest for atoms, (_, rest) in bonds}
        return Parameters(
            bonds=_terms(bonds, 2, 2),
            angles=_terms(list(self._angles(rests)), 3, 7),
            planes=_terms(list(self._planes()), 4, 1),
            torsions=_terms(list(self._torsions()), 4, 3),
            pairs=self._pairs(dielectric),
            distance_dielectric=distance_dielectric,
        )

    def misgivings(self) -> list[str]:
        """Warnings for chemistry that gets a type although the force field was not fitted to it."""
        atoms = list(self.mol.GetAtoms())
        modelled = sum(map(self.properties.GetMMFFPartialCharge, range(len(atoms))))
        actual = Chem.GetFormalCharge(self.mol)
        reasons = [f"{describe_atom(a)} is a radical" for a in atoms if a.GetNumRadicalElectrons()]
        if abs(modelled - actual) > 0.05:
            reasons.append(f"its charges add up to {round(modelled, 1) + 0.0:g}, not {actual}")
        elif odd := [a for a in atoms if a.GetAtomicNum() == 6 and _is_lone_ion(a)]:
            reasons.append(f"{describe_atom(odd[0])} is a charged carbon")
        reasons += self._misjudged_bonds()
        return [
            f"MMFF94 describes this molecule badly: {reason}. Check the result by another method."
            for reason in reasons[:1]
        ]

    def _misjudged_bonds(self) -> Iterator[str]:
        """A multiple bond between types that have none, as in N2, gets a single bond's length."""
        radius = Chem.GetPeriodicTable().GetRcovalent
        for pattern, kind, least_shortening in _MULTIPLE_BONDS:
            for pair in self.mol.GetSubstructMatches(pattern):
                single = sum(radius(self.mol.GetAtomWithIdx(end).GetAtomicNum()) for end in pair)
                found = self.properties.GetMMFFBondStretchParams(self.mol, *pair)
                if found and found[2] > single - least_shortening:
                    yield (
                        f"it makes {kind} bond {pair[0] + 1}-{pair[1] + 1} as long as "
                        f"{found[2]:.2f} angstroms"
                    )

    def _bonds(self) -> Iterator[Row]:
        for i, j in self._bonded_pairs():
            if found := self.properties.GetMMFFBondStretchParams(self.mol, i, j):
                _, stiffness, rest = found
                yield (i, j), (KCAL_PER_MILLIDYNE_ANGSTROM * stiffness, rest)

    def _angles(self, rests: dict[frozenset[int], float]) -> Iterator[Row]:
        for j, around in enumerate(self.neighbours):
            for i, k in itertools.combinations(around, 2):
                if not (found := self.properties.GetMMFFAngleBendParams(self.mol, i, j, k)):
                    continue
                stiffness, rest = KCAL_PER_MILLIDYNE_ANGSTROM * found[1], np.radians(found[2])
                if self.types[j] in LINEAR_TYPES:
                    yield (j, i, k), (0.0, rest, stiffness, 0.0, 0.0, 0.0, 0.0)
                    continue
                couplings = self.properties.GetMMFFStretchBendParams(self.mol, i, j, k) or (0, 0, 0)
                to_i, to_k = (KCAL_PER_MILLIDYNE_ANGSTROM * value for value in couplings[1:])
                rest_i, rest_k = (rests.get(frozenset((j, end)), 0.0) for end in (i, k))
                yield (j, i, k), (stiffness, rest, 0.0, to_i, rest_i, to_k, rest_k)

    def _planes(self) -> Iterator[Row]:
        for j, around in enumerate(self.neighbours):
            if len(around) != 3:
                continue
            a, b, c = around
            if stiffness := self.properties.GetMMFFOopBendParams(self.mol, a, j, b, c):
                for ends in ((a, b, c), (a, c, b), (b, c, a)):
                    yield (j, *ends), (KCAL_PER_MILLIDYNE_ANGSTROM * stiffness,)

    def _torsions(self) -> Iterator[Row]:
        twists = [atom.GetHybridization() in _TWISTING for atom in self.mol.GetAtoms()]
        for j, k in self._bonded_pairs():
            if not (twists[j] and twists[k]):
                continue
            for i, last in itertools.product(self.neighbours[j], self.neighbours[k]):
                if len({i, j, k, last}) == 4 and (
                    found := self.properties.GetMMFFTorsionParams(self.mol, i, j, k, last)
                ):
                    yield (j, i, k, last), found[1:]

    def _pairs(self, dielectric: float) -> Floats:
        count = len(self.types)
        _, examples, kinds = np.unique(self.types, return_index=True, return_inverse=True)
        # Items 2 and 3 are the radius and depth after the donor-acceptor scaling.
        contacts = np.array(
            [
                [self.properties.GetMMFFVdWParams(i, j)[2:] for j in examples.tolist()]
                for i in examples.tolist()
            ]
        )[np.ix_(kinds, kinds)]
        charges = np.array([self.properties.GetMMFFPartialCharge(i) for i in range(count)])
        bonds_apart = Chem.GetDistanceMatrix(self.mol, force=True)
        scale = np.where(bonds_apart == 3, ONE_FOUR_SCALE, bonds_apart > 3)
        pairs = np.empty((count, 3, count))
        pairs[:, RADIUS] = contacts[..., 0]
        pairs[:, DEPTH] = contacts[..., 1] * (bonds_apart >= 3)
        pairs[:, CHARGES] = COULOMB / dielectric * np.outer(charges, charges) * scale
        return pairs

    def _bonded_pairs(self) -> Iterator[tuple[int, int]]:
        return ((i, j) for i, around in enumerate(self.neighbours) for j in around if i < j)


def _is_lone_ion(carbon: Chem.Atom) -> bool:
    """Isocyanides, and amidinium ions drawn with the charge on carbon, do have types."""
    beside_nitrogen = any(other.GetAtomicNum() == 7 for other in carbon.GetNeighbors())
    return carbon.GetFormalCharge() != 0 and not beside_nitrogen


def _terms(rows: list[Row], atoms: int, constants: int) -> Terms:
    return Terms(
        np.array([row[0] for row in rows], np.int64).reshape(-1, atoms),
        np.array([row[1] for row in rows], np.float64).reshape(-1, constants),
    )


def _properties(mol: Chem.Mol, variant: str) -> Any:
    with rdBase.BlockLogs():
        return rdForceFieldHelpers.MMFFGetMoleculeProperties(mol, mmffVariant=variant)


def _untyped_message(mol: Chem.Mol, variant: str) -> str:
    culprits = [atom for atom in mol.GetAtoms() if atom.GetSymbol() not in _ELEMENTS]
    culprits = culprits or [atom for atom in mol.GetAtoms() if atom.GetNumRadicalElectrons()]
    culprits = culprits or [atom for atom in mol.GetAtoms() if not _typed_alone(atom, variant)]
    names = ", ".join(describe_atom(atom) for atom in culprits[:5]) or "one of the atoms"
    return (
        f"{variant} has no parameters for {names}. It covers closed-shell organic molecules of "
        "H, C, N, O, F, Si, P, S, Cl, Br and I in their usual valences. Check the charges and "
        "hydrogens, or use another force field."
    )


def _typed_alone(atom: Chem.Atom, variant: str) -> bool:
    """Whether the atom has a type among stand-ins for its neighbours: RDKit names no culprit."""
    if atom.GetAtomicNum() == 1:
        return [other.GetSymbol() in _HOLD_HYDROGEN for other in atom.GetNeighbors()] == [True]
    if atom.GetIsAromatic():
        return True
    model = Chem.RWMol()
    model.AddAtom(atom)
    for bond in atom.GetBonds():
        element = bond.GetOtherAtom(atom).GetAtomicNum()
        model.AddBond(0, model.AddAtom(Chem.Atom(element if element in (7, 8) else 6)))
        model.GetBondWithIdx(model.GetNumBonds() - 1).SetBondType(bond.GetBondType())
    with rdBase.BlockLogs():
        if Chem.SanitizeMol(model, catchErrors=True):
            return False
    return _properties(Chem.AddHs(model), variant) is not None
