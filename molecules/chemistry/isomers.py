"""The stereoisomers that an input leaves open, and mirror images."""

import itertools
import json
from collections.abc import Iterator
from random import Random

import numpy as np
from rdkit import Chem, rdBase

from molecules.chemistry.molecule import smiles_of
from molecules.chemistry.stereo import HANDS, hindered_axes, marked_centres, open_stereo
from optim.arrays import Ints

MOST_COMBINATIONS = 4_096  # of open centres and bonds; beyond it they are sampled
LONGEST_RIGID_BRIDGE = 3  # atoms. With four, a bridgehead can point inward, as in ingenol.
_SIDES = (Chem.BondStereo.STEREOTRANS, Chem.BondStereo.STEREOCIS)
_BRIDGEHEAD = Chem.MolFromSmarts("[x3,x4]")
# Its two oxygens trade a proton, so the hand is no isomer.
_ACID_CENTRE = Chem.MolFromSmarts("[P,S;$(*(=[OX1])[OH])]")


def stereoisomers(mol: Chem.Mol) -> Iterator[Chem.Mol]:
    """Each once, with the molecule's order of atoms, and no small cage inside out.

    RDKit's own enumeration cannot leave out the cages, and tells some of their copies apart.
    """
    centres, bonds = open_stereo(mol)
    acids = {atom for (atom,) in mol.GetSubstructMatches(_ACID_CENTRE)}
    centres = [centre for centre in centres if centre not in acids]
    racemic = [
        [atom.GetIdx() for atom in group.GetAtoms()]
        for group in mol.GetStereoGroups()
        if group.GetGroupType() != Chem.StereoGroupType.STEREO_ABSOLUTE
    ]
    if not (centres or bonds or racemic):
        yield mol
        return
    cages = _cages(mol)
    draft = Chem.RWMol(mol)
    draft.SetStereoGroups([])
    seen: dict[str, Chem.Mol] = {}
    for choices in _combinations(len(centres) + len(bonds) + len(racemic)):
        isomer, choice = Chem.Mol(draft), iter(choices)
        for centre in centres:
            isomer.GetAtomWithIdx(centre).SetChiralTag(HANDS[next(choice)])
        for bond in bonds:
            _set_side(isomer.GetBondWithIdx(bond), _SIDES[next(choice)])
        for atom in itertools.chain.from_iterable(itertools.compress(racemic, choice)):
            isomer.GetAtomWithIdx(atom).InvertChirality()
        if _inverted_bridgeheads(isomer, [c for c in cages if {c[0], c[1]} & set(centres)]):
            continue
        Chem.SetDoubleBondNeighborDirections(isomer)
        isomer.ClearComputedProps(includeRings=False)
        Chem.AssignStereochemistry(isomer, cleanIt=True, force=True)
        smiles = smiles_of(isomer)
        if smiles in seen or (cages and any(_is_same(isomer, old) for old in seen.values())):
            continue
        seen[smiles] = isomer
        yield isomer


def is_sole_isomer(mol: Chem.Mol) -> bool:
    """As in adamantanes and bicyclo[1.1.1]pentanes, whose open centres have one way to be."""
    return bool(_cages(mol)) and len(list(itertools.islice(stereoisomers(mol), 2))) == 1


def inside_out(mol: Chem.Mol) -> tuple[int, int] | None:
    """Two bridgeheads of a small cage whose hands make one of them point inward."""
    return _inverted_bridgeheads(mol, _cages(mol))


def _mirror_image(mol: Chem.Mol) -> Chem.Mol:
    mirror = Chem.Mol(mol, quickCopy=True)
    for atom in marked_centres(mirror):
        atom.InvertChirality()
    return mirror


def mirror_order(mol: Chem.Mol, other: Chem.Mol) -> Ints | None:
    """If `other` is the mirror image of `mol`, the atom of `mol` that stands for each of its own.

    A molecule is achiral if it is its own mirror image.
    """
    if hindered_axes(mol) or hindered_axes(other):
        return None
    if mol is other and not marked_centres(mol):
        return np.arange(mol.GetNumAtoms())
    pair = _mirror_image(mol), Chem.Mol(other, quickCopy=True)
    if Chem.MolToSmiles(pair[0]) != Chem.MolToSmiles(pair[1]):
        return None
    written = [json.loads(m.GetProp("_smilesAtomOutputOrder").replace(",]", "]")) for m in pair]
    return np.array(written[0])[np.argsort(written[1])]


def _combinations(count: int) -> Iterator[list[int]]:
    """Each is followed by its opposite, so that a limit keeps enantiomers together."""
    if 2**count <= MOST_COMBINATIONS:
        numbers = list(range(2 ** (count - 1)))
    else:
        chance = Random(0)
        numbers = [chance.getrandbits(count) for _ in range(MOST_COMBINATIONS // 2)]
    for number in numbers:
        for flip in (0, 1):
            yield [(number >> place & 1) ^ flip for place in range(count)]


def _set_side(bond: Chem.Bond, side: Chem.BondStereo) -> None:
    ends = bond.GetBeginAtom(), bond.GetEndAtom()
    bond.SetStereoAtoms(
        *(
            next(atom.GetIdx() for atom in end.GetNeighbors() if atom.GetIdx() != far.GetIdx())
            for end, far in (ends, ends[::-1])
        )
    )
    bond.SetStereo(side)


def _is_same(first: Chem.Mol, second: Chem.Mol) -> bool:
    with rdBase.BlockLogs():
        a, b = Chem.RemoveHs(first), Chem.RemoveHs(second)
    return a.HasSubstructMatch(b, useChirality=True) and b.HasSubstructMatch(a, useChirality=True)


Cage = tuple[int, int, tuple[tuple[int, ...], ...]]  # two bridgeheads and the three bridges


def _cages(mol: Chem.Mol) -> list[Cage]:
    heads = [atom for (atom,) in mol.GetSubstructMatches(_BRIDGEHEAD)]
    heads = [head for head in heads if not mol.GetAtomWithIdx(head).GetIsAromatic()]
    cages: list[Cage] = []
    for head in heads if len(heads) > 1 else []:
        bridges: dict[int, list[tuple[int, ...]]] = {}
        paths: list[tuple[int, ...]] = [(head,)]
        for _ in range(LONGEST_RIGID_BRIDGE + 1):
            paths = [
                (*path, atom.GetIdx())
                for path in paths
                for atom in mol.GetAtomWithIdx(path[-1]).GetNeighbors()
                if atom.IsInRing() and atom.GetIdx() not in path
            ]
            for path in paths:
                if len(path) > 2 and path[-1] > head and path[-1] in heads:
                    bridges.setdefault(path[-1], []).append(path[1:-1])
        for other, found in bridges.items():
            apart = (
                three
                for three in itertools.combinations(found, 3)
                if len(set().union(*three)) == sum(map(len, three))
            )
            cages += [(head, other, three) for three in itertools.islice(apart, 1)]
    return cages


def _inverted_bridgeheads(mol: Chem.Mol, cages: list[Cage]) -> tuple[int, int] | None:
    """Seen from outside, the bridges run clockwise at one end and the other way at the other."""
    for first, second, bridges in cages:
        here = _sense(mol.GetAtomWithIdx(first), [bridge[0] for bridge in bridges])
        there = _sense(mol.GetAtomWithIdx(second), [bridge[-1] for bridge in bridges])
        if here * there > 0:
            return first, second
    return None


def _sense(atom: Chem.Atom, three: list[int]) -> int:
    """1 or -1 by the way that three of its neighbours wind about the atom; 0 if that is open."""
    if atom.GetChiralTag() not in HANDS:
        return 0
    around = [bond.GetOtherAtomIdx(atom.GetIdx()) for bond in atom.GetBonds()]
    places = [three.index(other) if other in three else 3 for other in around]
    swaps = sum(a > b for a, b in itertools.combinations(places, 2))
    return (-1) ** (swaps + HANDS.index(atom.GetChiralTag()))
