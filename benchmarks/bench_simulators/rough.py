"""Objectives with a repeatable error."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np

import optim
from benchmarks.bench_simulators.cutest import Cutest, small_problems
from benchmarks.bench_simulators.runs import Run, nlopt_search
from benchmarks.harness import print_table, version
from optim.arrays import Floats

BUDGETS = (25, 100)  # times n + 1
GAP_LEFT = 1e-3

Spoil = Callable[[float, Floats], float]


def with_error(value: float, x: Floats) -> float:
    return value * (1 + 2e-3 * (zlib.crc32(x.tobytes()) / 2**32 - 0.5))


def six_digits(value: float, x: Floats) -> float:
    return float(f"{value:.6g}")


def auto(run: Run, value: Callable[[Floats], float]) -> None:
    optim.minimize(value, run.problem.box, run.problem.x0, max_evals=run.budget)


def bobyqa(run: Run, value: Callable[[Floats], float]) -> None:
    nlopt_search(run, "LN_BOBYQA", run.problem.x0, value)


def restarted_bobyqa(run: Run, value: Callable[[Floats], float]) -> None:
    for _, start in zip(range(run.budget), run.starts(), strict=False):
        nlopt_search(run, "LN_BOBYQA", start, value)


SOLVERS = {"`auto`": auto, "BOBYQA": bobyqa, "BOBYQA, restarted": restarted_bobyqa}


def reached(problem: Cutest, solver: Callable, spoil: Spoil) -> Floats:
    """After each budget, the true value at the point that seemed best."""
    size = len(problem.x0) + 1
    run = Run(problem, BUDGETS[-1] * size)
    run.by(lambda run: solver(run, lambda x: spoil(run(x)[0], x)))
    true = np.array([row[0] for row in run.rows.values()])
    seen = [spoil(row[0], np.frombuffer(key)) for key, row in run.rows.items()]
    return true[[np.nanargmin(seen[: budget * size]) for budget in BUDGETS]]


def solved(problems: Sequence[Cutest], values: Floats) -> Floats:
    """`values` has a row for each problem, of all that any solver reached."""
    first = np.array([problem(problem.x0)[0] for problem in problems])[:, np.newaxis]
    best = values.min(axis=1, keepdims=True)
    return (values - best <= GAP_LEFT * (first - best)).sum(axis=0)


def is_unconstrained(row: dict[str, str]) -> bool:
    return row["ptype"] in "ub"


def rough() -> None:
    """Rough values

    CUTEst problems with at most bounds. Each value has a repeatable error of up to 0.1%, or is cut
    to six digits. Solved means that the true value at the point that seemed best closes all but
    1e-3 of the gap from the start to the best of all runs.
    """
    problems = list(small_problems(is_unconstrained))
    cases = [(solver, spoil) for solver in SOLVERS.values() for spoil in (with_error, six_digits)]
    values = np.array([np.ravel([reached(each, *case) for case in cases]) for each in problems])
    counts = solved(problems, values).reshape(len(SOLVERS), -1)
    header = [f"{kind}, {b}(n+1)" for kind in ("0.1%", "Six digits") for b in BUDGETS]
    rows = ([name, *row] for name, row in zip(SOLVERS, counts, strict=True))
    print_table([f"Solved, of {len(problems)}", *header], rows)
    print(f"\nBOBYQA is that of {version('nlopt')}.")
