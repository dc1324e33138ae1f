import functools
import json
import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import optim
from optim.engine.fingerprint import fingerprints

BOX = [(-2, 2)] * 2
STORED = Path(__file__).parents[1] / "stored" / "journal-1.jsonl"


class Saddle:
    identity = "saddle"

    def __init__(self, dies_after=math.inf):
        self.points, self.dies_after = [], dies_after

    def __call__(self, x):
        if len(self.points) >= self.dies_after:
            raise RuntimeError("killed")
        self.points.append(tuple(x))
        return math.nan if x[0] < -1.5 else 100 * (x[1] - x[0] ** 2) ** 2 + (x[0] - 1) ** 2


@pytest.mark.parametrize("method", ["auto", "dhc", "ga", "nelder-mead"])
@pytest.mark.parametrize("threads", [0, 3])
def test_a_resumed_run_repeats_nothing_and_ends_like_an_unbroken_one(tmp_path, method, threads):
    def run(objective, journal):
        with ThreadPoolExecutor(threads or 1) as pool:
            workers = pool if threads else 1
            return optim.minimize(
                objective, BOX, method=method, max_evals=200, workers=workers, journal=journal
            )

    journal = tmp_path / "journal.jsonl"
    unbroken = run(Saddle(), None)
    with pytest.raises(RuntimeError):
        run(Saddle(dies_after=70), journal)
    values = [json.loads(line)["fun"] for line in journal.read_text().splitlines()[1:]]
    finished = len(values)
    retried = values[-6:].count("nan") if values[-1] == "nan" else 0
    with journal.open("a") as file:
        file.write('{"x": [0.25, 0.')
    rest = Saddle()
    resumed = run(rest, journal)
    assert resumed.history == unbroken.history and np.array_equal(resumed.x, unbroken.x)
    assert finished >= 64 and 0 <= len(rest.points) - (unbroken.nfev - finished) <= retried
    assert len([json.loads(line) for line in journal.read_text().splitlines()]) == unbroken.nfev + 1


@pytest.mark.parametrize(
    "change",
    [{"bounds": [(-2, 3)] * 2}, {"fun": sum}, {"maximize": True}, {"seed": 1}, {"method": "ga"}],
)
def test_a_journal_of_another_problem_is_refused_and_kept(tmp_path, change):
    call = {"fun": Saddle(), "bounds": BOX, "max_evals": 5, "journal": tmp_path / "j"}
    optim.minimize(**call)
    before = call["journal"].read_bytes()
    with pytest.raises(optim.InputError, match="another problem"):
        optim.minimize(**call | change)
    assert call["journal"].read_bytes() == before


@pytest.mark.parametrize("content", ["my notes", "my notes\nmore\n", '{"a": 1}\n'])
def test_another_kind_of_file_is_left_alone(tmp_path, content):
    (tmp_path / "j").write_text(content)
    with pytest.raises(optim.InputError, match="not a journal"):
        optim.minimize(Saddle(), BOX, journal=tmp_path / "j")
    assert (tmp_path / "j").read_text() == content


def test_the_file_holds_the_users_own_values_when_maximizing(tmp_path):
    for _ in range(2):
        result = optim.minimize(sum, [(1, 2)], maximize=True, max_evals=30, journal=tmp_path / "j")
    entries = [json.loads(line) for line in (tmp_path / "j").read_text().splitlines()[1:]]
    assert result.fun == max(entry["fun"] for entry in entries) > 1 and len(entries) == 30


def test_a_format_1_journal_opens_whole(tmp_path):
    values = [float(json.loads(line)["fun"]) for line in STORED.read_text().splitlines()[1:]]
    journal = shutil.copy(STORED, tmp_path)
    result = optim.minimize(
        Saddle(dies_after=0), BOX, [-2, 1], method="dhc", max_evals=1, journal=journal
    )
    assert result.success and result.fun == np.nanmin(values)


@given(st.integers(0, 1500), st.binary(max_size=6))
def test_a_damaged_journal_is_read_or_refused(tmp_path_factory, place, junk):
    journal = tmp_path_factory.mktemp("fuzz") / "j"
    content = STORED.read_bytes()
    journal.write_bytes(content[:place] + junk + content[place + 3 :])
    try:
        assert (
            optim.minimize(Saddle(), BOX, [-2, 1], method="dhc", max_evals=3, journal=journal).nfev
            == 3
        )
    except optim.InputError as error:
        assert "line" in str(error)


def shifted(x, shift):
    return (x[0] - shift) ** 2


class Model:
    def __init__(self, data):
        self.data = np.array([data])

    def cost(self, x):
        return shifted(x, self.data[0])


def reading_a_global(shift):
    return eval("lambda x: (x[0] - SHIFT) ** 2", {"SHIFT": shift})


@pytest.mark.parametrize(
    "make",
    [
        lambda shift: functools.partial(shifted, shift=shift),
        lambda shift: lambda x: shifted(x, shift),
        lambda shift: Model(shift).cost,
        lambda shift: eval(f"lambda x: abs(x[0] - {shift})"),
        reading_a_global,
    ],
)
def test_a_function_of_the_same_name_must_give_the_same_values(tmp_path, make):
    call = {"bounds": [(-2, 2)], "max_evals": 20, "journal": tmp_path / "j"}
    first = optim.minimize(make(1.0), **call)
    assert fingerprints(make(1.0)) == fingerprints(make(1.0))
    assert optim.minimize(make(1.0), **call).history == first.history
    with pytest.raises(optim.InputError, match="has changed"):
        optim.minimize(make(-1.0), **call)


def test_other_data_in_a_file_that_the_function_names_is_another_problem(tmp_path):
    data, call = (
        str(tmp_path / "data.txt"),
        {"bounds": BOX, "max_evals": 9, "journal": tmp_path / "j"},
    )

    def misfit(x):
        return shifted(x, float(Path(data).read_text()))

    Path(data).write_text("1")
    optim.minimize(misfit, **call)
    Path(data).write_text("2")
    with pytest.raises(optim.InputError, match="has changed"):
        optim.minimize(misfit, **call)


def test_other_constraints_are_another_problem(tmp_path):
    call = {"fun": sum, "bounds": BOX, "max_evals": 20, "journal": tmp_path / "j"}
    optim.minimize(constraints=LinearConstraint([1, -1], 0), **call)
    for other in (None, LinearConstraint([1, -1], 1)):
        with pytest.raises(optim.InputError, match="another problem"):
            optim.minimize(constraints=other, **call)


@pytest.mark.parametrize("method", ["auto", "dhc"])
def test_a_resume_with_other_workers_pays_for_nothing(tmp_path, method):
    calls = []

    def counted(x):
        calls.append(x)
        return shifted(x, 1) + abs(x[1])

    call = {"method": method, "max_evals": 150, "journal": tmp_path / "j"}
    with ThreadPoolExecutor(8) as threads:
        first = optim.minimize(counted, BOX, workers=threads, **call)
    assert optim.minimize(counted, BOX, **call).history == first.history and len(calls) == 150


def test_noise_is_not_taken_for_a_change(tmp_path):
    rng = np.random.default_rng(0)
    for spread in (0.1, 0.1001):
        result = optim.minimize(
            lambda x, spread=spread: rng.normal(x[0], spread),
            BOX,
            max_evals=40,
            journal=tmp_path / "j",
        )
    assert result.nfev == 40 == len((tmp_path / "j").read_text().splitlines()) - 1


def test_a_format_2_journal_opens_whole(tmp_path):
    journal = shutil.copy(STORED.with_name("journal-2.jsonl"), tmp_path)
    entries = map(json.loads, Path(journal).read_text().splitlines()[1:])
    feasible = [each["fun"] for each in entries if max(each.get("inequalities", [1])) <= 0]
    result = optim.minimize(
        Saddle(dies_after=0),
        BOX,
        [-2, 1],
        method="dhc",
        constraints=1,
        max_evals=1,
        journal=journal,
    )
    assert result.success and result.fun == min(feasible)
