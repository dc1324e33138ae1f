"""Any method, driven from outside: ask for points, evaluate them as you like, tell the values."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from optim.api import negated
from optim.arrays import Floats
from optim.budget import Budget, check_count, generator
from optim.engine.objectives import Objective
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.errors import InputError
from optim.methods.driver import default_max_evals, run_method
from optim.methods.lockstep import Lane
from optim.result import Result


class AskTell:
    """The arguments are those of `minimize`. `workers` is how many points you can evaluate at
    once: so many copies of a sequential method then run side by side.

    >>> search = AskTell([(-2, 2)] * 3, max_evals=200)
    >>> while not search.done:
    ...     search.tell([sum(x**2) for x in search.ask()])
    >>> best = search.result()
    """

    def __init__(
        self,
        bounds: Any,
        x0: Any = None,
        *,
        method: str = "auto",
        target: float | None = None,
        options: Mapping[str, Any] | None = None,
        max_evals: int | None = None,
        seed: int | None = 0,
        workers: int = 1,
        integer: Any = None,
        log: Any = None,
        maximize: bool = False,
    ) -> None:
        space = Space(bounds, x0, integer, log)
        if max_evals is None:
            max_evals = default_max_evals(len(space.low))
        budget = Budget(max_evals, target=-target if maximize and target is not None else target)
        rng, copies = generator(seed), Workers(count=check_count("workers", workers))
        results: list[Result] = []

        def search(objective: Objective) -> None:  # It must not hold `self`: see the finalizer.
            results.append(run_method(method, objective, space, budget, rng, options, copies))

        self._results, self._maximize = results, maximize
        self._lane = Lane(search)
        weakref.finalize(self, self._lane.close, wait=False)
        self._points = self._lane.resume()

    @property
    def done(self) -> bool:
        return self._points is None

    def ask(self) -> Floats:
        """The points that await values, one in each row. No rows once the search is done."""
        return np.empty((0, len(self.result().x))) if self._points is None else self._points.copy()

    def tell(self, values: Any) -> None:
        """A value for each row of `ask`, in order. NaN stands for a failed evaluation."""
        if self._points is None:
            raise InputError("the search is done, so no point awaits a value. See result().")
        try:
            numbers = np.array(values, dtype=np.float64).reshape(len(self._points))
        except (TypeError, ValueError):
            raise InputError(
                f"tell takes {len(self._points)} numbers, one for each row of ask."
            ) from None
        self._points = self._lane.resume(-numbers if self._maximize else numbers)

    def result(self) -> Result:
        """The outcome. Asking for it early ends the search."""
        self._lane.close()
        self._points = None
        return negated(self._results[0]) if self._maximize else self._results[0]
