import gzip
import json
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import tsp
from optim import InputError
from tsp.formats import json_text

MATRIX = [[0, 1, 2, 7], [4, 0, 3, 8], [5, 6, 0, 9], [3, 2, 1, 0]]
PLACES = [[48.1, 11.5], [48.2, 11.7], [48.3, 11.4], [48.0, 11.6]]
GPX = '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">\n{}\n</gpx>'


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="case"):
        text = content if isinstance(content, str) else json.dumps(content)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_file


def pairs(pattern, names="abcd", diagonal=False):
    cells = np.ndenumerate(MATRIX)
    rows = (pattern.format(names[a], names[b], d) for (a, b), d in cells if diagonal or a != b)
    return "\n".join(rows) + "\n"


def road_table(**changes):
    sources = [{"name": n, "location": p[::-1]} for n, p in zip("abcd", PLACES, strict=True)]
    return {
        "code": "Ok",
        "durations": MATRIX,
        "sources": sources,
        "destinations": sources,
    } | changes


def collection(*geometries, **more):
    features = [{"type": "Feature", "geometry": g, "properties": {"Name": "a"}} for g in geometries]
    return {"type": "FeatureCollection", "features": features, **more}


@pytest.mark.parametrize(
    ("text", "settings", "unit"),
    [
        ("from,to,km\n" + pairs("{},{},{}"), {}, "km"),
        (pairs("{};{};{}"), {}, ""),
        ("Cost\tDestination\tOrigin\n" + pairs("{2}\t{1}\t{0}"), {}, ""),
        ("InputID,TargetID,Distance\n" + pairs("{},{},{}", "1234", diagonal=True), {}, ""),
        (pairs("{} {} {}", "0123"), {"kind": "pairs"}, ""),
        (pairs("{}.0 {}.0 {}", "0123"), {"kind": "pairs"}, ""),
        (
            "% from i, to j, length [m], time [sec]\n" + pairs("{}, {}, 9, {}", "0123"),
            {"weight": "Ti"},
            "s",
        ),
        (
            "origin_id,destination_id,total,total_cost\n" + pairs("{},{},{},1"),
            {"weight": "total"},
            "",
        ),
    ],
)
def test_pairs_however_they_are_listed(write, text, settings, unit):
    problem = tsp.read(write(text), **settings)
    assert (problem.matrix.tolist(), problem.unit) == (MATRIX, unit)


def test_an_incomplete_list_is_a_network_with_one_way_streets_only_if_it_says_so(write, caplog):
    ring = "from,to,m\na,b,1\nb,c,2\nc,d,0\nd,a,4\na,b,9\n"
    assert tsp.read(write(ring)).matrix[2].tolist() == [3, 2, 0, 0]
    assert "both directions" in caplog.text
    assert tsp.read(write(ring + "b,a,1\n")).matrix[2].tolist() == [4, 5, 0, 0]


def test_an_empty_cost_forbids_a_leg_of_a_complete_list(write):
    text = "from,to,cost\n" + pairs("{},{},{}").replace("a,d,7", "a,d,").replace("8", "NULL")
    assert tsp.read(write(text)).matrix[:, 3].tolist() == [np.inf, np.inf, 9, 0]


@pytest.mark.parametrize(
    "text", ["G6\nA1\nC5\n", "stop\nG6\n\nA1\nC5", "G6, A1, C5", "who,junction\nx,G6\ny,A1\nz,C5"]
)
def test_stops_however_they_are_listed(examples, write, text):
    problem = tsp.read(examples / "tsp/streets.csv", weight="sec", stops=write(text))
    assert (problem.names, problem.unit) == (("G6", "A1", "C5"), "s")


def test_stops_are_chosen_from_any_file(examples, write):
    capitals = tsp.read(examples / "tsp/capitals.csv")
    problem = tsp.read(examples / "tsp/capitals.csv", stops=["Helsinki", "Lisbon"])
    assert problem.points[1].tolist() == capitals.points[capitals.find("Lisbon")].tolist()
    assert tsp.read(write(road_table()), stops=["c", "a"]).matrix.tolist() == [[0, 5], [2, 0]]
    with pytest.raises(InputError, match="line 1: there is no place named 'Lisbn'"):
        tsp.read(examples / "tsp/capitals.csv", stops=write("Lisbn\nHelsinki\n"))


def test_the_command_walks_the_streets(dhc, examples):
    streets, stops = examples / "tsp/streets.csv", examples / "tsp/stops.txt"
    flags = ["--weight", "metres", "--stops", stops, "--no-report", "--json"]
    result = json.loads(dhc("tsp", "solve", streets, *flags, "--start", "C5", "--out", "run")[1])
    rows = [line.split(",") for line in streets.read_text().split()[1:]]
    graph = nx.DiGraph((a, b, {"m": int(metres)}) for a, b, metres, _ in rows)
    assert nx.path_weight(graph, result["walk"], "m") == result["length"]
    assert result["walk"][0] == "C5"
    assert set(stops.read_text().split()) < set(result["walk"])
    assert "walk.csv" in result["files"]
    again = json.loads(dhc("tsp", "length", streets, "run/route.csv", *flags)[1])
    assert again["length"] == result["length"]


def test_a_routing_table_gives_costs_names_and_a_map(write):
    distances = [[None if d == 7 else 1000 * d for d in row] for row in MATRIX]
    problem = tsp.read(write(road_table(distances=distances)))
    assert (problem.matrix.tolist(), problem.unit) == (MATRIX, "s")
    assert (problem.names, problem.degrees.tolist()) == (tuple("abcd"), PLACES)
    path = write(road_table(distances=distances, metadata={"query": {"units": "km"}}))
    problem = tsp.read(path, weight="dist")
    assert (problem.matrix[0].tolist(), problem.unit) == ([0, 1000, 2000, np.inf], "km")
    assert tsp.read(write({"durations": MATRIX})).degrees is None


def test_points_of_geojson_and_gpx_in_any_encoding(write, tmp_path):
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    points = [{"type": "Point", "coordinates": [*p[::-1], 500]} for p in PLACES]
    waypoints = "".join(
        f'<wpt lon="{x}" lat="{y}"><name>a</name><link><name>b</name></link></wpt>'
        for y, x in PLACES
    )
    for text in (json.dumps(collection(line, *points)), GPX.format(waypoints)):
        for content in (text.encode("utf-8-sig"), gzip.compress(f"\n{text}".encode("utf-16"))):
            (tmp_path / "case.txt").write_bytes(content)
            problem = tsp.read(tmp_path / "case.txt")
            assert (problem.degrees.tolist(), problem.names) == (PLACES, ("a",) * 4)


def test_the_gpx_route_is_xml_in_visiting_order(tmp_path):
    names = ["a & <b>", "]]>\x07", "Łódź", ""]
    problem = tsp.Problem.from_points(
        [*PLACES[:3], (1e-7, 180)], metric="great-circle", names=names
    )
    tour = tsp.solve(problem, start=2)
    tour.save(tmp_path / "run", report=False)
    route = ElementTree.parse(tmp_path / "run/route.gpx").findall("{*}rte/{*}rtept")
    expected = ["a & <b>", "]]>\ufffd", "Łódź", "4"]
    assert [p.find("{*}name").text for p in route] == [expected[c] for c in [*tour.order, 2]]
    assert {"lat": "0.0000001", "lon": "-180.0"} in [point.attrib for point in route]
    assert tsp.read(tmp_path / "run/route.gpx").length(range(4)) == pytest.approx(tour.length)


@pytest.mark.parametrize("name", ["route.gpx", "route.geojson"])
def test_stored_routes_still_open(request, name):
    problem = tsp.read(request.path.parents[1] / "stored" / name)
    assert (len(problem), problem.names[0]) == (6, "Larch hut")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pairs("{} {} {}", "0123"), "--kind pairs"),
        ("from,to,minutes,km\n" + pairs("{},{},{},1"), "--weight, name one of: 'minutes', 'km'"),
        ("from,to,km\na,b,1\n,c,2\n", "line 3: one end"),
        ("from,to,km\na,b,1\nb,c,1\nd,e,1\n", "no path leads from 'a' to 'd'"),
        ({"code": "TooBig", "message": "Too many"}, "The server said 'Too many'"),
        (road_table(durations=MATRIX[:2]), "no square matrix"),
        (road_table(durations=[["1"] * 4] * 4), "row 1 of the durations"),
        (road_table(destinations=road_table()["sources"][::-1]), "not the destinations"),
        (road_table(durations=[[None] * 4] + [[None, 1, 1, 1]] * 3), "a cannot be reached"),
        (collection({"type": "Point", "coordinates": [10, 120]}), "feature 1 is at"),
        (collection(None), "feature 1 has no geometry"),
        (collection(), "no points"),
        (collection(crs={"properties": {"name": "EPSG:3857"}}), "not WGS 84"),
        ('{"type": "Feature",\n"geometry": }', "line 2: this is not valid JSON"),
        pytest.param('{"a": ' + "[" * 100_000, "levels of nesting", id="deep JSON"),
        pytest.param('{"a": ' + "9" * 5000 + "}", "number is too long", id="long number"),
        pytest.param(GPX.format("<a>" * 100_000), "levels of nesting", id="deep XML"),
        ('<!DOCTYPE gpx [<!ENTITY a "aaaa">]>\n<gpx>&a;</gpx>', "entities are not expanded"),
        (GPX.format("&a;"), "line 3: this is not valid XML"),
        (GPX.format('<wpt lat="95" lon="0"/>'), "line 3: latitude 95"),
        (GPX.format('<wpt lat="5"/>'), "line 3: this point lacks"),
        (GPX.format("<trk/>"), "no waypoints"),
        ('<?xml version="1.0"?><kml/>', "not GPX"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=f"case.*{message}"):
        tsp.read(write(content))


@pytest.mark.parametrize("name", ["huts.gpx", "deliveries.json"])
def test_a_file_past_the_limit_is_refused(examples, monkeypatch, name):
    monkeypatch.setattr(json_text, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="limit of 100"):
        tsp.read(examples / "tsp" / name)


def test_brackets_in_names_are_no_nesting(write):
    point = {"type": "Point", "coordinates": [1, 2]}
    feature = {"type": "Feature", "geometry": point, "properties": {"name": '\\"' + "[" * 99}}
    assert tsp.read(write(feature)).names == ('\\"' + "[" * 99,)


@pytest.mark.parametrize(
    ("origin", "told"), [((18, 68), True), ((-120, 35), True), ((0, 0), False)]
)
def test_degrees_headed_x_and_y_are_told(write, caplog, origin, told):
    points = 3 * np.random.default_rng(0).random((9, 2)) + origin
    path = write("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    assert "optimal" in tsp.solve(tsp.read(path, kind="points")).summary()
    assert ("optimal" not in tsp.solve(tsp.read(path)).summary()) == told
    assert ("--kind latlon" in caplog.text) == told


def test_berlins_stops_reach_the_best_known_length(real_data):
    roads = real_data / "tsp/applied/roads"
    problem = tsp.read(roads / "berlin_streets.csv", stops=roads / "berlin_stops200.txt")
    assert tsp.solve(problem).length <= 1.002 * 643_214
