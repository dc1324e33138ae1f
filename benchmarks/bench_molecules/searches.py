"""How low the conformers are."""

import csv
import itertools
from collections.abc import Sequence

import numpy as np
from rdkit import Chem

from benchmarks.bench_molecules import peers
from benchmarks.harness import cpu_clock, data_folder, print_table
from molecules import search

CYCLOHEPTADECANE = "C1CCCCCCCCCCCCCCCC1"
SEEDS = (0, 1, 2)
SECONDS = 4.0


def panel_rows() -> list[dict[str, str]]:
    with (data_folder() / "molecules" / "panel.csv").open() as file:
        return list(csv.DictReader(file))


def warm_up() -> None:
    for preset in ("lowest", "diverse", "fast"):
        search("OCC1CCCCC1", preset=preset, max_evals=5_000)


def lowest() -> None:
    """The lowest conformers

    Cycloheptadecane has 40 known minima within 3 kcal/mol; ours has seeds 0, 1 and 2. On twelve
    macrocycles and flexible drugs of 45 to 144 atoms, each program gets 4 s a molecule.
    """
    warm_up()
    path = data_folder() / "molecules" / "cycloheptadecane_within3kcal.sdf"
    known = np.array([float(mol.GetProp("mmff94_kcal_mol")) for mol in Chem.SDMolSupplier(path)])

    def among_known(energies: Sequence[float]) -> int:
        return int((np.abs(np.subtract.outer(known, energies)).min(axis=1) < 2e-4).sum())

    with cpu_clock():
        ours = [search(CYCLOHEPTADECANE, window=3, max_time=5, seed=seed) for seed in SEEDS]
        our_gaps = [
            search(case["smiles"], max_time=SECONDS).energies[0] - float(case["best_known"])
            for case in panel_rows()
        ]
    theirs, seconds = peers.relaxed_energies(CYCLOHEPTADECANE, 400)
    their_gaps = [
        _rdkit_lowest(case["smiles"]) - float(case["best_known"]) for case in panel_rows()
    ]

    def panel(gaps: list[float]) -> list[object]:
        return [f"{np.median(gaps):.2f}", f"{max(gaps):.2f}", sum(gap < 0.5 for gap in gaps)]

    header = ["Program", "Of the 40", "Panel: median above the best known", "Worst", "Within 0.5"]
    counts = ", ".join(str(among_known(found.energies)) for found in ours)
    rows = [
        ["ours", f"{counts} in 5 s", *panel(our_gaps)],
        ["RDKit", f"{among_known(theirs)} in {seconds:.0f} s", *panel(their_gaps)],
    ]
    print_table(header, rows)


def _rdkit_lowest(smiles: str) -> float:
    """Its last conformer may run over the time."""
    found, spent = [], 0.0
    for seed in itertools.count(1):
        energies, seconds = peers.relaxed_energies(smiles, 1, seed)
        found, spent = found + energies, spent + seconds
        if spent > SECONDS and found:
            break
    return min(found)
