"""What every conformer must share with the first: handedness, cis and trans."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from rdkit import Chem, rdBase

from molecules.chemistry.atoms import describe_atom
from molecules.chemistry.vectors import load
from optim.arrays import Floats, Ints
from optim.jit import kernel
from optim.jit.vectors import cross, dot, minus

_SECONDARY_AMIDE = Chem.MolFromSmarts("[OX1]=[CX3]-[NX3;H1]-[!#1]")
_SMALLEST_TRANS_LACTAM = 9
# The sign of the dihedral through the lowest-numbered neighbour of each end.
_TWISTS = {Chem.BondStereo.STEREOATROPCW: 1.0, Chem.BondStereo.STEREOATROPCCW: -1.0}
HANDS = (Chem.ChiralType.CHI_TETRAHEDRAL_CW, Chem.ChiralType.CHI_TETRAHEDRAL_CCW)
_POSSIBLE_CENTRE = Chem.MolFromSmarts("[X4,$([X3;!#6])]")
_HELD_CENTRE = Chem.MolFromSmarts("[X4;H0,H1]")
_DOUBLE_BOND = Chem.MolFromSmarts("[#6,#7]=[#6,#7]")
_POSSIBLE_AXIS = Chem.MolFromSmarts("[X3]-[X3]")
_RESONANT_CENTRE = Chem.MolFromSmarts("[P,S;$(*(=[OX1])[OX1-])]")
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
    def of(cls, x: Floats, handed: Sequence[Four], flat: Sequence[Four]) -> "StereoGuard":
        first, second = (np.array(chains, np.int64).reshape(-1, 4) for chains in (handed, flat))
        return cls(first, second, _signs(x, first, second))

    @classmethod
    def like(
        cls, mol: Chem.Mol, x: Floats, trans_amides: bool = False, twists: Sequence[Four] = ()
    ) -> "StereoGuard":
        """The stereochemistry of the geometry `x`; amides, if asked, are trans whatever it has."""
        amides = secondary_amides(mol) if trans_amides else []
        guard = cls.of(x, [*_handed(mol), *twists], [*_double_bonds(mol), *amides])
        guard.signs[len(guard.signs) - len(amides) :] = 1.0  # O and the N's substituent on one side
        return guard

    def faults(self, x: Floats) -> int:
        return _faults(x, self.handed, self.flat, self.signs)


def open_stereo(mol: Chem.Mol) -> tuple[list[int], list[int]]:
    """The stereocentres, and the double bonds, that the input leaves open."""
    centres, bonds = [], []
    resonant = mol.GetSubstructMatches(_RESONANT_CENTRE)
    for element in Chem.FindPotentialStereo(Chem.Mol(mol)):
        place = element.centeredOn
        if element.specified == Chem.StereoSpecified.Specified:
            continue
        if element.type == Chem.StereoType.Atom_Tetrahedral and (place,) not in resonant:
            centres.append(place)
        elif element.type == Chem.StereoType.Bond_Double:
            bond = mol.GetBondWithIdx(place)
            if _is_planar(bond) and not is_free_imine(bond):
                bonds.append(place)
    if rdBase.rdkitVersion < "2025.09":
        centres = sorted({*centres, *_open_ring_centres(mol)} - {atom for (atom,) in resonant})
    return centres, bonds


def _open_ring_centres(mol: Chem.Mol) -> list[int]:
    """Older RDKit sees cis and trans across a ring only when the hydrogens are implicit."""
    marked = Chem.Mol(mol)
    for atom in marked.GetAtoms():
        atom.SetIntProp("place", atom.GetIdx())
    with rdBase.BlockLogs():
        heavy = Chem.RemoveHs(marked)
    atoms = [
        heavy.GetAtomWithIdx(element.centeredOn)
        for element in Chem.FindPotentialStereo(heavy)
        if element.type == Chem.StereoType.Atom_Tetrahedral
        and element.specified != Chem.StereoSpecified.Specified
    ]
    return [atom.GetIntProp("place") for atom in atoms if atom.IsInRing()]


def unspecified(mol: Chem.Mol) -> list[str]:
    """`open_stereo` in words."""
    centres, bonds = open_stereo(mol)
    return [describe_atom(mol.GetAtomWithIdx(centre)) for centre in centres] + [
        f"bond {bond.GetBeginAtomIdx() + 1}={bond.GetEndAtomIdx() + 1}"
        for bond in map(mol.GetBondWithIdx, bonds)
    ]


def hindered_axes(mol: Chem.Mol) -> list[Chem.Bond]:
    return [bond for bond in _bonds_like(mol, _POSSIBLE_AXIS) if bond.GetStereo() in _TWISTS]


def mark_axis(bond: Chem.Bond, x: Floats) -> None:
    """Make the hand that a bond has in a geometry part of its molecule's stereochemistry."""
    bond.SetStereo(next(mark for mark, sign in _TWISTS.items() if sign == _twist(bond, x)))


def _twist(bond: Chem.Bond, x: Floats) -> float:
    chain = np.array([_across(bond)], np.int64)
    return -_signs(x, chain, chain[:0])[0]


def isomer_at(mol: Chem.Mol, x: Floats) -> Chem.Mol:
    """A copy of the molecule with the stereochemistry of a geometry."""
    isomer = Chem.Mol(mol)
    isomer.AddConformer(as_conformer(x))
    for bond in isomer.GetBonds():
        bond.SetBondDir(Chem.BondDir.NONE)
    Chem.AssignStereochemistryFrom3D(isomer)
    isomer.RemoveAllConformers()
    for (centre,) in mol.GetSubstructMatches(_RESONANT_CENTRE):
        isomer.GetAtomWithIdx(centre).SetChiralTag(mol.GetAtomWithIdx(centre).GetChiralTag())
    for axis in hindered_axes(mol):
        isomer.GetBondWithIdx(axis.GetIdx()).SetStereo(axis.GetStereo())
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


def marked_centres(mol: Chem.Mol) -> list[Chem.Atom]:
    return [atom for atom in _atoms_like(mol, _POSSIBLE_CENTRE) if atom.GetChiralTag() in HANDS]


def inverted_centres(mol: Chem.Mol, x: Floats) -> list[Chem.Atom]:
    """The specified centres that a geometry has the wrong way round."""
    if not (centres := marked_centres(mol)):
        return []
    seen = Chem.Mol(mol)
    seen.AddConformer(as_conformer(x))
    Chem.AssignAtomChiralTagsFromStructure(seen)
    return [
        atom
        for atom in centres
        if {atom.GetChiralTag(), seen.GetAtomWithIdx(atom.GetIdx()).GetChiralTag()} == set(HANDS)
    ]


def is_as_specified(mol: Chem.Mol, x: Floats) -> bool:
    """Whether a geometry has every centre, double bond and axis that the molecule specifies."""
    if inverted_centres(mol, x):
        return False
    for bond in _bonds_like(mol, _DOUBLE_BOND):
        if bond.GetStereo() in _SIDES and len(ends := bond.GetStereoAtoms()) == 2:
            chain = np.array([[ends[0], bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), ends[1]]])
            if _signs(x, chain[:0], chain)[0] != _SIDES[bond.GetStereo()]:
                return False
    return all(_twist(bond, x) == _TWISTS[bond.GetStereo()] for bond in hindered_axes(mol))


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


def _atoms_like(mol: Chem.Mol, pattern: Chem.Mol) -> list[Chem.Atom]:
    """A pattern finds them many times sooner than a loop over all atoms."""
    return [mol.GetAtomWithIdx(atom) for (atom,) in mol.GetSubstructMatches(pattern)]


def _bonds_like(mol: Chem.Mol, pattern: Chem.Mol) -> list[Chem.Bond]:
    pairs = mol.GetSubstructMatches(pattern, maxMatches=2 * mol.GetNumBonds() + 1)
    return [mol.GetBondBetweenAtoms(*pair) for pair in pairs]


def _handed(mol: Chem.Mol) -> Iterator[Four]:
    # Inverting a CH2 only swaps its hydrogens. Centres that RDKit does not count, as in spiranes
    # and cages, are held too.
    centres = {a.GetIdx(): a for a in (*_atoms_like(mol, _HELD_CENTRE), *marked_centres(mol))}
    for centre, atom in centres.items():
        around = [other.GetIdx() for other in atom.GetNeighbors()]
        for a, b, c in itertools.islice(itertools.combinations(around, 3), 2):
            yield a, centre, b, c
    yield from map(_across, hindered_axes(mol))


def _double_bonds(mol: Chem.Mol) -> Iterator[Four]:
    for bond in _bonds_like(mol, _DOUBLE_BOND):
        if _is_planar(bond) and not is_free_imine(bond):
            yield _across(bond)


def _is_planar(double: Chem.Bond) -> bool:
    return _is_trigonal(double.GetBeginAtom()) and _is_trigonal(double.GetEndAtom())


def _is_trigonal(atom: Chem.Atom) -> bool:
    bent = atom.GetHybridization() != Chem.HybridizationType.SP
    return atom.GetAtomicNum() in (6, 7) and atom.GetDegree() > 1 and bent


def _across(bond: Chem.Bond) -> Four:
    b, c = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
    a = min(atom.GetIdx() for atom in bond.GetBeginAtom().GetNeighbors() if atom.GetIdx() != c)
    d = min(atom.GetIdx() for atom in bond.GetEndAtom().GetNeighbors() if atom.GetIdx() != b)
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


@kernel
def _faults(x: Floats, handed: Ints, flat: Ints, expected: Floats) -> int:
    signs, count = _signs(x, handed, flat), 0
    for row in range(signs.size):
        count += signs[row] != expected[row]
    return count
