"""Chapters 3 and 4: the size of the step and the memory of moves."""

from typing import Any

import numpy as np

from optim.api import minimize
from optim.budget import Callback
from optim.experiments.spec import Claim, Outcome, Settings, spread
from optim.functions.dejong import DE_JONG
from optim.report import plots
from optim.result import Result

_START = (-1.0, 1.0)
_CAP = 200_000
_PROCEDURES = {"dhc-basic": "Procedure 3-1", "dhc": "Procedure 4-1"}
_PRINTED_COUNTS = {"dhc-basic": 8782, "dhc": 197}
_UNSTATED = "The first step (a quarter of the box) and the last (a millionth) are ours."


def figure_3_2(settings: Settings) -> Outcome:
    steps = 5_000 if settings.quick else 50_000
    rng = np.random.default_rng(settings.seed)
    ratios = np.append(0.001, np.linspace(0.02, 2.2, 110))
    figure, (sketch, axes) = plots.new_figure(1, 2, size=(10, 4), width_ratios=(2, 3))
    _sketch_step(sketch)
    chances = {}
    for dimension in (2, 10, 153):
        directions = rng.normal(size=(steps, dimension))
        inward = directions[:, 0] / np.linalg.norm(directions, axis=1)
        # From distance 1, a step of length r lands at a squared distance of 1 - 2 r inward + r^2.
        chances[dimension] = np.array([np.mean(inward > ratio / 2) for ratio in ratios])
        axes.plot(ratios, chances[dimension], label=f"{dimension} dimensions")
    exact = np.arccos(np.minimum(ratios / 2, 1)) / np.pi
    axes.plot(ratios, exact, "k:", label="exact in 2 dimensions")
    axes.set(xlabel="step size / distance to the optimum", ylabel="chance of success")
    axes.legend()

    margin = 4 * 0.5 / np.sqrt(steps)
    claims = [
        Claim(
            f"The chance approaches 0.5 as the step shrinks ({dimension} dimensions)",
            f"{curve[0]:.3f} at a ratio of {ratios[0]:g}",
            f"within {margin:.3f} of 0.5, four standard errors",
            bool(abs(curve[0] - 0.5) < margin),
        )
        for dimension, curve in chances.items()
    ]
    header = ("ratio", "exact_2d", *(f"measured_{dimension}d" for dimension in chances))
    rows = np.column_stack([ratios, exact, *chances.values()]).tolist()
    return Outcome(figure, header, rows, claims, f"{steps:,} random steps in each dimension")


def _sketch_step(axes: Any, size: float = 0.6) -> None:
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 400))
    for radius in (0.33, 0.67, 1.0, 1.33):
        axes.plot(radius * circle.real, radius * circle.imag, "--", color="grey", linewidth=0.8)
    reach = 1 + size * circle
    better = np.where(np.abs(reach) < 1, reach, complex(np.nan, np.nan))
    axes.plot(reach.real, reach.imag, label="a step's reach")
    axes.plot(better.real, better.imag, linewidth=4, label="better points")
    axes.plot([0, 1], [0, 0], "k.")
    axes.set(aspect="equal", xlabel="x0 / distance", ylabel="x1 / distance")
    axes.legend(loc="lower left")


def _climb(method: str, probes: str, seed: int, callback: Callback | None = None) -> Result:
    saddle = DE_JONG["rosenbrock"]
    return minimize(
        saddle.make(seed),
        saddle.bounds(),
        _START,
        method=method,
        options={"max_climbs": 1, "probes": probes},
        max_evals=_CAP,
        seed=seed,
        callback=callback,
    )


def figure_4_3(settings: Settings) -> Outcome:
    visited: dict[float, Any] = {}
    result = _climb("dhc", "axis", settings.seed, lambda now: visited.update({now.fun: now.x}))
    path = np.array(list(visited.values()))
    moves = np.diff(path, axis=0)
    lengths = np.linalg.norm(moves, axis=1)

    figure, (axes, sizes) = plots.new_figure(1, 2, size=(11, 4.4))
    east, north = np.meshgrid(np.linspace(-1.4, 1.4, 200), np.linspace(-0.4, 1.5, 200))
    height = 100 * (north - east**2) ** 2 + (east - 1) ** 2
    axes.contour(east, north, height, [0.3, 1, 3, 10, 30, 100], colors="silver", linewidths=0.8)
    arrows = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.004, "zorder": 3}
    axes.quiver(*path[:-1].T, *moves.T, color=plots.COLOURS[0], **arrows)
    axes.plot(1, 1, "*", color=plots.COLOURS[1], markersize=12, label="minimum")
    axes.set(xlabel="x0", ylabel="x1")
    axes.legend(loc="upper center")
    sizes.semilogy(np.arange(1, len(lengths) + 1), lengths, ".-")
    sizes.set(xlabel="successful move", ylabel="length of the move")

    miss = float(np.linalg.norm(result.x - 1))
    regrowth = float((lengths / np.minimum.accumulate(lengths)).max())
    claims = [
        Claim(
            "The climb traverses the ridge from (-1, 1) to (1, 1)",
            f"it ends {miss:.2g} from (1, 1) after {result.nfev} evaluations",
            "within 0.01",
            miss < 0.01,
        ),
        Claim(
            "Steps shrink to find a direction and grow once it is found",
            f"a move is up to {regrowth:,.0f} times the shortest before it",
            "at least 10 times",
            regrowth >= 10,
        ),
    ]
    rows = [(*x.tolist(), fun) for fun, x in visited.items()]
    runs = "one; with axis probes the climb has no chance in it"
    return Outcome(figure, ("x0", "x1", "fun"), rows, claims, runs, _UNSTATED)


def figure_4_5(settings: Settings) -> Outcome:
    seeds = range(settings.seed, settings.seed + 10)
    on_axes = {method: _climb(method, "axis", settings.seed) for method in _PROCEDURES}
    at_random = {
        method: [_climb(method, "random", seed) for seed in seeds] for method in _PROCEDURES
    }

    figure, axes = plots.new_figure()
    for method, result in on_axes.items():
        counts, values, _ = zip(*result.history, strict=True)
        axes.step(counts, values, where="post", label=_PROCEDURES[method])
    axes.set(xscale="log", yscale="log", xlabel="evaluations", ylabel="best value so far")
    axes.legend()

    basic, full = on_axes["dhc-basic"], on_axes["dhc"]
    claims = [
        Claim(
            "Memory makes the climb over ten times as efficient, and finds a better value",
            f"{full.nfev:,} to reach {full.fun:.2g}, against {basic.nfev:,} for {basic.fun:.2g}",
            "a tenth of the evaluations and a lower value",
            10 * full.nfev <= basic.nfev and full.fun < basic.fun,
        )
    ]
    claims += [
        Claim(
            f"{_PROCEDURES[method]} takes {printed:,} evaluations",
            f"{on_axes[method].nfev:,}; with random probes "
            f"{spread([result.nfev for result in at_random[method]])}, ending at a value of "
            f"{spread([result.fun for result in at_random[method]])}",
            "within a factor of 1.5, with the axis probes that the thesis used",
            printed / 1.5 <= on_axes[method].nfev <= printed * 1.5,
        )
        for method, printed in _PRINTED_COUNTS.items()
    ]
    rows = [(method, *row[:2]) for method, result in on_axes.items() for row in result.history]
    runs = "one with axis probes, which is drawn, and 10 with random probes"
    return Outcome(figure, ("method", "nfev", "fun"), rows, claims, runs, _UNSTATED)
