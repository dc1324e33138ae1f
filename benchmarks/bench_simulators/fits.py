"""NIST's certified nonlinear regressions, beside scipy's `least_squares`."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy import cos, exp, pi, sin
from scipy import optimize

import optim
from benchmarks.bench_simulators.runs import Run
from benchmarks.harness import data_folder, print_table
from optim.arrays import Floats

BUDGETS = (25, 1000)  # times n


def _wave(x: Floats, period: float, a: float, b: float) -> Floats:
    return a * cos(2 * pi * x / period) + b * sin(2 * pi * x / period)


def _peak(x: Floats, height: float, place: float, width: float) -> Floats:
    return height * exp(-(((x - place) / width) ** 2))


# By the start of a file's name.
MODELS: dict[str, Callable[..., Floats]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "ENSO": lambda b, x: b[0] + _wave(x, 12, *b[1:3]) + _wave(x, *b[3:6]) + _wave(x, *b[6:]),
    "Gauss": lambda b, x: b[0] * exp(-b[1] * x) + _peak(x, *b[2:5]) + _peak(x, *b[5:]),
    "Hahn1": lambda b, x: np.polyval(b[3::-1], x) / np.polyval([*b[:3:-1], 1], x),
    "Lanczos": lambda b, x: exp(-np.outer(x, b[1::2])) @ b[::2],
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x1, x2: b[0] - b[1] * x1 * exp(-b[2] * x2),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
}


class Regression:
    def __init__(self, path: Path, start: int, digits: int | None = None) -> None:
        text = path.read_text()
        starts = np.array(re.findall(r"^ +b\d+ *= *(\S+) +(\S+)", text, re.MULTILINE), dtype=float)
        self.name, self.x0, self._digits = path.stem, starts[:, start], digits
        self.box = np.tile([-np.inf, np.inf], (len(starts), 1))
        self.certified = float(re.findall(r"Residual Sum of Squares: +(\S+)", text)[0])
        self._model = next(model for name, model in MODELS.items() if path.stem.startswith(name))
        y, *self._predictors = np.loadtxt(path, skiprows=60).T
        self._y = np.log(y) if path.stem == "Nelson" else y

    def __call__(self, b: Floats) -> Floats:
        predicted = self._model(b, *self._predictors)
        if self._digits:
            unit = 10 ** (np.floor(np.log10(np.abs(predicted) + 1e-99)) + 1 - self._digits)
            predicted = np.round(predicted / unit) * unit
        return predicted - self._y

    @property
    def target(self) -> float:
        if self._digits:
            return 1.01 * self.certified + 10.0 ** (1 - 2 * self._digits) * self._y @ self._y
        return (1 + 1e-6) * self.certified + 1e-20


def auto(run: Run) -> None:
    problem = run.problem
    optim.minimize(
        run, None, problem.x0, residuals=True, max_evals=run.budget, target=problem.target
    )


def least_squares(run: Run) -> None:
    tolerances = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
    optimize.least_squares(run, run.problem.x0, max_nfev=run.budget, **tolerances)


def solved(problem: Regression, solver: Callable[[Run], None]) -> list[bool]:
    n = len(problem.x0)
    run = Run(problem, BUDGETS[-1] * n).by(solver)
    with np.errstate(all="ignore"):
        reached = np.square(list(run.rows.values())).sum(axis=1) <= problem.target
    return [reached[: budget * n].any() for budget in BUDGETS]


def fits() -> None:
    """Fits

    The nonlinear regressions of NIST's Statistical Reference Datasets in `optim/nist`, from both
    starts and without bounds. Solved is within 1e-6 of the certified sum of squares, or within 1%
    where the model is cut to six digits. Differences count too; scipy has its default steps.
    """
    paths = sorted((data_folder() / "optim" / "nist").glob("*.dat"))

    def counts(solver: Callable[[Run], None], digits: int | None) -> Floats:
        problems = [Regression(path, start, digits) for path in paths for start in (0, 1)]
        return np.sum([solved(problem, solver) for problem in problems], axis=0)

    solvers = {"`auto`": auto, "scipy `least_squares`": least_squares}
    header = [f"{kind}, {budget:,} n" for kind in ("Exact", "Six digits") for budget in BUDGETS]
    rows = ([name, *counts(each, None), *counts(each, 6)] for name, each in solvers.items())
    print_table([f"Solved, of {2 * len(paths)}", *header], rows)
