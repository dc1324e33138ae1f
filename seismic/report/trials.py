"""The files and pictures of `dhc seismic forward` and `checkerboard`."""

from typing import TYPE_CHECKING

import numpy as np

from optim.report.writer import RunWriter
from seismic.misfit import MS
from seismic.model import VelocityGrid
from seismic.picks import Picks
from seismic.report import plots, tables, times, words
from seismic.report.reach import shallow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from seismic.synthetic.checkerboard import Checkerboard


def write_forward(run: RunWriter, model: VelocityGrid, picks: Picks) -> None:
    longest = f"{MS * picks.times.max():.4g} ms"
    run.record(
        {"picks": len(picks), "longest_time": picks.times.max()},
        {"times": words.survey(picks), "longest": longest},
        answer=f"Traced {len(picks):,} first arrivals, of up to {longest}.",
    )
    tables.write_times(run, picks, picks.times, {})
    if run.start_drawing():
        figure = plots.model_figure(model, picks, "The model and its rays")
        run.write_figure("section.png", figure, "The model and its rays.")
        run.write_figure("curves.png", times.curves_figure(picks, picks.times, None), "The times.")


def write_checkerboard(run: RunWriter, test: "Checkerboard") -> None:
    names = ("size", "noise", "resolved_depth")
    results = {"correlation": test.correlation()} | {name: getattr(test, name) for name in names}
    facts = {
        "correlation": f"{test.correlation():.2f} where rays pass",
        "checkers": f"{test.size:g} m wide, {test.size / 2:g} m tall",
        "resolved to": f"{test.resolved_depth:g} m deep",
        "noise": f"{MS * test.noise:.3g} ms",
    }
    depth = f"resolved to {facts['resolved to']}" if test.resolved_depth else "not resolved"
    run.record(
        results, facts, test.background.reasons, f"Features {test.size:g} m wide are {depth}."
    )
    tables.write_model(run, test.background, {"hidden": test.hidden, "recovered": test.recovered})
    if run.start_drawing():
        caption = "Features of this size are resolved where the pattern comes back."
        run.write_figure("checkerboard.png", _checkerboard_figure(test), caption)


def _checkerboard_figure(test: "Checkerboard") -> "Figure":
    model, limit = shallow(test.background), 100 * np.abs(test.hidden).max()
    figure, panels = plots.new_sections(model, 2)
    titles = "Hidden pattern", f"Recovered (correlation {test.correlation():.2f} where rays pass)"
    style = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    for axes, pattern, title in zip(panels, (test.hidden, test.recovered), titles, strict=True):
        plots.draw_section(axes, model, 100 * pattern, "change (%)", **style)
        axes.set_title(title)
    plots.fade_unreached(panels[1], test.background)
    return figure
