import csv
import json
import shlex
import signal
import sys
from pathlib import Path

import psutil
import pytest

from tests.processes import eventually, is_gone, line_count, start_dhc

PYTHON = shlex.quote(sys.executable) + " -S"
QUICK = ("--method", "dhc", "--max-evals", 300)


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text())


def test_a_named_function(dhc):
    status, out, _ = dhc("optim", "minimize", "rosenbrock", "--x0", "-1,1", "--json")
    result = json.loads(out)
    assert status == 0 and result == result_in("dhc-runs/optim-minimize-1")
    assert result["format"] == 1 and result["x"] == pytest.approx([1, 1], abs=1e-3)
    assert set(result["files"]) == {
        path.name for path in Path("dhc-runs/optim-minimize-1").iterdir()
    }


def test_a_function_in_a_file_that_prints_and_imports_its_neighbour(dhc, tmp_path):
    folder = tmp_path / "my Größen"
    folder.mkdir()
    (folder / "neighbour_of_model.py").write_text("CENTRE = 1.5")
    (folder / "model.py").write_text(
        "from neighbour_of_model import CENTRE\n"
        "def cost(x):\n    print('chatter')\n    return (x[0] + CENTRE) ** 2 + (x[1] - 4) ** 2\n"
    )
    reference = f"{folder / 'model.py'}:cost"
    status, out, _ = dhc("optim", "minimize", reference, "--bounds=-2:2,0:10:int", *QUICK, "--json")
    assert status == 0 and json.loads(out)["x"] == pytest.approx([-1.5, 4], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["sphere", "--bounds=2:-2"], "reversed"),
        (["sphere", "--bounds=1;2"], "low:high"),
        (["sphere", "--method", "newton"], "unknown method"),
        (["sphere", "--max-evals", "many"], "--max-evals"),
        (["sphere", "--option", "speed"], "name=value"),
        (["sphere", "--dimension", "1000000000000"], "limit"),
        (["sphere", "--resume"], "--out"),
        (["foxholes", "--dimension", "1"], "2 variables"),
        (["spheer"], "Did you mean 'sphere'"),
        ([], "one objective"),
        (["missing.py:f", "--bounds=0:1"], "missing.py"),
        (["broken.py:f", "--bounds=0:1"], "broken.py, line 2"),
        (["raising.py:f", "--bounds=0:1", "--no-journal"], "raising.py, line 2: ZeroDivisionError"),
        (["raising.py:g", "--bounds=0:1"], "no function 'g'"),
        (["raising.py:f"], "--bounds"),
        (["sphere", "--value", "f ="], "--command"),
        (["sphere", "--constraints", "1"], "one value"),
        (["--command", "echo {x0}", "--x0", "1", "--template", "missing"], "needs a folder"),
        (["--command", "no-such-program {x0}", "--bounds=0:1"], "cannot run"),
    ],
)
def test_bad_input_is_one_message_and_leaves_no_folder(dhc, tmp_path, arguments, complaint):
    (tmp_path / "broken.py").write_text("\ndef f(x:\n")
    (tmp_path / "raising.py").write_text("def f(x):\n    return 1 // 0\n")
    status, out, err = dhc("optim", "minimize", *arguments, "--quiet")
    assert (status, out, err.count("\n")) == (2, "", 1) and complaint in err
    assert not list(tmp_path.glob("dhc-runs/*"))


def test_a_typo_beside_overwrite_costs_no_journal(dhc):
    command = ("optim", "minimize", "sphere", *QUICK, "--out", "run", "--overwrite")
    dhc(*command)
    before = {path.name: path.read_bytes() for path in Path("run").iterdir()}
    assert dhc(*command, "--option", "typo=1")[0] == 2
    assert {path.name: path.read_bytes() for path in Path("run").iterdir()} == before
    assert dhc(*command, "--seed", 1)[0] == 0
    assert {path.name for path in Path("run").iterdir()} == set(before)


def test_a_point_that_kills_its_worker_is_a_failed_point(dhc):
    Path("fatal.py").write_text(
        "import os\ndef f(x):\n    return x[0] if x[0] < 1 else os._exit(1)\n"
    )
    flags = ("--bounds=0:1", "--x0", 1, "--max-evals", 12, "--workers", 2, "--no-report")
    status, _, err = dhc("optim", "minimize", "fatal.py:f", *flags, "--out", "run")
    result = result_in("run")
    assert status == 0 and "worker died" in err and result["failures"] >= 1 > result["fun"]


def run_script(dhc, script, *flags):
    """`script` is for sh, with the variables as $1 and $2."""
    Path("sim.sh").write_text(script)
    command = ("--command", "sh sim.sh {x0} {x1}", "--bounds=-2:2,-2:2", "--max-evals", 60)
    status, _, err = dhc("optim", "minimize", *command, "--no-report", "--out", "run", *flags)
    return status, result_in("run") if Path("run/result.json").exists() else None, err


def printing(form, *values):
    """A line of sh that prints awk's expressions in a and b."""
    return f"""awk -v a=$1 -v b=$2 'BEGIN {{ printf "{form}\\n", {", ".join(values)} }}'\n"""


BOWL = "1 + (a - 1)^2 + b^2"
needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="runs sh and awk")


@needs_sh
def test_a_number_from_a_unit_is_doubted_and_value_picks_the_right_one(dhc):
    script = printing("mass = %.12g kg/m^3", BOWL)
    status, result, _ = run_script(dhc, script)
    assert status == 3 and "--value" in result["doubts"][0]
    assert run_script(dhc, script, "--value", "mass =", "--resume")[0] == 2
    status, result, _ = run_script(dhc, script, "--value", "mass =", "--overwrite")
    assert (status, result["nfev"]) == (0, 60) and result["fun"] == pytest.approx(1)


@needs_sh
def test_a_count_of_steps_after_the_value_is_doubted(dhc):
    status, result, err = run_script(dhc, printing("%.6f in %d steps", BOWL, "20 + 5 * a"))
    assert status == 3 and "whole numbers" in result["doubts"][0] and "taken as the value" in err


@needs_sh
def test_runs_that_disturb_each_other_are_doubted_unless_each_has_its_folder(dhc):
    script = "echo >> scratch\n" + printing("%.12g", f"{BOWL} + '$(wc -l < scratch)' / 1000")
    status, result, _ = run_script(dhc, script)
    assert status == 3 and "--template" in result["doubts"][0]
    Path("case").mkdir()
    status, result, _ = run_script(dhc, script, "--template", "case", "--workers", 3, "--overwrite")
    assert status == 0 and result["fun"] == pytest.approx(1.001)


@needs_sh
@pytest.mark.parametrize("workers", [1, 3])
def test_an_outage_stops_the_run_and_a_resume_retries_what_failed(dhc, workers):
    script = "echo >> runs; [ -e mended ] || [ $(wc -l < runs) -le 4 ] || exit 1\n"
    script += printing("%.12g", BOWL)
    status, result, _ = run_script(dhc, script, "--workers", workers)
    assert status == 3 and "stopped working" in result["doubts"][0] and result["nfev"] < 50
    Path("mended").touch()
    status, result, _ = run_script(dhc, script, "--resume")
    assert (status, result["failures"]) == (0, 0) and result["fun"] == pytest.approx(1)


@needs_sh
def test_a_journal_outlives_a_comment_in_the_program_but_not_a_new_formula(dhc):
    run_script(dhc, printing("%.12g", BOWL), "--seed", 0)
    assert run_script(dhc, printing("%.12g", BOWL) + "# checked", "--resume")[0] == 0
    status, _, err = run_script(dhc, printing("%.12g", BOWL + " + a"), "--resume")
    assert status == 2 and "has changed" in err


@needs_sh
def test_max_time_ends_a_hung_program(dhc):
    script = "echo >> runs; [ $(wc -l < runs) -le 3 ] || { echo $$ > pid; exec sleep 600; }\n"
    status, result, _ = run_script(dhc, script + printing("%g", BOWL), "--max-time", 3)
    assert (status, result["nfev"]) == (3, 3) and "hung" in result["doubts"][0]
    assert is_gone(int(Path("pid").read_text()))


@needs_sh
def test_a_program_with_constraints_or_residuals(dhc):
    status, result, _ = run_script(dhc, printing("%.9g %.9g", BOWL, "3 - a"), "--constraints", 1)
    assert status == 3 and not result["success"] and result["maxcv"] == pytest.approx(1)
    script = printing("%.12g\\n%.12g", "a - 1", "a + b")
    status, result, _ = run_script(dhc, script, "--residuals", "--overwrite")
    assert status == 0 and result["x"] == pytest.approx([1, -1], abs=1e-3)


def test_compare_gives_a_table_and_a_plot(dhc):
    flags = ("--methods", "dhc,powell", "--seeds", 3, "--target", 1, "--out", "run")
    status, out, _ = dhc("optim", "compare", "foxholes", *flags)
    rows = list(csv.DictReader(Path("run/comparison.csv").read_text().splitlines()))
    assert status == 0 and "powell" in out and Path("run/convergence.png").exists()
    assert [(row["method"], row["runs"]) for row in rows] == [("dhc", "3"), ("powell", "3")]
    assert rows[0]["reached_target"] == "3"


def test_compare_doubts_a_problem_on_which_no_run_is_feasible(dhc):
    Path("model.py").write_text("def f(x):\n    return [x[0], 5 - x[0]]\n")
    flags = ("--bounds=0:1", "--constraints", 1, "--methods", "dhc", "--max-evals", 20)
    status, _, err = dhc("optim", "compare", "model.py:f", *flags, "--out", "run")
    assert status == 3 and "no feasible point" in err and Path("run/convergence.png").exists()


def test_a_program_that_sometimes_fails(dhc):
    command = f"{PYTHON} -c 'x = {{x0}}; assert x < 0.8; print(\"cost\", (x - 0.5) ** 2)'"
    flags = ("--bounds=0:1", "--x0", 0.9, "--method", "dhc", "--max-evals", 30, "--workers", 2)
    status, _, err = dhc("optim", "minimize", "--command", command, *flags, "--out", "run")
    result = result_in("run")
    assert status == 0 and result["fun"] < 0.01 and "AssertionError" in err
    assert result["failures"] == line_count(Path("run/failures.log")) >= 1


def test_a_program_that_always_fails_stops_early_and_shows_why(dhc):
    command = f"{PYTHON} -c 'raise SystemExit(\"no licence\")' {{x0}}"
    status, _, err = dhc("optim", "minimize", "--command", command, "--bounds=0:1", "--out", "run")
    assert status == 2 and "all failed" in err and "no licence" in err
    assert line_count(Path("run/failures.log")) == 20


STALLING = """
import os, time
def cost(x):
    with open("calls", "a") as calls:
        print(*x, file=calls)
    while os.path.exists("stall") and len(open("calls").readlines()) > 40:
        time.sleep(0.01)
    return (x[0] - 1) ** 2 + abs(x[1])
"""


@pytest.fixture
def stalled(tmp_path):
    """Starts a run that hangs in its 41st evaluation, and returns it with its arguments."""
    (tmp_path / "model.py").write_text(STALLING)
    (tmp_path / "stall").touch()
    started = []

    def start(*flags):
        arguments = ("optim", "minimize", "model.py:cost", "--bounds=-2:2,-2:2", *QUICK, *flags)
        started.append(start_dhc(*arguments, "--out", "run", cwd=tmp_path))
        assert eventually(lambda: line_count(tmp_path / "calls") > 40)
        return started[-1], arguments

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_resume_after_kill_9(dhc, stalled, tmp_path):
    process, arguments = stalled()
    process.kill()
    process.wait()
    (tmp_path / "stall").unlink()
    status, _, err = dhc(*arguments, "--out", "run")
    assert status == 2 and "--resume" in err
    assert dhc(*arguments, "--out", "run", "--resume")[0] == 0
    assert line_count(tmp_path / "calls") == 300 + 1
    dhc(*arguments, "--out", "unbroken")
    assert result_in("run")["x"] == result_in("unbroken")["x"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_a_signal_breaks_into_a_slow_objective_and_saves(stalled, tmp_path, name):
    if signal.getsignal(signal.Signals[name]) is signal.SIG_IGN and name == "SIGHUP":
        pytest.skip("under nohup")
    process, _ = stalled()
    process.send_signal(signal.Signals[name])
    assert process.wait(60) == 130
    result = result_in(tmp_path / "run")
    assert result["interrupted"] and result["nfev"] == 40 and result["fun"] < 1


def test_workers_end_with_a_killed_parent(stalled):
    process, _ = stalled("--workers", 2)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    assert len(children) >= 2 and eventually(lambda: all(is_gone(child.pid) for child in children))
