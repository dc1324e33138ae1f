"""The built-in case of `dhc demo`: noisy picks over a buried channel."""

import dataclasses

from optim.report.summary import Summary
from optim.report.writer import RunWriter
from optim.shell.flags import SearchFlags
from optim.shell.run import Run
from seismic.report import plots
from seismic.report.tomogram import TomogramPresenter
from seismic.search import invert
from seismic.synthetic import sections


class _BesideTheTruth(TomogramPresenter):
    def summary(self) -> Summary:
        summary, found = super().summary(), self._tomogram
        error = sections.velocity_error(found.model, sections.hillside(), where=found.coverage > 0)
        facts = {**summary.facts, "velocity error": f"{error:.0%} where rays pass"}
        return dataclasses.replace(summary, facts=facts)

    def draw(self, run: RunWriter) -> None:
        figure = plots.model_figure(sections.hillside(), self._tomogram.picks, "The true section")
        run.write_figure("truth.png", figure, "The section that the picks were made from.")
        super().draw(run)


def demo(run: Run, search: SearchFlags) -> None:
    _BesideTheTruth(invert(sections.hillside_picks(), **run.keywords)).write(run)
