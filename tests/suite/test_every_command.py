"""Nothing is lost, whichever command runs."""

import errno
import itertools
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from optim.budget import Budget
from optim.report.view import plotly_script
from optim.shell.domains import domains

SEARCHES = [
    "optim minimize sphere --max-evals 400",
    "optim compare sphere --methods dhc,ga --seeds 2 --max-evals 400",
    "registration align {data}/registration/face.xyz {data}/registration/head.ply",
    "molecules search CCCCCO",
    "seismic invert {data}/seismic/line.sgt",
    "seismic layers {data}/seismic/bedrock.csv",
    "seismic checkerboard {data}/seismic/line.sgt",
    "tsp solve {data}/tsp/board.tsp",
    "tsp random 60",
]
COMMANDS = [
    *SEARCHES,
    "registration skin {data}/registration/head.nii.gz",
    "registration simulate {data}/registration/head.ply",
    "molecules energy {data}/molecules/ibuprofen.sdf",
    "seismic forward {data}/seismic/model.json",
    "seismic pick {data}/seismic/records/shot-1.sg2 {data}/seismic/records/shot-5.sg2",
    "tsp length {data}/tsp/board.tsp {data}/tsp/board.tour",
    "figures yuret-figure-2-4 --quick",
    "demo",
]


@pytest.fixture
def run(dhc, examples):
    def call(command, *flags):
        return dhc(*(word.format(data=examples) for word in command.split()), *flags)

    return call


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_run_folder_is_whole_and_is_not_replaced_unasked(run, command):
    status, out, _ = run(command, "--out", "résultats 1", "--json")
    result = result_in("résultats 1")
    assert status == 0 and json.loads(out) == result and result["format"] == 1
    assert {"version", "inputs", "settings", "seed", "doubts", "notices"} <= result.keys()
    assert set(result["files"]) == {p.name for p in Path("résultats 1").iterdir() if p.is_file()}
    page = Path("résultats 1/report.html").read_text().replace(plotly_script(), "")
    assert not re.search(r'(src|href)="(?!data:)', page)

    before = contents("résultats 1")
    status, _, err = run(command, "--out", "résultats 1")
    assert status == 2 and "--overwrite" in err and contents("résultats 1") == before


@pytest.mark.parametrize("command", COMMANDS)
def test_an_unwritable_folder_is_found_before_any_work(run, command, monkeypatch):
    monkeypatch.setattr(Budget, "__init__", lambda *_, **__: pytest.fail("the work began"))
    Path("a file").touch()
    status, _, err = run(command, "--out", "a file/run")
    assert status == 2 and "Choose another --out" in err


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_prints_the_result_and_leaves_no_torn_file(run, command, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run(command, "--out", "run")
    assert status == 2 and "No space left" in err and json.loads(out)["format"] == 1
    assert {path.name for path in contents("run")} <= {"journal.jsonl"}


def interrupt_after(monkeypatch, calls):
    """Ctrl-C, once a search has reported so many times and has a value."""
    spend, count = Budget.spend, itertools.count(1)

    def spend_then_interrupt(budget, *arguments, **keywords):
        spend(budget, *arguments, **keywords)
        if budget.history and next(count) == calls:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Budget, "spend", spend_then_interrupt)


@pytest.mark.parametrize("command", [*SEARCHES, "demo"])
def test_ctrl_c_saves_the_best_so_far(run, command, monkeypatch):
    interrupt_after(monkeypatch, 3)
    status, _, err = run(command, "--out", "run")
    assert status == 130 and "best so far" in err and result_in("run")["interrupted"]
    assert "Interrupted" in Path("run/report.html").read_text()


def test_interrupted_figures_keep_the_finished_ones(run, monkeypatch):
    interrupt_after(monkeypatch, 5)
    status, *_ = run("figures yuret-figure-2-4 yuret-figure-4-3 --quick --workers 1 --out run")
    assert status == 130 and Path("run/yuret-figure-2-4.png").exists()
    assert [figure["name"] for figure in result_in("run")["figures"]] == ["yuret-figure-2-4"]


@pytest.mark.parametrize("command", [command for command in COMMANDS if "{data}" in command])
def test_a_missing_or_malformed_file_is_one_message(dhc, command):
    words = command.format(data="input").split()
    status, _, err = dhc(*words, "--quiet")
    assert (status, err.count("\n")) == (2, 1) and "input" in err
    for path in (Path(word) for word in words if word.startswith("input")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("not; what\nit should be, at all\n")
    status, _, err = dhc(*words, "--quiet")
    assert (status, err.count("\n")) == (2, 1) and "input" in err


@pytest.mark.parametrize(
    "command", [c for c in SEARCHES if not re.search("compare|checker|layers", c)]
)
def test_an_unknown_method_lists_the_known_ones(run, command):
    status, _, err = run(command, "--method", "magic")
    assert status == 2 and "magic" in err and "hybrid" in err


def test_overwrite_clears_the_old_run_and_keeps_other_files(run):
    Path("run").mkdir()
    Path("run/history.csv").write_text("mine")
    run(SEARCHES[0], "--out", "run")
    assert Path("run/history.csv").read_text() == "mine" and Path("run/2-history.csv").exists()
    assert run(SEARCHES[1], "--out", "run", "--overwrite")[0] == 0
    assert {path.name for path in contents("run")} == {*result_in("run")["files"], "history.csv"}


def test_help_loads_no_domain_and_nothing_heavy():
    probe = "import sys, optim.shell.main as m; m.run_command(['--help']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout
    overview, _, loaded = out.rstrip().rpartition("\n")
    assert all(name in overview for name in domains())
    assert not {*domains(), "numpy", "numba", "matplotlib"} & set(loaded.split())


@pytest.mark.parametrize("package", ["optim", *domains()])
def test_a_package_runs_as_a_module(package):
    ran = subprocess.run([sys.executable, "-m", package, "--help"], capture_output=True, text=True)
    assert ran.returncode == 0 and f"dhc {package}" in ran.stdout
