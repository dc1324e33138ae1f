import csv
import dataclasses
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import tsp
from optim import InputError
from optim.report.view import MOST_BYTES
from tests.tsp.cases import make_case
from tsp.tour import measured_tour

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("name", ["deliveries.json", "logo.csv", "minutes.csv"])
def test_save_writes_what_the_command_writes(dhc, examples, name):
    assert dhc("tsp", "solve", examples / "tsp" / name, "--max-evals", 2000, "--out", "a")[0] == 0
    tour = tsp.solve(tsp.read(examples / "tsp" / name), max_evals=2000)
    pickle.loads(pickle.dumps(tour)).save("b")
    by_command, saved = (json.loads(Path(run, "result.json").read_text()) for run in "ab")
    for key in by_command.keys() - {"inputs", "settings", "seed", "notices"}:
        assert saved[key] == by_command[key]
    assert Path("a/route.csv").read_text() == Path("b/route.csv").read_text()
    with pytest.raises(InputError, match="overwrite"):
        tour.save("b")


def test_strokes_are_written_as_they_are_drawn(dhc, examples):
    flags = ["--open", "--no-report", "--json"]
    logo = examples / "tsp/logo.csv"
    result = json.loads(dhc("tsp", "solve", logo, "--out", "run", "--max-evals", 5000, *flags)[1])
    drawn = np.loadtxt("run/drawing.csv", delimiter=",", skiprows=1)
    assert np.hypot(*(drawn[1:, :2] - drawn[:-1, 2:]).T).sum() == pytest.approx(result["length"])
    with Path("run/route.csv").open() as file:
        flipped = [bool(int(row["flipped"])) for row in csv.DictReader(file)]
    assert flipped == [result["flipped"][stroke] for stroke in result["order"]]
    assert result["unit"] == "mm"
    assert (
        json.loads(dhc("tsp", "length", logo, "run/tour.tour", *flags)[1])["length"]
        == result["length"]
    )


@pytest.mark.parametrize("mark", ["", "999999999"])
def test_a_tour_over_forbidden_legs_exits_3(dhc, mark):
    Path("a.csv").write_text(
        ",hub,a,b,c\nhub,0,1,2,3\na,1,0,X,X\nb,2,X,0,X\nc,3,X,X,0\n".replace("X", mark)
    )
    status, out, err = dhc("tsp", "solve", "a.csv")
    assert status == 3
    assert "forbidden" in err
    assert "optimal" not in out


def test_only_a_proof_is_called_optimal():
    tour = tsp.solve(make_case("points", 9, 0)[0])
    assert "proved optimal" in str(tour)
    for bound, words in [
        (None, "without a proof"),
        (tour.length - 1e-12, "at most 0.001%"),
        (0.0, "at most"),
    ]:
        text = dataclasses.replace(tour, bound=bound).summary()
        assert words in text
        assert "optimal" not in text


def test_a_tour_does_not_keep_its_matrix():
    tour = tsp.solve(make_case("symmetric", 300, 0)[0], max_evals=1000)
    assert len(pickle.dumps(tour)) < 20_000


def test_a_tour_pickled_by_1_0_0_answers(tmp_path, caplog):
    tour = pickle.loads((STORED / "tour-1.0.0.pickle").read_bytes())
    assert f"{len(tour.order)} cities" in tour.summary()
    assert f"{len(tour.order)} cities" in tour._repr_html_()
    assert (tour.flipped, tour.doubts) == (None, ())
    with pytest.raises(InputError, match="earlier version"):
        tour.plot()
    tour.save(tmp_path / "run")
    assert json.loads((tmp_path / "run/result.json").read_text())["length"] == tour.length
    assert "earlier version" in caplog.text


def test_a_map_across_the_date_line_is_centred_on_its_cities(examples):
    tour = tsp.solve(tsp.read(examples / "tsp/islands.geojson"))
    axes = Figure().subplots()
    assert tour.plot(ax=axes) is axes.figure
    assert axes.dataLim.width == pytest.approx(360 - 159.8 - 166.4)
    assert axes.xaxis.get_major_formatter()(190) == "-170"
    line, visits = tour._presenter().view().traces[:2]
    assert np.nanmax(line["x"]) - np.nanmin(line["x"]) < 40
    assert visits["hovertext"][0] == "Auckland\nvisit 1"


def test_a_view_of_any_size_fits_and_says_that_it_is_thinned():
    points = 1e6 + np.random.default_rng(0).random((40_000, 2))
    problem = tsp.Problem.from_points(points, names=["<é>" * 30] * len(points))
    view = measured_tour(problem, np.arange(len(points)), closed=True)._presenter().view()
    assert len(view.json()) <= MOST_BYTES
    assert "only one visit in" in view.caption


def test_a_plain_search_loads_no_heavy_library(examples, tmp_path):
    arguments = ["tsp", "solve", str(examples / "tsp/minutes.csv"), "--no-report", "--quiet"]
    script = f"import sys, optim.shell.main as m; m.run_command({arguments}); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).split()
    assert "tsp.search" in loaded
    # numba imports scipy.linalg, which in older versions brings scipy.sparse itself.
    script = "import sys, scipy.linalg; print(*sys.modules)"
    unavoidable = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    ours = set(loaded) - set(unavoidable)
    assert not {"matplotlib", "plotly", "highspy", "networkx", "scipy.sparse"} & ours
