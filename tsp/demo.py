"""The built-in case of `dhc demo`."""

from optim.shell.flags import SearchFlags
from optim.shell.run import Run
from tsp.problem import random_cities
from tsp.report.presenter import TourPresenter
from tsp.search import solve

CITIES = 500


def demo(run: Run, search: SearchFlags) -> None:
    """A tour of random cities, and the bound that shows how good it is."""
    problem = random_cities(CITIES, search.seed)
    TourPresenter(solve(problem, bound=True, **run.keywords)).write(run)
