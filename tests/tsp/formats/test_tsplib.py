import csv
import gzip

import numpy as np
import pytest

import tsp
from optim import InputError
from tsp.distances.metric import distances
from tsp.formats.tours import read_tour

SQUARE = "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
SQUARE += "1 0 0\n2 0 10\n3 10 10\n4 10 0\nEOF\n"
MATRIX = "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\n"
MATRIX += "EDGE_WEIGHT_SECTION\n{}\n"


@pytest.fixture
def read_text(tmp_path):
    def read(text):
        (tmp_path / "case.tsp").write_text(text)
        return tsp.read(tmp_path / "case.tsp")

    return read


@pytest.fixture
def optima(real_data):
    with (real_data / "tsp/optima.csv").open() as file:
        return {row["name"]: int(row["optimum"]) for row in csv.DictReader(file)}


@pytest.mark.parametrize(
    ("kind", "far", "expected"),
    [
        ("EUC_2D", "1.5 2", 3),  # Halves go up.
        ("EUC_3D", "2 3 6", 7),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.2 -2.4", 4),
        ("MAN_3D", "1 2 3", 6),
        ("MAX_2D", "1 -2.5", 3),
        ("MAX_3D", "1 2 7", 7),
        ("ATT", "10 0", 4),
        ("ATT", "30 10", 10),
        ("GEO", "0 1.30", 167),
        ("XRAY1", "350 3 4", 1000),
        ("XRAY2", "350 3 4", 800),
    ],
)
def test_each_distance_type(read_text, kind, far, expected):
    origin = " 0" * len(far.split())
    problem = read_text(f"EDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1{origin}\n2 {far}\n")
    assert problem.legs([0, 1]).tolist() == [expected, expected]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "99 1 2 3 1 99\n4 5 2 4 99 6 3 5 6 99"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_each_matrix_layout(read_text, layout, numbers):
    matrix = read_text(MATRIX.format(layout, numbers)).matrix
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    "text",
    [
        SQUARE.replace(": ", " : ").replace("\n", "  \r\n"),
        SQUARE.replace(":", ""),
        SQUARE.lower(),
        SQUARE.replace("TSP", "TSP (a remark)"),
        "COMMENT: one\nCOMMENT: NODE_COORD_SECTION: two\nNAME: wrong.tsp\n" + SQUARE,
        SQUARE.replace("EOF\n", ""),
        SQUARE + "\n\n",
        SQUARE.replace("DIMENSION: 4\n", "EDGE_WEIGHT_FORMAT: FUNCTION\n"),
        SQUARE.replace("2 0 10", "0002\t0,0 1.0e+01"),
        SQUARE.replace("1 0 0\n", "").replace("EOF", "1 0 0"),
    ],
)
def test_quirks_of_the_text(read_text, text):
    assert read_text(text).points.tolist() == [[0, 0], [0, 10], [10, 10], [10, 0]]


def test_packed_wide_text_under_another_name(tmp_path):
    (tmp_path / "Städte 1.TXT.gz").write_bytes(gzip.compress(SQUARE.encode("utf-16")))
    assert tsp.solve(tsp.read(tmp_path / "Städte 1.TXT.gz")).length == 40


def test_fixed_edges_may_come_first(read_text):
    problem = read_text(SQUARE.replace("NODE_COORD", "FIXED_EDGES_SECTION\n1 3\n-1\nNODE_COORD"))
    assert tsp.solve(problem).length == 48


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE.replace("4 10 0\n", ""), "lists 3 cities"),
        (SQUARE.replace("3 10 10", "3 10"), "line 7: found 2"),
        (SQUARE.replace("3 10 10", "3 nan 10"), "line 7: a coordinate is nan"),
        (SQUARE.replace("3 10 10", "3 1_0 10"), "line 7: '1_0'"),
        (SQUARE.replace("3 10 10", "2 10 10"), "line 7: .*repeated"),
        (SQUARE.replace("EUC_2D", "SPECIAL"), "line 3: .*unknown"),
        (SQUARE.replace("TSP", "CVRP"), "Only TSP and ATSP"),
        (SQUARE.replace("TSP", "TOUR"), "a tour, not a problem"),
        (SQUARE.replace(": 4", ": 99999999999"), "line 2: .*limit"),
        (SQUARE.replace("EOF", "FIXED_EDGES_SECTION\n1 9\n-1"), "line 10: a fixed edge"),
        (SQUARE.replace("EOF", "FIXED_EDGES_SECTION\n1 2 1 3 1 4 -1"), "line 9: no tour"),
        (SQUARE.replace("EOF", "EDGE_DATA_SECTION\n1 2"), "not supported"),
        (SQUARE + SQUARE, "after EOF"),
        (MATRIX.format("UPPER_ROW", "1 2 3 4 5"), "found 5 distances"),
        (MATRIX.format("UPPER_ROW", "1 2 3\n4 nan 6"), "line 7: a distance is nan"),
        (MATRIX.format("UPPER", "1"), "line 4: .*FULL_MATRIX"),
        (MATRIX.format("UPPER_ROW", "1").replace(": 4", ": 900000"), "limit"),
        (MATRIX.format("FULL_MATRIX", "1").replace(": 4", ": 10000"), "found 1 distances"),
    ],
)
def test_faults_are_named(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_every_published_tour_scores_its_optimum(real_data, optima):
    tours = sorted(real_data.glob("tsp/*.opt.tour"))
    assert len(tours) >= 15
    for path in tours:
        name = path.name.removesuffix(".opt.tour")
        problem = tsp.read(path.with_name(f"{name}.tsp"))
        assert problem.length(read_tour(path, problem)) == optima[name], name


@pytest.mark.parametrize(
    ("name", "cities", "in_order"),
    [("pcb442.tsp", 442, 221440), ("gr666.tsp", 666, 423710), ("pr2392.tsp", 2392, 378032)],
)
def test_the_cities_in_order_score_the_published_check(real_data, name, cities, in_order):
    assert tsp.read(real_data / "tsp" / name).length(range(cities)) == in_order


@pytest.mark.parametrize("name", ["gr666.tsp", "ali535.tsp"])
def test_geo_agrees_with_the_formula_of_the_specification_on_all_pairs(real_data, name):
    problem = tsp.read(real_data / "tsp" / name)
    minutes, degrees = np.modf(problem.points)
    latitude, longitude = (3.141592 * (degrees + 5 * minutes / 3) / 180).T
    a, b = np.triu_indices(len(problem), 1)
    q1 = np.cos(longitude[a] - longitude[b])
    q2, q3 = np.cos(latitude[a] - latitude[b]), np.cos(latitude[a] + latitude[b])
    expected = np.floor(6378.388 * np.arccos(0.5 * ((1 + q1) * q2 - (1 - q1) * q3)) + 1)
    assert (distances(problem.compiled, a, b) == expected).all()


@pytest.mark.parametrize(
    "name",
    [
        "burma14.tsp",
        "gr17.tsp",
        "brazil58.tsp",
        "gr120.tsp",
        "si175.tsp",
        "brg180.tsp",
        "a280.tsp",
        "br17.atsp",
        "ry48p.atsp",
        "ftv70.atsp",
        "kro124p.atsp",
    ],
)
def test_the_default_reaches_the_published_optimum(real_data, optima, name):
    assert tsp.solve(tsp.read(real_data / "tsp" / name)).length == optima[name.split(".")[0]]


def test_the_fixed_edge_of_linhp318_counts_in_the_closed_tour(real_data, optima):
    tour = tsp.solve(tsp.read(real_data / "tsp/linhp318.tsp"))
    assert tour.length == optima["linhp318"] + 3869


def test_a_large_file_with_several_comments_and_no_eof(real_data):
    assert len(tsp.read(real_data / "tsp/usa13509.tsp")) == 13509


@pytest.mark.parametrize("method", ["dhc", "annealing"])
def test_the_thesis_methods_come_within_5_percent_on_berlin52(real_data, dhc, method):
    status, out, _ = dhc("tsp", "solve", real_data / "tsp/berlin52.tsp", "--method", method)
    assert status == 0
    assert 7542 <= float(out.split()[1].replace(",", "")) <= 1.05 * 7542


def test_the_bound_is_within_a_percent_of_the_published_optimum(real_data, optima):
    bound = tsp.solve(tsp.read(real_data / "tsp/pcb442.tsp"), max_evals=20_000, bound=True).bound
    assert 0.99 * optima["pcb442"] <= bound <= optima["pcb442"]
