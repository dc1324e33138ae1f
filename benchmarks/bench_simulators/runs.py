"""One run of one solver, with the record of all that it evaluated."""

import contextlib
import itertools
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from optim.arrays import Floats


class Spent(BaseException):
    pass


class Run:
    """`problem` maps x to its outputs, and has `name`, `box` and `x0`. A repeat is free."""

    def __init__(self, problem: Any, budget: int) -> None:
        self.problem, self.budget = problem, budget
        self.rows: dict[bytes, Floats] = {}
        self._calls = 0

    def __call__(self, x: Floats) -> Floats:
        x = np.clip(x, *self.problem.box.T)
        key = x.tobytes()
        self._calls += 1
        if key not in self.rows and len(self.rows) < self.budget:
            self.rows[key] = self.problem(x)
        if key not in self.rows or self._calls > 20 * self.budget:
            raise Spent
        return self.rows[key].copy()

    def starts(self) -> Iterator[Floats]:
        """x0, then random points within the bounds, or near x0 where a bound is missing."""
        x0, (lower, upper) = self.problem.x0, self.problem.box.T
        reach = np.where(np.isfinite(upper - lower), np.inf, 2 * np.maximum(np.abs(x0), 1))
        low, high = np.maximum(lower, x0 - reach), np.minimum(upper, x0 + reach)
        rng = np.random.default_rng(zlib.crc32(self.problem.name.encode()))
        return itertools.chain([x0], (rng.uniform(low, high) for _ in itertools.count()))

    def by(self, solver: Callable[["Run"], Any]) -> "Run":
        self.result = None
        with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
            self.result = solver(self)
        return self


def nlopt_search(run: Run, algorithm: str, start: Floats, value: Callable[[Floats], float]) -> None:
    """One of NLopt's searches, under the problem's constraints if it has any."""
    import nlopt

    problem = run.problem
    search = nlopt.opt(getattr(nlopt, algorithm), len(start))
    search.set_lower_bounds(problem.box[:, 0])
    search.set_upper_bounds(problem.box[:, 1])
    search.set_xtol_rel(1e-10)
    search.set_maxeval(run.budget)

    def answering(function: Callable[[Floats], float]) -> Callable[[Floats, Floats], float]:
        def answer(x: Floats, _: Floats) -> float:
            try:
                return float(function(x))
            except Spent:  # No exception passes through NLopt.
                search.force_stop()
                return 0.0

        return answer

    search.set_min_objective(answering(value))
    for index in range(1, 1 + problem.inequalities + problem.equalities):
        add = search.add_inequality_constraint
        if index > problem.inequalities:
            add = search.add_equality_constraint
        add(answering(lambda x, index=index: run(x)[index]), 1e-8)
    try:
        search.optimize(start)
    except nlopt.ForcedStop:
        raise Spent from None
    except (nlopt.RoundoffLimited, nlopt.runtime_error, nlopt.invalid_argument):
        pass
