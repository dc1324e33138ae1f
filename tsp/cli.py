"""`dhc tsp`."""

import dataclasses
from pathlib import Path

from cyclopts import Parameter

import tsp
from optim.errors import notice
from optim.shell.flags import OUTPUT, SEARCH, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run
from tsp.formats.tours import read_tour
from tsp.problem import Problem, random_cities
from tsp.report.presenter import LengthPresenter, TourPresenter
from tsp.tour import measured_tour

app = new_app("tsp", tsp.__doc__)


@Parameter(name="*", group="Tour")
@dataclasses.dataclass(frozen=True, kw_only=True)
class TourFlags:
    start: str | None = None
    """The first city: its name, or its number from 1."""
    end: str | None = None
    """The last city of an open path."""
    open: bool = False
    """A path that does not return to its start."""
    initial: Path | None = None
    """A tour to start from."""
    bound: bool = False
    """Add a lower bound, which shows how far from optimal the tour can be."""


@Parameter(name="*", group="Input")
@dataclasses.dataclass(frozen=True, kw_only=True)
class InputFlags:
    kind: str = "auto"
    """What a table holds, where it does not say: points, latlon, matrix, pairs or strokes."""
    weight: str | None = None
    """Which cost to use where there are several, by the start of its heading."""
    stops: Path | None = None
    """A file that names the only places to visit."""

    def read(self, file: Path) -> Problem:
        return tsp.read(file, kind=self.kind, weight=self.weight, stops=self.stops)


_TOUR, _INPUT = TourFlags(), InputFlags()


@app.command
def solve(
    file: Path,
    /,
    *,
    reading: InputFlags = _INPUT,
    tour: TourFlags = _TOUR,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find a short tour.

    Methods: auto, hybrid, ga, lin-kernighan, exact, dhc, annealing, christofides.

    Parameters
    ----------
    file
        A table of places, distances, pairs or strokes; TSPLIB, GeoJSON, GPX or OSRM's JSON.
    """
    settings = dataclasses.asdict(reading) | dataclasses.asdict(tour)
    with Run("tsp solve", output, search, inputs={"file": file}, settings=settings) as run:
        _solve(run, reading.read(file), tour)
    return run.status


@app.command
def random(
    n: int,
    /,
    *,
    tour: TourFlags = _TOUR,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Make random cities in the unit square, and find a short tour.

    Parameters
    ----------
    n
        How many. They depend on --seed.
    """
    settings = dataclasses.asdict(tour)
    with Run("tsp random", output, search, inputs={"n": n}, settings=settings) as run:
        _solve(run, random_cities(n, search.seed), tour)
    return run.status


@app.command
def length(
    file: Path,
    tour: Path,
    /,
    *,
    reading: InputFlags = _INPUT,
    open: bool = False,
    output: OutputFlags = OUTPUT,
) -> int:
    """Measure a tour.

    Parameters
    ----------
    file
        The problem, as for solve.
    tour
        A TSPLIB or Concorde tour, a route.csv, or a list of the cities' names or numbers.
    open
        Leave out the leg back to the start.
    """
    inputs, settings = {"file": file, "tour": tour}, dataclasses.asdict(reading) | {"open": open}
    with Run("tsp length", output, inputs=inputs, settings=settings) as run:
        problem = reading.read(file)
        order = read_tour(tour, problem)
        if missed := problem.missed_edges(order, closed=not open):
            notice(f"The tour lacks {missed} of the problem's fixed edges.")
        LengthPresenter(measured_tour(problem, order, closed=not open)).write(run)
    return run.status


def _solve(run: Run, problem: Problem, flags: TourFlags) -> None:
    tour = tsp.solve(
        problem,
        start=None if flags.start is None else problem.find(flags.start),
        end=None if flags.end is None else problem.find(flags.end),
        closed=not flags.open,
        initial=None if flags.initial is None else read_tour(flags.initial, problem),
        bound=flags.bound,
        **run.keywords,
    )
    TourPresenter(tour).write(run)
