"""The result of `minimize` in words, files and pictures."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.engine.answers import FEASIBLE
from optim.report import plots
from optim.report.presenter import Presenter
from optim.report.summary import Summary
from optim.report.view import View
from optim.report.writer import RunWriter
from optim.result import Result, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_VARIABLES = 12
_LISTED_MINIMA = 20  # in result.json and on the page; minima.csv has them all
_VIEWED_STEPS = 5000
_LARGEST = 1e150  # An axis cannot show more, and such a value stands for infinity.
_GREY, _ORANGE, _RED = "#9AA3AF", "#E69F00", "#B3261E"
_NO_TRACE = Trace(np.empty(0, dtype=int), np.empty(0), np.empty(0, dtype=bool))


class ResultPresenter(Presenter):
    """`name` is the objective's, and `without_noise` the true value of a noisy test function."""

    command = "optim minimize"

    def __init__(self, result: Result, name: str = "", without_noise: float | None = None) -> None:
        self._result, self._name, self._without_noise = result, name, without_noise
        self._trace = result.trace or _NO_TRACE
        self._steps = [row for row in result.history if abs(row.fun) < _LARGEST]

    def summary(self) -> Summary:
        result = self._result
        shown = ", ".join(f"{value:.8g}" for value in result.x[:_SHOWN_VARIABLES])
        failed = f", {result.failures:,} failed" if result.failures else ""
        facts: dict[str, Any] = {
            "best value": f"{result.fun:.10g}",
            "at x": shown + (", ..." if len(result.x) > _SHOWN_VARIABLES else ""),
        }
        if result.maxcv or self._trace.infeasible.any():
            facts["largest violation"] = f"{result.maxcv:.3g}"
        facts |= {
            "evaluations": f"{result.nfev:,}{failed}",
            "minima": len(result.minima),
            "ended": result.message,
        }
        if self._without_noise is not None:
            facts["without noise"] = f"{self._without_noise:.10g}"
        doubts = result.doubts or (() if result.success else (result.message,))
        return Summary(self._answer(bool(doubts)), facts, doubts)

    def results(self) -> dict[str, Any]:
        names = ("x", "fun", "nfev", "success", "message", "maxcv", "failures")
        results = {name: getattr(self._result, name) for name in names}
        return results | {"minima": self._result.minima[:_LISTED_MINIMA]}

    def write_files(self, run: RunWriter) -> None:
        result = self._result
        header = ["fun", *(f"x{index}" for index in range(len(result.x)))]
        run.write_table("minima.csv", header, ([fun, *x.tolist()] for x, fun in result.minima))
        run.write_table("history.csv", ["nfev", "fun", "phase"], result.history)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        result, trace = self._result, self._trace
        figure, axes = plots.panel(ax)
        label = "value" if len(trace.nfev) else "best value so far"
        plots.convergence_figure(self._steps, result.nfev, label, ax=axes)
        axes.set_title(plots.plain(self._name[:70]))
        if not len(trace.nfev):
            return figure
        for name, colour, counts, values in self._evaluations():
            axes.plot(counts, values, ".", color=colour, markersize=3, zorder=1, label=name)
        if len(failed := trace.nfev[np.isnan(trace.fun)]):
            along_the_top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(
                failed, np.ones(len(failed)), "|", color=_RED, label="failed", **along_the_top
            )
        axes.set_xscale("linear")
        axes.set_yscale("linear")
        axes.autoscale()
        plots.scale_to(axes, self._values())
        axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), markerscale=2)
        return figure

    def draw(self, run: RunWriter) -> None:
        caption = "The best value as the search went on."
        if len(self._trace.nfev):
            caption += f" Dots are single evaluations{self._thinning()}."
        run.write_figure("convergence.png", self.plot(), caption)
        minima = self._result.minima[:_LISTED_MINIMA]
        rows = [[fun, *x[:_SHOWN_VARIABLES].tolist()] for x, fun in minima]
        if rows:
            header = ["Value", *(f"Variable x{index}" for index in range(len(rows[0]) - 1))]
            run.report.table(header, rows, "The best distinct minima")

    def view(self) -> View | None:
        result, trace = self._result, self._trace
        if not len(trace.nfev):
            return None
        traces: list[dict[str, Any]] = [
            {"name": name, "x": counts, "y": values, "marker": {"color": colour, "size": 4}}
            for name, colour, counts, values in self._evaluations()
        ]
        if len(failed := trace.nfev[np.isnan(trace.fun)]):
            marker = {"color": _RED, "symbol": "x-thin-open", "size": 6}
            along_the_top = {"y": np.ones(len(failed)), "yaxis": "y2", "hoverinfo": "x+name"}
            traces.append({"name": "failed", "x": failed, "marker": marker, **along_the_top})
        traces = [{"type": "scatter", "mode": "markers", **each} for each in traces]
        if self._steps:
            steps = self._steps[:: 1 + len(self._steps) // _VIEWED_STEPS]
            steps += [self._steps[-1], self._steps[-1]._replace(nfev=result.nfev)]
            counts, values, phases = zip(*steps, strict=True)
            line = {"shape": "hv", "color": plots.COLOURS[0]}
            best = {"x": np.array(counts), "y": np.array(values), "hovertext": phases, "line": line}
            traces.append({"type": "scatter", "mode": "lines", "name": "best so far", **best})
        shown = self._values()
        spans_decades = len(shown) and 0 < 30 * shown.min() < shown.max()
        scale = {"type": "log" if spans_decades else "linear", "exponentformat": "e"}
        layout = {
            "xaxis": {"title": {"text": "evaluations"}},
            "yaxis": {"title": {"text": "value"}, **scale},
            "yaxis2": {"overlaying": "y", "range": [0, 1.02], "visible": False, "fixedrange": True},
        }
        return View(traces, f"The evaluations{self._thinning()}. Drag to zoom.", layout)

    def _answer(self, is_doubted: bool) -> str:
        result = self._result
        if math.isnan(result.fun) or not (result.success or math.isfinite(result.fun)):
            return "No value was found."
        if result.maxcv > FEASIBLE:
            return "No point was found that meets the constraints."
        found = f"The best value found is {result.fun:.10g}"
        if is_doubted:
            return f"{found}, but it is in doubt."
        return f"{found}. That does not prove that there is none better."

    def _evaluations(self) -> list[tuple[str, str, Any, Floats]]:
        """The name, colour, counts and values of each kind that has a value."""
        nfev, values, infeasible = self._trace
        known = np.abs(values) < _LARGEST
        kinds = (
            ("feasible" if infeasible.any() else "evaluated", _GREY, known & ~infeasible),
            ("infeasible", _ORANGE, known & infeasible),
        )
        return [(name, hue, nfev[rows], values[rows]) for name, hue, rows in kinds if rows.any()]

    def _values(self) -> Floats:
        values = np.append(self._trace.fun, [row.fun for row in self._steps])
        return values[np.abs(values) < _LARGEST]

    def _thinning(self) -> str:
        shown = len(self._trace.nfev)
        return f" ({shown:,} of {self._result.nfev:,})" if shown < self._result.nfev else ""
