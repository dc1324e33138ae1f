"""From records to a section, and the doubts on the way."""

import csv
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import seismic
from optim import InputError


def assert_same(first, second):
    for part in ("sources", "receivers", "times", "errors"):
        assert getattr(first, part) == pytest.approx(getattr(second, part), abs=2e-6)


def test_records_become_a_section(line):
    draft = pickle.loads(pickle.dumps(seismic.pick(line)))
    model = seismic.invert(draft.picks).model
    assert model.sample([23], [1, 9]).ravel() == pytest.approx([450, 2200], rel=0.15)
    assert "120 of 120" in str(draft) and "<img" in draft._repr_html_()


def test_the_command_and_save_write_the_same(dhc, gathers, seg2, line, tmp_path):
    traces = gathers[1].traces.copy()
    traces[[3, 4]] = 0
    seg2(gathers[1]._replace(traces=traces), line[1].name)
    status, out, _ = dhc("seismic", "pick", tmp_path / "Rec_*[12].dat", "--out", "a")
    draft = seismic.pick(line[:2])
    draft.save("b", report=False)
    assert status == 0 and "46 of 48" in out
    assert Path("a/picks.csv").read_text() == Path("b/picks.csv").read_text()
    assert_same(seismic.read_picks("a/picks.csv"), draft.picks)
    rows = list(csv.DictReader(Path("a/picks.csv").read_text().splitlines()))
    assert list(rows[27].values()) == ["Rec_0012.dat", "4", "11.0", "6.0", "", "", "0"]
    assert list(rows[0])[2:] == ["source_x", "receiver_x", "time", "error", "valid"]
    result = json.loads(Path("a/result.json").read_text())
    assert result["records"][0]["invalid"] == [4, 5]
    assert {"gather-001-Rec-0012-dat.png", "gather-002-Rec-0011-dat.png"} < set(result["files"])


def test_map_coordinates_and_topography_survive_picks_csv(gathers, line, write, tmp_path):
    rows = (
        f"{path.name},{channel},{5e5 + 0.6 * g.source + 0.4},{4e6 + 0.8 * g.source - 0.3},"
        f"{5e5 + 0.6 * x},{4e6 + 0.8 * x}\n"
        for path, g in zip(line, gathers, strict=True)
        for channel, x in enumerate(g.receivers[:-1], 1)
    )
    header = "record,channel,source_easting,source_northing,receiver_easting,receiver_northing\n"
    geometry, ground = write("g.csv", header + "".join(rows)), write("z.csv", "x,z\n0,70\n48,70\n")
    draft = seismic.pick(line, geometry=geometry, topography=ground)
    draft.save(tmp_path / "run", report=False)
    assert len(draft.picks) == 5 * 23 and set(draft.picks.receivers[:, 1]) == {70}
    assert_same(seismic.read_picks(tmp_path / "run/picks.csv"), draft.picks)
    assert_same(seismic.pick(line, geometry=tmp_path / "run/picks.csv").picks, draft.picks)


@pytest.mark.parametrize(
    ("place", "keys", "complaint"),
    [
        (2, {"SOURCE_LOCATION": 12}, "said to be at 12 m.*earliest at 2[24] m"),
        (0, {"SOURCE_LOCATION": 47}, "said to be at 47 m.*earliest at 0 m"),
        (2, {"DELAY": 0.04}, "too late"),
        (2, {"DELAY": -0.002}, "reciprocal times differ"),
        (2, {"DELAY": -0.04}, "moves before the shot|clear break"),
    ],
)
def test_the_record_that_the_times_contradict_is_named(gathers, seg2, line, place, keys, complaint):
    seg2(gathers[place], line[place].name, **keys)
    draft = seismic.pick(line)
    [reason] = draft.reasons
    assert draft.verdict == "poor" and reason.startswith(line[place].name)
    assert re.search(complaint, reason)
    if "SOURCE_LOCATION" in keys:
        assert draft.gathers[place].times == pytest.approx(gathers[place].breaks, abs=0.002)


def test_picks_on_a_later_arrival_are_doubted(gathers, seg2, line):
    traces = gathers[0].traces.copy()
    traces[20:] = np.roll(traces[20:], 100, axis=1)
    traces[20:, :100] = gathers[0].traces[20:, :100]
    seg2(gathers[0]._replace(traces=traces), line[0].name)
    [reason] = seismic.pick(line).reasons
    assert reason.startswith("Rec_0011.dat: near 47 m")


@pytest.mark.parametrize("unit", ["cm", "km"])
def test_positions_in_the_wrong_unit_are_doubted(line, unit):
    assert seismic.pick(line[0], length_unit=unit).verdict == "poor"


def test_the_delay_can_be_given(dhc, gathers, seg2):
    path = seg2(gathers[2], DELAY=0.01)
    assert dhc("seismic", "pick", path, "--no-report")[0] == 3
    assert dhc("seismic", "pick", path, "--no-report", "--delay", -10, "--out", "run")[0] == 0
    assert seismic.read_picks("run/picks.csv").times == pytest.approx(gathers[2].breaks, abs=0.002)


def test_a_blank_record_is_shown_but_not_inverted(gathers, seg2, tmp_path):
    draft = seismic.pick(seg2(gathers[0]._replace(traces=0 * gathers[0].traces), "=$x^$<b>.sg2"))
    draft.save(tmp_path / "run")
    assert "only 0 of its 24" in draft.reasons[0]
    assert "'=$x^$<b>.sg2,1" in (tmp_path / "run/picks.csv").read_text()
    assert "$<b>" not in (tmp_path / "run/report.html").read_text()
    with pytest.raises(InputError, match="no trace has a clear break"):
        seismic.invert(draft.picks)


def test_bad_arguments(line):
    for records, keywords in [([], {}), (3, {}), (line * 2, {}), (line, {"delay": np.nan})]:
        with pytest.raises(InputError):
            seismic.pick(records, **keywords)


def test_refrapys_records_against_their_surveyor(real_data):
    folder = real_data / "seismic"
    draft = seismic.pick(sorted(folder.glob("records/refrapy_02_records/*.dat")))
    ours, theirs = (
        dict(zip(zip(p.sources[:, 0], p.receivers[:, 0], strict=True), p.times, strict=True))
        for p in (draft.picks, seismic.read_picks(folder / "refrapy_02.sgt"))
    )
    assert draft.verdict == "draft" and ours.keys() <= theirs.keys()
    assert np.mean([abs(ours.get(ends, 1) - time) < 0.002 for ends, time in theirs.items()]) > 0.75


def test_pyrefras_wrong_header_and_trigger_are_doubted(real_data):
    draft = seismic.pick(sorted(real_data.glob("seismic/records/pyrefra/*.seg2")))
    sound, faulty = draft.gathers
    assert not sound.doubts and "said to be at 5 m" in faulty.doubts[0]
    assert "too late" in faulty.doubts[1]
