import json

import numpy as np
import pytest

import seismic
from optim.budget import watcher
from optim.shell.flags import SEARCH, OutputFlags
from optim.shell.run import Run
from seismic.cli.model_flags import ModelFlags
from seismic.demo import demo
from seismic.formats import models, sgt
from seismic.methods.smooth.descent import Descent
from seismic.report.tomogram import TomogramPresenter


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(TomogramPresenter, "draw", lambda *_: None)


def test_invert_writes_a_model_that_forward_reads_back(dhc, files, tmp_path):
    line = files / "line.sgt"
    status, out, _ = dhc("seismic", "invert", line, "--ensemble=2", "--out=fit", "--json")
    result = json.loads(out)
    assert (status, result["verdict"], result["picks"]) == (0, "good", 528)
    assert result["rms_finer_graph"] == pytest.approx(result["rms"], rel=0.1)
    pictures = {
        f"{name}.png" for name in ("section", "spread", "curves", "residuals", "convergence")
    }
    assert set(result["files"]) >= pictures | {"model.vtk", "picks.csv", "report.html"}

    assert dhc("seismic", "forward", "fit/model.json", line, "--out=again")[0] == 0
    fitted, again = (seismic.read_picks(f"{name}/predicted.sgt") for name in ("fit", "again"))
    assert np.array_equal(again.times, fitted.times)
    table = seismic.read_model(tmp_path / "fit/model.csv")
    times = seismic.travel_times(table, fitted.sources, fitted.receivers)
    assert times == pytest.approx(fitted.times, abs=5e-5)


@pytest.mark.parametrize("command", ["invert", "layers"])
def test_delays_can_be_turned_off(dhc, small, write, command):
    picks = write("line.sgt", sgt.to_text(small))
    _, out, _ = dhc("seismic", command, picks, "--no-delays", "--no-report", "--json")
    assert [delay for _, delay in json.loads(out)["delays"]] == [0] * 5


def test_forward_lays_out_the_thesis_survey(dhc, files):
    status, out, _ = dhc("seismic", "forward", files / "thesis-section.csv", "--json")
    assert (status, json.loads(out)["picks"]) == (0, 615)


def test_checkerboard(dhc, files):
    status, out, _ = dhc("seismic", "checkerboard", files / "line.sgt", "--size=16", "--json")
    result = json.loads(out)
    assert (status, result["size"]) == (0, 16)
    assert result["correlation"] > 0.5
    assert "checkerboard.png" in result["files"]


def test_demo(tmp_path, no_pictures):
    with Run("demo", OutputFlags(out=tmp_path, quiet=True), SEARCH) as run:
        demo(run, SEARCH)
    assert run.status == 0
    assert run.results["rms"] < 0.0005


def test_a_fit_far_worse_than_the_errors_exits_3(dhc, small, write, no_pictures):
    exacting = seismic.Picks(small.sources, small.receivers, small.times, 1e-5)
    status, _, err = dhc("seismic", "invert", write("line.sgt", sgt.to_text(exacting)))
    assert status == 3
    assert "times their errors" in err


def test_ctrl_c_saves_the_best_so_far(dhc, files, monkeypatch):
    settle = Descent.settle

    def interrupt_when_rough(descent, smoothing):
        watcher.get().interrupted |= smoothing < 0.005
        settle(descent, smoothing)

    monkeypatch.setattr(Descent, "settle", interrupt_when_rough)
    status, out, _ = dhc("seismic", "invert", files / "line.sgt", "--json")
    result = json.loads(out)
    assert (status, result["interrupted"]) == (130, True)
    assert result["rms"] < 0.001
    assert "model.json" in result["files"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("invert missing.sgt", "no such file"),
        ("invert LINE --method nope", "unknown method"),
        ("invert LINE --grid 9by5", "as in 9x5"),
        ("invert LINE --layers 400:3", "as in 400:3,1500:10,3200"),
        ("invert LINE --gradient 400:3000 --start m.json", "only one of"),
        ("invert LINE --velocity-range 3000:400", "in order"),
        ("invert LINE --time-unit h", "unknown time unit"),
        ("invert LINE --phases 1", "only a RAYINVR file"),
        ("invert LINE --output-unit yd", "unknown output unit"),
        ("layers LINE --count 1", "count"),
        ("checkerboard LINE --amplitude 200", "amplitude"),
        ("forward LINE", "line.sgt"),
    ],
)
def test_bad_input_exits_2(dhc, files, arguments, complaint):
    words = [files / "line.sgt" if word == "LINE" else word for word in arguments.split()]
    status, _, err = dhc("seismic", *words)
    assert status == 2
    assert complaint in err


def test_layers_become_a_profile():
    start = ModelFlags(layers="400:3,1500:10,3200").keywords()["start"]
    assert start == [(3, 400), (3, 1500), (10, 1500), (10, 3200)]


def test_pygimli_loads_the_picks_and_the_vtk(fitted, write):
    pygimli = pytest.importorskip("pygimli")
    from pygimli.physics import traveltime

    picks, model = fitted.picks, fitted.model
    data = traveltime.load(str(write("predicted.sgt", sgt.to_text(picks))))
    sensors = np.array(data.sensors())[:, :2]
    assert np.array(data["t"]) == pytest.approx(picks.times)
    assert sensors[np.array(data["g"], dtype=int)] == pytest.approx(picks.receivers)
    mesh = pygimli.load(str(write("model.vtk", models.to_vtk(model, {}))))
    assert np.array(mesh["velocity"]) == pytest.approx(model.velocity.ravel())
    assert sum(mesh.cellSizes()) == pytest.approx(np.ptp(model.x) * model.depth[-1])
