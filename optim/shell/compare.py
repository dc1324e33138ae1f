"""Several methods over several seeds on one problem."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from optim.api import minimize
from optim.budget import interrupted
from optim.engine.workers import Workers
from optim.result import Result
from optim.shell.problems import Problem


class Trial(NamedTuple):
    method: str
    seed: int
    result: Result
    value: float


def run_trials(
    problem: Problem, methods: Sequence[str], seeds: range, limits: dict[str, Any], workers: Workers
) -> Iterator[Trial]:
    """Seed by seed, so that an interrupted comparison is still a fair one."""
    pairs = itertools.takewhile(lambda _: not interrupted(), itertools.product(seeds, methods))
    return workers.in_order(functools.partial(_trial, problem, limits), pairs)


def _trial(problem: Problem, limits: dict[str, Any], pair: tuple[int, str]) -> Trial:
    seed, method = pair
    result = minimize(problem.make(seed), method=method, seed=seed, **problem.keywords, **limits)
    return Trial(method, seed, result, problem.true_value(result))
