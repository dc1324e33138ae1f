"""optim on bbob

The 24 noiseless bbob functions of the COCO platform (Hansen and others), from coco-experiment, on
[-5, 5] in each of D variables. A score is the share of 51 targets, 1e2 to 1e-8 above the optimum,
that one run reaches within 100 D or 1000 D evaluations; ± is the standard error over instances.
"""

import contextlib
import itertools
import math
import statistics
import warnings
from collections.abc import Callable, Sequence
from typing import Any
from unittest import mock

import cma
import cocoex
import numpy as np
from scipy import optimize

import optim
from benchmarks.harness import Part, cpu_timed, print_table, run_parts, version
from optim.arrays import Floats
from optim.functions.dejong import DE_JONG
from optim.methods.auto.searches import Searches

FUNCTIONS = range(1, 25)
INSTANCES = range(71, 81)
FEW_INSTANCES = INSTANCES[:3]
TARGETS = np.logspace(2, -8, 51)


class Spent(BaseException):
    pass


class Problem:
    """Keeps the score, and ends a run at its budget or at the last target, which no solver sees."""

    def __init__(self, function: int, dimension: int, instance: int, budget: int) -> None:
        self._function = cocoex.BareProblem("bbob", function, dimension, instance)
        self._optimum = self._function.best_value()
        self._gaps: list[float] = []
        self.budget = budget
        self.seed = 1000 * function + instance
        self.rng = np.random.default_rng(self.seed)
        self.box = np.tile([-5.0, 5.0], (dimension, 1))

    def __call__(self, x: Floats) -> float:
        value = self._function(x)
        self._gaps.append(value - self._optimum)
        if len(self._gaps) == self.budget or self._gaps[-1] <= TARGETS[-1]:
            raise Spent
        return value

    def start(self, attempt: int) -> Floats:
        """The centre first, which is to the peers' advantage, then anywhere in the inner 80%."""
        return self.box.mean(axis=1) + (attempt > 0) * self.rng.uniform(-4, 4, len(self.box))

    @property
    def evaluations(self) -> int:
        return len(self._gaps)

    def score(self, evaluations: int) -> float:
        return float(np.mean(np.nanmin(self._gaps[:evaluations]) <= TARGETS))


Solver = Callable[[Problem], Any]


def ours(method: str) -> Solver:
    return lambda problem: optim.minimize(
        problem, problem.box, method=method, max_evals=problem.budget, seed=problem.seed
    )


def on_workers(count: int) -> Solver:
    def run(problem: Problem) -> None:
        search = optim.AskTell(
            problem.box, max_evals=problem.budget, seed=problem.seed, workers=count
        )
        while not search.done:
            search.tell([problem(x) for x in search.ask()])

    return run


def without_the_climb(problem: Problem) -> None:
    with mock.patch.object(Searches, "_climb", lambda _, start, value=None: (start, value)):
        ours("auto")(problem)


def slsqp(problem: Problem) -> None:
    options = {"ftol": 1e-12, "maxiter": 1000}
    for attempt in itertools.count():
        start = problem.start(attempt)
        optimize.minimize(problem, start, method="SLSQP", bounds=problem.box, options=options)


def nelder_mead(problem: Problem) -> None:
    """scipy's own first simplex is tiny at the origin, so this gives it a fifth of the box."""
    n = len(problem.box)
    for attempt in itertools.count():
        start = problem.start(attempt)
        inward = np.where(start > problem.box.mean(axis=1), -2.0, 2.0)
        simplex = np.vstack([start, start + np.diag(inward)])
        options = {"initial_simplex": simplex, "adaptive": n > 2, "maxfev": problem.budget}
        options |= {"xatol": 1e-9, "fatol": 1e-11}
        optimize.minimize(problem, start, method="Nelder-Mead", bounds=problem.box, options=options)


def pycma(problem: Problem) -> None:
    attempts = itertools.count()
    options = {"bounds": problem.box.T.tolist(), "seed": problem.seed, "verbose": -9}
    cma.fmin2(problem, lambda: problem.start(next(attempts)), 2.0, options, restarts=20)


OURS: dict[str, Solver] = {
    "`auto`": ours("auto"),
    "`auto` without the climb": without_the_climb,
    "`auto`, 8 workers": on_workers(8),
    "`auto`, 32 workers": on_workers(32),
}
OTHERS: dict[str, Solver] = {
    "`cma-es`": ours("cma-es"),
    "pycma IPOP": pycma,
    "scipy Nelder-Mead": nelder_mead,
    "scipy SLSQP": slsqp,
}


def row(
    name: str, solver: Solver, instances: Sequence[int], dimensions: Sequence[int]
) -> list[str]:
    shares, seconds, evaluations = [], 0.0, 0
    for instance, dimension, function in itertools.product(instances, dimensions, FUNCTIONS):
        problem = Problem(function, dimension, instance, 1000 * dimension)
        seconds += cpu_timed(solve, solver, problem)[1]
        evaluations += problem.evaluations
        shares.append([problem.score(100 * dimension), problem.score(1000 * dimension)])
    means = np.reshape(shares, (len(instances), -1, 2)).mean(axis=1)
    errors = means.std(axis=0, ddof=1) / math.sqrt(len(means))
    cells = (
        f"{mean:.3f} ± {error:.3f}" for mean, error in zip(means.mean(axis=0), errors, strict=True)
    )
    return [name, str(len(instances)), *cells, f"{1e6 * seconds / evaluations:.0f}"]


def solve(solver: Solver, problem: Problem) -> None:
    with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
        solver(problem)


def scores() -> None:
    """Scores in 2, 5 and 10 variables

    Instances from 71 on. The peers start at the centre and restart at random points until the
    budget is spent; Nelder-Mead's first simplex is a fifth of the box. Workers get the same number
    of evaluations in all. The CPU time includes the function's own.
    """
    for function in (3, 7, 15):  # Compile, or load what was compiled.
        solve(ours("auto"), Problem(function, 5, INSTANCES[0], 2000))
    rows = itertools.chain(
        (row(*entry, INSTANCES, (2, 5, 10)) for entry in OURS.items()),
        (row(*entry, FEW_INSTANCES, (2, 5, 10)) for entry in OTHERS.items()),
    )
    print_table(["Solver", "Instances", "100 D", "1000 D", "µs an evaluation"], rows)
    print(f"\nWith {', '.join(map(version, ('coco-experiment', 'cma', 'scipy')))}.")


def noise() -> None:
    """Noise

    De Jong's quartic in 30 variables, with noise of standard deviation 1 and 3,000 evaluations.
    Each cell is the value without noise at the returned point: the median of ten seeds, and the
    worst. The minimum is 0.
    """
    quartic = DE_JONG["quartic"]

    def true_values(method: str, handling: str | bool) -> str:
        assert quartic.true_value is not None
        settings: dict[str, Any] = {"method": method, "options": {"noise": handling}}
        runs = (
            optim.minimize(quartic.make(s), quartic.bounds(), seed=s, max_evals=3000, **settings)
            for s in range(10)
        )
        values = [quartic.true_value(run.x) for run in runs]
        return f"{statistics.median(values):.2g} ({max(values):.2g})"

    rows = ([f"`{m}`", true_values(m, "detect"), true_values(m, False)] for m in ("dhc", "auto"))
    print_table(["Method", "By default", "`noise=False`"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [Part(scores, "No; instances 1-5 were"), Part(noise, "Yes")])
