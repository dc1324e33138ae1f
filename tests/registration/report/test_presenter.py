import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from optim import InputError
from optim.report.view import MOST_BYTES
from registration import Target, align, read_scan, read_target
from registration.report.plots import fit_figure
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import Scanner, simulate

STORED = Path(__file__).parents[1] / "stored"


def test_save_writes_what_the_command_writes(dhc, files):
    scan, head, coils = files / "headshape.hsp", files / "head.surf", files / "coils.elp"
    assert dhc("registration", "align", scan, head, "--carry", coils, "--out", "command")[0] == 0
    result = align(read_scan(scan), read_target(head), carry=coils)
    pickle.loads(pickle.dumps(result)).save("saved")
    theirs, ours = (
        json.loads(Path(name, "result.json").read_text()) for name in ("command", "saved")
    )
    different = {key for key in theirs if theirs[key] != ours[key]}
    assert different <= {"inputs", "settings", "seed"}
    assert {"carried.tsv", "fit.png", "report.html"} <= set(ours["files"])
    assert str(result).startswith("The pose is good")
    with pytest.raises(InputError):
        result.save("saved")


def test_a_result_of_1_0_0_answers_and_says_what_it_lacks(tmp_path):
    result = pickle.loads((STORED / "alignment-1.0.0.pickle").read_bytes())
    assert result.apply([0, 0, 0])[0] == pytest.approx(result.matrix[:3, 3])
    assert result.error_at([0, 0, 0])[0] < result.expected_error
    assert "The pose is good" in result.summary()
    assert "The pose is good" in result._repr_html_()
    with pytest.raises(InputError, match="earlier version"):
        result.plot()
    assert np.loadtxt(result.save(tmp_path / "a") / "matrix.txt") == pytest.approx(result.matrix)


def test_a_stored_result_with_its_inputs_writes_its_carried_points(tmp_path):
    result = pickle.loads((STORED / "alignment-with-inputs.pickle").read_bytes())
    folder = result.save(tmp_path / "a", report=False)
    assert (folder / "carried.tsv").read_text() == (STORED / "carried.tsv").read_text()


def test_the_picture_tells_inside_from_outside(head):
    forehead = head.vertices[np.argmin(np.linalg.norm(head.vertices - [0, 90, 40], axis=1))]
    axes = Figure().subplots()
    fit_figure(forehead * np.array([[0.88], [1.04]]), head, ax=axes)
    assert axes.collections[0].get_array().tolist() == pytest.approx([-11.5, 3.8], abs=1)


def test_the_view_is_thinned_and_names_stay_text():
    target = Target(*Phantom().mesh(1.0))
    scan = simulate(target, Scanner(points=30_000)).scan
    carry = {f"<b>{number}</b>" * 20: point for number, point in enumerate(scan[:5000])}
    view = align(scan, target, carry=carry)._presenter().view()
    assert len(view.json()) < MOST_BYTES
    assert "the skin, the scan, the carried points" in view.caption
    assert "&lt;b&gt;0" in view.json()
