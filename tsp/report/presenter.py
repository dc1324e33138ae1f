"""From a tour to the files of a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optim.report.plots import convergence_figure
from optim.report.presenter import NotStoredError, Presenter
from optim.report.summary import Summary
from optim.report.view import View
from optim.report.writer import RunWriter
from tsp.formats.geojson import geojson_text
from tsp.formats.gpx import gpx_text
from tsp.formats.tours import drawn_strokes, route_table, stroke_table, tour_text
from tsp.report.plots import length_label, tour_figure
from tsp.report.view import tour_view
from tsp.report.words import length_text, summarize
from tsp.tour import Itinerary, Tour

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ROWS_ON_THE_PAGE = 60
MOST_ROWS_IN_A_HURRY = 50_000  # After Ctrl-C, larger tables would take too long to write.


class LengthPresenter(Presenter):
    """Of a tour that was measured, not searched for."""

    command = "tsp length"

    def __init__(self, tour: Tour) -> None:
        self._tour = tour

    @property
    def _itinerary(self) -> Itinerary:
        if self._tour.itinerary is None:
            raise NotStoredError("its cities")
        return self._tour.itinerary

    def summary(self) -> Summary:
        return summarize(self._tour)

    def results(self) -> dict[str, Any]:
        tour = self._tour
        only_for_some = {"flipped": tour.flipped, "walk": tour.walk}
        return {
            "length": tour.length,
            "unit": (tour.itinerary and tour.itinerary.unit) or None,
            "closed": tour.closed,
            "cities": len(tour.order),
            "order": tour.order,
            **{key: value for key, value in only_for_some.items() if value is not None},
        }

    def write_files(self, run: RunWriter) -> None:
        """The user has them already."""

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        return tour_figure(self._tour, self._itinerary, ax)

    def view(self) -> View:
        return tour_view(self._tour, self._itinerary)

    def draw(self, run: RunWriter) -> None:
        run.write_figure("tour.png", self.plot(), "The tour.")


class TourPresenter(LengthPresenter):
    command = "tsp solve"

    def results(self) -> dict[str, Any]:
        keys = ("bound", "gap", "method", "nfev", "message")
        return super().results() | {key: getattr(self._tour, key) for key in keys}

    def write_files(self, run: RunWriter) -> None:
        tour = self._tour
        run.write_text("tour.tour", tour_text(tour))
        if run.interrupted and len(tour.order) > MOST_ROWS_IN_A_HURRY:
            return
        if tour.walk is not None:
            run.write_table("walk.csv", ["step", "junction"], list(enumerate(tour.walk, 1)))
        itinerary = self._itinerary
        run.write_table("route.csv", *route_table(tour, itinerary))
        if itinerary.degrees is not None:
            run.write_text("route.geojson", geojson_text(tour, itinerary))
            run.write_text("route.gpx", gpx_text(tour, itinerary))
        if tour.flipped is not None:
            run.write_table("drawing.csv", *stroke_table(drawn_strokes(tour, itinerary)))

    def draw(self, run: RunWriter) -> None:
        super().draw(run)
        tour, unit = self._tour, self._itinerary.unit
        if sum(np.isfinite(row.fun) for row in tour.history) > 1:
            figure = convergence_figure(tour.history, tour.nfev, length_label(unit, "length"))
            run.write_figure("convergence.png", figure, "The shortest tour so far.")
        if len(tour.order) <= MOST_ROWS_ON_THE_PAGE:
            run.report.table(*self._visits(), "The visits in turn.")

    def _visits(self) -> tuple[list[str], list[list[Any]]]:
        tour, itinerary = self._tour, self._itinerary
        unit = itinerary.unit or "units of the input"
        header = ["Visit", "City", f"Leg to the next ({unit})", f"Length so far ({unit})"]
        legs = [length_text(float(f"{leg:.6g}"), "") for leg in itinerary.legs] + [""]
        so_far = np.append(0.0, np.cumsum(itinerary.legs))
        rows = [
            [
                visit + 1,
                itinerary.label(city),
                legs[visit],
                length_text(float(f"{so_far[visit]:.6g}"), ""),
            ]
            for visit, city in enumerate(tour.order.tolist())
        ]
        if tour.flipped is not None:
            header[1:2] = ["Stroke", "Direction"]
            for row, is_flipped in zip(rows, tour.flipped[tour.order], strict=True):
                row.insert(2, "backwards" if is_flipped else "as given")
        return header, rows
