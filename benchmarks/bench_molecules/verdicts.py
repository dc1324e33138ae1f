"""Whether a set that is called complete is."""

import itertools

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors

from benchmarks.bench_library import wehi_compounds
from benchmarks.bench_molecules.poses import held_out_ligands
from benchmarks.harness import print_holds, print_table
from molecules import search

CLAIMS = 100
MOST_EVALS = 30_000  # for a claim, since its check takes ten times as many
SHORT_EVALS = 1_000
WINDOW = 5.0
SAME = 0.002  # kcal/mol


def complete() -> None:
    """The verdict `complete`

    The 200 smallest flexible Platinum ligands, then WEHI compounds, until 100 are called complete
    within 30,000 evaluations. Other seeds then get ten times each claim's evaluations. Any new
    minimum in the window contradicts it. `completeness` is checked after 1,000 evaluations.
    """
    ligands = sorted(filter(_is_flexible, held_out_ligands()), key=_size)[:200]
    # With open stereochemistry, another seed may search another isomer.
    compounds = (Chem.MolFromSmiles(smiles) for smiles, _ in wehi_compounds(1000))
    fixed = (mol for mol in compounds if not Chem.FindPotentialStereo(mol))
    ligands += sorted(filter(_is_flexible, fixed), key=_size)
    searched = (
        (smiles, search(smiles, max_evals=MOST_EVALS)) for smiles in map(Chem.MolToSmiles, ligands)
    )
    tried = claims = contradicted = lower = bounded = 0
    for smiles, claim in searched:
        tried += 1
        if not claim.complete:
            continue
        others = _other_searches(smiles, 10 * claim.nfev)
        inside = others[others < claim.energies[0] + WINDOW - SAME]
        contradicted += bool(_missing(claim.energies, inside).size)
        lower += others.min() < claim.energies[0] - SAME
        short = search(smiles, max_evals=SHORT_EVALS)
        share = 1 - _missing(short.energies, claim.energies).size / len(claim)
        bounded += abs(share - short.completeness) <= 0.2
        claims += 1
        if claims == CLAIMS:
            break
    header = ["Searched", "Called complete", "Contradicted", "By a lower minimum"]
    print_table(header, [[tried, claims, contradicted, lower]])
    truth = "our own search, with other seeds and ten times the evaluations"
    print_holds("molecules", "`complete`", claims - contradicted, claims, truth)
    print_holds(
        "molecules",
        "`completeness` is within 0.2",
        bounded,
        claims,
        "our own complete search",
    )


def _is_flexible(mol: Chem.Mol) -> bool:
    return bool(
        rdMolDescriptors.CalcNumRotatableBonds(mol) or rdMolDescriptors.CalcNumSaturatedRings(mol)
    )


def _size(mol: Chem.Mol) -> int:
    return Chem.AddHs(mol).GetNumAtoms() + 6 * rdMolDescriptors.CalcNumRotatableBonds(mol)


def _other_searches(smiles: str, evals: int) -> np.ndarray:
    energies: list[float] = []
    for seed in itertools.count(1):
        found = search(smiles, seed=seed, max_evals=evals)
        energies.extend(found.energies)
        if (evals := evals - found.nfev) <= 0:
            break
    return np.array(energies)


def _missing(found: np.ndarray, known: np.ndarray) -> np.ndarray:
    return known[np.abs(np.subtract.outer(known, found)).min(axis=1) > SAME]
