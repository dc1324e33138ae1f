"""Every result describes, draws and saves itself, as its command does."""

import json
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

import molecules
import optim
import registration
import seismic
import tsp
from optim.functions.dejong import DE_JONG

ROOT = Path(__file__).parents[2]
DATA = ROOT / "data"
SPHERE = DE_JONG["sphere"]
CASES = {
    "optim minimize sphere --max-evals 200 --no-journal": lambda: optim.minimize(
        SPHERE.make(0), SPHERE.bounds(), max_evals=200
    ),
    "registration align {data}/registration/face.xyz {data}/registration/head.ply": lambda: (
        registration.align(
            registration.read_scan(DATA / "registration/face.xyz"),
            registration.read_target(DATA / "registration/head.ply"),
        )
    ),
    "molecules search CCCCO": lambda: molecules.search("CCCCO"),
    "seismic invert {data}/seismic/line.sgt": lambda: seismic.invert(
        seismic.read_picks(DATA / "seismic/line.sgt")
    ),
    "seismic layers {data}/seismic/bedrock.csv": lambda: seismic.fit_layers(
        seismic.read_picks(DATA / "seismic/bedrock.csv")
    ),
    "tsp solve {data}/tsp/capitals.csv": lambda: tsp.solve(tsp.read(DATA / "tsp/capitals.csv")),
}


def words_of(command):
    return [word.format(data=DATA) for word in command.split()]


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text())


@pytest.mark.parametrize("command", CASES)
def test_a_result_shows_and_saves_what_its_command_does(dhc, command):
    status, out, _ = dhc(*words_of(command), "--out", "command")
    result = pickle.loads(pickle.dumps(CASES[command]()))
    assert status == 0 and str(result) == result.summary()
    assert result.summary().splitlines()[0] == out.splitlines()[0]

    style = dict(matplotlib.rcParams)
    assert result.save("python") == Path("python")
    saved, commanded = result_in("python"), result_in("command")
    assert saved.keys() == commanded.keys() and saved["files"] == commanded["files"]
    assert "report.html" in saved["files"]
    with pytest.raises(optim.InputError, match="overwrite=True"):
        result.save("python")
    result.save("python", overwrite=True, report=False)
    assert not [*Path("python").glob("*.png"), *Path("python").glob("*.html")]

    assert "<img" in result._repr_html_() and "<script" not in result._repr_html_()
    assert isinstance(result.plot(), Figure) and dict(matplotlib.rcParams) == style


@pytest.mark.parametrize(
    "sample",
    [path for path in sorted(ROOT.glob("tests/*/stored/*.pickle")) if "problems" not in path.stem],
    ids=lambda p: p.stem,
)
def test_a_result_pickled_by_a_release_draws_or_says_what_it_lacks(sample, tmp_path):
    result = pickle.loads(sample.read_bytes())
    assert result.summary().splitlines()[0][:20] in result._repr_html_()
    notices = result_in(result.save(tmp_path))["notices"]
    try:
        assert result.plot().axes
    except optim.InputError as lack:
        assert "earlier version" in str(lack) and any("earlier version" in n for n in notices)


@pytest.mark.parametrize("command", CASES)
def test_without_a_report_nothing_that_draws_is_imported(command, tmp_path):
    probe = "import sys, optim.shell.main as m; m.run_command(sys.argv[1:]); print(*sys.modules)"
    arguments = [*words_of(command), "--no-report", "--quiet", "--out", tmp_path]
    ran = subprocess.run([sys.executable, "-c", probe, *arguments], capture_output=True, text=True)
    others = {"registration", "molecules", "seismic", "tsp"} - {arguments[0]}
    unused = {"matplotlib", "plotly", "rich", "distributed", "mne", "obspy", "networkx", *others}
    assert unused & set(ran.stdout.split()) == set()
    assert not [name for name in result_in(tmp_path)["files"] if name.endswith((".png", ".html"))]


def test_the_summary_is_printed_before_anything_is_drawn(dhc, monkeypatch, capsys):
    heard, save = [], Figure.savefig

    def listening(*arguments, **keywords):
        heard.append(capsys.readouterr().out)
        save(*arguments, **keywords)

    monkeypatch.setattr(Figure, "savefig", listening)
    dhc("tsp", "solve", DATA / "tsp/capitals.csv")
    assert "length" in heard[0]


@pytest.mark.parametrize("package", ["optim", "registration", "molecules", "seismic", "tsp"])
def test_the_example_script_runs(package, tmp_path, monkeypatch, capsys):
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / f"{package}_example.py"), run_name="__main__")
    assert capsys.readouterr().out and list(tmp_path.glob("dhc-runs/**/report.html"))
