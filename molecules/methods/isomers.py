"""A search of each stereoisomer that can exist."""

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np
from rdkit import Chem

from molecules.chemistry.isomers import mirror_order, stereoisomers
from molecules.chemistry.molecule import Molecule, smiles_of, with_conformers
from molecules.chemistry.stereo import open_stereo
from molecules.ensemble import Ensemble, Isomers
from molecules.methods.landscape import NotEmbeddedError
from optim.budget import interrupted

IMPOSSIBLE = 30.0  # kcal/mol above the best isomer; real ones are seldom ten above it
TRIES_FOR_AN_ISOMER = 4
RAISE_LIMIT = "Raise --max-isomers, or specify some of its centres."
_NAMED = 4  # of those left out


def search_isomers(
    molecule: Molecule, most: int, search_one: Callable[[Molecule], Ensemble]
) -> Isomers:
    candidates = stereoisomers(molecule.mol)
    in_rings = _is_open_in_a_ring(molecule.mol)
    searched: list[Ensemble] = []
    possible: list[Ensemble] = []
    tried: list[Chem.Mol] = []
    failure, nfev = None, 0
    for mol in itertools.islice(candidates, TRIES_FOR_AN_ISOMER * most):
        try:
            if (ensemble := _reflection(searched, mol)) is None:
                ensemble = search_one(dataclasses.replace(molecule, mol=mol, notes=()))
                nfev += ensemble.nfev
            searched.append(ensemble)
        except NotEmbeddedError as error:
            failure = error
        except KeyboardInterrupt:
            if not (searched and interrupted()):
                raise
            break
        tried.append(mol)
        ceiling = min((one.energies[0] for one in searched), default=0.0) + IMPOSSIBLE
        possible = [one for one in searched if one.energies[0] < ceiling or not in_rings]
        if len(possible) == most or interrupted():
            break
    if not possible:
        raise failure or NotEmbeddedError(trans_amides=False)

    notes = [*molecule.notes, *(note for one in possible for note in one.notes)]
    if len(tried) > len(possible):
        notes.append(_left_out(tried, possible))
    truncated = next(candidates, None) is not None
    if truncated and not interrupted():
        notes.append(
            f"it has more stereoisomers than the {len(possible)} that were searched. {RAISE_LIMIT}"
        )
    return Isomers(
        ensembles=tuple(possible),
        name=molecule.name,
        smiles=smiles_of(molecule.mol),
        truncated=truncated or interrupted(),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warning for one in possible for warning in one.warnings)),
        nfev=nfev,
    )


def _reflection(searched: list[Ensemble], mol: Chem.Mol) -> Ensemble | None:
    """The ensemble of an enantiomer that has been searched, as in a mirror."""
    for ensemble in searched[::-1]:
        if (order := mirror_order(ensemble.mol, mol)) is not None:
            conformers = np.array([one.GetPositions() for one in ensemble.mol.GetConformers()])
            return dataclasses.replace(ensemble, mol=with_conformers(mol, -conformers[:, order]))
    return None


def _is_open_in_a_ring(mol: Chem.Mol) -> bool:
    """Only a ring can make an isomer impossible."""
    centres, bonds = open_stereo(mol)
    places = [*map(mol.GetAtomWithIdx, centres), *map(mol.GetBondWithIdx, bonds)]
    return any(place.IsInRing() for place in places)


def _left_out(tried: list[Chem.Mol], possible: list[Ensemble]) -> str:
    kept = {smiles_of(ensemble.mol) for ensemble in possible}
    names = [smiles for smiles in map(smiles_of, tried) if smiles not in kept]
    more = " and more" if len(names) > _NAMED else ""
    return (
        f"isomers that could not be embedded, or lie {IMPOSSIBLE:g} kcal/mol above the best, were "
        f"left out: {', '.join(names[:_NAMED])}{more}."
    )
