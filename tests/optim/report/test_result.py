import json
import math
import pickle
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import optim

STORED = Path(__file__).parents[1] / "stored" / "result-1.0.0.pickle"
MODEL = "def f(x):\n    return [x[0] + x[1], x[0] ** 2 + x[1] ** 2 - 1]\n"


def test_save_writes_what_the_command_writes(dhc):
    Path("model.py").write_text(MODEL)
    flags = ("--bounds=-2:2,-2:2", "--constraints", 1, "--max-evals", 80, "--no-journal")
    dhc("optim", "minimize", "model.py:f", *flags, "--out", "command")
    result = optim.minimize(
        lambda x: [x[0] + x[1], x @ x - 1], [(-2, 2)] * 2, constraints=1, max_evals=80
    )
    pickle.loads(pickle.dumps(result)).save("saved")
    command, saved = (
        json.loads(Path(name, "result.json").read_text()) for name in ("command", "saved")
    )
    assert command.keys() == saved.keys() and command["files"] == saved["files"]
    assert saved["fun"] == result.fun and saved["maxcv"] == result.maxcv
    with pytest.raises(optim.InputError, match="overwrite"):
        result.save("saved")


def test_the_plot_shows_failed_and_infeasible_evaluations():
    seen = []

    def model(x):
        seen.append(x[0])
        return math.nan if x[0] > 1 else [x[0], -x[0]]

    result = optim.minimize(model, [(-2, 2)], constraints=1, method="ga", max_evals=100)
    ax = Figure().subplots()
    assert result.plot(ax) is ax.figure
    counts = {line.get_label(): len(line.get_xdata()) for line in ax.lines}
    assert counts["failed"] == result.failures == sum(x > 1 for x in seen) > 0
    assert counts["infeasible"] == sum(x < -1e-6 for x in seen) > 0


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda x: math.nan, "No value"), (lambda x: [x[0], 1], "meets the constraints")],
)
def test_a_failed_search_says_so_and_still_draws(tmp_path, function, words):
    result = optim.minimize(function, [(0, 1)], constraints=1, max_evals=30)
    assert words in str(result) and "Warning" in result.summary()
    assert words in (result.save(tmp_path) / "report.html").read_text()


@pytest.mark.parametrize("extreme", [1e308, math.inf, -math.inf, 0.0])
def test_extreme_values_are_drawn(extreme):
    result = optim.minimize(
        lambda x: extreme if x[0] > 0.5 else x[0] ** 8, [(0, 1)], [0.9], method="ga", max_evals=40
    )
    assert "<img" in result._repr_html_()


def test_a_result_pickled_by_the_first_release_still_answers(tmp_path):
    result = pickle.loads(STORED.read_bytes())
    assert f"{result.fun:.10g}" in result.summary() and (result.maxcv, result.doubts) == (0, ())
    assert (result.save(tmp_path) / "convergence.png").exists() and "<img" in result._repr_html_()
