"""The thesis's Figure 5-9: its reversal climb beside simulated annealing."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.budget import Budget
from optim.errors import InputError
from optim.experiments.spec import Claim, Experiment, Outcome, Settings
from optim.report.plots import best_after, new_figure, plain
from tsp.distances.closed_form import Ends
from tsp.formats import read
from tsp.methods.thesis.annealing import Schedule, anneal, fitted_schedule
from tsp.methods.thesis.climb import ClimbRule, climb
from tsp.methods.thesis.restarts import Descent, restart
from tsp.problem import Problem, random_cities
from tsp.report.plots import length_label
from tsp.search import solve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLIMB, EXACT_WIDTH = "climb (dhc): width up to the step", "climb: width equal to the step"
BOOK, FITTED = "annealing: the book's schedule", "annealing: cooled to fit each budget"
COMPARABLE = 0.02


class Panel(NamedTuple):
    title: str
    problem: Problem  # one of those run
    moves: Ints
    lengths: dict[str, Floats]  # for each method, (runs, budgets)
    shortest: Floats  # known for each run's problem

    def gaps(self, method: str) -> Floats:
        """At the largest budget."""
        return self.lengths[method][:, -1] / self.shortest - 1


def figure_5_9(settings: Settings) -> Outcome:
    runs = 10
    seeds = range(settings.seed, settings.seed + runs)
    most = 100_000 if settings.quick else 1_000_000
    panels = [_panel("10 random cities", [random_cities(10, seed) for seed in seeds], seeds, 1000)]
    if settings.data:
        title, problems = settings.data[0].name, [_read_case(settings)] * runs
    else:
        title, problems = "100 random cities", [random_cities(100, seed) for seed in seeds]
    panels.append(_panel(title, problems, seeds, most))

    figure, both = new_figure(1, 2, size=(11, 4.5))
    for axes, panel in zip(both, panels, strict=True):
        _draw(axes, panel)
    both[0].legend()
    rows = [
        (panel.title, method, moves, mean, deviation)
        for panel in panels
        for method, lengths in panel.lengths.items()
        for moves, mean, deviation in zip(panel.moves, lengths.mean(0), lengths.std(0), strict=True)
    ]
    papers = (
        "On 10 random cities the results are comparable to those of simulated annealing.",
        "The same principles serve combinatorial problems in general (shown only on 10 cities).",
    )
    return Outcome(
        figure,
        ("problem", "method", "moves tried", "mean length", "standard deviation"),
        rows,
        [_claim(paper, panel) for paper, panel in zip(papers, panels, strict=True)],
        f"{runs} runs a method and panel, of at most 1,000 and {most:,} moves",
        reconstructed="The thesis gives no MAXITER, and does not say whether a step reverses its "
        "full width. dhc draws widths up to the step and halves it after 10 n failures; the "
        "literal reading, halving after n, is drawn too. The fitted cooling and the second panel "
        "are ours.",
    )


def _read_case(settings: Settings) -> Problem:
    problem = read(settings.data[0])
    if len(settings.data) > 1 or len(problem) < 4:
        raise InputError("this figure takes one file, of at least 4 cities.", settings.data[0])
    return problem


def _panel(title: str, problems: Sequence[Problem], seeds: range, most: int) -> Panel:
    moves = np.geomspace(max(10, most // 1000), most, 10).round().astype(int)
    runs = [_run(problem, seed, moves) for problem, seed in zip(problems, seeds, strict=True)]
    lengths = {method: np.array([run[method] for run in runs]) for method in runs[0]}
    known = {problem: solve(problem).length for problem in set(problems)}
    return Panel(title, problems[0], moves, lengths, np.array([known[p] for p in problems]))


def _run(problem: Problem, seed: int, moves: Ints) -> dict[str, Floats]:
    """Each method's best length after so many moves."""
    form = problem.closed_form(Ends(), merge_piles=False)

    def search(descent: Descent, max_evals: int) -> Budget:
        with Budget(max_evals) as budget:
            restart(form, descent, None, budget, np.random.default_rng(seed))
        return budget

    anytime = {
        CLIMB: functools.partial(climb, form, ClimbRule()),
        EXACT_WIDTH: functools.partial(climb, form, ClimbRule(patience=1, exact_width=True)),
        BOOK: functools.partial(anneal, form, Schedule()),
    }
    lengths = {
        method: best_after(search(descent, moves[-1]).history, moves)
        for method, descent in anytime.items()
    }
    fitted = [
        search(functools.partial(anneal, form, fitted_schedule(len(form), count)), count).best
        for count in moves.tolist()
    ]
    return lengths | {FITTED: np.array(fitted)}


def _draw(axes: "Axes", panel: Panel) -> None:
    for method, lengths in panel.lengths.items():
        axes.plot(panel.moves, lengths.mean(axis=0), marker=".", label=method)
    axes.axhline(panel.shortest.mean(), color="black", linestyle=":", label="shortest known")
    axes.set(title=plain(panel.title), xlabel="moves tried", xscale="log")
    axes.set_ylabel(length_label(panel.problem.unit, "mean best length"))


def _claim(paper: str, panel: Panel) -> Claim:
    gaps = {method: panel.gaps(method) for method in (CLIMB, BOOK, FITTED)}
    figures = "; ".join(f"{name} {gap.mean():z.1%} ± {gap.std():.1%}" for name, gap in gaps.items())
    return Claim(
        paper,
        f"{panel.title}, above the shortest known after {panel.moves[-1]:,} moves: {figures}",
        f"the climb's mean gap is within {100 * COMPARABLE:g} points of the better annealing's",
        bool(gaps[CLIMB].mean() <= min(gaps[BOOK].mean(), gaps[FITTED].mean()) + COMPARABLE),
    )


EXPERIMENTS = [
    Experiment(
        "yuret-figure-5-9",
        "The reversal climb and simulated annealing on the travelling salesman problem",
        figure_5_9,
        data="CITIES",
    )
]
