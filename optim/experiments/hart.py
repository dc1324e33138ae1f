"""Figures 4-9 of Hart and Hunter (1999). Our copy has no plots, so the claims are the text's."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from optim.api import minimize
from optim.arrays import Floats, Ints
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.functions.hart import HART
from optim.report.plots import COLOURS, best_after, new_figure
from optim.result import Result

FACTORS: dict[str, dict[str, Any]] = {
    "crossover": {"no crossover": 0.0, "crossover 0.8": 0.8},
    "expansion": {"no expansion": False, "expansion": True},
    "offsets": {"standard": "standard", "simplex": "simplex"},
    "mutation": {"binomial": "binomial", "multinomial": "multinomial"},
}
MAX_EVALS = 700_000
MARGIN = 0.05  # Of mean relative rank: with 50 trials, about 2.5 standard errors of a difference.

_QUANTILES = (0, 0.25, 0.5, 0.75, 1)
_HEADER = ("figure", "quantity", "function", "group", "min", "q1", "median", "q3", "max", "capped")
_RECONSTRUCTED = (
    "The paper does not give its EPSA's selection, compose or crossover. Ours has binary "
    "tournaments, children who replace all parents but the best, and two-point crossover. Before "
    "rescaling, Griewank, Ackley and Rastrigin have their usual domains."
)


class Study(NamedTuple):
    """Both have an axis for the function, one for each of `FACTORS`, and one for the trial."""

    evaluations: Floats
    values: Floats


class Boxes(NamedTuple):
    """One of the paper's figures."""

    number: int
    quantity: str
    groups: Sequence[str]
    samples: Floats  # by function, group and run
    capped: Ints  # by function and group
    scale: str = "linear"


def _trials(settings: Settings) -> int:
    return 3 if settings.quick else 50


def _runs(name: str, settings: Settings, max_evals: int = MAX_EVALS, **how: Any) -> list[Result]:
    problem = HART[name]
    objective, first_seed = problem.make(0), 1000 * settings.seed
    return [
        minimize(objective, problem.bounds(), max_evals=max_evals, seed=first_seed + trial, **how)
        for trial in range(_trials(settings))
    ]


def _study(settings: Settings) -> Study:
    designs = itertools.product(*(levels.values() for levels in FACTORS.values()))
    options = [dict(zip(FACTORS, design, strict=True)) for design in designs]
    ends = [
        (run.nfev, run.fun)
        for name, design in itertools.product(HART, options)
        for run in _runs(name, settings, method="epsa", options=design)
    ]
    return Study(*np.array(ends).T.reshape(2, len(HART), *[2] * len(FACTORS), -1))


def _split(measure: Floats, factors: Sequence[str]) -> Floats:
    """By function, levels of `factors`, levels of the other factors, and trial."""
    axes = [1 + list(FACTORS).index(factor) for factor in factors]
    moved = np.moveaxis(measure, axes, range(1, 1 + len(axes)))
    return moved.reshape(len(measure), 2 ** len(axes), -1, measure.shape[-1])


def relative_ranks(measure: Floats, factors: Sequence[str]) -> Floats:
    """Section 4.1: ranks from 0 to 1 among the runs that differ only in `factors`."""
    from scipy.stats import rankdata

    rivals = _split(measure, factors).swapaxes(1, 2)
    pooled = rivals.reshape(*rivals.shape[:2], -1)
    ranks = (rankdata(pooled, axis=-1) - 1) / (pooled.shape[-1] - 1)
    return ranks.reshape(rivals.shape).swapaxes(1, 2).reshape(len(measure), rivals.shape[2], -1)


def _ranked(number: int, study: Study, measure: str, *factors: str) -> Boxes:
    groups = [", ".join(labels) for labels in itertools.product(*map(FACTORS.__getitem__, factors))]
    capped = (_split(study.evaluations, factors) >= MAX_EVALS).sum(axis=(2, 3))
    ranks = relative_ranks(getattr(study, measure), factors)
    return Boxes(number, f"rank of {measure} (0 = lowest)", groups, ranks, capped)


def _draw(axes: Any, boxes: Boxes) -> None:
    centres, width = np.arange(len(HART)), 0.8 / len(boxes.groups)
    for order, group in enumerate(boxes.groups):
        axes.boxplot(
            boxes.samples[:, order].T,
            positions=centres - 0.4 + width * (order + 0.5),
            widths=0.8 * width,
            label=group,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": (COLOURS[order], 0.4), "edgecolor": COLOURS[order]},
            medianprops={"color": COLOURS[order], "linewidth": 2},
            flierprops={"markersize": 2},
        )
    axes.set(xticks=centres, xticklabels=list(HART), ylabel=boxes.quantity, yscale=boxes.scale)
    axes.set_title(f"Figure {boxes.number}", loc="left")
    axes.xaxis.grid(False)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _rows(boxes: Boxes) -> Iterator[list[Any]]:
    for name, samples, capped in zip(HART, boxes.samples, boxes.capped.tolist(), strict=True):
        for group, runs, cut_short in zip(boxes.groups, samples, capped, strict=True):
            quantiles = np.quantile(runs, _QUANTILES).tolist()
            yield [boxes.number, boxes.quantity, name, group, *quantiles, cut_short]


def _outcome(figures: Sequence[Boxes], claims: list[Claim], runs: str, added: str = "") -> Outcome:
    figure, panels = new_figure(len(figures), size=(10, 2 + 2.5 * len(figures)), squeeze=False)
    for axes, boxes in zip(panels[:, 0], figures, strict=True):
        _draw(axes, boxes)
    panels[-1, 0].set_xlabel("function, in 10 dimensions")
    rows = [row for boxes in figures for row in _rows(boxes)]
    capped = int(figures[0].capped.sum())
    return Outcome(figure, _HEADER, rows, claims, runs, _RECONSTRUCTED + added, capped)


def _leads(boxes: Boxes, leader: str) -> Floats:
    """For each function, how far the leader's mean rank lies below the next best."""
    means, place = boxes.samples.mean(axis=-1), boxes.groups.index(leader)
    return np.delete(means, place, axis=1).min(axis=1) - means[:, place]


def _lead_claim(boxes: Boxes, leader: str, words: str, needed: int, least: float = MARGIN) -> Claim:
    leads = _leads(boxes, leader)
    each = ", ".join(f"{name} {lead:+.2f}" for name, lead in zip(HART, leads, strict=True))
    return Claim(
        f"Figure {boxes.number}: {words}",
        f'lead of "{leader}" in mean rank: {each}',
        f"the lead is at least {least:g} on {needed} of {len(HART)} functions",
        bool(np.sum(leads >= least) >= needed),
    )


def _rastrigin_claim(boxes: Boxes) -> Claim:
    standard, simplex = boxes.samples[list(HART).index("rastrigin")].reshape(2, -1).mean(axis=1)
    return Claim(
        'Figure 8: Rastrigin\'s coordinate bias favours the "regular" offsets (read as standard)',
        f"mean rank {standard:.2f} with standard offsets, {simplex:.2f} with simplex",
        f"the first is lower by {MARGIN}",
        bool(standard + MARGIN <= simplex),
    )


def figures_4_to_8(settings: Settings) -> Outcome:
    """They are five views of one set of runs."""
    study, favourite = _study(settings), "simplex, multinomial"
    four = _ranked(4, study, "evaluations", "crossover")
    five = _ranked(5, study, "values", "crossover")
    six = _ranked(6, study, "evaluations", "expansion")
    six_values = _ranked(6, study, "values", "expansion")
    seven = _ranked(7, study, "evaluations", "offsets", "mutation")
    eight = _ranked(8, study, "values", "offsets", "mutation")
    claims = [
        _lead_claim(four, "no crossover", "crossover uniformly needs more evaluations", 5),
        _lead_claim(five, "crossover 0.8", "crossover uniformly finds better solutions", 5),
        _lead_claim(six, "no expansion", "expansion consistently needs more evaluations", 5),
        _lead_claim(six_values, "no expansion", "expansion finds no better solutions", 5, -MARGIN),
        _lead_claim(seven, favourite, f'"{favourite}" generally ends soonest', 3),
        _rastrigin_claim(eight),
        _lead_claim(eight, "simplex, binomial", '"simplex, binomial" is best on three', 3, 0),
        _lead_claim(eight, favourite, f'"{favourite}" is mostly as good as any', 3, -MARGIN),
    ]
    counts = _split(study.evaluations, ["crossover"]).reshape(four.samples.shape)
    counted = four._replace(quantity="evaluations to convergence", samples=counts, scale="log")
    runs = (
        f"{_trials(settings)} trials of each of 16 EPSAs on each function, at most "
        f"{MAX_EVALS:,} evaluations"
    )
    misprint = ' Section 4.2.1\'s "does appear to be helpful" is read with a "not".'
    return _outcome([counted, five, six, seven, eight], claims, runs, misprint)


def _duel(name: str, settings: Settings, ep_evals: int) -> tuple[list[list[float]], list[int]]:
    """For each box of Figure 9, the final values and the number of capped runs."""
    ep_runs = _runs(name, settings, ep_evals, method="ep")
    values, capped = [], []
    for crossover in FACTORS["crossover"].values():
        runs = _runs(name, settings, method="epsa", options={"crossover": crossover})
        median_evals = np.median([run.nfev for run in runs])
        values.append([run.fun for run in runs])
        values.append([float(best_after(run.history, median_evals)) for run in ep_runs])
        capped += [sum(run.nfev >= MAX_EVALS for run in runs), 0]
    return [*values, [run.fun for run in ep_runs]], [*capped, 0]


def _duel_claims(name: str, values: Floats) -> list[Claim]:
    plain, ep_early, crossed, ep_late, ep_final = np.median(values, axis=1)
    return [
        Claim(
            f"{name}: EPSA beats EP at equal evaluations",
            f"{spread(values[0])} against {spread(values[1])}; with crossover "
            f"{spread(values[2])} against {spread(values[3])}",
            "both medians are lower",
            bool(plain < ep_early and crossed < ep_late),
        ),
        Claim(
            f"{name}: EPSA beats EP even when EP runs much longer",
            f"{plain:.3g} and {crossed:.3g} against {spread(values[4])}",
            "both medians are lower",
            bool(max(plain, crossed) < ep_final),
        ),
    ]


def figure_9(settings: Settings) -> Outcome:
    ep_evals = 300_000 if settings.quick else MAX_EVALS
    values, capped = zip(*(_duel(name, settings, ep_evals) for name in HART), strict=True)
    groups = (
        "EPSA, no crossover",
        "EP, as many evaluations",
        "EPSA, crossover 0.8",
        "EP, as many as with crossover",
        f"EP, {ep_evals:,} evaluations",
    )
    boxes = Boxes(9, "final value", groups, np.array(values), np.array(capped), "log")
    return _outcome(
        [boxes],
        [claim for pair in zip(HART, boxes.samples, strict=True) for claim in _duel_claims(*pair)],
        f"{_trials(settings)} trials of each; EP runs for {ep_evals:,} evaluations",
        " EP's survivors come from Fogel's tournament with 10 opponents.",
    )


EXPERIMENTS = (
    Experiment("hart-figure-4-to-8", "EPSA by crossover, expansion and mutation", figures_4_to_8),
    Experiment("hart-figure-9", "EPSA against evolutionary programming", figure_9),
)
