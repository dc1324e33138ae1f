"""The files, plots and summaries of `dhc seismic`."""

import numpy as np

from optim.arrays import Floats
from optim.budget import interrupted
from optim.report.plots import convergence_figure
from optim.shell.run import Run
from seismic.formats import models, sgt
from seismic.misfit import MS, rms
from seismic.model import VelocityGrid
from seismic.picks import Picks, distinct, reciprocal_differences
from seismic.rays.tracer import travel_times
from seismic.report import plots
from seismic.synthetic.checkerboard import Checkerboard
from seismic.tomogram import Tomogram

_ENDS = ["source_x (m)", "source_z (m)", "receiver_x (m)", "receiver_z (m)"]


def save_tomogram(run: Run, tomogram: Tomogram, more: dict[str, str] | None = None) -> None:
    """`more` lines go at the end of the summary. After Ctrl-C there is no time for pictures."""
    picks, model = tomogram.picks, tomogram.model
    results, summary = _results(tomogram), _summary(tomogram) | (more or {})
    run.record(results, summary, tomogram.reasons)
    extras = {"coverage (m)": tomogram.coverage}
    if tomogram.spread is not None:
        extras["spread (%)"] = 100 * tomogram.spread
    _save_model(run, model, extras)
    _save_times(run, tomogram)
    run.write_table("history.csv", ["nfev", "misfit (ms^2)", "phase"], tomogram.history)
    if interrupted():
        return
    finer = rms(picks.times - travel_times(model, picks.sources, picks.receivers, refine=2))
    summary["on a finer graph"] = f"{MS * finer:.3g} ms"
    run.record(results | {"rms_finer_graph": finer}, summary, tomogram.reasons)
    _save_pictures(run, tomogram)


def _results(tomogram: Tomogram) -> dict[str, object]:
    names = ("rms", "chi", "verdict", "reasons", "smoothing", "nfev", "message")
    model, reciprocal = tomogram.model, reciprocal_differences(tomogram.picks)
    return {name: getattr(tomogram, name) for name in names} | {
        "rms_finer_graph": None,
        "picks": len(tomogram.picks),
        "outliers": tomogram.outliers.sum(),
        "reciprocal_rms": rms(reciprocal) if len(reciprocal) else None,
        "grid": [len(model.x), len(model.depth)],
        "depth": model.depth[-1],
    }


def _summary(tomogram: Tomogram) -> dict[str, str]:
    model, wild = tomogram.model, tomogram.outliers
    reached = model.velocity[tomogram.coverage > 0]
    summary = {"RMS residual": f"{MS * tomogram.rms:.3g} ms", "verdict": tomogram.verdict}
    summary["picks"] = _count(tomogram.picks)
    if wild.any():
        rest = MS * rms(tomogram.residuals[~wild])
        summary["outliers"] = f"{wild.sum()}, marked in picks.csv; the rest fit to {rest:.3g} ms"
    summary["grid"] = f"{len(model.x)}x{len(model.depth)} nodes, to {model.depth[-1]:g} m deep"
    summary["velocities"] = f"{reached.min():.0f} to {reached.max():.0f} m/s where rays pass"
    if tomogram.smoothing is not None:
        summary["smoothing"] = f"{tomogram.smoothing:.2g}"
    return summary | {"evaluations": f"{tomogram.nfev:,} ({tomogram.message})"}


def _count(picks: Picks) -> str:
    shots, receivers = (len(distinct(end)[0]) for end in (picks.sources, picks.receivers))
    return f"{len(picks):,} from {shots} shots into {receivers} receivers"


def _save_model(run: Run, model: VelocityGrid, extras: dict[str, Floats]) -> None:
    run.write_text("model.json", models.to_json(model))
    run.write_text("model.csv", models.to_csv(model, extras))
    run.write_text("model.vtk", models.to_vtk(model, extras))


def _save_times(run: Run, tomogram: Tomogram) -> None:
    picks = tomogram.picks
    predicted = Picks(picks.sources, picks.receivers, tomogram.predicted, picks.errors)
    run.write_text("predicted.sgt", sgt.to_text(predicted))
    columns = {"time (s)": picks.times, "predicted (s)": tomogram.predicted}
    columns["residual (s)"] = tomogram.residuals
    if picks.errors is not None:
        columns["error (s)"] = picks.errors
    numbers = np.column_stack([picks.sources, picks.receivers, *columns.values()]).round(9)
    rows = zip(numbers.tolist(), tomogram.outliers.tolist(), strict=True)
    header = [*_ENDS, *columns, "outlier"]
    run.write_table("picks.csv", header, ([*row, int(wild)] for row, wild in rows))


def _save_pictures(run: Run, tomogram: Tomogram) -> None:
    picks = tomogram.picks
    run.write_figure("section.png", plots.section_figure(tomogram), "The section and its rays.")
    if tomogram.spread is not None:
        figure = plots.spread_figure(tomogram, tomogram.spread)
        run.write_figure("spread.png", figure, "Where it is dark, the picks allow other models.")
    figure = plots.curves_figure(picks, tomogram.predicted, picks.times)
    run.write_figure("curves.png", figure, "Picked and predicted times.")
    figure = plots.residuals_figure(tomogram)
    run.write_figure("residuals.png", figure, "A row of one colour points to a trigger error.")
    if tomogram.history:
        label = "lowest mean squared residual (ms²)"
        figure = convergence_figure(tomogram.history, tomogram.nfev, label)
        run.write_figure("convergence.png", figure, "The misfit as the search went on.")


def save_forward(run: Run, model: VelocityGrid, picks: Picks) -> None:
    results = {"picks": len(picks), "longest_time": picks.times.max()}
    run.record(results, {"times": _count(picks), "longest": f"{MS * picks.times.max():.4g} ms"})
    run.write_text("predicted.sgt", sgt.to_text(picks))
    rows = np.column_stack([picks.sources, picks.receivers, picks.times]).round(9).tolist()
    run.write_table("picks.csv", [*_ENDS, "time (s)"], rows)
    figure = plots.model_figure(model, picks, "The model and its rays")
    run.write_figure("section.png", figure, "The model and its rays.")
    run.write_figure("curves.png", plots.curves_figure(picks, picks.times, None), "The times.")


def save_checkerboard(run: Run, test: Checkerboard) -> None:
    names = ("size", "noise", "resolved_depth")
    results = {"correlation": test.correlation()} | {name: getattr(test, name) for name in names}
    summary = {
        "correlation": f"{test.correlation():.2f} where rays pass",
        "checkers": f"{test.size:g} m wide, {test.size / 2:g} m tall",
        "resolved to": f"{test.resolved_depth:g} m deep",
        "noise": f"{MS * test.noise:.3g} ms",
    }
    run.record(results, summary, test.background.reasons)
    extras = {"hidden (%)": 100 * test.hidden, "recovered (%)": 100 * test.recovered}
    _save_model(run, test.background.model, {"coverage (m)": test.background.coverage} | extras)
    if not interrupted():
        caption = "Features of this size are resolved where the pattern comes back."
        run.write_figure("checkerboard.png", plots.checkerboard_figure(test), caption)
