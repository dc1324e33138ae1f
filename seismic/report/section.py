"""What a tomogram and layers are both shown with: the section, the times and the delays."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.report.presenter import Presenter
from optim.report.view import View
from optim.report.writer import RunWriter
from seismic.formats import surfer
from seismic.formats.units import OutputUnit
from seismic.misfit import MS, rms
from seismic.picks import distinct, reciprocal_differences
from seismic.report import tables, words
from seismic.report.reach import raster
from seismic.tomogram import Tomogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from seismic.layers import Layers


class SectionPresenter(Presenter):
    def __init__(self, tomogram: Tomogram, layers: "Layers | None", output_unit: str) -> None:
        self._tomogram, self._layers, self._unit = tomogram, layers, OutputUnit(output_unit)
        self._fit = tomogram if layers is None else layers
        self._has_delays = tomogram.shot_delays is not None

    def _fit_facts(self) -> dict[str, str]:
        fit, unit, wild = self._fit, self._unit, self._fit.outliers
        facts = {"RMS residual": f"{MS * fit.rms:.3g} ms", "verdict": fit.verdict}
        facts["picks"] = words.survey(fit.picks)
        if wild.any():
            rest = MS * rms(fit.residuals[~wild])
            facts["outliers"] = f"{wild.sum()}, marked in picks.csv; the rest fit to {rest:.3g} ms"
        facts["trigger delays"] = "not solved"
        if self._has_delays:
            x, delay = fit.delays[np.abs(fit.delays[:, 1]).argmax()]
            largest = f"{MS * delay:+z.1f} ms, of the shot at {unit.of(x):.1f} {unit}"
            facts["trigger delays"] = f"the largest is {largest}"
        return facts

    def results(self) -> dict[str, Any]:
        fit, reciprocal = self._fit, reciprocal_differences(self._fit.picks)
        names = ("rms", "verdict", "reasons", "nfev", "message", "delays")
        return {name: getattr(fit, name) for name in names} | {
            "picks": len(fit.picks),
            "outliers": fit.outliers.sum(),
            "reciprocal_rms": rms(reciprocal) if len(reciprocal) else None,
        }

    def write_files(self, run: RunWriter) -> None:
        tomogram, fit, unit = self._tomogram, self._fit, self._unit
        spread = {} if tomogram.spread is None else {"spread": tomogram.spread}
        tables.write_model(run, tomogram, spread, unit)
        columns: dict[str, Any] = {"predicted (s)": fit.predicted, "residual (s)": fit.residuals}
        if fit.picks.errors is not None:
            columns["error (s)"] = fit.picks.errors
        columns["outlier"] = fit.outliers.astype(int)
        shot = distinct(fit.picks.sources)[1]
        columns["delay (s)"] = fit.delays[shot, 1]
        traced = tomogram.predicted - tomogram.delays[shot, 1]
        tables.write_times(run, fit.picks, traced, columns, unit)
        grid = raster(tomogram)
        axes = map(unit.of, (grid.x, grid.elevation, grid.velocity))
        run.write_text("section.grd", surfer.to_text(*axes))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        from seismic.report.plots import tomogram_figure

        return tomogram_figure(self._tomogram, self._unit, ax, self._layers)

    def view(self) -> View:
        from seismic.report.view import section_view

        return section_view(self._tomogram, self._unit, self._layers)

    def draw(self, run: RunWriter) -> None:
        from seismic.report import plots, sheet, times

        tomogram, fit, unit = self._tomogram, self._fit, self._unit
        source = Path(run.inputs["picks"]).name if "picks" in run.inputs else ""
        with run.file("section.pdf") as path:
            sheet.write(path, tomogram, self._layers, unit, source)
        figure = plots.section_figure(tomogram, unit)
        run.write_figure("section.png", figure, "The smooth section and its rays.")
        if tomogram.spread is not None:
            figure = plots.spread_figure(tomogram, tomogram.spread, unit)
            run.write_figure(
                "spread.png", figure, "Where it is dark, the picks allow other models."
            )
        figure = times.curves_figure(fit.picks, fit.predicted, fit.picks.times, unit)
        run.write_figure("curves.png", figure, "Picked and predicted times.")
        figure = times.residuals_figure(fit.picks, fit.predicted, fit.outliers, unit)
        caption = "A row that changes colour at its shot points to a wrong position."
        run.write_figure("residuals.png", figure, caption)
        if self._has_delays:
            caption = "Each shot's trigger delay, positive if its picks are late."
            run.report.table(*self._shots(), caption)

    def _shots(self) -> tuple[list[str], list[list[Any]]]:
        fit, unit = self._fit, self._unit
        places, shot = distinct(fit.picks.sources)
        counts = np.bincount(shot)
        residuals = np.sqrt(np.bincount(shot, fit.residuals**2) / counts)
        columns = {
            f"Shot at ({unit})": unit.of(places[:, 0]).round(2),
            f"Elevation ({unit})": unit.of(places[:, 1]).round(2),
            "Trigger delay (ms)": (MS * fit.delays[:, 1]).round(1) + 0.0,
            "Picks": counts,
            "Outliers": np.bincount(shot, fit.outliers).astype(int),
            "RMS residual (ms)": (MS * residuals).round(2),
        }
        return list(columns), list(map(list, zip(*columns.values(), strict=True)))
