"""Several methods over several seeds on one problem."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from optim.budget import interrupted
from optim.engine.answers import FEASIBLE
from optim.engine.workers import Workers
from optim.result import Result
from optim.shell.problems import Problem


class Trial(NamedTuple):
    method: str
    seed: int
    result: Result
    value: float  # NaN if the result is infeasible


def run_trials(
    problem: Problem, methods: Sequence[str], seeds: range, limits: dict[str, Any], workers: Workers
) -> Iterator[Trial]:
    """Seed by seed, so that an interrupted comparison is still a fair one."""
    pairs = itertools.takewhile(lambda _: not interrupted(), itertools.product(seeds, methods))
    return workers.in_order(functools.partial(_trial, problem, limits), pairs)


def _trial(problem: Problem, limits: dict[str, Any], pair: tuple[int, str]) -> Trial:
    seed, method = pair
    result = problem.solve(method=method, seed=seed, **limits)
    exact = problem.without_noise(result)
    value = result.fun if exact is None else exact
    return Trial(method, seed, result, value if result.maxcv <= FEASIBLE else math.nan)
