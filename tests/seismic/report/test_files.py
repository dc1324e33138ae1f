"""The files for a client, read without our readers and held against the true ground."""

import csv
import dataclasses
import json

import numpy as np
import pytest

import seismic
from tests.seismic.report.conftest import DEPTH, LATE, LATE_SHOT, ROCK, SOIL, ground, on_map


def columns(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def entities(path):
    """DXF is pairs of lines, a code and a value. Code 0 opens an entity."""
    lines, found = path.read_text().splitlines(), []
    for code, value in zip(map(int, lines[::2]), lines[1::2], strict=True):
        if code in (0, 9):
            found.append({})
        found[-1].setdefault(code, []).append(value.strip())
    return found


def test_layers_csv(saved):
    folder, unit, metres = saved
    table = columns(folder / "layers.csv")
    x, depth, error, elevation = (
        metres * table[f"{name} ({unit})"] for name in ("x", "depth", "error", "elevation")
    )
    assert set(table["boundary"]) == {1}
    assert np.all(np.abs(depth - DEPTH) < error) and error.max() < 0.3 * DEPTH
    assert elevation == pytest.approx(ground(x) - depth, abs=1e-4)
    assert metres * table[f"velocity_above ({unit}/s)"] == pytest.approx(SOIL, rel=0.1)
    assert metres * table[f"velocity_below ({unit}/s)"] == pytest.approx(ROCK, rel=0.1)


@pytest.mark.parametrize(
    ("name", "end"),
    [("layers", ""), ("model", ""), ("picks", "source_"), ("picks", "receiver_")],
)
def test_map_coordinates_come_back_in_the_unit_of_the_map(saved, name, end):
    folder, unit, metres = saved
    table = columns(folder / f"{name}.csv")
    east, north = on_map(metres * table[f"{end}x ({unit})"])
    assert table[f"{end}easting (m)"] == pytest.approx(east, abs=1e-3)
    assert table[f"{end}northing (m)"] == pytest.approx(north, abs=1e-3)


def test_a_map_in_feet_stays_in_feet(line, layers, tmp_path):
    on_feet = seismic.read_picks(line, length_unit="ft").line
    picks = layers.picks
    picks = seismic.Picks(picks.sources, picks.receivers, picks.times, line=on_feet)
    dataclasses.replace(layers.tomogram, picks=picks).save(tmp_path, report=False)
    table = columns(tmp_path / "model.csv")
    assert table["easting (ft)"] == pytest.approx(on_map(table["x (m)"] / 0.3048)[0], abs=1e-3)


def test_the_tables_read_back(saved, layers):
    folder, model = saved[0], layers.tomogram.model
    picks = seismic.read_picks(folder / "picks.csv")
    assert picks.receivers == pytest.approx(layers.picks.receivers, abs=1e-5)
    assert picks.times == pytest.approx(layers.picks.times, abs=1e-9)
    assert picks.line.unit == "m"
    assert picks.line.coordinates(30.0) == pytest.approx(on_map(30.0), abs=1e-3)
    for name in ("model.csv", "model.json"):
        assert seismic.read_model(folder / name).velocity == pytest.approx(model.velocity)


def test_the_late_shot_is_listed_and_left_out_of_the_models_times(saved):
    folder, unit, metres = saved
    table = columns(folder / "picks.csv")
    is_late = np.isclose(metres * table[f"source_x ({unit})"], LATE_SHOT)
    assert table["delay (s)"] == pytest.approx(LATE * is_late, abs=1e-3)
    delays = np.array(json.loads((folder / "result.json").read_text())["delays"])
    assert delays[delays[:, 1].argmax()] == pytest.approx([LATE_SHOT, LATE], abs=1e-3)
    traced = seismic.read_picks(folder / "predicted.sgt")
    model = seismic.read_model(folder / "model.json")
    again = seismic.travel_times(model, traced.sources, traced.receivers)
    assert traced.times == pytest.approx(again, abs=1e-6)


def test_the_drawing(saved):
    folder, unit, metres = saved
    found = entities(folder / "layers.dxf")
    [units] = [entity[70] for entity in found if entity.get(9) == ["$INSUNITS"]]
    assert units == [{"m": "6", "ft": "2"}[unit]]
    lines = {
        entity[8][0]: metres * np.array([entity[10], entity[20]], dtype=float)
        for entity in found
        if entity.get(0) == ["LWPOLYLINE"]
    }
    below = {name: ground(x) - z for name, (x, z) in lines.items()}
    assert below.keys() == {"GROUND", "BOUNDARY_1", "BAND_1"}
    assert below["GROUND"] == pytest.approx(0, abs=1e-4)
    assert below["BOUNDARY_1"] == pytest.approx(DEPTH, rel=0.12)
    top, bottom = np.split(below["BAND_1"], 2)
    assert top.max() < DEPTH < bottom.min()


def test_a_drawing_in_doubt_says_so(layers, tmp_path):
    dataclasses.replace(layers, gradual=True).save(tmp_path, report=False)
    texts = [
        entity[1][0] for entity in entities(tmp_path / "layers.dxf") if entity.get(0) == ["TEXT"]
    ]
    assert any("gradual" in text for text in texts)


def test_the_surfer_grid(saved, layers):
    folder, _, metres = saved
    mark, *numbers = (folder / "section.grd").read_text().split()
    across, up = map(int, numbers[:2])
    limits = metres * np.array(numbers[2:8], dtype=float).reshape(3, 2)
    values = np.array(numbers[8:], dtype=float).reshape(up, across)
    x, z = np.meshgrid(np.linspace(*limits[0], across), np.linspace(*limits[1], up))
    known, depth, velocity = values < 1.70141e38, ground(x) - z, metres * values
    assert mark == "DSAA" and set(values[~known]) == {1.70141e38}
    assert limits[2] == pytest.approx([velocity[known].min(), velocity[known].max()])
    assert not known[(depth < -1e-4) | (depth > layers.tomogram.model.depth[-1])].any()
    soil = (depth > 0.01) & (depth < DEPTH / 2)
    assert known[soil].mean() > 0.95
    assert np.median(velocity[soil & known]) == pytest.approx(SOIL, rel=0.1)
    assert np.median(velocity[known & (depth > 1.3 * DEPTH)]) == pytest.approx(ROCK, rel=0.1)
    for row, column in np.argwhere(known)[::997]:
        node = layers.tomogram.model.sample(x[row, column], depth[row, column])
        assert velocity[row, column] == pytest.approx(node.item(), rel=1e-4)
