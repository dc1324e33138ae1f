"""Records as seismographs write them, and files of their geometry."""

import random
import struct
import sys
import warnings

import numpy as np
import pytest

import seismic
from optim import InputError
from seismic.formats import record, records
from seismic.formats.records import read_records


@pytest.fixture
def segy(tmp_path):
    """By ObsPy's writer."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from obspy.io.segy.segy import SEGYBinaryFileHeader, SEGYFile, SEGYTrace

    def save(gathers, scalar=-100, encoding=1, endian=">", feet=False, **fields):
        file = SEGYFile()
        file.binary_file_header = SEGYBinaryFileHeader()
        file.binary_file_header.measurement_system = 1 + feet
        factor = -scalar if scalar < 0 else 1 / max(scalar, 1)
        for number, gather in enumerate(gathers, 101):
            for x, samples in zip(gather.receivers, gather.traces, strict=True):
                trace = SEGYTrace()
                trace.data = (100 * samples).astype({2: "i4", 3: "i2"}.get(encoding, "f4"))
                usual = {
                    "original_field_record_number": number,
                    "sample_interval_in_ms_for_this_trace": round(1e6 * gather.interval),
                    "delay_recording_time": round(1e3 * gather.start),
                    "scalar_to_be_applied_to_all_coordinates": scalar,
                    "source_coordinate_x": round(factor * gather.source),
                    "group_coordinate_x": round(factor * x),
                }
                for name, value in (usual | fields).items():
                    setattr(trace.header, name, value(x) if callable(value) else value)
                file.traces.append(trace)
        file.write(str(tmp_path / "line.sgy"), data_encoding=encoding, endian=endian)
        return tmp_path / "line.sgy"

    return save


def assert_picked(draft, gathers):
    assert draft.times == pytest.approx(np.hstack([g.breaks for g in gathers]), abs=0.002)
    sources = np.repeat([gather.source for gather in gathers], 24)
    assert draft.picks.sources[:, 0] == pytest.approx(sources)
    assert draft.picks.receivers[:, 0] == pytest.approx(np.hstack([g.receivers for g in gathers]))
    assert draft.verdict == "draft"


@pytest.mark.parametrize(
    "keys",
    [
        {"INSTRUMENT": "GEOMETRICS SEISMODULES"},
        {"INSTRUMENT": "SUMMIT X One", "DELAY": 0.01},
        {"DELAY": "-0,010", "CHANNEL_NUMBER": None, "SOURCE_LOCATION": "11.0 0 0"},
    ],
)
def test_seg2_of_each_maker(gathers, seg2, keys):
    assert_picked(seismic.pick(seg2(gathers[1], **keys)), gathers[1:2])


def test_recording_that_starts_after_the_shot(gathers, seg2):
    far = gathers[0]._replace(traces=gathers[0].traces[8:, 60:], start=0.005)
    draft = seismic.pick(seg2(far._replace(receivers=far.receivers[8:])))
    assert draft.times == pytest.approx(far.breaks[8:], abs=0.002)


def test_a_date_with_the_month_first(gathers, seg2):
    path = seg2(gathers[1])
    keys = b"ACQUISITION_DATE 10/27/2021\0", b"ACQUISITION_TIME 9:00:00\0"
    text = b"".join(struct.pack("<H", len(key) + 2) + key for key in keys)
    content = path.read_bytes()
    places = np.frombuffer(content, "<u4", 24, 32) + len(text)
    path.write_bytes(content[:32] + places.tobytes() + text + content[128:])
    assert_picked(seismic.pick(path), gathers[1:2])


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"scalar": 0, "encoding": 5, "endian": "<"},
        {"scalar": 1, "encoding": 3},
        {"encoding": 2, "original_field_record_number": 0},
        {"delay_recording_time": -100, "scalar_to_be_applied_to_times": -10},
    ],
)
def test_segy_with_several_shots(gathers, segy, how):
    assert_picked(seismic.pick(segy(gathers[:2], **how)), gathers[:2])


def test_segy_with_extended_text_and_lengths_only_in_the_binary_header(gathers, segy):
    path = segy(gathers[:1])
    content = bytearray(path.read_bytes())
    for place in range(3600, len(content), 240 + 4 * 600):
        content[place + 114 : place + 118] = bytes(4)
    content[3504:3506], content[3600:3600] = b"\0\1", b" " * 3200
    path.write_bytes(content)
    assert_picked(seismic.pick(path), gathers[:1])


def test_segy_scalars_units_and_kinds_of_trace(gathers, segy):
    path = segy(
        gathers[:1],
        scalar=2,
        feet=True,
        source_coordinate_x=-1,
        scalar_to_be_applied_to_all_elevations_and_depths=-10,
        receiver_group_elevation=1005,
        surface_elevation_at_source=1005,
        trace_identification_code=lambda x: {10: 2, 46: 4}.get(x, 1),
    )
    draft = seismic.pick(path)
    assert draft.picks.sources[0] == pytest.approx([-2 * 0.3048, 100.5 * 0.3048])
    assert draft.picks.receivers[-1, 0] == pytest.approx(44 * 0.3048)
    assert len(draft.valid) == 23 and np.flatnonzero(~draft.valid).tolist() == [5]


def test_one_segy_shot_with_only_offsets(gathers, segy, caplog):
    offset = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"
    fields = {"source_coordinate_x": 0, "group_coordinate_x": 0, offset: lambda x: int(x - 11)}
    gather = gathers[1]._replace(source=0, receivers=gathers[1].receivers - 11)
    assert_picked(seismic.pick(segy(gathers[1:2], **fields)), [gather])
    assert "offsets" in caplog.text
    with pytest.raises(InputError, match="--geometry"):
        seismic.pick(segy(gathers[:2], **fields))


def geometry(gathers, names):
    rows = (
        f"{name},{channel},{gather.source},{x}\n"
        for name, gather in zip(names, gathers, strict=True)
        for channel, x in enumerate(gather.receivers, 1)
    )
    return "record,channel,source_x,receiver_x\n" + "".join(reversed(list(rows)))


@pytest.mark.parametrize(
    "names",
    [("A_07.dat", "a_09.DAT"), ("raw/A_07.dat", "raw/A_09.dat"), ("A_07", "A_09"), (7, 9), (1, 2)],
)
def test_a_geometry_file_replaces_the_headers(gathers, seg2, write, names):
    blank = {"SOURCE_LOCATION": None, "RECEIVER_LOCATION": 0}
    paths = [seg2(gathers[n], f"A_0{7 + 2 * n}.dat", **blank) for n in (0, 1)]
    with pytest.raises(InputError, match=r"A_07\.dat.*--geometry"):
        seismic.pick(paths)
    path = write("geometry.csv", geometry(gathers[:2], names))
    assert_picked(seismic.pick(paths, geometry=path), gathers[:2])


def test_geometry_by_field_record_number(gathers, segy, write):
    path = segy(gathers[:2], source_coordinate_x=0)
    table = write("geometry.csv", geometry(gathers[:2], (101, 102)))
    assert_picked(seismic.pick(path, geometry=table), gathers[:2])


def test_files_of_one_name_in_two_folders(gathers, seg2, write):
    paths = [seg2(gathers[n], f"day{n}/1.dat") for n in (0, 1)]
    table = write("geometry.csv", geometry(gathers[:2], paths))
    assert_picked(seismic.pick(paths, geometry=table), gathers[:2])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (("\n11,", "\n13,"), "no row has the record 'Rec_0011.dat'"),
        (("\n12,24,", "\n12,25,"), "line 2: Rec_0012.dat has no channel 25"),
        (("\n12,23,", "\n12,24,"), "line 3: channel 24 of record '12' is listed twice"),
        (("channel", "note"), "no column is named 'channel'"),
    ],
)
def test_faults_of_geometry_are_named(gathers, line, write, change, complaint):
    path = write("geometry.csv", geometry(gathers[:2], (11, 12)).replace(*change))
    with pytest.raises(InputError, match=complaint):
        seismic.pick(line[:2], geometry=path)


def test_a_file_cut_anywhere_is_refused(gathers, seg2, segy):
    for path in (seg2(gathers[0]), segy(gathers[:1])):
        content = path.read_bytes()
        for kept in (3, 20, 100, 3000, 3600, 3700, 6300, len(content) // 2, len(content) - 4):
            path.write_bytes(content[:kept])
            with pytest.raises(InputError, match="cut short"):
                read_records(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["seg2", "segy"])
def test_damaged_records_are_picked_or_refused(gathers, seg2, segy, kind):
    few = gathers[0]._replace(traces=gathers[0].traces[:6, :200], receivers=np.arange(6) * 2)
    path = seg2(few) if kind == "seg2" else segy([few])
    content, rng, refused = path.read_bytes(), random.Random(kind), 0
    first = 0 if kind == "seg2" else 3200
    for _ in range(120):
        damaged = bytearray(content)
        for _ in range(rng.randint(1, 12)):
            place = rng.randrange(first, rng.choice([first + 560, len(content)]))
            damaged[place] = rng.choice([0, 1, 45, 57, 101, 127, 255])
        path.write_bytes(damaged)
        try:
            draft = seismic.pick(path)
            assert (draft.errors[draft.valid] > 0).all() and draft.summary()
        except InputError:
            refused += 1
    assert 0 < refused < 120


def test_limits(line, monkeypatch):
    for module, name in [(records, "MAX_BYTES"), (record, "MAX_CHANNELS"), (record, "MAX_SAMPLES")]:
        with monkeypatch.context() as patch, pytest.raises(InputError, match="limit of 20"):
            patch.setattr(module, name, 20)
            seismic.pick(line[0])


def test_each_command_names_the_other(dhc, gathers, line, segy, files):
    for path in (line[0], segy(gathers[:1])):
        status, _, err = dhc("seismic", "invert", path)
        assert status == 2 and "dhc seismic pick" in err
    status, _, err = dhc("seismic", "pick", files / "line.sgt")
    assert (status, err.count("\n")) == (2, 1) and "dhc seismic invert" in err


def test_without_obspy_it_says_what_to_install(line, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("obspy")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(sys, "path", [p for p in sys.path if "site-packages" not in p])
    with pytest.raises(InputError, match=r"\[records\]"):
        seismic.pick(line)
