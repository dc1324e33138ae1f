"""Section 5.1: De Jong's test suite."""

from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np

from optim.api import minimize
from optim.experiments.spec import Claim, Outcome, Settings, spread
from optim.functions.dejong import DE_JONG
from optim.functions.spec import Benchmark
from optim.report.plots import new_figure

_METHODS = ("dhc", "ga", "annealing", "powell", "nelder-mead")
_OPTIMA = {"sphere": 0.0, "rosenbrock": 1.0, "step": -5.1, "quartic": 0.0, "foxholes": -32.0}
_PRINTED_MINIMA = {"sphere": 0.0, "rosenbrock": 0.0, "step": 0.0, "quartic": 0.0, "foxholes": 1.0}
_TOLERANCE = 1e-3
_NOISY_TOLERANCE = 0.5  # half the noise's standard deviation, on the value without noise
_FIRST_BUDGET = 125


def figure_5_1(settings: Settings) -> Outcome:
    figure, panels = new_figure(2, 3, size=(12, 7.5), subplot_kw={"projection": "3d"})
    panels.flat[-1].remove()
    rows, claims = [], []
    for axes, (name, benchmark) in zip(panels.flat, DE_JONG.items(), strict=False):
        function = benchmark.make(settings.seed)
        east, north = np.meshgrid(*[np.linspace(benchmark.low, benchmark.high, 81)] * 2)
        points = np.column_stack([east.ravel(), north.ravel()])
        values = np.array([function(point) for point in points])
        rows += [(name, *row) for row in np.column_stack([points, values]).tolist()]
        shown, label = (
            (np.log10(1 + values), "log10(1 + f)") if name == "rosenbrock" else (values, "f")
        )
        axes.plot_surface(
            east, north, shown.reshape(east.shape), cmap="viridis", rcount=81, ccount=81
        )
        axes.set(title=name, xlabel="x0", ylabel="x1", zlabel=label)
        axes.set_box_aspect(None, zoom=0.85)

        value = (benchmark.true_value or function)(np.full(benchmark.dimension, _OPTIMA[name]))
        printed = f"{name} is {_PRINTED_MINIMA[name]:g} where every variable is {_OPTIMA[name]:g}"
        holds = abs(value - _PRINTED_MINIMA[name]) < 0.01
        claims.append(Claim(printed, f"{value:.6g}", "within 0.01, without noise", holds))
    return Outcome(figure, ("function", "x0", "x1", "fun"), rows, claims, "an 81 x 81 grid of each")


class _Attempt(NamedTuple):
    function: str
    method: str
    seed: int
    nfev: int
    solved: bool
    capped: bool


def _attempt(name: str, method: str, seed: int, cap: int) -> _Attempt:
    """Annealing cools over its budget, and under noise only a finished run names its answer. So
    those runs get doubling budgets, and the first that succeeds counts."""
    benchmark = DE_JONG[name]
    noisy = benchmark.true_value is not None
    budget = _FIRST_BUDGET if noisy or method == "annealing" else cap
    while True:
        target = None if noisy else benchmark.minimum + _TOLERANCE
        result = minimize(
            benchmark.make(seed),
            benchmark.bounds(),
            method=method,
            target=target,
            max_evals=budget,
            seed=seed,
        )
        solved = _solves_noisy(benchmark, result.x) if noisy else result.success
        if solved or budget >= cap:
            return _Attempt(
                name, method, seed, result.nfev, solved, not solved and result.nfev >= cap
            )
        budget *= 2


def _solves_noisy(benchmark: Benchmark, x: np.ndarray) -> bool:
    assert benchmark.true_value is not None
    return benchmark.true_value(x) <= benchmark.minimum + _NOISY_TOLERANCE


def figure_5_2(settings: Settings) -> Outcome:
    runs, cap = (3, 32_000) if settings.quick else (10, 128_000)
    seeds = range(settings.seed, settings.seed + runs)
    attempts = {
        (name, method): [_attempt(name, method, seed, cap) for seed in seeds]
        for name in DE_JONG
        for method in _METHODS
    }
    # As in the thesis, a method that is not consistent has no bar.
    costs: dict[tuple[str, str], float] = {
        pair: fmean(attempt.nfev for attempt in own) if all(a.solved for a in own) else np.inf
        for pair, own in attempts.items()
    }
    figure, axes = new_figure(size=(10, 4.6))
    for index, method in enumerate(_METHODS):
        places = np.arange(len(DE_JONG)) + 0.17 * (index - 2)
        heights = np.array([costs[name, method] for name in DE_JONG])
        axes.bar(places, np.where(np.isinf(heights), 0, heights), 0.16, label=method)
        for place, name in zip(places, DE_JONG, strict=True):
            solved = sum(attempt.solved for attempt in attempts[name, method])
            if solved < runs:
                axes.text(
                    place, 1.2, f"{method}: {solved} of {runs}", rotation=90, ha="center", size=8
                )
    axes.set(yscale="log", ylim=(1, 2 * cap), ylabel="mean evaluations to the optimum")
    axes.set_xticks(range(len(DE_JONG)), list(DE_JONG))
    figure.legend(loc="outside upper center", ncols=len(_METHODS))

    rows = [attempt for own in attempts.values() for attempt in own]
    return Outcome(
        figure,
        _Attempt._fields,
        rows,
        _claims(attempts, costs),
        f"{runs} seeds for each method and function, at most {cap:,} evaluations",
        f"The optimum counts as found within {_TOLERANCE:g}, and for the noisy quartic within "
        f"{_NOISY_TOLERANCE:g} on its value without noise. The thesis does not say how it treats "
        "noise; dhc's handling is ours. Annealing is Corana's, not Ingber's ASA. For it, and under "
        "noise, the count is from the first of a doubling series of budgets that succeeds.",
        sum(attempt.capped for attempt in rows),
    )


def _claims(
    attempts: dict[tuple[str, str], list[_Attempt]], costs: dict[tuple[str, str], float]
) -> list[Claim]:
    def tally(methods: Iterable[str], names: Iterable[str]) -> str:
        return "; ".join(
            f"{method} on {name} {sum(a.solved for a in attempts[name, method])} of "
            f"{len(attempts[name, method])}"
            for method in methods
            for name in names
        )

    def consistent(method: str) -> bool:
        return all(np.isfinite(costs[name, method]) for name in DE_JONG)

    numerical, rugged = ("powell", "nelder-mead"), ("step", "foxholes")
    close = [n for n in DE_JONG if costs[n, "dhc"] < 10 * min(costs[n, m] for m in _METHODS[1:])]
    ga_last = [
        name
        for name in DE_JONG
        if all(costs[name, "ga"] >= costs[name, m] or np.isinf(costs[name, m]) for m in _METHODS)
    ]
    effort = "; ".join(f"{n} {spread([a.nfev for a in attempts[n, 'dhc']])}" for n in DE_JONG)
    every_run = "every run succeeds"
    return [
        Claim("dhc finds all five optima", tally(["dhc"], DE_JONG), every_run, consistent("dhc")),
        Claim(
            "Its efficiency is comparable, if not better",
            f"on {len(close)} of 5; its evaluations: {effort}",
            "under 10 times the best other method's, on all five",
            len(close) == len(DE_JONG),
        ),
        Claim(
            "The standard GA usually makes the most evaluations",
            f"on {', '.join(ga_last) or 'none'}",
            "no bar, or the highest, on at least 3 of 5",
            len(ga_last) >= 3,
        ),
        Claim(
            "Powell and the simplex are not robust on plateaus and local optima",
            tally(numerical, rugged),
            "each fails some runs on both",
            all(np.isinf(costs[name, method]) for name in rugged for method in numerical),
        ),
        Claim(
            "Annealing solves all five",
            tally(["annealing"], DE_JONG),
            every_run,
            consistent("annealing"),
        ),
    ]
