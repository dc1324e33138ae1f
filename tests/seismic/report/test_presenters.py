import base64
import dataclasses
import json
import pickle
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import seismic
from optim import InputError
from optim.report.view import MOST_BYTES
from seismic.formats.units import METRE
from seismic.report.view import section_view
from tests.seismic.report.conftest import DEPTH, SOIL, ground


def numbers(array):
    shape = list(map(int, array["shape"].split(",")))
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"]).reshape(shape)


def test_the_command_and_save_write_the_same(dhc, line, layers, tmp_path):
    status, out, _ = dhc("seismic", "layers", line, "--count=2", "--out=run")
    assert status == 0 and out.startswith(layers.summary())
    run, saved = tmp_path / "run", layers.save(tmp_path / "saved")
    names = {path.name for path in run.iterdir()}
    assert names == {path.name for path in saved.iterdir()}
    assert names >= {"layers.png", "layers.dxf", "section.pdf", "report.html"}
    for name in ("layers.csv", "model.csv", "picks.csv", "section.grd", "layers.png"):
        assert (run / name).read_bytes() == (saved / name).read_bytes()
    with pytest.raises(InputError, match="overwrite"):
        layers.save(saved)

    page = (run / "report.html").read_text()
    assert re.search(r"Trigger delay \(ms\).*<td>36</td><td>101.8</td><td>[34]", page, re.DOTALL)
    section = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["data"][0]
    x, z, velocity, depth = (numbers(section[key]) for key in ("x", "y", "z", "customdata"))
    assert depth == pytest.approx(ground(x) - z[:, None], abs=1e-3)
    assert np.nanmedian(velocity[depth < DEPTH / 2]) == pytest.approx(SOIL, rel=0.1)


def test_results_show_themselves(layers):
    doubted = dataclasses.replace(layers, gradual=True)
    assert str(doubted).startswith("The ground looks gradual") and "Warning:" in str(doubted)
    for result in (layers, layers.tomogram):
        assert "good" in str(result).splitlines()[0]
        assert "data:image/png" in result._repr_html_()
    axes = Figure().subplots()
    assert layers.plot(axes) is axes.figure
    [boundary] = [line for line in axes.lines if line.get_label() == "boundary"]
    x, z = boundary.get_data()
    assert ground(x) - z == pytest.approx(DEPTH, rel=0.12)


def test_a_tomogram_of_the_first_release_saves_whole(tmp_path):
    stored = Path(__file__).parents[1] / "stored/tomogram-1.0.0.pickle"
    tomogram = pickle.loads(stored.read_bytes())
    assert "not solved" in str(tomogram)
    result = json.loads((tomogram.save(tmp_path) / "result.json").read_text())
    assert result["rms"] == tomogram.rms and not result["notices"]
    assert {"section.pdf", "section.grd", "section.png"} <= set(result["files"])


def test_the_view_of_the_largest_model_fits_the_page(layers):
    x = np.linspace(0, 5000, 2500)
    velocity = np.random.default_rng(0).uniform(400, 4000, (100, 2500))
    hills = np.column_stack([x, 300 * np.sin(x / 400)])
    model = seismic.VelocityGrid(x, np.linspace(0, 50, 100), velocity, hills)
    large = dataclasses.replace(layers.tomogram, model=model, coverage=velocity)
    assert len(section_view(large, METRE).json()) < MOST_BYTES


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("invert line.sgt", "ezdxf obspy seismic.records seismic.synthetic"),
        ("layers line.sgt --count=2", "obspy seismic.records seismic.synthetic"),
        ("forward model.json", "ezdxf seismic.search"),
        ("pick records/shot-1.sg2", "ezdxf numba"),
    ],
)
def test_no_report_imports_only_what_it_uses(command, unused, files, tmp_path):
    words = ["seismic", *command.split(), "--no-report", "--quiet", "--out", str(tmp_path)]
    probe = f"import sys, optim.shell.main as m; m.run_command({words}); print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, cwd=files)
    assert "optim.shell.run" in ran.stdout.split(), ran.stderr
    assert not {"matplotlib", "plotly", *unused.split()} & set(ran.stdout.split())
    assert (tmp_path / "picks.csv").exists() and not list(tmp_path.glob("*.p[nd][gf]"))


def test_the_example(examples, tmp_path, monkeypatch, capsys):
    shutil.copytree(examples / "seismic", tmp_path / "data/seismic")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(examples.parent / "examples/seismic_example.py"))
    assert "m deep" in capsys.readouterr().out
    assert (tmp_path / "dhc-runs/seismic-example/section.pdf").exists()
