"""What every conformer must share with the first: handedness, cis and trans."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rdkit import Chem

from molecules.chemistry.atoms import describe_atom
from molecules.chemistry.vectors import load
from optim.arrays import Floats, Ints
from optim.jit import kernel
from optim.jit.vectors import cross, dot, minus

_SECONDARY_AMIDE = Chem.MolFromSmarts("[OX1]=[CX3]-[NX3;H1]-[!#1]")
_SMALLEST_TRANS_LACTAM = 9
_ATROPISOMERS = (Chem.BondStereo.STEREOATROPCW, Chem.BondStereo.STEREOATROPCCW)
_BOTH_HANDS = {Chem.ChiralType.CHI_TETRAHEDRAL_CW, Chem.ChiralType.CHI_TETRAHEDRAL_CCW}
_SIDES = {
    Chem.BondStereo.STEREOZ: 1.0,
    Chem.BondStereo.STEREOCIS: 1.0,
    Chem.BondStereo.STEREOE: -1.0,
    Chem.BondStereo.STEREOTRANS: -1.0,
}

Four = tuple[int, int, int, int]


@dataclass(frozen=True)
class StereoGuard:
    """Chains of four atoms: `handed` keep the sign of their dihedral, `flat` that of its cosine."""

    handed: Ints
    flat: Ints
    signs: Floats

    @classmethod
    def like(cls, mol: Chem.Mol, x: Floats, trans_amides: bool = False) -> "StereoGuard":
        """The stereochemistry of the geometry `x`; amides, if asked, are trans whatever it has."""
        amides = secondary_amides(mol) if trans_amides else []
        handed = np.array(list(_handed(mol)), np.int64).reshape(-1, 4)
        flat = np.array([*_double_bonds(mol), *amides], np.int64).reshape(-1, 4)
        signs = _signs(x, handed, flat)
        signs[len(signs) - len(amides) :] = 1.0  # O and the N's substituent on one side
        return cls(handed, flat, signs)

    def faults(self, x: Floats) -> int:
        return int(np.count_nonzero(_signs(x, self.handed, self.flat) != self.signs))


def unspecified(mol: Chem.Mol) -> list[str]:
    """The stereocentres and double bonds that the input leaves open, in words."""
    found = []
    for element in Chem.FindPotentialStereo(Chem.Mol(mol)):
        if element.specified == Chem.StereoSpecified.Specified:
            continue
        if element.type == Chem.StereoType.Atom_Tetrahedral:
            found.append(describe_atom(mol.GetAtomWithIdx(element.centeredOn)))
        elif element.type == Chem.StereoType.Bond_Double:
            bond = mol.GetBondWithIdx(element.centeredOn)
            if not is_free_imine(bond):
                found.append(f"bond {bond.GetBeginAtomIdx() + 1}={bond.GetEndAtomIdx() + 1}")
    return found


def isomer_at(mol: Chem.Mol, x: Floats) -> Chem.Mol:
    """A copy of the molecule with the stereochemistry of a geometry."""
    isomer = Chem.Mol(mol)
    isomer.AddConformer(as_conformer(x))
    for bond in isomer.GetBonds():
        bond.SetBondDir(Chem.BondDir.NONE)
        if bond.GetStereo() == Chem.BondStereo.STEREOANY:
            bond.SetStereo(Chem.BondStereo.STEREONONE)
    Chem.AssignStereochemistryFrom3D(isomer)
    isomer.RemoveAllConformers()
    for bond in filter(is_free_imine, mol.GetBonds()):
        isomer.GetBondWithIdx(bond.GetIdx()).SetStereo(Chem.BondStereo.STEREONONE)
        for to_hydrogen in _bonds_to_imine_hydrogen(bond):
            isomer.GetBondWithIdx(to_hydrogen.GetIdx()).SetBondDir(Chem.BondDir.NONE)
    return isomer


def is_free_imine(bond: Chem.Bond) -> bool:
    """The side that an unspecified =NH points to, as in an amidine, is conformation, not isomer."""
    unspecified_double = (
        bond.GetBondType() == Chem.BondType.DOUBLE and bond.GetStereo() not in _SIDES
    )
    return unspecified_double and bool(_bonds_to_imine_hydrogen(bond))


def _bonds_to_imine_hydrogen(double: Chem.Bond) -> list[Chem.Bond]:
    return [
        bond
        for end in (double.GetBeginAtom(), double.GetEndAtom())
        if end.GetAtomicNum() == 7 and end.GetDegree() == 2
        for bond in end.GetBonds()
        if bond.GetOtherAtom(end).GetAtomicNum() == 1
    ]


def inverted_centres(mol: Chem.Mol, x: Floats) -> list[Chem.Atom]:
    """The specified centres that a geometry has the wrong way round."""
    seen = Chem.Mol(mol)
    seen.AddConformer(as_conformer(x))
    Chem.AssignAtomChiralTagsFromStructure(seen)
    return [
        atom
        for atom, actual in zip(mol.GetAtoms(), seen.GetAtoms(), strict=True)
        if {atom.GetChiralTag(), actual.GetChiralTag()} == _BOTH_HANDS
    ]


def is_as_specified(mol: Chem.Mol, x: Floats) -> bool:
    """Whether a geometry has every centre and double bond that the molecule specifies."""
    if inverted_centres(mol, x):
        return False
    for bond in mol.GetBonds():
        if bond.GetStereo() in _SIDES and len(ends := bond.GetStereoAtoms()) == 2:
            chain = np.array([[ends[0], bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), ends[1]]])
            if _signs(x, chain[:0], chain)[0] != _SIDES[bond.GetStereo()]:
                return False
    return True


def is_achiral(mol: Chem.Mol) -> bool:
    mirror = Chem.Mol(mol)
    for atom in mirror.GetAtoms():
        atom.InvertChirality()
    twisted = any(bond.GetStereo() in _ATROPISOMERS for bond in mol.GetBonds())
    return not twisted and Chem.MolToSmiles(mirror) == Chem.MolToSmiles(Chem.Mol(mol))


def as_conformer(x: Floats) -> Chem.Conformer:
    conformer = Chem.Conformer(x.size // 3)
    conformer.SetPositions(np.ascontiguousarray(x).reshape(-1, 3))
    return conformer


def secondary_amides(mol: Chem.Mol) -> list[Four]:
    """O, C, N and the substituent of each C(=O)-NH that is free to be trans."""
    rings = mol.GetRingInfo()
    return [
        (oxygen, carbon, nitrogen, other)
        for oxygen, carbon, nitrogen, other in mol.GetSubstructMatches(_SECONDARY_AMIDE)
        if not 0
        < rings.MinBondRingSize(mol.GetBondBetweenAtoms(carbon, nitrogen).GetIdx())
        < _SMALLEST_TRANS_LACTAM
    ]


def _handed(mol: Chem.Mol) -> Iterator[Four]:
    for atom in mol.GetAtoms():
        around = [other.GetIdx() for other in atom.GetNeighbors()]
        hydrogens = atom.GetTotalNumHs(includeNeighbors=True)
        # Inverting a CH2 only swaps its hydrogens. Centres that RDKit does not count, as in
        # spiranes and cages, are held too.
        if atom.GetChiralTag() or (len(around) == 4 and hydrogens < 2):
            for a, b, c in itertools.islice(itertools.combinations(around, 3), 2):
                yield a, atom.GetIdx(), b, c
    for bond in mol.GetBonds():
        if bond.GetStereo() in _ATROPISOMERS:
            yield _across(bond)


def _double_bonds(mol: Chem.Mol) -> Iterator[Four]:
    for bond in mol.GetBonds():
        ends = bond.GetBeginAtom(), bond.GetEndAtom()
        double = bond.GetBondType() == Chem.BondType.DOUBLE
        if double and all(map(_is_trigonal, ends)) and not is_free_imine(bond):
            yield _across(bond)


def _is_trigonal(atom: Chem.Atom) -> bool:
    bent = atom.GetHybridization() != Chem.HybridizationType.SP
    return atom.GetAtomicNum() in (6, 7) and atom.GetDegree() > 1 and bent


def _across(bond: Chem.Bond) -> Four:
    b, c = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
    a = next(atom.GetIdx() for atom in bond.GetBeginAtom().GetNeighbors() if atom.GetIdx() != c)
    d = next(atom.GetIdx() for atom in bond.GetEndAtom().GetNeighbors() if atom.GetIdx() != b)
    return a, b, c, d


@kernel(fastmath=True)
def _signs(x: Floats, handed: Ints, flat: Ints) -> Floats:
    signs = np.empty(len(handed) + len(flat))
    for row in range(signs.size):
        atoms = handed[row] if row < len(handed) else flat[row - len(handed)]
        centre = load(x, atoms[1])
        axis, last = minus(load(x, atoms[2]), centre), minus(load(x, atoms[3]), centre)
        normal = cross(minus(load(x, atoms[0]), centre), axis)
        measure = dot(normal, last if row < len(handed) else cross(last, axis))
        signs[row] = 1.0 if measure > 0.0 else -1.0
    return signs
