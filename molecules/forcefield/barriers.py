"""Bonds that are too crowded to turn, so that their twist is stereochemistry: atropisomers."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from rdkit import Chem

from molecules.chemistry import stereo
from molecules.chemistry.molecule import Molecule
from molecules.forcefield.parameters import Typed
from molecules.forcefield.relax import Relaxer
from molecules.forcefield.tables import Parameters, Terms
from optim.arrays import Floats

# An axis is hindered if its true barrier is above about 20 kcal/mol, so that a hand outlasts a
# minute. These are the energies of the flattened bond that match it. MMFF94s overrates the clash of
# two substituents, as in 2,2'-dimethylbiphenyl, and lets a nitrogen pucker too easily.
HINDERED_AT_NITROGEN, HINDERED_BY_TWO, HINDERED_BY_MORE = 18.0, 30.0, 22.0
DIELECTRIC = 4.0  # so that hydrogen bonds made or broken on the way do not decide
PULL = 400.0  # kcal/mol, on each of two dihedrals
_SMALLEST_BRIDGE = 7  # atoms in a ring that an axis is part of
_TRIGONAL = "[c,n,$([C,N;^2]);X3;H0]"
_AXIS = Chem.MolFromSmarts(f"[R;$({_TRIGONAL})]-{_TRIGONAL}")


def hold_hindered_axes(molecule: Molecule) -> Molecule:
    """Mark them with the hand that they have in the input's 3-D coordinates."""
    if molecule.geometry is None:
        return molecule
    mol, notes = Chem.Mol(molecule.mol), list(molecule.notes)
    relaxed = molecule.geometry.copy()
    for first, second in _hindered_bonds(molecule.mol, relaxed):
        stereo.mark_axis(mol.GetBondBetweenAtoms(first, second), relaxed)
        notes.append(
            f"bond {first + 1}-{second + 1} is a hindered axis, so it keeps the input's hand. "
            "To free it, give SMILES."
        )
    return dataclasses.replace(molecule, mol=mol, notes=tuple(notes))


def notes_on_open_axes(mol: Chem.Mol, x: Floats) -> list[str]:
    """For an input without 3-D coordinates, judged at one of its conformers."""
    return [
        f"bond {first + 1}-{second + 1} is a hindered axis whose hand the input leaves open, so "
        "either may come out. To fix it, give 3-D coordinates."
        for first, second in _hindered_bonds(mol, x.copy())
    ]


def _hindered_bonds(mol: Chem.Mol, x: Floats) -> Iterator[tuple[int, int]]:
    """It relaxes `x` in place."""
    if not (axes := list(_crowded_axes(mol))):
        return
    parameters = Typed(mol, "MMFF94s").parameters(DIELECTRIC, False)
    relaxer = Relaxer(parameters)
    ground = relaxer.relax(x).fun
    for first, second, hindered in axes:
        flattened = _flattened(mol, parameters, x, first, second)
        if all(relaxer.relax(flat, max_evals=1).fun - ground > hindered for flat in flattened):
            yield first, second


def _crowded_axes(mol: Chem.Mol) -> Iterator[tuple[int, int, float]]:
    """Unmarked bonds with substituents beside them and unlike sides, each with its threshold."""
    if not (matches := mol.GetSubstructMatches(_AXIS)):
        return
    ranks = list(Chem.CanonicalRankAtoms(mol, breakTies=False))
    for first, second in matches:
        bond = mol.GetBondBetweenAtoms(first, second)
        ring = mol.GetRingInfo().MinBondRingSize(bond.GetIdx())
        biaryl = bond.GetBeginAtom().GetIsAromatic() and bond.GetEndAtom().GetIsAromatic()
        if bond.GetStereo() or (ring and (ring < _SMALLEST_BRIDGE or not biaryl)):
            continue
        sides = _sides(mol, first, second), _sides(mol, second, first)
        flanks = [mol.GetAtomWithIdx(atom) for pair in sides for atom in pair]
        branched = sum(a.GetDegree() - a.GetTotalNumHs(includeNeighbors=True) > 2 for a in flanks)
        if branched >= (3 if ring else 2) and all(ranks[a] != ranks[b] for a, b in sides):
            if 7 in (bond.GetBeginAtom().GetAtomicNum(), bond.GetEndAtom().GetAtomicNum()):
                yield first, second, HINDERED_AT_NITROGEN
            else:
                yield first, second, HINDERED_BY_TWO if branched == 2 else HINDERED_BY_MORE


def _sides(mol: Chem.Mol, end: int, far: int) -> list[int]:
    return [a.GetIdx() for a in mol.GetAtomWithIdx(end).GetNeighbors() if a.GetIdx() != far]


def _flattened(
    mol: Chem.Mol, parameters: Parameters, x: Floats, first: int, second: int
) -> Iterator[Floats]:
    """The geometry pulled flat about the bond, each way round, with all else relaxed."""
    near, far = _sides(mol, first, second), _sides(mol, second, first)
    for facing in (far, far[::-1]):
        atoms = [(first, a, second, d) for a, d in zip(near, facing, strict=True)]
        pulled = Terms(
            np.vstack([parameters.torsions.atoms, atoms]),
            np.vstack([parameters.torsions.constants, [(-PULL, 0.0, 0.0)] * 2]),
        )
        flat = x.copy()
        Relaxer(parameters._replace(torsions=pulled)).relax(flat, tolerance=1e-4)
        yield flat
