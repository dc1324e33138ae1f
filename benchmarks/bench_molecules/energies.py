"""The force field's accuracy and speed."""

import csv
import time
from collections.abc import Callable, Iterator

import numpy as np
from rdkit import Chem

from benchmarks.bench_molecules import peers
from benchmarks.bench_molecules.searches import CYCLOHEPTADECANE, panel_rows
from benchmarks.harness import data_folder, print_table
from molecules import ForceField, search

SUITES = {"MMFF94_dative": "MMFF94", "MMFF94_hypervalent": "MMFF94", "MMFF94s_dative": "MMFF94s"}


def force_field() -> None:
    """The force field

    The largest difference in energy over the validation suite. Then one energy with its gradient,
    called from Python, against RDKit's `CalcEnergy` and `CalcGrad`, taking turns.
    """
    errors = np.abs([error for suite in SUITES.items() for error in _errors(*suite)])
    against_rdkit, against_published = errors.max(axis=0)
    print(
        f"\n{len(errors):,} structures: {against_rdkit:.0e} from RDKit, {against_published:.0e} "
        "from the published energies."
    )
    cases = {"cycloheptadecane": CYCLOHEPTADECANE}
    cases |= {row["name"]: row["smiles"] for row in panel_rows()[4::4]}
    header = ["Molecule", "Atoms", "Ours (µs)", "RDKit (µs)", "Times as fast"]
    print_table(header, (_speed(*case) for case in cases.items()))


def _errors(suite: str, variant: str) -> Iterator[tuple[float, float]]:
    folder = data_folder() / "molecules"
    with (folder / "mmff94_reference_energies.csv").open() as file:
        published = {row[1]: row[2] for row in csv.reader(file) if row[0] == variant}
    for mol in Chem.SDMolSupplier(folder / f"{suite}.sdf", removeHs=False):
        ours = ForceField(mol, variant).energy(mol.GetConformer().GetPositions())
        reference = float(published[mol.GetProp("_Name")])
        yield ours - peers.force_field(mol, variant).CalcEnergy(), ours - reference


def _speed(name: str, smiles: str) -> list[object]:
    mol = search(smiles, keep=1, max_evals=500).mol
    xyz, ours, theirs = mol.GetConformer().GetPositions(), ForceField(mol), peers.force_field(mol)
    flat = xyz.ravel().tolist()
    rounds = [
        (
            _microseconds(lambda: ours.energy_and_gradient(xyz), 200),
            _microseconds(lambda: (theirs.CalcEnergy(flat), theirs.CalcGrad(flat)), 20),
        )
        for _ in range(51)
    ]
    ratio = np.median([slow / fast for fast, slow in rounds])
    return [name, len(xyz), *np.median(rounds, axis=0).round(1).tolist(), f"{ratio:.1f}"]


def _microseconds(function: Callable[[], object], calls: int) -> float:
    started = time.process_time()
    for _ in range(calls):
        function()
    return (time.process_time() - started) / calls * 1e6
