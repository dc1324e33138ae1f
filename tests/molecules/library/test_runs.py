import contextlib
import csv
import json
import shutil
from pathlib import Path

import pytest
from rdkit import Chem

from molecules import library, search
from optim.budget import watcher
from tests.molecules import oracle

STORED = Path(__file__).parents[1] / "stored"
QUICK = ("--max-evals", 1_000)
FILES = ("conformers.sdf", "conformers.xyz", "conformers.csv", "molecules.csv", "library.jsonl")


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return [Path(folder, name).read_bytes() for name in FILES]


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


def test_bad_molecules_do_not_stop_a_library(dhc, mixed):
    status, printed, errors = dhc("molecules", "search", mixed, *QUICK, "--out", "run", "--json")
    result, table = json.loads(printed), rows("run/molecules.csv")
    assert (status, result["molecules"], result["failed"]) == (3, 5, 2)
    assert [failure["line"] for failure in result["failures"]] == [2, 3]
    assert "atom 2 (B)" in table[2]["reason"]
    assert "atom 2 (B)" in errors
    assert (table[3]["name"], table[3]["smiles"]) == ("'=B1+1", "CCO")
    assert "unspecified" in table[4]["notes"]
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert ("<td><script>" in page, "<td>&lt;script&gt;" in page) == (False, True)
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
    run_job, started = library.run_job, []

    def failing_once(plan, job):
        started.append(job.molecule)
        if started == [1, 2, 3, 4]:
            watcher.get().interrupted = accident is KeyboardInterrupt
            raise accident
        return run_job(plan, job)

    monkeypatch.setattr(library, "run_job", failing_once)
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


def test_a_stored_run_of_all_isomers_resumes(dhc):
    shutil.copytree(STORED / "library-isomers", "run")
    command = (
        "molecules",
        "search",
        "run/input.smi",
        "--preset",
        "fast",
        "--out",
        "run",
        "--resume",
    )
    assert "other settings" in dhc(*command)[2]
    status, printed, _ = dhc(*command, "--stereo", "all", "--json")
    result = json.loads(printed)
    assert (status, result["molecules"], result["isomers"], result["doubtful"]) == (3, 3, 5, 1)


def test_a_doubtful_molecule_has_status_3_and_a_mark_also_after_resuming(dhc):
    Path("in.smi").write_text("CCO sound\nO=C=O odd\nC[NH3+] ion\n")
    command = ("molecules", "search", "in.smi", *QUICK, "--out", "run", "--resume", "--no-report")
    status, _, errors = dhc(*command)
    assert (status, "molecule 2 (odd, line 2)" in errors, "--dielectric" in errors) == (
        3,
        True,
        True,
    )
    marked = {
        m.GetProp("_Name") for m in Chem.SDMolSupplier("run/conformers.sdf") if m.HasProp("warning")
    }
    assert marked == {"odd"}
    assert dhc(*command)[0] == 3

    journal = Path("run/library.jsonl")  # as the first release wrote it
    entries = [json.loads(line) for line in journal.read_text().splitlines()]
    earlier = ({key: entry[key] for key in entry if key != "warnings"} for entry in entries)
    journal.write_text("".join(json.dumps(entry) + "\n" for entry in earlier))
    assert json.loads(dhc(*command, "--json")[1])["doubtful"] == 1


def test_each_isomer_is_written_under_the_inputs_name(dhc):
    Path("in.csv").write_text("name,smiles,batch\ndiol,CC(O)C(C)O,1\nplain,CCO,2\nbad,OB(O)C,3\n")
    dhc("molecules", "search", "in.csv", "--preset", "fast", "--stereo", "all", "--out", "run")
    seen = set()
    for mol in Chem.SDMolSupplier("run/conformers.sdf", removeHs=False):
        assert oracle.smiles_from_3d(mol) == oracle.canonical(mol.GetProp("isomer_smiles"))
        seen.add(tuple(map(mol.GetProp, ("_Name", "batch", "isomer", "isomer_smiles"))))
    assert sorted(entry[:3] for entry in seen) == [
        *(("diol", "1", number) for number in "123"),
        ("plain", "2", "1"),
    ]
    assert [row["isomers"] for row in rows("run/molecules.csv")] == ["3", "1", "0"]
    assert {row["boltzmann_weight"] for row in rows("run/conformers.csv")} == {""}
