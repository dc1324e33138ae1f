"""Problems with constraints, beside SLSQP and COBYLA."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import cocoex
import numpy as np
from scipy import optimize

import optim
from benchmarks.bench_simulators.cutest import small_problems
from benchmarks.bench_simulators.runs import Run, nlopt_search
from benchmarks.harness import print_holds, print_table
from optim.arrays import Floats

BUDGET = 100  # times n + 1
FEASIBLE = 1e-6


class BbobConstrained:
    equalities = 0

    def __init__(self, problem: Any) -> None:
        self._problem, self.name = problem, problem.id
        self.box = np.column_stack([problem.lower_bounds, problem.upper_bounds])
        self.x0 = np.clip(problem.initial_solution, *self.box.T)
        self.inequalities = problem.number_of_constraints

    def __call__(self, x: Floats) -> Floats:
        return np.append(self._problem(x), self._problem.constraint(x))


def bbob_constrained(instance: int, dimensions: str = "2,5,10") -> Iterator[BbobConstrained]:
    suite = cocoex.Suite("bbob-constrained", f"instances: {instance}", f"dimensions: {dimensions}")
    return (BbobConstrained(suite.get_problem(index)) for index in range(len(suite)))


def is_constrained(row: dict[str, str]) -> bool:
    return row["ptype"] in "ln" and row["isfeasibility"] == "0"


def scipy_constraints(run: Run) -> list[dict[str, Any]]:
    split = 1 + run.problem.inequalities
    kinds = [{"type": "ineq", "fun": lambda x: -run(x)[1:split]}] * (split > 1)
    return kinds + [{"type": "eq", "fun": lambda x: run(x)[split:]}] * (run.problem.equalities > 0)


def auto(run: Run) -> optim.Result:
    problem, constraints = run.problem, scipy_constraints(run)
    return optim.minimize(
        lambda x: run(x)[0], problem.box, problem.x0, constraints=constraints, max_evals=run.budget
    )


def slsqp(run: Run) -> None:
    settings = {"bounds": run.problem.box, "constraints": scipy_constraints(run)}
    settings["options"] = {"ftol": 1e-10, "maxiter": 1000}
    for start in run.starts():
        optimize.minimize(lambda x: run(x)[0], start, method="SLSQP", **settings)


def cobyla(run: Run) -> None:
    for start in itertools.islice(run.starts(), run.budget):
        nlopt_search(run, "LN_COBYLA", start, lambda x: run(x)[0])


SOLVERS = {"`auto`": auto, "SLSQP": slsqp, "COBYLA": cobyla}


def violations(problem: Any, rows: Floats) -> Floats:
    split = 1 + problem.inequalities
    return np.hstack([rows[:, 1:split], np.abs(rows[:, split:])]).max(axis=1, initial=0.0)


def best_feasible(run: Run) -> float:
    rows = np.array(list(run.rows.values()))
    feasible = (violations(run.problem, rows) <= FEASIBLE) & ~np.isnan(rows[:, 0])
    return float(rows[feasible, 0].min(initial=np.inf))


def solved(problems: Sequence[Any], values: Floats) -> Floats:
    """`values` has a row for each problem, of what each solver reached."""
    best = values.min(axis=1)
    slack = 1e-4 * np.maximum(np.abs(best), 1.0)
    if isinstance(problems[0], BbobConstrained):
        slack = 1e-6 * (np.array([problem(problem.x0)[0] for problem in problems]) - best)
    return (values <= (best + slack)[:, np.newaxis]) & np.isfinite(values)


def constraints() -> None:
    """Constraints

    Problems solved in 100(n+1) evaluations: feasible to 1e-6, and near the best value of the three
    solvers. Near is within 1e-4 of it (relative, above 1) for CUTEst, and within 1e-6 of the gap
    from the start for bbob-constrained (instance 7 in 2, 5 and 10 variables). scipy's SLSQP and
    NLopt's COBYLA restart at random points until the budget is spent.
    """
    suites = {"CUTEst": list(small_problems(is_constrained))}
    suites["bbob-constrained"] = list(bbob_constrained(7))
    rows, feasible = [], []
    for name, problems in suites.items():
        values = []
        for problem in problems:
            runs = [Run(problem, BUDGET * (len(problem.x0) + 1)).by(s) for s in SOLVERS.values()]
            values.append(list(map(best_feasible, runs)))
            if (result := runs[0].result) is not None and result.success:
                row = getattr(problem, "by_s2mpj", problem)(result.x)
                feasible.append(violations(problem, row[np.newaxis])[0] <= FEASIBLE)
        rows.append([name, len(problems), *solved(problems, np.array(values)).sum(axis=0)])
    print_table(["Suite", "Problems", *SOLVERS], rows)
    claim, truth = "`success` under constraints means feasible", "S2MPJ's and COCO's own functions"
    print_holds("optim", claim, sum(feasible), len(feasible), truth)
