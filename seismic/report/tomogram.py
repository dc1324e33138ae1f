"""The summary, files and page of `dhc seismic invert`."""

from typing import Any

from optim.report.plots import convergence_figure
from optim.report.summary import Summary
from optim.report.writer import RunWriter
from seismic.misfit import MS, rms
from seismic.picks import distinct
from seismic.rays.tracer import travel_times
from seismic.report import words
from seismic.report.section import SectionPresenter
from seismic.tomogram import Tomogram, reached_depth


class TomogramPresenter(SectionPresenter):
    command = "seismic invert"

    def __init__(self, tomogram: Tomogram, output_unit: str = "m") -> None:
        super().__init__(tomogram, None, output_unit)

    def summary(self) -> Summary:
        tomogram, model, unit = self._tomogram, self._tomogram.model, self._unit
        velocities = f"{words.span(unit.of(model.velocity[tomogram.coverage > 0]))} {unit}/s"
        answer = (
            f"Velocity runs from {velocities}, and rays reach "
            f"{words.rounded(unit.of(reached_depth(tomogram)), 2)} {unit} deep. "
        )
        if tomogram.reasons:
            answer += "The section is poor: do not rely on it."
        else:
            answer += "The fit is good, but a smooth section blurs a sharp boundary: see `layers`."
        facts = self._fit_facts()
        nodes, depth = f"{len(model.x)}x{len(model.depth)}", unit.of(model.depth[-1])
        facts["grid"] = f"{nodes} nodes, to {depth:.4g} {unit} deep"
        facts["velocities"] = f"{velocities} where rays pass"
        if tomogram.smoothing is not None:
            facts["smoothing"] = f"{tomogram.smoothing:.2g}"
        facts["evaluations"] = f"{tomogram.nfev:,} ({tomogram.message})"
        return Summary(answer, facts, tomogram.reasons)

    def results(self) -> dict[str, Any]:
        tomogram, model = self._tomogram, self._tomogram.model
        return super().results() | {
            "chi": tomogram.chi,
            "smoothing": tomogram.smoothing,
            "rms_finer_graph": None,
            "grid": [len(model.x), len(model.depth)],
            "depth": model.depth[-1],
        }

    def write_files(self, run: RunWriter) -> None:
        """The finer graph is slow, so it comes once all else is safe, and not after Ctrl-C."""
        super().write_files(run)
        tomogram, picks = self._tomogram, self._tomogram.picks
        run.write_table("history.csv", ["nfev", "misfit (ms^2)", "phase"], tomogram.history)
        if run.interrupted:
            return
        traced = travel_times(tomogram.model, picks.sources, picks.receivers, refine=2)
        finer = rms(picks.times - traced - tomogram.delays[distinct(picks.sources)[1], 1])
        facts = run.summary | {"on a finer graph": f"{MS * finer:.3g} ms"}
        run.record(self.results() | {"rms_finer_graph": finer}, facts, run.doubts, run.answer)

    def draw(self, run: RunWriter) -> None:
        super().draw(run)
        if history := self._tomogram.history:
            label = "lowest mean squared residual (ms²)"
            figure = convergence_figure(history, self._tomogram.nfev, label)
            run.write_figure("convergence.png", figure, "The misfit as the search went on.")
