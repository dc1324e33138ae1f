"""Rudlof and Köppen (1997): the table of successes, and Figures 1 to 4."""

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from optim.budget import Budget
from optim.engine.objectives import InKernel
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.functions.rudlof import RUDLOF, SHIFT, kvasnicka
from optim.methods.driver import run_method
from optim.methods.learning.plan import fit_plan
from optim.methods.learning.shclvnd import MU_MOVE, ShclvndOptions, learn_normals
from optim.report.plots import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EVALUATIONS = 500_000
_OPTIMUM = -0.7853024
_FOUND = 0.04  # g's second lowest minimum is 0.048, so below this every variable is in the lowest.
_FUNCTIONS = {"f shifted": RUDLOF["kvasnicka-shifted"], "f": RUDLOF["kvasnicka"]}
_MISPRINT = "The 0.001 in (15) and (17) is read as 0.01, which alone gives the minima in the text."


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
    return Outcome(figure, ("function", "x", "value"), rows, claims, runs, _MISPRINT)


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
    function, options = _FUNCTIONS["f shifted"], ShclvndOptions(soft_limits=True)
    evaluator = Evaluator(InKernel(function.make(0)), Space(function.bounds(5)), Budget())
    plan = fit_plan(options, _EVALUATIONS, MU_MOVE)
    mu, sigma = np.swapaxes(list(learn_normals(evaluator, rng, options, plan)), 0, 1)
    return _Trace(mu, sigma, evaluator.best_point, evaluator.best)


def _traces(settings: Settings) -> tuple[list[_Trace], str]:
    """Best first, and a description of the runs."""
    seeds = np.random.default_rng(settings.seed).spawn(3 if settings.quick else 20)
    traces = sorted(map(_trace, seeds), key=lambda trace: trace.best)
    return traces, f"{len(traces)} runs of {_EVALUATIONS:,} evaluations on f shifted in 5 variables"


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
    return Outcome(figure, header, rows, claims, runs, _MISPRINT)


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
    return Outcome(figure, ("generation", "mu", "sigma"), rows, claims, runs, _MISPRINT)


class _Column(NamedTuple):
    """Of the success table. `printed` is in percent, from one variable up."""

    method: str
    function: str
    paper_runs: int
    printed: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.method} on {self.function}"


_COLUMNS = (
    _Column("SHCLVND", "f shifted", 20, (100, 100, 85, 65, 45, 35, 30)),
    _Column("SHCLVND", "f", 20, (100, 100, 95, 80, 55, 45, 30)),
    _Column("HCwL", "f", 10, (100, 100, 100, 100, 100, 90)),
)
_DIMENSIONS = range(1, 8)


def _finds(column: _Column, dimension: int, rng: np.random.Generator) -> bool:
    """The best point never gets worse, so a run may stop once it is in the global minimum."""
    function, budget = _FUNCTIONS[column.function], Budget(_EVALUATIONS, target=_FOUND)
    options = {"soft_limits": True} if column.method == "SHCLVND" else {}
    space = Space(function.bounds(dimension))
    return run_method(column.method.lower(), function.make(0), space, budget, rng, options).success


def success_table(settings: Settings) -> Outcome:
    rng = np.random.default_rng(settings.seed)
    found = {}
    for column in _COLUMNS:
        runs = column.paper_runs // (10 if settings.quick else 1)
        found[column] = np.array(
            [[_finds(column, size, own) for own in rng.spawn(runs)] for size in _DIMENSIONS]
        )
    rows = [
        (
            column.method,
            column.function,
            size,
            column.printed[size - 1] if size <= len(column.printed) else "",
            round(100 * hits.mean()),
            int(hits.sum()),
            len(hits),
        )
        for column in _COLUMNS
        for size, hits in zip(_DIMENSIONS, found[column], strict=True)
    ]
    return Outcome(
        _success_figure(found),
        ("method", "function", "variables", "paper (%)", "ours (%)", "found", "runs"),
        rows,
        [*(_agrees(column, found[column]) for column in _COLUMNS), *_comparisons(*found.values())],
        runs=f"{found[_COLUMNS[0]].shape[1]} runs of SHCLVND and {found[_COLUMNS[2]].shape[1]} of "
        f"HCwL for each size, of at most {_EVALUATIONS:,} evaluations; one that uses them all has "
        "not found the minimum",
        reconstructed=f"{_MISPRINT} The paper quotes HCwL's results without its settings. Ours has "
        "SHCLVND's generations, population and best three, 20 Gray-coded bits for each variable "
        "and a learning rate of 10 / generations.",
        capped=sum(int((~hits).sum()) for hits in found.values()),
    )


def _agrees(column: _Column, found: Bools) -> Claim:
    from scipy.stats import fisher_exact

    ours = found[: len(column.printed)]
    paper_hits, paper_runs = (
        sum(column.printed) * column.paper_runs // 100,
        len(ours) * column.paper_runs,
    )
    chance = fisher_exact(
        [[paper_hits, paper_runs - paper_hits], [ours.sum(), (~ours).sum()]]
    ).pvalue
    return Claim(
        f"{column} succeeds in {', '.join(map(str, column.printed))}% of runs",
        f"{', '.join(f'{100 * hits.mean():.0f}' for hits in ours)}% (p = {chance:.2g})",
        "Fisher's exact test on the column's total finds no difference at p = 0.05",
        bool(chance >= 0.05),
    )


def _comparisons(shifted: Bools, centred: Bools, hcwl: Bools) -> list[Claim]:
    return [
        Claim(
            "the position of the optimum is not critical to SHCLVND",
            f"{shifted.mean():.0%} of all runs succeed on f shifted, {centred.mean():.0%} on f",
            "they differ by at most 15 points",
            bool(abs(shifted.mean() - centred.mean()) <= 0.15),
        ),
        Claim(
            "SHCLVND does not reach the results of HCwL",
            f"{centred.mean():.0%} of all runs on f succeed, against {hcwl.mean():.0%}",
            "HCwL succeeds more often",
            bool(hcwl.mean() > centred.mean()),
        ),
    ]


def _success_figure(found: dict[_Column, Bools]) -> "Figure":
    from scipy.stats import binomtest

    figure, panels = new_figure(1, len(found), size=(11, 4.2), sharey=True)
    for axes, (column, hits) in zip(panels, found.items(), strict=True):
        tests = [binomtest(int(row.sum()), len(row)) for row in hits]
        lower, upper = 100 * np.transpose([test.proportion_ci(method="wilson") for test in tests])
        axes.fill_between(_DIMENSIONS, lower, upper, alpha=0.15, label="our 95% interval")
        axes.plot(_DIMENSIONS, 100 * hits.mean(axis=1), "o-", color=COLOURS[0], label="ours")
        sizes = _DIMENSIONS[: len(column.printed)]
        axes.plot(sizes, column.printed, "x--", color=COLOURS[1], label="paper")
        axes.set(xlabel="variables", title=str(column), xticks=_DIMENSIONS, ylim=(-3, 103))
    panels[0].set(ylabel="runs that find the global minimum (%)")
    panels[0].legend(loc="lower left")
    figure.suptitle("Rudlof and Köppen, the table in section 4.3.3")
    return figure


EXPERIMENTS = [
    Experiment("rudlof-figure-1", "The functions g and g shifted", figure_1),
    Experiment("rudlof-figure-2", "How SHCLVND's standard deviation shrinks", figure_2),
    Experiment("rudlof-figure-3", "SHCLVND's means in its best and its worst run", figure_3),
    Experiment("rudlof-figure-4", "One of SHCLVND's distributions as it learns", figure_4),
    Experiment("rudlof-table-1", "How often SHCLVND and HCwL find the minimum", success_table),
]
