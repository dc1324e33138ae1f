import random

import numpy as np
import pytest

import tsp
from optim import InputError
from tsp.formats.tours import read_tour

TRIANGLE = [[0, 0], [3, 0], [3.5, 4], [7, 9], [1, 8]]
MATRIX = [[0, 1, 2], [4, 0, 3], [5, 6, 0]]


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="case.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_file


def lines(pattern, rows=TRIANGLE):
    return "".join(pattern.format(*row, n=n) + "\n" for n, row in enumerate(rows, 1))


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n" + lines("{},{}"),
        lines("{} {}"),
        lines("{n} {} {}"),
        lines("town {n},{},{}"),
        "My cities\n Y ;demand;Name;X\n" + lines("{1};9;c{n};{0}").replace(".", ","),
        "id,easting,northing\n" + lines("{n},{},{}"),
        "id,u,v\n" + lines("{n},{},{}"),
        "Designator,Mid X,Mid Y,Rotation\n" + lines("R{n},{}mm,{}mm,90"),
        "a,b\n" + lines("{},{}"),
        "Type: deliveries\nroad_section,x,y\n" + lines("north_section,{},{}"),
    ],
)
def test_points_however_they_are_saved(write, text):
    problem = tsp.read(write(text))
    assert (problem.metric, problem.points.tolist()) == ("euclidean", TRIANGLE)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("lng,name,Lat\n" + lines("{1},c{n},{0}"), "auto"),
        ("x,y\n" + lines("{1},{0}"), "latlon"),
        (lines("{},{}"), "latlon"),
    ],
)
def test_latitude_comes_first(write, text, kind):
    problem = tsp.read(write(text), kind=kind)
    assert (problem.metric, problem.unit, problem.points.tolist()) == (
        "great-circle",
        "km",
        TRIANGLE,
    )


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (lines("{},{},{}", MATRIX), None),
        ("inf,1,2\n4,Inf,3\n5,6,inf\n", None),
        ("Start,End,c\n" + lines("{},{},{}", MATRIX), ("Start", "End", "c")),
        ("99,1,2\n4,99,3\n5,6,99\n", None),
        ("a,b,c\n" + lines("{},{},{}", MATRIX), ("a", "b", "c")),
        (",x,y,z\nx,-,1,2\ny,4,,3\nz,5,6,0\n", ("x", "y", "z")),
        ("from,c,a,b\na,2,0,1\nb,3,4,0\nc,0,5,6\n", ("a", "b", "c")),
        (",1,2,3\n" + lines("{n},{},{},{}", MATRIX), ("1", "2", "3")),
    ],
)
def test_matrices_with_and_without_labels(write, text, names):
    problem = tsp.read(write(text))
    assert (problem.matrix.tolist(), problem.names) == (MATRIX, names)


def test_a_mileage_chart_is_mirrored(write):
    problem = tsp.read(write(",a,b,c\na,0,,\nb,4,0,\nc,5,6,0\n"))
    assert problem.matrix.tolist() == [[0, 4, 5], [4, 0, 6], [5, 6, 0]]


def test_kind_settles_a_square_table(write):
    path = write(lines("{},{},{}", MATRIX))
    assert tsp.read(path, kind="points").points.tolist() == MATRIX


def test_a_workbook_with_units(examples):
    problem = tsp.read(examples / "tsp/probes.xlsx")
    assert (problem.points.shape, problem.unit, problem.names[0]) == ((24, 3), "mm", "P1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n1,nan\n", "line 3"),
        ("x,y\n0,0\n1,\n", "line 3"),
        ("lat,lon\n10,10\n120,30\n", "line 3: latitude 120"),
        ("lat,name\n10,a\n", "longitude"),
        ("x (m),y (km)\n0,0\n1,1\n", "one unit"),
        ("a,b,demand\n" + lines("{},{},5"), "cannot tell"),
        ("0,1,2,3\n1,0,4\n2,4,0,6\n3,5,6,0\n", "line 2"),
        ("0,1,2\n1,0,4\n2,4,0\n3,5,6\n", "4 rows and 3 columns"),
        (",a,b,c\na,0,1,2\nb,1,0,-inf\nc,2,3,0\n", "line 3: column 4 \\('c'\\)"),
        (",a,b,c\na,0,1,\nb,1,0,inf\nc,null,,0\n", "c cannot be reached"),
        (
            'name,where\na,"52.5, 13.4"\nb,"52.6, 13.3"\nc,"52.1, 13.0"\n',
            "line 2: .*Split the column",
        ),
        ("part,Mid X,Mid Y,turn\nR1,1mm,2mm,0\nR2,1mil,2mm,0\n", "one unit"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        tsp.read(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "TYPE: TOUR\nTOUR_SECTION\n2 3\n1 4 -1\n-1\n",
        "TOUR_SECTION\n2\n3\n1\n4\n",
        "2\n3\n1\n4\n2\n",
        "1 2 0 3\n",
        "1\n2\n0\n3\n",
        "4\n1 2 0 \n3 \n",
        "4\n1\n2\n0\n3\n",
        "name\nb\nc\na\nd\n",
        "b\nc\na\nd\n",
    ],
)
def test_tours_however_they_are_listed(write, text):
    problem = tsp.Problem.from_points(np.eye(4, 2), names="abcd")
    assert read_tour(write(text), problem).tolist() == [1, 2, 0, 3]


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ("1\n2\n2\n4", "line 4: city 2 is repeated"),
        ("1 2 3", "leaves out 1"),
        ("1 2 3 9", "city 9"),
    ],
)
def test_a_tour_of_another_problem_is_refused(write, numbers, message):
    with pytest.raises(InputError, match=message):
        read_tour(write(f"TOUR_SECTION\n{numbers}\n-1\n"), tsp.Problem.from_points(np.eye(4, 2)))


def mutated(text, rng):
    pieces = ["", "\n", " ", ",", ":", "-1", "0", "nan", "1e999", "1e300", "x", "EOF\n", "9" * 30]
    pieces += ["\nFIXED_EDGES_SECTION\n", "\nDISPLAY_DATA_SECTION\n", "\nDIMENSION: 1\n", "é", '"']
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 3, 30, 3000]) :]
    return text


@pytest.mark.parametrize(
    "name",
    [
        "board.tsp",
        "changeovers.atsp",
        "capitals.csv",
        "minutes.csv",
        "board.tour",
        "streets.csv",
        "deliveries.json",
        "islands.geojson",
        "huts.gpx",
        "logo.csv",
    ],
)
def test_a_damaged_file_is_read_or_refused_as_bad_input(examples, write, name):
    text, rng = (examples / "tsp" / name).read_text(encoding="utf-8"), random.Random(0)
    board, refused = tsp.read(examples / "tsp/board.tsp"), 0
    for _ in range(100):
        path = write(mutated(text, rng), name)
        try:
            if name.endswith(".tour"):
                assert board.length(read_tour(path, board)) > 0
            else:
                problem = tsp.read(path, weight="metres" if name == "streets.csv" else None)
                assert not np.isnan(problem.length(range(len(problem))))
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert 0 < refused < 100
