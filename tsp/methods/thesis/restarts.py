"""Procedure 2-1 on tours. A random tour shares about two edges with any other, so it is distant."""

import functools
from collections.abc import Callable

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.engine.minima import Minima
from optim.engine.workers import Workers
from optim.methods.yuret.explore import explore
from tsp.distances.closed_form import ClosedForm

MOST_STOPS_ON_WORKERS = 1000  # A longer descent would keep Ctrl-C waiting.

Descent = Callable[[Ints, Budget, np.random.Generator], tuple[Ints, float]]


def restart(
    form: ClosedForm,
    descent: Descent,
    first: Ints | None,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers | None = None,
) -> None:
    """Descend from `first`, if there is one, and from random tours until the budget is spent."""
    given = [] if first is None else [first]

    def next_start() -> tuple[Ints, int]:
        return given.pop() if given else random_tour(form, rng), int(rng.integers(2**62))

    if len(form) > MOST_STOPS_ON_WORKERS:
        workers = None
    minima: Minima[Ints] = Minima(lambda *_: True, tolerance=0.0, limit=10)
    explore(budget, minima, next_start, functools.partial(_descend, descent), workers)


def random_tour(form: ClosedForm, rng: np.random.Generator) -> Ints:
    return form.tour_by(rng.permutation(len(form)))


def _descend(descent: Descent, start: tuple[Ints, int], budget: Budget) -> list[tuple[Ints, float]]:
    order, seed = start
    return [descent(order, budget, np.random.default_rng(seed))]
