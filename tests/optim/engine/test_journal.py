import json
import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optim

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
    finished = len(values) - (values[-1] == "nan") * values[-4:].count("nan")
    with journal.open("a") as file:
        file.write('{"x": [0.25, 0.')
    rest = Saddle()
    resumed = run(rest, journal)
    assert resumed.history == unbroken.history and np.array_equal(resumed.x, unbroken.x)
    assert (
        finished >= 60
        and unbroken.nfev - len(values) <= len(rest.points) <= unbroken.nfev - finished
    )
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
