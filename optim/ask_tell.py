"""Any method, driven from outside: ask for points, evaluate them as you like, tell the values."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import check_count
from optim.engine.objectives import Objective
from optim.engine.reading import Reading
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.errors import InputError
from optim.methods.lockstep import PausedSearch
from optim.methods.session import Session
from optim.result import Result


class AskTell:
    """The arguments are those of `minimize`. `workers` is how many points you can evaluate at
    once; `ask` may give more or fewer.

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
        constraints: Any = None,
        residuals: bool = False,
    ) -> None:
        space = Space(bounds, x0, integer, log)
        self._reading = Reading(len(space.lower), constraints, residuals, maximize)
        session = Session(
            space,
            self._reading,
            method=method,
            options=options,
            seed=seed,
            target=target,
            max_evals=max_evals,
        )
        pool = Workers(count=check_count("workers", workers))
        results: list[Result] = []

        def search(objective: Objective) -> None:  # It must not hold `self`: see the finalizer.
            results.append(session.run(objective, pool))

        self._results = results
        self._search = PausedSearch(search)
        weakref.finalize(self, self._search.close, wait=False)
        self._points = self._search.resume()

    @property
    def done(self) -> bool:
        return self._points is None

    def ask(self) -> Floats:
        """The points that await values, one in each row. No rows once the search is done."""
        return np.empty((0, len(self.result().x))) if self._points is None else self._points.copy()

    def tell(self, values: Any) -> None:
        """What the objective returns for each row of `ask`, in order. NaN stands for a failure."""
        points, reading = self._points, self._reading
        if points is None:
            raise InputError("the search is done, so no point awaits a value. See result().")
        takes_rows = reading.residuals or reading.returned_constraints
        try:
            if not takes_rows:
                values = np.ma.asarray(values, dtype=np.float64).reshape(len(points))
            if len(values) != len(points):
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"tell takes {len(points)} {'lists' if takes_rows else 'numbers'}, one for each "
                "row of ask."
            ) from None
        answers = list(map(reading.answer, points, values))
        self._points = None  # An error in the search ends it.
        self._points = self._search.resume(answers)

    def result(self) -> Result:
        """The outcome. Asking for it early ends the search."""
        self._search.close()
        self._points = None
        if not self._results:
            raise InputError("the search ended with an error, so it has no result.")
        return self._results[0]
