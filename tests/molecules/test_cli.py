import csv
import json
from pathlib import Path

import numpy as np
import pytest
from rdkit import Chem

from molecules import search
from molecules.experiments import EXPERIMENTS
from optim.budget import Budget, watcher
from optim.experiments.spec import Settings
from tests.molecules import oracle

QUICK = ("--max-evals", 1_000)


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_search_writes_its_folder(dhc, tmp_path):
    Path("in.csv").write_text("name,smiles,batch\n<script>$x_$,C[C@H](O)CC,=B1+1\n")
    status, printed, _ = dhc("molecules", "search", "in.csv", "--out", "run", "--json")
    result = json.loads(printed)
    assert (status, result["complete"], result["conformers"]) == (0, True, 9)
    assert {"structure.png", "ladder.png", "convergence.png"} < set(result["files"])
    assert "<script>$x" not in Path("run/report.html").read_text(encoding="utf-8")

    written = list(Chem.SDMolSupplier("run/conformers.sdf", removeHs=False))
    for mol, energy in zip(written, result["energies"], strict=True):
        expected = oracle.energy_and_gradient(mol, mol.GetConformer().GetPositions())[0]
        assert float(mol.GetProp("energy_kcal_mol")) == pytest.approx(energy, abs=1e-6)
        assert energy == pytest.approx(expected, abs=1e-3)
        assert (mol.GetProp("batch"), oracle.canonical(mol)) == ("=B1+1", "CC[C@H](C)O")
    weights = [float(row["boltzmann_weight"]) for row in rows("run/conformers.csv")]
    assert sum(weights) == pytest.approx(1, abs=1e-5)

    again = json.loads(dhc("molecules", "energy", "run/conformers.xyz", "--json")[1])
    np.testing.assert_allclose(again["energies"], result["energies"], atol=1e-5)


def test_flags_reach_the_search(dhc):
    flags = "--preset diverse --keep 3 --free-amides --dielectric 4 --distance-dielectric --seed 2"
    printed = dhc(
        "molecules", "search", "C/C=C/C(=O)NC", *flags.split(), *QUICK, "--json", "--no-report"
    )[1]
    options = {"keep": 3, "trans_amides": False, "dielectric": 4, "distance_dielectric": True}
    expected = search("C/C=C/C(=O)NC", preset="diverse", seed=2, max_evals=1_000, **options)
    assert json.loads(printed)["energies"] == expected.energies.tolist()


def test_an_untrustworthy_energy_has_status_3(dhc):
    status, _, errors = dhc("molecules", "search", "O=C=O", "--no-report")
    assert (status, "describes this molecule badly" in errors) == (3, True)


def test_energy_gives_the_terms(dhc, examples):
    path = examples / "molecules" / "ibuprofen.sdf"
    status, printed, _ = dhc("molecules", "energy", path, "--variant", "MMFF94s", "--json")
    [structure], mol = json.loads(printed)["structures"], Chem.MolFromMolFile(path, removeHs=False)
    expected = oracle.energy_and_gradient(mol, oracle.positions(mol), "MMFF94s")[0]
    assert (status, structure["energy"]) == (0, pytest.approx(expected, abs=1e-9))
    assert sum(list(structure.values())[3:10]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("search missing.sdf", "no such file"),
        ("search missing.cif", "no such file"),
        ("search C1CC", "not valid SMILES"),
        ("search CC --method dch", "Did you mean 'dhc'"),
        ("search CC --window=-1", "window"),
        ("search junk.smi", "junk.smi, line 1"),
        ("search boron.smi", "boron.smi, line 2: MMFF94 has no parameters for atom 2 (B)"),
        ("search mixed.smi --max-evals 0", "max_evals"),
        ("energy mixed.smi", "no 3-D coordinates"),
    ],
)
def test_bad_input_is_one_message_and_leaves_nothing(dhc, mixed, arguments, message):
    Path("junk.smi").write_text("this is\nnot chemistry\n")
    Path("boron.smi").write_text("\nOB(O)C\n")
    status, printed, errors = dhc("molecules", *arguments.split(), "--out", "run", "--quiet")
    assert (status, printed, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert not Path("run").exists()


def test_ctrl_c_saves_the_best_so_far(dhc, monkeypatch):
    spend = Budget.spend

    def interrupting(budget, *arguments):
        watcher.get().interrupted |= budget.nfev > 1_000
        spend(budget, *arguments)

    monkeypatch.setattr(Budget, "spend", interrupting)
    assert dhc("molecules", "search", "CCCCCCCCCC", "--out", "run")[0] == 130
    result = json.loads(Path("run/result.json").read_text())
    assert result["nfev"] < 1_500
    assert len(Chem.SDMolSupplier("run/conformers.sdf")) == result["conformers"] > 0


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.name)
def test_figures_are_drawn_for_a_users_molecule(experiment, tmp_path, monkeypatch):
    monkeypatch.setattr("molecules.experiments.QUICK_RUNS", (1, 2_000))
    (tmp_path / "a.smi").write_text("CCO $x_$\n")
    outcome = experiment.run(Settings(quick=True, data=(tmp_path / "a.smi",)))
    assert {len(row) for row in outcome.rows} == {len(outcome.header)}
    assert outcome.claims[-1].holds
