import dataclasses
import re

import matplotlib
import numpy as np
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seismic
from seismic.formats.units import METRE, OutputUnit
from seismic.report import sheet

POINT = 0.0254 / 72  # m of paper


def printed(path):
    """The page's size, its text, and where each piece of that starts, in points."""
    [page] = pypdf.PdfReader(path).pages
    pieces = []

    def note(text, outer, inner, *_):
        pieces.append((text.strip(), outer[4] + inner[4], outer[5] + inner[5]))

    text = page.extract_text(visitor_text=note)
    return (page.mediabox.width, page.mediabox.height), " ".join(text.split()), pieces


def test_a_ruler_on_the_page_gives_the_stated_scales(layers, tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        sheet.write(tmp_path / "a.pdf", layers.tomogram, layers, METRE, "$line_1$.csv")
    size, text, pieces = printed(tmp_path / "a.pdf")
    assert np.array(size, dtype=float) * POINT == pytest.approx([0.297, 0.210], abs=1e-4)
    stated = re.search(r"Scale 1:(\d+) on A4; vertical exaggeration ([\d.]+)", text)
    scale, exaggeration = map(float, stated.groups())
    first = {words: (x, y) for words, x, y in reversed(pieces)}
    assert (first["60"][0] - first["30"][0]) * POINT * scale == pytest.approx(30, rel=1e-3)
    rise = (first["100"][1] - first["90"][1]) * POINT * scale
    assert rise == pytest.approx(10 * exaggeration, rel=1e-3)
    for words in ("$line_1$.csv", "Depth to layer 2 (m)", "E 500000.0, N 4100000.0", "NW", "SE"):
        assert words in text
    assert "doubt" not in text


def test_a_sheet_in_feet_and_in_doubt(layers, tmp_path):
    gradual = dataclasses.replace(layers, gradual=True)
    sheet.write(tmp_path / "a.pdf", layers.tomogram, gradual, OutputUnit("ft"), "測線.csv")
    size, text, _ = printed(tmp_path / "a.pdf")
    assert size == (11 * 72, 8.5 * 72)
    for words in ("In doubt", "gradual", "1 in = 30 ft", "(ft/s)", "On the map (m)"):
        assert words in text
    assert "m/s" not in text


@given(st.floats(0.5, 1e6), st.floats(1e-3, 10), st.sampled_from(["m", "ft"]))
def test_any_section_fits_the_page_and_fills_much_of_it(width, shape, unit):
    extent, room = np.array([width, shape * width]), np.array([9.0, 4.0])
    scale = sheet.choose_scale(extent, room, OutputUnit(unit))
    filled = extent / scale.across * [1, scale.exaggeration] / room
    assert 0.74 < filled.max() <= 1 + 1e-9 and scale.exaggeration >= 1


def test_even_ground_between_boreholes_has_no_contours():
    down, across = (z.ravel() for z in np.meshgrid(-np.arange(1.0, 9), -np.arange(1.0, 9)))
    ends = np.column_stack([0 * down, down]), np.column_stack([0 * down + 5, across])
    tomogram = seismic.invert(seismic.Picks(*ends, np.hypot(5, down - across) / 2000))
    panel = sheet.sheet_figure(tomogram, None, METRE, "").axes[0]
    assert not panel.texts
