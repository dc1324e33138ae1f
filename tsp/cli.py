"""`dhc tsp`."""

import dataclasses
from pathlib import Path

from cyclopts import Parameter

import tsp
from optim.shell.flags import OUTPUT, SEARCH, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run
from tsp.formats.tours import read_tour
from tsp.problem import Problem, random_cities
from tsp.report.presenter import save_length, save_tour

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
    """Add the Held-Karp lower bound, which shows how far from optimal the tour can be."""


_TOUR = TourFlags()


@app.command
def solve(
    file: Path,
    /,
    *,
    kind: str = "auto",
    tour: TourFlags = _TOUR,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find a short tour.

    Methods: auto, hybrid, ga, lin-kernighan, exact, dhc, annealing, christofides.

    Parameters
    ----------
    file
        A TSPLIB file, or a CSV or Excel table of coordinates or distances.
    kind
        What a table holds, where it does not say: points, latlon or matrix.
    """
    settings = {"kind": kind, **dataclasses.asdict(tour)}
    with Run("tsp solve", output, search, inputs={"file": file}, settings=settings) as run:
        _solve(run, tsp.read(file, kind=kind), tour)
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
    kind: str = "auto",
    open: bool = False,
    output: OutputFlags = OUTPUT,
) -> int:
    """Measure a tour.

    Parameters
    ----------
    file
        The problem, as for solve.
    tour
        A TSPLIB tour, a route.csv, or a list of the cities' names or numbers.
    kind
        What a table holds, where it does not say: points, latlon or matrix.
    open
        Leave out the leg back to the start.
    """
    inputs, settings = {"file": file, "tour": tour}, {"kind": kind, "open": open}
    with Run("tsp length", output, inputs=inputs, settings=settings) as run:
        problem = tsp.read(file, kind=kind)
        save_length(run, problem, read_tour(tour, problem), closed=not open)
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
    save_tour(run, problem, tour)
