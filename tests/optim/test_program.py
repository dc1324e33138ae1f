import math
import pickle
import shlex
import sys

import numpy as np
import pytest

from optim import InputError
from optim.engine.printed import read_output
from optim.engine.template import Template
from optim.program import Program, last_number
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
        (" 0.1234-100", 1.234e-101),
        ("-0.5+101", -0.5e101),
        ("  1.250-3.500", -3.5),
        ("-1.#INF00", -math.inf),
        ("3,0.25", 0.25),
        ("cost 2 by solver 1.10.3\n*** done ***\n", 2.0),
    ],
)
def test_reads_the_last_number(output, value):
    assert last_number(output) == value


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ("done", "no number"),
        ("step 3: nan", "NaN"),
        ("cost 1,5", "comma"),
        ("cost 1,5e-3.", "comma"),
        ("12,345.5", "comma"),
        ("1.#QNAN", "NaN"),
        ("-1.#IND00", "NaN"),
        ("-nan(0x8000)", "NaN"),
        ("case 2 mass = ******", "stars"),
    ],
)
def test_output_without_a_sure_number_fails(output, reason):
    failure = pickle.loads(pickle.dumps(last_number(output)))
    assert math.isnan(failure) and reason in failure.reason


@pytest.mark.parametrize(
    ("output", "count", "labels", "expected"),
    [
        ("mass = 9\nmass  =  2.5 m^3\n0 errors", 1, ["mass ="], [2.5]),
        ("loss: 1\nval_loss: 2\nloss2: 3", 1, ["loss"], [1]),
        ('{"cost": -1e-3, "steps": 40}', 1, ["cost"], [-1e-3]),
        ("ENERGY\n  -7.5\nin 3 s", 1, ["ENERGY"], [-7.5]),
        ("g(2) = 3 Pa\nf = 1\ng(1) = 2", 3, ["f =", "g(1)", "g(2)"], [1, 2, 3]),
        ("out: [1.0, -2.0, 3.0] in 4 s", 3, ["out:"], [1, -2, 3]),
        ("step 9\nf = 1, g1 = -2", 2, [], [1, -2]),
        ("9 points\n 1.0 2.0 3.0\n 4.0-5.0\n", None, [], [1, 2, 3, 4, -5]),
        ("r = 1.5,2\n3\ndone in 4 s", None, ["r ="], [1.5, 2, 3]),
        ("mass = 1\nmass = ***** at 3", 1, ["mass ="], "stars"),
        ("mass = unknown after 3 steps", 1, ["mass ="], "no number"),
        ("mass =\n0 errors", 1, ["mass ="], "no number"),
        ("mass = 1,5", 1, ["mass ="], "comma"),
        ("mass = -1,234.5", 1, ["mass ="], "comma"),
        ("mass = 1,234,567", 1, ["mass ="], "comma"),
        ("mass = 1.234,5", 1, ["mass ="], "comma"),
        ("weight = 1", 1, ["mass ="], "did not print"),
        ("1.5", 2, [], "1 of 2"),
        ("1,5 2,5", None, [], "comma"),
        ("1.0\n*****\n2.0", None, [], "stars"),
        ("r1 = 1\nr2 = 2", None, [], "--value"),
    ],
)
def test_labels_and_lists(output, count, labels, expected):
    read = read_output(output, count, labels)
    assert expected in read.reason if isinstance(expected, str) else read == expected


def test_damaged_output_gives_numbers_or_a_failure():
    rng = np.random.default_rng(0)
    pieces = [*"0123456789.,+-eEdDqQ#* \n=()\u0663", "nan", "inf", "f =", "1.#"]
    for _ in range(3000):
        output = "".join(rng.choice(pieces, rng.integers(12)))
        for count, labels in ((1, []), (2, ["f ="]), (None, [])):
            read = read_output(output, count, labels)
            assert hasattr(read, "reason") or len(read) == (count or len(read)) > 0


def test_each_run_has_its_own_filled_copy_of_the_template(tmp_path):
    (tmp_path / "deck").mkdir()
    (tmp_path / "deck/in.txt").write_bytes(b"\xb5 {x0}|{x1:8.3f}|${x1}\r\n")
    (tmp_path / "mesh.bin").write_bytes(b"\0{x7}")
    (tmp_path / "run").mkdir()
    template = Template(tmp_path, leave_out=tmp_path / "run")
    assert template.variables(2) == {0, 1}
    with template.filled([3, 0.5]) as first, template.filled([4, -1.0]) as second:
        assert (first / "deck/in.txt").read_bytes() == b"\xb5 3|   0.500|${x1}\r\n"
        assert (second / "mesh.bin").read_bytes() == b"\0{x7}" and not (second / "run").exists()
    assert first != second and not first.exists()
    with pytest.raises(InputError, match=r"in\.txt, line 1: there is no \{x1"):
        template.variables(1)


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
