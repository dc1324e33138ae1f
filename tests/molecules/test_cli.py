import contextlib
import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from rdkit import Chem

from molecules import search
from molecules.experiments import EXPERIMENTS
from molecules.library import jobs as library
from molecules.report import outputs
from optim.budget import Budget, watcher
from optim.experiments.spec import Settings
from tests.molecules import oracle

STORED = Path(__file__).parent / "stored"
QUICK = ("--max-evals", 1_000)
FILES = ("conformers.sdf", "conformers.xyz", "conformers.csv", "molecules.csv", "library.jsonl")


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return [Path(folder, name).read_bytes() for name in FILES]


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(outputs, "_save_figures", lambda *_: None)


@pytest.fixture
def mixed(tmp_path):
    path = tmp_path / "mixed.smi"
    path.write_text("CCCC butane\nC1CC broken\nOB(O)C boronic\nCCO.Cl =B1+1\nCC(N)CO <script>\n")
    return path


def test_a_search_writes_its_folder(dhc, tmp_path):
    Path("in.csv").write_text("name,smiles,batch\n<script>$x_$,C[C@H](O)CC,=B1+1\n")
    status, printed, _ = dhc("molecules", "search", "in.csv", "--out", "run", "--json")
    result = json.loads(printed)
    assert (status, result["complete"], result["conformers"]) == (0, True, 9)
    assert {"structure.png", "ladder.png", "convergence.png"} < set(result["files"])
    assert "<script>" not in Path("run/report.html").read_text(encoding="utf-8")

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


def test_flags_reach_the_search(dhc, no_figures):
    flags = "--preset diverse --keep 3 --free-amides --dielectric 4 --distance-dielectric --seed 2"
    printed = dhc("molecules", "search", "C/C=C/C(=O)NC", *flags.split(), *QUICK, "--json")[1]
    options = {"keep": 3, "trans_amides": False, "dielectric": 4, "distance_dielectric": True}
    expected = search("C/C=C/C(=O)NC", preset="diverse", seed=2, max_evals=1_000, **options)
    assert json.loads(printed)["energies"] == expected.energies.tolist()


def test_an_untrustworthy_energy_has_status_3(dhc, no_figures):
    status, _, errors = dhc("molecules", "search", "O=C=O")
    assert (status, "describes this molecule badly" in errors) == (3, True)


def test_a_library_of_drawings_keeps_its_stereochemistry_and_properties(dhc):
    isomers = ["C/C=C\\CO", "C/C=C/CO", "C[C@H]1CC[C@H](O)CC1", "C[C@H]1CC[C@@H](O)CC1", "C/C=N/O"]
    with Chem.SDWriter("drawn.sdf") as writer:
        for smiles in isomers:
            mol = Chem.MolFromSmiles(smiles)
            mol.SetProp("given", smiles)
            writer.write(mol)
    assert dhc("molecules", "search", "drawn.sdf", *QUICK, "--out", "run")[0] == 0
    for mol in Chem.SDMolSupplier("run/conformers.sdf", removeHs=False):
        expected = oracle.canonical(mol.GetProp("given"))
        assert oracle.canonical(mol) == oracle.smiles_from_3d(mol) == expected
    table = rows("run/molecules.csv")
    assert [(row["smiles"], row["notes"]) for row in table] == [
        (oracle.canonical(smiles), "") for smiles in isomers
    ]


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


def test_bad_molecules_do_not_stop_a_library(dhc, mixed):
    status, printed, errors = dhc("molecules", "search", mixed, *QUICK, "--out", "run", "--json")
    result, table = json.loads(printed), rows("run/molecules.csv")
    assert (status, result["molecules"], result["failed"]) == (3, 5, 2)
    assert [failure["line"] for failure in result["failures"]] == [2, 3]
    assert "atom 2 (B)" in table[2]["reason"]
    assert "atom 2 (B)" in errors
    assert (table[3]["name"], table[3]["smiles"]) == ("'=B1+1", "CCO")
    assert "unspecified" in table[4]["notes"]
    assert "<script>" not in Path("run/report.html").read_text(encoding="utf-8")
    assert len(Chem.SDMolSupplier("run/conformers.sdf")) == len(rows("run/conformers.csv"))
    alone = search("CCCC", max_evals=1_000).energies[0]
    assert float(table[0]["lowest_energy_kcal_mol"]) == pytest.approx(alone, abs=1e-6)


def test_a_library_is_the_same_on_workers(dhc, mixed):
    for workers in (1, 2):
        dhc("molecules", "search", mixed, *QUICK, "--workers", workers, "--out", workers)
    assert contents("1") == contents("2")


@pytest.mark.parametrize("accident", [KeyboardInterrupt, MemoryError])
def test_resume_repeats_nothing_and_ends_like_an_unbroken_run(dhc, mixed, monkeypatch, accident):
    command = ("molecules", "search", mixed, *QUICK, "--out")
    dhc(*command, "whole")
    run_job, started = library._run_job, []

    def failing_once(plan, job):
        started.append(job.molecule)
        if started == [1, 2, 3, 4]:
            watcher.get().interrupted = accident is KeyboardInterrupt
            raise accident
        return run_job(plan, job)

    monkeypatch.setattr(library, "_run_job", failing_once)
    with contextlib.suppress(MemoryError):
        assert dhc(*command, "broken")[0] != 0
    assert len(Chem.SDMolSupplier("broken/conformers.sdf")) == 2
    for name in FILES:
        with Path("broken", name).open("a") as file:
            file.write('{"torn')
    assert dhc(*command, "broken")[0] == 2
    assert dhc(*command, "broken", "--resume")[0] == 3
    assert started == [1, 2, 3, 4, 4, 5]
    assert contents("broken") == contents("whole")


def test_resume_refuses_another_library_or_other_settings(dhc, mixed):
    command = ("molecules", "search", mixed, *QUICK, "--out", "run", "--resume")
    dhc(*command)
    before = contents("run")
    assert "other settings" in dhc(*command, "--window", 2)[2]
    mixed.write_text(mixed.read_text().replace("CCO.", "CCN."))
    assert "molecule 4 is not the one" in dhc(*command)[2]
    assert contents("run") == before


def test_a_damaged_journal_is_refused(dhc, mixed):
    command = ("molecules", "search", mixed, *QUICK, "--out", "run", "--resume")
    dhc(*command)
    head, first, *rest = Path("run/library.jsonl").read_text().splitlines(True)
    for line in ("{\n", "[]\n", "{}\n", first.replace('"nfev": ', '"nfev": [], "x": ')):
        Path("run/library.jsonl").write_text("".join([head, line, *rest]))
        status, _, errors = dhc(*command)
        assert (status, "line 2: it is damaged" in errors) == (2, True)


def test_a_stored_library_run_resumes(dhc):
    shutil.copytree(STORED / "library-1", "run")
    command = ("molecules", "search", "run/input.smi", *QUICK, "--out", "run", "--resume")
    status, _, errors = dhc(*command)
    assert (status, "after molecule 1" in errors) == (0, True)
    assert [row["name"] for row in rows("run/molecules.csv")] == ["water", "methane"]


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.name)
def test_figures_are_drawn_for_a_users_molecule(experiment, tmp_path, monkeypatch):
    monkeypatch.setattr("molecules.experiments.QUICK_RUNS", (1, 2_000))
    (tmp_path / "a.smi").write_text("CCO $x_$\n")
    outcome = experiment.run(Settings(quick=True, data=(tmp_path / "a.smi",)))
    assert {len(row) for row in outcome.rows} == {len(outcome.header)}
    assert outcome.claims[-1].holds
