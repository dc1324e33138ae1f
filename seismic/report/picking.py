"""The summary, files and page of `dhc seismic pick`."""

import functools
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.report.presenter import Presenter
from optim.report.summary import Summary
from optim.report.view import View
from optim.report.writer import RunWriter
from seismic.misfit import MS, rms
from seismic.records import doubts
from seismic.records.gather import Gather
from seismic.records.picking import Picking
from seismic.report import gathers as pictures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PickingPresenter(Presenter):
    command = "seismic pick"

    def __init__(self, picking: Picking) -> None:
        self.picking = picking
        self.pairs = doubts.reciprocals(picking.gathers)
        self.misses = self.pairs.there - self.pairs.back

    @functools.cached_property
    def by_doubt(self) -> list[int]:
        """The records with doubts, then those with the most gaps and the least certain picks."""

        def doubt(place: int) -> tuple[int, float]:
            gather = self.picking.gathers[place]
            worry = np.nan_to_num(gather.errors, nan=4 * usual).mean()
            return len(gather.doubts), worry + (self._miss(place) or 0) / 2

        usual = _median(self.picking.errors) or 1.0
        return sorted(range(len(self.picking.gathers)), key=doubt, reverse=True)

    def _miss(self, place: int) -> float | None:
        return _median(
            np.abs(self.misses[(self.pairs.first == place) | (self.pairs.second == place)])
        )

    def summary(self) -> Summary:
        picking, gathers, valid = self.picking, self.picking.gathers, self.picking.valid
        answer = f"Picked {valid.sum():,} of {len(valid):,} traces in {len(gathers)} record(s). "
        if doubted := sum(bool(gather.doubts) for gather in gathers):
            answer += f"The draft is poor: {doubted} record(s) are in doubt."
        else:
            answer += "This is a draft: check it against the gathers before you rely on it."
        places = np.unique(picking.placed.receivers, axis=0)
        shots = picking.placed.sources[:, 0]
        spread = f"{len(places)}, from {places[0, 0]:g} to {places[-1, 0]:g} m"
        if len(places) > 1:
            spread += f", usually {np.median(np.hypot(*np.diff(places, axis=0).T)):.3g} m apart"
        facts = {
            "verdict": picking.verdict,
            "geometry": f"from {picking.geometry}",
            "shots": f"{len(np.unique(shots))}, from {shots.min():g} to {shots.max():g} m",
            "geophones": spread,
        }
        if valid.any():
            facts["usual error"] = f"{MS * np.nanmedian(picking.errors):.2g} ms"
        if reversed_traces := sum(gather.is_reversed.sum() for gather in gathers):
            facts["reversed"] = f"{reversed_traces} trace(s), picked on their opposite swing"
        if len(self.misses):
            facts["reciprocal times"] = (
                f"{len(self.misses)} pair(s) differ by {MS * rms(self.misses):.2f} ms RMS"
            )
        facts["check first"] = ", ".join(gathers[place].name for place in self.by_doubt[:3])
        return Summary(answer, facts, picking.reasons)

    def results(self) -> dict[str, Any]:
        picking = self.picking
        return {
            "verdict": picking.verdict,
            "reasons": picking.reasons,
            "traces": len(picking.valid),
            "picks": picking.valid.sum(),
            "median_error": _median(picking.errors),
            "reciprocal_rms": rms(self.misses) if len(self.misses) else None,
            "records": [
                {
                    "record": gather.name,
                    "source_x": np.median(gather.source_x),
                    "receiver_x": [gather.receiver_x[0], gather.receiver_x[-1]],
                    "invalid": gather.channels[~gather.valid],
                    "reversed": gather.channels[gather.is_reversed],
                    "doubts": gather.doubts,
                }
                for gather in (picking.gathers[place] for place in self.by_doubt)
            ],
        }

    def write_files(self, run: RunWriter) -> None:
        picking = self.picking
        columns: dict[str, Any] = {
            "record": [gather.name for gather in picking.gathers for _ in gather.channels],
            "channel": np.concatenate([gather.channels for gather in picking.gathers]),
            **{name: values.round(6) for name, values in picking.positions.items()},
            "time": picking.times,
            "error": picking.errors,
            "valid": picking.valid.astype(int),
        }
        run.write_table("picks.csv", list(columns), zip(*columns.values(), strict=True))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        return pictures.gather_figure(self.picking.gathers[self.by_doubt[0]], ax)

    def view(self) -> View:
        return pictures.gathers_view([self.picking.gathers[place] for place in self.by_doubt])

    def draw(self, run: RunWriter) -> None:
        gathers = self.picking.gathers
        run.report.heading("Geometry and times")
        header = ["Record", "Shot at (m)", "First channel at (m)", "Last channel at (m)", "Picked"]
        header += ["Usual error (ms)", "Reciprocal times differ by (ms)"]
        caption = f"The geometry that was used, from {self.picking.geometry}."
        run.report.table(header, [self._row(place) for place in self.by_doubt], caption)
        caption = "Each curve should fall toward its own shot, marked by a star."
        run.write_figure("curves.png", pictures.curves_figure(gathers), caption)
        if len(self.misses):
            caption = "From one shot to the place of another and back should take the same time."
            figure = pictures.reciprocals_figure(self.pairs, gathers)
            run.write_figure("reciprocals.png", figure, caption)
        run.report.heading("The gathers, the most doubtful first")
        for rank, place in enumerate(self.by_doubt, 1):
            if run.interrupted:
                return
            gather = gathers[place]
            name = f"gather-{rank:03}-{re.sub(r'[^A-Za-z0-9]+', '-', gather.name)[-60:]}.png"
            run.write_figure(name, pictures.gather_figure(gather), _caption(gather))

    def _row(self, place: int) -> list[object]:
        gather = self.picking.gathers[place]
        times = _median(gather.errors), self._miss(place)
        return [
            gather.name,
            float(np.median(gather.source_x)),
            *gather.receiver_x[[0, -1]].tolist(),
            f"{gather.valid.sum()} of {len(gather.valid)}",
            *(None if time is None else f"{MS * time:.1f}" for time in times),
        ]


def _median(values: np.ndarray) -> float | None:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None


def _caption(gather: Gather) -> str:
    parts = [f"{gather.name}.", *(doubt[0].upper() + doubt[1:] for doubt in gather.doubts)]
    for label, rows in (("No clear break", ~gather.valid), ("Reversed", gather.is_reversed)):
        if rows.any():
            parts.append(f"{label}: channel {', '.join(map(str, gather.channels[rows]))}.")
    return " ".join(parts)
