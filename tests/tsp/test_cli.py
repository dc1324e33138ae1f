import csv
import json
from pathlib import Path

import pytest

import tsp
from optim.experiments.spec import Settings
from optim.shell.flags import OutputFlags, SearchFlags
from optim.shell.run import Run
from tsp.demo import demo
from tsp.experiments import figure_5_9
from tsp.formats.tours import read_tour

STORED = Path(__file__).parent / "stored"


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_solve_writes_a_route_that_length_scores_alike(dhc, examples):
    cities = examples / "tsp/capitals.csv"
    flags = ["--start", "lisbon", "--end", "Helsinki", "--bound", "--out", "run", "--json"]
    status, out, _ = dhc("tsp", "solve", cities, *flags)
    result, rows = json.loads(out), rows_of("run/route.csv")
    assert (status, result["closed"], result["unit"]) == (0, False, "km")
    assert result["gap"] == pytest.approx(result["length"] / result["bound"] - 1)
    assert {"tour.png", "convergence.png", "report.html"} <= set(result["files"])
    assert (rows[0]["name"], rows[-1]["name"]) == ("Lisbon", "Helsinki")
    assert [int(row["input_number"]) - 1 for row in rows] == result["order"]
    assert sum(float(row["leg_length"]) for row in rows) == pytest.approx(result["length"])
    line = json.loads(Path("run/route.geojson").read_text())["features"][0]["geometry"]
    assert line["coordinates"][0] == [-9.14, 38.72]
    for tour in ("run/tour.tour", "run/route.csv"):
        scored = json.loads(dhc("tsp", "length", cities, tour, "--open", "--json")[1])
        assert scored["length"] == result["length"]


def test_names_stay_text_and_legs_are_cut_at_the_antimeridian(dhc):
    Path("a.csv").write_text("name,lat,lon\n=B1+1,0,170\n<script>alert,10,-170\n$x_$,20,175\n")
    assert dhc("tsp", "solve", "a.csv", "--out", "run")[0] == 0
    assert rows_of("run/route.csv")[0]["name"] == "'=B1+1"
    assert "<script>alert" not in Path("run/report.html").read_text(encoding="utf-8")
    assert tsp.read("run/route.gpx").names == tsp.read("run/route.geojson").names
    assert set(tsp.read("run/route.gpx").names) == {"=B1+1", "<script>alert", "$x_$"}
    lines = json.loads(Path("run/route.geojson").read_text())["features"][0]["geometry"]
    assert [abs(line[-1][0]) for line in lines["coordinates"]] == [180, 180, 170]


@pytest.mark.parametrize("count", [1, 2, 20])
def test_random_cities_are_saved_with_their_tour(dhc, count):
    result = json.loads(dhc("tsp", "random", count, "--out", "run", "--json")[1])
    assert tsp.read("run/route.csv").length(range(count)) == pytest.approx(result["length"])


def test_a_matrix_starts_at_a_numbered_city(dhc, examples):
    status, out, _ = dhc("tsp", "solve", examples / "tsp/minutes.csv", "--start", 3, "--json")
    assert (status, json.loads(out)["order"][0]) == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.tsp"], "no such file"),
        (["solve", STORED / "capitals.csv", "--start", "Lisbn"], "Did you mean 'Lisbon'"),
        (["solve", STORED / "capitals.csv", "--method", "best"], "unknown method"),
        (["solve", STORED / "tour.tour"], "a tour, not a problem"),
        (["random", 0], "at least 1"),
        (["random", 10**12], "limit"),
    ],
)
def test_bad_input_exits_2_with_one_message(dhc, arguments, message):
    status, out, err = dhc("tsp", *arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("name", ["tour.tour", "route.csv"])
def test_stored_tours_still_open(name):
    problem = tsp.read(STORED / "capitals.csv")
    order = read_tour(STORED / name, problem)
    assert problem.length(order, closed=False) == pytest.approx(11906.019)


def test_the_demo_shows_a_tour_near_its_bound(tmp_path):
    search = SearchFlags(max_evals=30_000)
    with Run("tsp", OutputFlags(out=tmp_path / "run", quiet=True), search) as run:
        demo(run, search)
    assert 0 < run.results["gap"] < 0.02


def test_figure_5_9_on_a_users_file(examples):
    outcome = figure_5_9(Settings(quick=True, data=(examples / "tsp/capitals.csv",)))
    assert {row[0] for row in outcome.rows} == {"10 random cities", "capitals.csv"}
    assert outcome.claims[0].holds
