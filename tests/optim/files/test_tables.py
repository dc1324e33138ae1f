import csv
import gzip
import io
import random
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optim.errors import InputError
from optim.files import body, layout, tables, workbook
from optim.files.tables import csv_text, read_table

NAMES = ["name", "x", "y", "t", "time", "lat", "lon", "smiles", "xs"]
CITIES = [["name", "x", "y"], ["Le Mans", 1.5, -2], ["Köln", 1200.25, 4], ["Rome", 5, 6.5]]
XY = [row[1:] for row in CITIES[1:]]
POINTS = [[1.5, 2, 3], [4, -5.25, 6], [7, 8, 9]]
DISTANCES = [[0, 5, 7], [4, 0, 9], [8, 6, 0]]

SAVED_CITIES = [
    "name,x,y\nLe Mans,1.5,-2\nKöln,1200.25,4\nRome,5,6.5",
    "name;x;y\nLe Mans;1,5;-2\nKöln;1.200,25;4\nRome;5;6,5\n",
    "name\tx\ty\nLe Mans\t1,5\t\u22122\nKöln\t1\u00a0200,25\t4\nRome\t5\t6,5\n",
    'name,x,y\n"Le Mans","1.5",-2\nKöln,"1,200.25",4\n"Rome" ,5,6.5\n',
    'name,x,y\nLe Mans,"1,5",-2\nKöln,"1200,25",4\nRome,5,"6,5"\n',
    "sep=|\n NAME | X | Y \nLe Mans|1.5|-2\nKöln|1'200.25|4\nRome|5|6.5\n",
    "Trip, May 2020,\nStops:,3,\n,,\nname,x,y\n,km,km\n"
    "Le Mans,1.5,-2\n,,\nKöln,1200.25,4\nRome,5,6.5",
    ",Y,,note,Name,X,\n,-2,,,Le Mans,1.5,\n,4,,a;b,Köln,1200.25,\n,6.5,,,Rome,5,\n",
    "# trip\nname,x,y\nLe Mans,1.5,-2\n\nName,X,Y\nKöln,1200.25,4\n// last\nRome,5,6.5\n",
    'name,x,y,note\nLe Mans,1.5,-2,"two\n# lines, ""quoted"""\nKöln,1200.25,4\nRome,5,6.5,\n',
    "#,name,x,y\n1,Le Mans,1.5,-2\n2,Köln,1200.25,4\n3,Rome,5,6.5\n",
    'name x (km) y [km]\n"Le Mans" 1.5 -2\nKöln 1200.25 4 # big\nRome 5 6.5\n',
    "name  x  y\nLe Mans  1,5  -2\nKöln  1200,25  4\nRome  5  6,5\n",
    "name\t\tx\ty\nLe Mans\t1.5\t-2\nKöln\t1200.25\t4\nRome\t\t5\t6.5\n",
]
SAVED_POINTS = [
    "1.5 2 3\n4 -5.25 6\n7 8 9\n",
    "  1.5\t2 3 \n\n4 -5.25\t6\n# 0 0 0\n7\t8 9",
    "1,5 2 3\n4 -5,25 6\n7 8 9\n",
    "1.5, 2, 3,\n4, -5.25, 6,\n7, 8, 9,\n",
    "1.5,\t2,\t3\n4,\t-5.25,\t6\n7,\t8,\t9\n",
    "```csv\n1.5,,2,3\n4,,-5.25,6\n7,,8,9\n```\n",
    "1,5;2;3\n4;-5,25;6\n7;8;9\n",
    "3\n1.5 2 3\n4 -5.25 6\n7 8 9\n",
    "Head scan of subject 12\n0.15D1 2 3\n4 -5.25 6\n7 8 9\n",
    "% scanned last week\n1.5 2 3\n#0 0 0\n4 -5.25 6\n7 8 9\n",
]
SAVED_MATRICES = [
    ("0,5,7\n4,0,9\n8,6,0", None),
    (",5,7\n4,,9\n8,6,", None),
    (",A,B,X\nA,0,5,7\nB,4,0,9\nX,8,6,0", "ABX"),
    ("Road distances\nfrom/to;A;B;C\nA;-;5;7\nB;4;-;9\nC;8;6;-", "ABC"),
    ("  A B C\nA 0 5 7\nB 4 0 9\nC 8 6 0", "ABC"),
    ("A,B,C\n0,5,7\n4,0,9\n8,6,0", "ABC"),
    ("3\nA 0 5 7\nB 4 0 9\nC 8 6 0", "ABC"),
    (",C,A,B\nA,7,0,5\nB,9,4,0\nC,0,8,6", "ABC"),
    (",0,1,2\n0,0,5,7\n1,4,0,9\n2,8,6,0", "012"),
    (",1,2,3\n1,,5,7\n2,4,,9\n3,8,6,", "123"),
    ("id,7,3,9\n7,0,5,7\n3,4,0,9\n9,8,6,0", "739"),
    ("1 2 3\n1 0 5 7\n2 4 0 9\n3 8 6 0", "123"),
]


@pytest.fixture
def read(tmp_path):
    def save_and_read(content):
        path = tmp_path / "my table.CSV"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, NAMES)

    return save_and_read


def xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_sheet_edited(content, edit):
    source, edited = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            part = source.read(name)
            archive.writestr(name, edit(part) if name.endswith("sheet1.xml") else part)
    return edited.getvalue()


def assert_cities(table):
    assert table.texts(table.require("name")) == ["Le Mans", "Köln", "Rome"]
    assert table.array([table.require("x"), table.require("y")]).tolist() == XY


@pytest.mark.parametrize("content", SAVED_CITIES)
def test_a_table_as_people_save_it(read, content):
    assert_cities(read(content))
    assert_cities(read(gzip.compress(content.replace("\n", "\r\n").encode("utf-16"))))


@pytest.mark.parametrize("content", SAVED_POINTS)
def test_points_without_a_header(read, content):
    table = read(content)
    assert table.header == []
    assert table.array().tolist() == POINTS
    assert len(table.rows) == 3


@pytest.mark.parametrize("comment", ["# y x z", "//Y,X,Z", "# columns: y (m), x (m), z (m)"])
@pytest.mark.parametrize("row", ["1 2 3", "1,2,3"])
def test_a_header_in_a_comment(read, comment, row):
    assert read(f"# made by me\n{comment}\n{row}\n").find("x") == 1


@pytest.mark.parametrize("last", ["7 8", "7 8D0"])
def test_lines_rows_and_notes(read, caplog, last):
    table = read(f"The first survey\n# units: mm\nX Y\n1.0 2\n\n# gap\n{last}\n")
    assert table.lines.tolist() == [4, 7]
    assert (table.header, table.rows) == (["X", "Y"], [["1.0", "2"], last.split()])
    assert table.notes == ["The first survey", "units: mm"]
    assert "The first survey" in caplog.text


def test_plain_numbers_are_never_split_into_cells(read, monkeypatch):
    monkeypatch.setattr(tables, "data_rows", None)
    points = np.random.default_rng(0).normal(size=(500, 3))
    content = csv_text(["x", "y", "z"], points) + "\n# end\n"
    for saved in (content, content.replace(",", " "), content.replace(",", ";").replace(".", ",")):
        assert np.array_equal(read(saved).array(), points)


@pytest.mark.parametrize(
    ("top", "units"),
    [
        ("x (mm),Time [ms]", ["mm", "ms"]),
        ("X_metres,time_msec", ["m", "ms"]),
        ("x in cm,time/\u00b5s", ["cm", "us"]),
        ("x,time\n(ft),seconds", ["ft", "s"]),
        ("x,time\nm,ticks", ["m", "ticks"]),
        ("x,time\n-,---", [None, None]),
        ("x (furlong),time", ["furlong", None]),
        ("# x,time\n# m,s", ["m", "s"]),
    ],
)
def test_units_are_reported_and_not_applied(read, top, units):
    table = read(top + "\n1,2\n")
    assert [table.unit(table.require(name)) for name in ("x", "time")] == units
    assert table.array().tolist() == [[1, 2]]


def test_a_known_name_is_not_cut_into_name_and_unit(read):
    table = read("x_s,x,t_s\n1,2,3")
    assert (table.find("x"), table.unit(0), table.unit(2)) == (1, None, "s")


def test_columns_that_are_absent_double_or_in_two_units(read):
    table = read("Lat,Latitude,x (m)\ndeg,deg,km\n1,2,3")
    assert table.find("lon") is None
    with pytest.raises(InputError, match="no column is named 'lon'"):
        table.require("lon")
    with pytest.raises(InputError, match=r"both column 1 .* and column 2"):
        table.find("lat", "latitude")
    with pytest.raises(InputError, match="State one unit"):
        table.unit(2)


@pytest.mark.parametrize(
    ("content", "header", "rows"),
    [
        ("CCO\nCC(=O)O\nC#N", [], [["CCO"], ["CC(=O)O"], ["C#N"]]),
        ("My library\nSMILES\nCCO", ["SMILES"], [["CCO"]]),
        ("CCO,ethanol\n[Na+],sodium", [], [["CCO", "ethanol"], ["[Na+]", "sodium"]]),
        ("OCCO;ethane-1,2-diol", [], [["OCCO", "ethane-1,2-diol"]]),
        ("smiles,name\nC\nCC\nN,7", ["smiles", "name"], [["C", ""], ["CC", ""], ["N", "7"]]),
        ("C,a\nN,b\nO,name\nS,c", [], [["C", "a"], ["N", "b"], ["O", "name"], ["S", "c"]]),
        ("C,a\nN,b\nO,7\nS,8", [], [["C", "a"], ["N", "b"], ["O", "7"], ["S", "8"]]),
        ("#1,5,6\n#2,7,8", [], [["#1", "5", "6"], ["#2", "7", "8"]]),
        ("New York 5 6\nRome 7 8", [], [["New York", "5", "6"], ["Rome", "7", "8"]]),
    ],
)
def test_tables_of_names(read, content, header, rows):
    table = read(content)
    assert (table.header, table.rows) == (header, rows)


def test_a_comment_that_could_be_a_row_is_told(read, caplog):
    assert len(read("name,x,y\n#home,1,2\nRome,3,4")) == 1
    assert "line 2: skipped as a comment" in caplog.text


@pytest.mark.parametrize(("content", "labels"), SAVED_MATRICES)
def test_matrices(read, content, labels):
    found, values = read(content).matrix(missing=0)
    assert (found, values.tolist()) == (labels and list(labels), DISTANCES)


def test_a_symmetric_matrix_with_an_empty_diagonal_has_no_labels(read):
    labels, values = read(",5,7\n5,,9\n7,9,").matrix(missing=0)
    assert (labels, values.tolist()) == (None, [[0, 5, 7], [5, 0, 9], [7, 9, 0]])


def test_a_list_of_places_is_no_matrix(read):
    with pytest.raises(InputError, match="3 rows and 2 columns"):
        read("A,1,2\nB,3,4\nC,5,6").matrix()


@pytest.mark.parametrize(
    ("content", "first", "told"),
    [
        ("1.234,5\n987,6", 1.234, False),
        ("1,234\t5\n0,5\t6", 1.234, False),
        ("1,234\t5,5\n7\t6", 1.234, False),
        ("1,234\t5\n2.5\t6", 1234, True),
        ("1.234;5\n2,5;6", 1234, True),
        ('"1,234",5.5\n7,6', 1234, True),
        ("1.234;5,5\n987;6", 1234, True),
        ("1,234;5\n7;6", 1.234, True),
        ("1.234;5\n2.345;6", 1.234, True),
    ],
)
def test_the_file_settles_what_a_separator_means(read, caplog, content, first, told):
    assert read(content).numbers(0)[0] == first
    assert bool(caplog.text) == told


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\ty\n1,234\t5\n987\t6", "line 2: '1,234' could be 1.234 or 1234"),
        ("x;y\n48.857;2.35\n43,3;5.4", "line 2: '48.857' could be"),
        ("x;y\n987;5\n1.234;6", "line 3: '1.234' could be"),
        ('x,y\n1.234,"1,2"\n2.345,"3,4"', "line 2: '1.234' could be"),
        ("x,y\n1,5,2,5\n3,5,4,5", "line 2: this row has 4 cell.* header has 2"),
        ("x,y,\n1,2,\n1,5,2,\n3,4,", "line 3: this row has 3 cell"),
        ("1 2\n3 4 5\n6 7 8\n9 1 2", "line 1: this row has 2 cell"),
        ("1 2 3\n4 5 6\n7 8", "line 3: this row has 2 cell"),
        ("0\n5 0\n7 9 0", "this row has"),
        ("5\n1 2 3\n4 5 6", "line 1: '5' .* not the count of the 2 rows"),
        ("1,2,3\n4,,6\n7,8,9", "line 2: column 2 is empty"),
        ("1,2,3x\n4,5,6\n7,8,9", "line 1: column 3 holds '3x'"),
        ("n/a,n/a\n4,5\n7,8", "line 1: column 1 holds 'n/a'"),
        ("x,y\n1,2\n#N/A,4\n5,6", r"line 3: column 1 \('x'\) holds '#N/A'"),
        ("1 2\n3 nan\n5 6", "line 2: column 2 holds 'nan'"),
        ("1 2\n3 1e999\n5 6", "line 2: column 2 .* not a finite"),
        ("name,x\nA,1\nTotal,1\nB,2", "line 3: 'Total' marks a totals row"),
        ("x,y\n1,2\n3,4\nSum:,6", "line 4: 'Sum:' marks a totals row"),
        ("1,2\n3,4\n5,6\n7,8\n9,1\n2,3\n27,24", "line 7: this is a totals row"),
        ('name,x\n"A,1\n"B,2\nC,3', "line 2: a quote .* not closed"),
        ("name,x,y\n", "no rows"),
        ("# nothing\n,,\n", "no rows"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).array()


def test_missing_values_on_request(read):
    assert read("x,y\n1,\n2,NA\n3,4").numbers(1, missing=-1).tolist() == [-1, -1, 4]
    assert read("1 nan\n2 3").numbers(1, missing=-1).tolist() == [-1, 3]
    with pytest.raises(InputError, match="'oops'"):
        read("x,y\n1,oops\n3,4").numbers(1, missing=-1)


def test_a_workbook(read, caplog):
    rows = [["Trip"], [], *([None, *row] for row in CITIES)]
    rows[-1] += [None, "a note at the side"]
    table = read(xlsx([], rows))
    assert_cities(table)
    assert table.lines.tolist() == [4, 5, 6]
    assert "read only sheet" in caplog.text


def test_a_workbook_mixes_stored_numbers_and_typed_ones(read):
    assert read(xlsx([["x"], [1.234], ["2,5"]])).numbers(0).tolist() == [1.234, 2.5]


def test_formulas_give_their_saved_values_or_else_their_text(read):
    content = xlsx([["x", "y"], [1, 2], ["=A2+1", "=B2+1"]])
    with pytest.raises(InputError, match=r"line 3.*'=A2\+1'"):
        read(content).array()
    computed = with_sheet_edited(content, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>7</v>", xml))
    assert read(computed).array().tolist() == [[1, 2], [7, 7]]


def test_a_workbook_that_understates_its_rows_is_read_whole(read):
    assert_cities(
        read(with_sheet_edited(xlsx(CITIES), lambda xml: xml.replace(b"A1:C4", b"A1:B2")))
    )


def test_a_workbook_that_unpacks_hugely_is_refused_also_when_it_lies(read, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 100_000)
    content = with_sheet_edited(xlsx(CITIES), lambda xml: xml.ljust(999_999))
    with pytest.raises(InputError, match="unpacked bytes is over the limit"):
        read(content)
    with pytest.raises(InputError, match="not a readable"):
        read(content.replace((999_999).to_bytes(4, "little"), (2000).to_bytes(4, "little")))


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (body, "MAX_NUMBERS", SAVED_POINTS[0]),
        (body, "MAX_CELLS", SAVED_CITIES[0]),
        (layout, "MAX_COLUMNS", SAVED_POINTS[0]),
        (tables, "MAX_LINE_LENGTH", SAVED_POINTS[0]),
        (workbook, "MAX_WORKBOOK_CELLS", None),
    ],
)
def test_limits(read, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="over the limit of 2"):
        read(content or xlsx(CITIES))


def test_formulas_are_written_as_text_and_numbers_as_numbers():
    row = ["=B1+1", "+a", "-2+3", "@x", " =1", "-1.5", "-1,5", "-", -2, np.float64(0.1), None]
    header, cells = csv.reader(io.StringIO(csv_text(["=h"], [row])))
    assert header == ["'=h"]
    assert cells == ["'=B1+1", "'+a", "'-2+3", "'@x", "' =1", "-1.5", "-1,5", "-", "-2", "0.1", ""]


def test_awkward_names_are_read_back(read):
    names = ["=B1+1", "<script>", "$x_$", 'a "b", c', "#home", "two\nlines", "a;b", "%", "-x"]
    assert read(csv_text(["name", "x"], [[name, 1] for name in names])).texts(0) == names


@given(st.floats(allow_nan=False))
def test_floats_are_written_to_the_last_digit(value):
    assert float(csv_text(None, [[value]])) == value


def use_fully(table):
    assert len(table.rows) == len(table) > 0
    assert {len(row) for row in table.rows} == {table.width}
    for column in range(table.width):
        table.unit(column)
        if table.is_numeric(column):
            assert np.isfinite(table.numbers(column, missing=0)).all()
    table.find("x")
    if table.is_square():
        assert table.matrix(missing=0)[1].shape == (len(table), len(table))


def damage(rng, content):
    pieces = [*"\n\n,,;\t \"#%.-1e()[]|'\u00a0", "", "nan", "x", "mm", "sep=", "Total", "1e999"]
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(content) + 1)
        rest = content[place + rng.choice([0, 0, 1, 3, 20]) :]
        content = content[:place] + rng.choice(pieces) + rest
    return content


def test_damaged_tables_are_read_or_refused(read):
    rng = random.Random(0)
    seeds = SAVED_CITIES + SAVED_POINTS + [content for content, _ in SAVED_MATRICES]
    book = xlsx(CITIES)
    cases = [damage(rng, rng.choice(seeds)) for _ in range(800)]
    cases += [with_sheet_edited(book, lambda xml: damage(rng, xml.decode())) for _ in range(20)]
    cases += [book[: rng.randrange(len(book))] for _ in range(5)]
    refused = 0
    for content in cases:
        try:
            use_fully(read(content))
        except InputError:
            refused += 1
    assert 0 < refused < len(cases)


def test_renamed_columns_keep_their_units_unless_given_others(tmp_path):
    (tmp_path / "a.csv").write_text("Weg (ft),Zeit (ms)\n1,2\n")
    table = read_table(tmp_path / "a.csv")
    table.rename(["x", "time/s"])
    assert [table.unit(table.require(name)) for name in ("x", "time")] == ["ft", "s"]
