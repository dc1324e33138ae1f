"""Figures 1 to 4."""

import functools
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.objectives import InKernel
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.experiments.spec import Claim, Outcome, Settings, spread
from optim.functions.rudlof import RUDLOF, SHIFT, kvasnicka
from optim.methods.learning.plan import fit_plan
from optim.methods.learning.shclvnd import MU_MOVE, ShclvndOptions, learn_normals
from optim.report.plots import new_figure

EVALUATIONS = 500_000
_OPTIMUM = -0.7853024
MISPRINT = "The 0.001 in (15) and (17) is read as 0.01, which alone gives the minima in the text."


def _local_minima(shift: float) -> tuple[Floats, Floats]:
    """Where g has its minima within the limits, and their values, lowest first."""
    from scipy.optimize import minimize_scalar

    g = functools.partial(_g, shift=shift)
    grid = np.linspace(-10, 10, 2001)
    values = np.array([g(x) for x in grid])
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:]))
    found = [minimize_scalar(g, bracket=tuple(grid[dip : dip + 3]), tol=1e-10) for dip in dips]
    found.sort(key=lambda minimum: minimum.fun)
    return np.array([minimum.x for minimum in found]), np.array([minimum.fun for minimum in found])


def _g(x: float, shift: float) -> float:
    return kvasnicka(np.array([x]), shift)


def figure_1(_: Settings) -> Outcome:
    figure, panels = new_figure(2, 1, size=(8, 6), sharex=True)
    grid = np.linspace(-10, 10, 2001)
    minima = {}
    for axes, name, shift in zip(panels, ("g", "g shifted"), (0.0, SHIFT), strict=True):
        places, values = minima[name] = _local_minima(shift)
        axes.plot(grid, [_g(x, shift) for x in grid], linewidth=1)
        axes.plot(places[0], values[0], "o", label=f"global minimum at {places[0]:.7f}")
        axes.set(ylabel=f"{name} (x)", ylim=(-0.4, 2.1))
        axes.legend(loc="lower right")
    panels[1].set(xlabel="x")
    figure.suptitle("Rudlof and Köppen, Figure 1: the test functions in one variable")

    def located(paper: str, printed: list[float], ours: Floats) -> Claim:
        return Claim(
            f"{paper} {', '.join(map(str, printed))}",
            ", ".join(f"{place:.7f}" for place in ours),
            "equal to 1e-6",
            bool(np.abs(ours - printed).max() <= 1e-6),
        )

    places = minima["g"][0]
    claims = [
        Claim("g has 57 local minima", str(len(places)), "the same count", len(places) == 57),
        located("its global minimum is at", [_OPTIMUM], places[:1]),
        located("the next best are at", [2.3559072, -0.4402184], places[1:3]),
        located("that of g shifted is at", [-9.7853024], minima["g shifted"][0][:1]),
    ]
    rows = [(name, *row) for name, found in minima.items() for row in zip(*found, strict=True)]
    runs = "no runs: the minima are bracketed on a grid of 2,001 points and refined"
    return Outcome(figure, ("function", "x", "value"), rows, claims, runs, MISPRINT)


class _Trace(NamedTuple):
    mu: Floats  # [generation, variable]
    sigma: Floats
    best_x: Floats
    best: float

    @property
    def missed(self) -> int:
        """The variables that ended in another minimum; neighbours are 0.3 apart."""
        return int((np.abs(self.best_x - (_OPTIMUM - SHIFT)) > 0.1).sum())


def _trace(rng: np.random.Generator) -> _Trace:
    """A run of section 4.3.2: f shifted in five variables."""
    function, options = RUDLOF["kvasnicka-shifted"], ShclvndOptions(soft_limits=True)
    evaluator = Evaluator(InKernel(function.make(0)), Space(function.bounds(5)), Budget())
    plan = fit_plan(options, EVALUATIONS, MU_MOVE)
    mu, sigma = np.swapaxes(list(learn_normals(evaluator, rng, options, plan)), 0, 1)
    return _Trace(mu, sigma, evaluator.best_point, evaluator.best)


def _traces(settings: Settings) -> tuple[list[_Trace], str]:
    """Best first, and a description of the runs."""
    seeds = np.random.default_rng(settings.seed).spawn(3 if settings.quick else 20)
    traces = sorted(map(_trace, seeds), key=lambda trace: trace.best)
    return traces, f"{len(traces)} runs of {EVALUATIONS:,} evaluations on f shifted in 5 variables"


def figure_2(settings: Settings) -> Outcome:
    sigma = _trace(np.random.default_rng(settings.seed)).sigma[:, 0]
    figure, axes = new_figure()
    axes.semilogy(sigma)
    axes.set(xlabel="generation", ylabel="standard deviation of each variable")
    axes.set_title("Rudlof and Köppen, Figure 2: the search narrows")
    factors = sigma[1:] / sigma[:-1]
    claims = [
        Claim(
            "each generation multiplies sigma by 0.997241",
            f"{factors.min():.6f} to {factors.max():.6f}",
            "equal to six places",
            bool(np.abs(factors - 0.997241).max() < 5e-7),
        ),
        Claim(
            "sigma falls from 10 to a thousandth of that in 2,500 generations",
            f"from {sigma[0]:.6g} to {sigma[-1]:.6g} in {len(factors):,}",
            "equal to six digits",
            len(factors) == 2500 and np.allclose(sigma[[0, -1]], [10, 0.01], rtol=1e-6),
        ),
    ]
    rows = [(generation, sigma[generation]) for generation in range(0, len(sigma), 50)]
    return Outcome(figure, ("generation", "sigma"), rows, claims, "one run; all have this curve")


def figure_3(settings: Settings) -> Outcome:
    traces, runs = _traces(settings)
    ends = {"best": traces[0], "worst": traces[-1]}
    figure, panels = new_figure(1, 2, size=(10, 4.8), sharey=True)
    for axes, (name, trace) in zip(panels, ends.items(), strict=True):
        axes.plot(trace.mu[:1001], linewidth=1, label=[f"variable {n + 1}" for n in range(5)])
        axes.axhline(_OPTIMUM - SHIFT, color="black", linestyle=":", label="global minimum")
        axes.set(
            xlabel="generation", title=f"The {name} of {len(traces)} runs: f = {trace.best:.2g}"
        )
    panels[0].set(ylabel="mean of the distribution")
    panels[0].legend()
    figure.suptitle("Rudlof and Köppen, Figure 3: the means on f shifted")
    missed = [trace.missed for trace in traces]
    claims = [
        Claim(
            "the best run finds the minimum in all five variables",
            f"in {5 - missed[0]}; {missed.count(0)} of {len(traces)} runs do in all",
            "each within 0.1 of it",
            not missed[0],
        ),
        Claim(
            "the worst run misses it in two",
            f"in {missed[-1]}; over all runs {spread(missed)}",
            "it misses in one to three",
            1 <= missed[-1] <= 3,
        ),
    ]
    header = ("run", "generation", *(f"mu {n + 1}" for n in range(5)))
    rows = [(name, at, *run.mu[at]) for name, run in ends.items() for at in range(0, 1001, 20)]
    return Outcome(figure, header, rows, claims, runs, MISPRINT)


def figure_4(settings: Settings) -> Outcome:
    traces, runs = _traces(settings)
    rows = [(at, traces[0].mu[at, 0], traces[0].sigma[at, 0]) for at in (0, 500, 1000, 1500)]
    figure, axes = new_figure()
    grid = np.linspace(-15, 10, 2501)
    for generation, mu, sigma in rows:
        density = np.exp(-(((grid - mu) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi))
        axes.plot(grid, density, label=f"generation {generation}: N({mu:.2f}, {sigma:.3g})")
    axes.axvline(_OPTIMUM - SHIFT, color="black", linestyle=":", label="global minimum")
    axes.set(xlabel="variable 1", ylabel="probability density")
    axes.set_title("Rudlof and Köppen, Figure 4: one distribution of the best run")
    axes.legend()
    (_, first_mu, first_sigma), (_, last_mu, last_sigma) = rows[0], rows[-1]
    claims = [
        Claim(
            "the distribution starts as N(0, 10)",
            f"N({first_mu:g}, {first_sigma:g})",
            "equal",
            (first_mu, first_sigma) == (0, 10),
        ),
        Claim(
            "by generation 1,500 its mean has moved to the optimum, -9.785",
            f"N({last_mu:.3f}, {last_sigma:.3f})",
            "within one standard deviation",
            bool(abs(last_mu - (_OPTIMUM - SHIFT)) < last_sigma),
        ),
    ]
    return Outcome(figure, ("generation", "mu", "sigma"), rows, claims, runs, MISPRINT)
