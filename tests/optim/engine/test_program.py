import math
import pickle
import shlex
import sys

import numpy as np
import pytest

from optim import InputError
from optim.engine.program import Program, last_number
from tests.processes import eventually, is_gone

PYTHON = shlex.quote(sys.executable) + " -S"


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("iteration 3\nloss = -1.5e-3\n", -0.0015),
        ("E=12.5eV", 12.5),
        ("the cost is 4.", 4.0),
        ("0.25D+02", 25.0),
        ("value 7 written to run2.h5", 7.0),
        ("1.5,2.5", 2.5),
        ("\x1b[32m.5\x1b[0m information", 0.5),
        ("step 3: \N{MINUS SIGN}2", -2.0),
        ("step 3: -inf", -math.inf),
    ],
)
def test_reads_the_last_number(output, value):
    assert last_number(output) == value


@pytest.mark.parametrize(
    ("output", "reason"), [("done", "no number"), ("step 3: nan", "NaN"), ("cost 1,5", "comma")]
)
def test_output_without_a_sure_number_fails(output, reason):
    failure = pickle.loads(pickle.dumps(last_number(output)))
    assert math.isnan(failure) and reason in failure.reason


def test_arguments_arrive_whole_and_no_shell_reads_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "import sys; open('args', 'w').write(repr(sys.argv[1:])); print(1)"
    program = Program(f'{PYTHON} -c "{script}" --n={{x0}} {{x1}} "; $HOME" > #', [True, False])
    assert program(np.array([3.0, -1e-5])) == 1
    assert (tmp_path / "args").read_text() == repr(["--n=3", "-0.00001", "; $HOME", ">", "#"])


def test_a_crash_fails_even_after_a_number():
    program = Program(f"{PYTHON} -c 'print({{x0}}); raise SystemExit(\"no licence\")'", [False])
    assert "status 1: no licence" in program(np.zeros(1)).reason


@pytest.mark.parametrize(("ending", "timeout"), [("time.sleep(600)", 4), ("print(1)", None)])
def test_children_end_with_the_program(tmp_path, ending, timeout):
    script = tmp_path / "parent.py"
    script.write_text(
        "import subprocess, sys, time\n"
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(600)'])\n"
        f"with open(sys.argv[0] + '.pid', 'w') as file: file.write(str(child.pid))\n{ending}\n"
    )
    value = Program(f"{PYTHON} {shlex.quote(str(script))} {{x0}}", [False], timeout)(np.zeros(1))
    assert "took over 4 s" in value.reason if timeout else value == 1
    assert eventually(lambda: is_gone(int((tmp_path / "parent.py.pid").read_text())))


@pytest.mark.parametrize("template", ["sim {x0}", "sim {x0} {x1} {x2}", "sim '{x0} {x1}", ""])
def test_a_bad_template_is_refused(template):
    with pytest.raises(InputError):
        Program(template, [False, False])
