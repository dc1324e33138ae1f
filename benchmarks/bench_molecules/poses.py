"""How near the conformers come to poses bound in proteins."""

import gzip
from typing import NamedTuple

import numpy as np
from rdkit import Chem

from benchmarks.bench_molecules import peers
from benchmarks.bench_molecules.searches import warm_up
from benchmarks.harness import cpu_timed, data_folder, print_holds, print_table
from molecules import Ensemble, search
from molecules.chemistry.molecule import has_macrocycle

CONFORMERS = 50
TUNED_ON = 150  # the first ligands, besides those in platinum_measured.txt
LIGANDS, FEW = 300, 12


class Trial(NamedTuple):
    rmsd: float
    seconds: float


def held_out_ligands() -> list[Chem.Mol]:
    folder = data_folder() / "molecules" / "platinum"
    measured = set((folder / "platinum_measured.txt").read_text().split())
    with gzip.open(folder / "platinum_sample.sdf.gz") as file:
        ligands = list(Chem.ForwardSDMolSupplier(file))
    return [mol for mol in ligands[TUNED_ON:] if mol.GetProp("_Name") not in measured]


def poses() -> None:
    """Protein-bound poses

    The heavy-atom RMSD from a Platinum ligand's pose to the closest of at most 50 conformers.
    CONFORGE has its `MEDIUM_SET_DIVERSE` settings and at most 10 s; ETKDGv3's conformers are not
    relaxed. The slow programs get only the first few ligands.
    """
    warm_up()
    peers.conforge("OCC1CCCCC1", CONFORMERS)
    ligands = held_out_ligands()[:LIGANDS]
    trials: dict[str, list[Trial]] = {"fast": [], "CONFORGE": [], "diverse": [], "ETKDGv3": []}
    sound = 0
    for number, pose in enumerate(ligands):
        smiles = Chem.MolToSmiles(pose)
        for preset in ("fast", "diverse") if number < FEW else ("fast",):
            found, seconds = cpu_timed(search, smiles, preset=preset)
            trials[preset].append(Trial(peers.closest_rmsd(found.mol, pose), seconds))
            sound += preset == "fast" and _is_sound(found, pose)
        conformers, seconds = cpu_timed(peers.conforge, smiles, CONFORMERS)
        mol = peers.with_coordinates(smiles, conformers)
        trials["CONFORGE"].append(Trial(peers.closest_rmsd(mol, pose), seconds))
        if number < FEW:
            mol, seconds = cpu_timed(peers.embedded, smiles, CONFORMERS)
            trials["ETKDGv3"].append(Trial(peers.closest_rmsd(mol, pose), seconds))

    large = np.array([has_macrocycle(pose) for pose in ligands])
    subsets = [
        *((name, "all", slice(None)) for name in ("fast", "CONFORGE")),
        *((name, "no macrocycle", ~large) for name in ("fast", "CONFORGE")),
        *((name, "first", slice(FEW)) for name in ("fast", "diverse", "ETKDGv3")),
    ]
    header = ["Program", "Ligands", "Mean (Å)", "Within 1 Å", "Mean (s)", "Median (s)"]
    print_table(
        header, (_row(name, kind, np.array(trials[name])[rows]) for name, kind, rows in subsets)
    )
    claim = "every `fast` conformer is the input's isomer, within 20 kcal/mol of the lowest"
    print_holds("molecules", claim, sound, len(ligands), "RDKit's reading and scoring of each")


def _row(program: str, kind: str, trials: np.ndarray) -> list[object]:
    rmsd, seconds = trials.T
    failed = f" ({np.isnan(rmsd).sum()} failed)" if np.isnan(rmsd).any() else ""
    return [
        program if program[0].isupper() else f"ours, `{program}`",
        f"{kind}: {len(rmsd)}{failed}",
        f"{np.nanmean(rmsd):.2f}",
        f"{np.mean(rmsd < 1):.0%}",
        seconds.mean(),
        np.median(seconds),
    ]


def _is_sound(found: Ensemble, pose: Chem.Mol) -> bool:
    mol = Chem.Mol(found.mol)
    field = peers.force_field(mol, "MMFF94s", dielectric=20.0)
    energies = [
        field.CalcEnergy(one.GetPositions().ravel().tolist()) for one in mol.GetConformers()
    ]
    heavy = Chem.RemoveHs(found.mol)
    for conformer in range(len(found)):
        seen = Chem.Mol(found.mol, confId=conformer)
        Chem.RemoveStereochemistry(seen)
        Chem.AssignStereochemistryFrom3D(seen)
        if not Chem.RemoveHs(seen).HasSubstructMatch(heavy, useChirality=True):
            return False
    return heavy.HasSubstructMatch(pose, useChirality=True) and np.ptp(energies) < 20
