"""The report pages in a real browser."""

import contextlib
import io
import shutil
from pathlib import Path

import numpy as np
import pytest

from optim.report.page import MOST_BYTES, Report
from optim.report.summary import Summary
from optim.report.view import View
from optim.shell.main import run_command

MARKUP = "<b>x</b><img src=x onerror=alert(1)></script><a>&amp;"
DATA = Path(__file__).parents[2] / "data"
COMMANDS = {
    "registration": "registration align {data}/registration/face.ply {data}/registration/head.ply "
    "--carry {inputs}/sensors.tsv",
    "molecules": "molecules search {inputs}/named.csv",
    "seismic": "seismic invert {data}/seismic/line.sgt",
    "layers": "seismic layers {data}/seismic/bedrock.csv",
    "tsp": "tsp solve {inputs}/stops.csv",
}
# What the user has turned or zoomed to.
VIEWPOINT = """({_fullLayout: layout}) => JSON.stringify(
    layout.scene ? layout.scene._scene.getCamera() : layout.xaxis.range
)"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs chromium on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    flags = ["--enable-unsafe-swiftshader", "--use-angle=swiftshader", "--disable-quic"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="module")
def report_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    (folder / "sensors.tsv").write_text(f"name\tx_mm\ty_mm\tz_mm\n{MARKUP}\t0\t0\t0\n")
    (folder / "named.csv").write_text(f'smiles,name\nCCCCO,"{MARKUP}"\n')
    stops = "".join(f'"{MARKUP}{n}",{100 * n},{100 * (n * n % 7)}\n' for n in range(8))
    (folder / "stops.csv").write_text(f"name,x,y\n{stops}")

    def report(name):
        if not (folder / name).exists():
            words = [word.format(data=DATA, inputs=folder) for word in COMMANDS[name].split()]
            with contextlib.redirect_stdout(io.StringIO()):
                assert run_command([*words, "--out", str(folder / name)]) == 0
        return folder / name / "report.html"

    return report


@contextlib.contextmanager
def opened(browser, path, width=1200, **settings):
    """The page, which must make no request and raise no error."""
    viewport = {"width": width, "height": 900}
    page = browser.new_page(viewport=viewport, offline=True, **settings)
    page.set_default_timeout(120_000)
    faults = []
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert faults == []


def drawn_view(page):
    view = page.locator(".view.js-plotly-plot").first
    view.locator(".modebar-btn").first.wait_for(state="attached")
    view.scroll_into_view_if_needed()
    return view


@pytest.mark.parametrize("name", COMMANDS)
def test_a_report_loads_offline_and_its_view_follows_a_drag(browser, report_of, name):
    with opened(browser, report_of(name)) as page:
        view = drawn_view(page)
        assert page.locator(".answer").bounding_box()["y"] < view.bounding_box()["y"]
        before, box = view.evaluate(VIEWPOINT), view.bounding_box()
        page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 0.35 * box["height"])
        page.mouse.down()
        page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.55 * box["height"], steps=3)
        page.mouse.up()
        page.wait_for_function(
            f"([view, before]) => ({VIEWPOINT})(view) != before",
            arg=[view.element_handle(), before],
        )
        assert page.locator("b, img[src=x]").count() == 0
        if name in ("registration", "molecules", "tsp"):
            assert MARKUP in page.locator("body").inner_text()


def test_a_name_made_of_markup_stays_text_under_the_pointer(browser, report_of):
    with opened(browser, report_of("tsp")) as page:
        drawn_view(page).evaluate(
            """view => {
                const named = trace => [trace.hovertext, trace.text].some(Array.isArray);
                Plotly.Fx.hover(view, [{curveNumber: view.data.findIndex(named), pointNumber: 0}]);
            }"""
        )
        assert MARKUP in page.locator(".hoverlayer .hovertext").text_content()


@pytest.mark.parametrize("name", COMMANDS)
def test_without_scripts_a_phone_shows_the_stills_at_its_own_width(browser, report_of, name):
    with opened(browser, report_of(name), width=390, java_script_enabled=False) as page:
        assert page.locator("img").first.is_visible() and not page.locator(".view").is_visible()
        assert page.locator("html").evaluate("html => html.scrollWidth") <= 390


def test_a_page_keeps_to_its_size_and_holds_the_script_once():
    page, noise = Report(), np.random.default_rng(0)
    for points in (10, 10, 2_000_000):
        page.opening(Summary("An answer.", {}), View([{"x": noise.random(points)}], "A view."))
    for _ in range(12):
        page.picture(noise.bytes(1_000_000), "A picture.")
    html = page.html("A title")
    assert len(html.encode()) < MOST_BYTES + 1000 < 12_000_000
    assert html.count('class="live"') == 2 and html.count("* plotly.js v") == 1
    assert "too large for a live view" in html and "are left out" in html
