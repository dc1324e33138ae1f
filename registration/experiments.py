"""Figures 5-3 and 5-4 of the thesis, on the phantom or on a user's scan and target."""

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Improvement, generator
from optim.errors import InputError
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.report.plots import COLOURS, best_after, new_figure
from registration.formats import read_scan, read_target
from registration.geometry.frames import moved, separation
from registration.geometry.points import some_of, unit_rows
from registration.geometry.scan import Scan
from registration.methods.objective import stepped
from registration.methods.thesis import PoseProblem, default_evals
from registration.report import plots
from registration.search import align
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import Scanner, simulate
from registration.target import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESTARTED = "powell-restarts"
METHODS = {"dhc": "Procedure 2-1", "powell": "Powell's method", RESTARTED: "Powell with restarts"}
# Times the lowest RMS distance of any run. Restarts run in Python, so they end when they get there.
SAME_DEPTH = 1.02
SAME_BASIN = 1.2  # times the same
START_ANGLES = (10, 30, 60, 120, 180)  # degrees from the answer, and half as many mm
FOUND = 2.0  # mm from the answer, at the worst point of the scan
QUICK = 2, 100_000  # runs, and evaluations in each
_DATA = "SCAN TARGET"


class Case(NamedTuple):
    name: str
    points: Floats
    target: Target
    matrix: Floats  # the truth or, for a user's data, what the default search finds


class Trial(NamedTuple):
    method: str
    angle: int
    history: list[Improvement]
    nfev: int
    error: float

    @property
    def rms(self) -> float:
        return float(np.sqrt(self.history[-1].fun))


def _cases(settings: Settings) -> list[Case]:
    if not settings.data:
        heads = [Phantom(person).target() for person in range(2)]
        scans = [simulate(head, Scanner(points=600), settings.seed) for head in heads]
        return [
            Case(f"phantom {person + 1}", scan.scan, head, scan.matrix)
            for person, (head, scan) in enumerate(zip(heads, scans, strict=True))
        ]
    if len(settings.data) != 2:
        raise InputError(f"this figure takes two files, {_DATA}.")
    points, target = read_scan(settings.data[0]), read_target(settings.data[1])
    return [Case("your data", points, target, align(points, target, seed=settings.seed).matrix)]


def _displaced(pose: Floats, angle: float, rng: np.random.Generator) -> Floats:
    axis, direction = unit_rows(rng.normal(size=(2, 3)))
    return stepped(pose, np.concatenate([np.radians(angle) * axis, angle / 2 * direction]), 1.0)


def _trial(case: Case, method: str, angle: int, budget: Budget, seed: int) -> tuple[Trial, Floats]:
    """A seed gives every method the same start. Also returns the matrix found."""
    scan, rng = Scan.of(case.points), generator(seed)
    answer = scan.pose_from(case.matrix)
    problem = PoseProblem(scan, case.target, _displaced(answer, angle, rng))
    pose = problem.solve(method.removesuffix("-restarts"), budget, rng, restart=method == RESTARTED)
    error = separation(pose, answer, scan.points)
    return Trial(method, angle, budget.history, budget.nfev, error), scan.matrix_of(pose)


def overlay(settings: Settings) -> Outcome:
    cases = _cases(settings)
    figure, row = new_figure(1, len(cases), (4.5 * len(cases), 4.6), squeeze=False)
    rows = []
    for axes, case in zip(row[0], cases, strict=True):
        budget = Budget(default_evals("dhc"))
        trial, matrix = _trial(case, "dhc", START_ANGLES[-1], budget, settings.seed)
        places = moved(some_of(case.points, plots.SHOWN_POINTS), matrix)
        picture = plots.render(case.target, plots.view_of(places, case.target))
        plots.draw_head(axes, picture, f"{case.name}: RMS distance {trial.rms:.2f} mm")
        plots.draw_points(axes, picture, places, COLOURS[1])
        rows.append((case.name, len(case.points), trial.rms, trial.error))
    worst = max(error for *_, error in rows)
    claim = Claim(
        "A search over three angles and three distances lays the laser's lines on the MRI.",
        f"From 180° away, Procedure 2-1 ends within {worst:.2f} mm of the answer.",
        f"every scan point within {FOUND:g} mm of its place",
        worst < FOUND,
    )
    return Outcome(
        figure,
        ("head", "points", "rms_mm", "error_mm"),
        rows,
        [claim],
        f"one run for each head, {default_evals('dhc'):,} evaluations",
        "The thesis's scans are not published. " + _source(settings),
    )


def _source(settings: Settings) -> str:
    if settings.data:
        return "The answer is taken to be the pose that the default search finds."
    return "These are simulated stripes with 0.5 mm of noise on a made-up head."


def against_powell(settings: Settings) -> Outcome:
    case = _cases(settings)[0]
    runs, cap = QUICK if settings.quick else (6, default_evals("dhc"))
    starts = list(enumerate(itertools.product(START_ANGLES, range(runs))))

    def trials_of(method: str, enough: float | None = None) -> list[Trial]:
        return [
            _trial(case, method, angle, Budget(cap, target=enough), settings.seed + number)[0]
            for number, (angle, _) in starts
        ]

    trials = {method: trials_of(method) for method in ("dhc", "powell")}
    deepest = (SAME_DEPTH * min(trial.rms for own in trials.values() for trial in own)) ** 2
    trials[RESTARTED] = trials_of(RESTARTED, deepest)
    everyone = [trial for own in trials.values() for trial in own]
    return Outcome(
        _comparison_figure(trials, cap),
        ("method", "start_degrees", "evaluations", "rms_mm", "error_mm", "capped"),
        [(t.method, t.angle, t.nfev, t.rms, t.error, _is_capped(t, cap)) for t in everyone],
        [
            *_claims(trials["dhc"], trials["powell"]),
            *_equal_budget_claims(trials["dhc"], trials[RESTARTED], cap),
        ],
        f"{runs} runs for each method and each of {len(START_ANGLES)} start distances, "
        f"at most {cap:,} evaluations",
        "The thesis gives neither its data nor its starts. Ours are turned by 10° to 180° and "
        "shifted by 5 to 90 mm. Powell's method runs once, as there, and again with restarts on "
        f"Procedure 2-1's budget. Those end once within {SAME_DEPTH - 1:.0%} of the lowest RMS "
        "distance of any other run. " + _source(settings),
        sum(_is_capped(trial, cap) for trial in everyone),
    )


def _is_capped(trial: Trial, cap: int) -> bool:
    return trial.nfev >= cap and trial.error >= FOUND


def _share_found(trials: list[Trial], angles: tuple[int, ...]) -> float:
    return float(np.mean([trial.error < FOUND for trial in trials if trial.angle in angles]))


def _mean_rms(trials: list[Trial], counts: object) -> Floats:
    return np.mean([np.sqrt(best_after(trial.history, counts)) for trial in trials], axis=0)


def _comparison_figure(trials: dict[str, list[Trial]], cap: int) -> "Figure":
    figure, (curves, shares) = new_figure(1, 2, (10.5, 4.2))
    counts = np.geomspace(1, cap, 200).round()
    for (method, own), marker in zip(trials.items(), "osx", strict=True):
        curves.semilogx(counts, _mean_rms(own, counts), label=METHODS[method])
        found = [100 * _share_found(own, (angle,)) for angle in START_ANGLES]
        shares.plot(START_ANGLES, found, marker=marker, label=METHODS[method])
    curves.set(xlabel="evaluations", ylabel="RMS distance (mm)", title="Mean of all runs")
    shares.set(xlabel="start's angle from the answer (°)", ylabel="runs (%)", ylim=(-4, 104))
    shares.set_title(f"Ending within {FOUND:g} mm of the answer")
    curves.set_ylim(bottom=0)
    curves.legend()
    shares.legend()
    return figure


def _claims(ours: list[Trial], powell: list[Trial]) -> list[Claim]:
    near, far = START_ANGLES[:1], START_ANGLES[-2:]
    powell_near, powell_far, ours_far = (
        _share_found(*which) for which in ((powell, near), (powell, far), (ours, far))
    )
    ours_rms, powell_rms = ([trial.rms for trial in own] for own in (ours, powell))
    return [
        Claim(
            "Powell's method fails if the start is too far from the optimum.",
            f"It succeeds in {powell_near:.0%} of runs from 10° and {powell_far:.0%} from 120° on.",
            "under half of the far runs, and fewer than of the near ones",
            powell_far < min(0.5, powell_near),
        ),
        Claim(
            "Procedure 2-1 finds better points.",
            f"RMS distance {spread(ours_rms)} mm against {spread(powell_rms)} mm.",
            "a mean lower by a tenth",
            bool(np.mean(ours_rms) < 0.9 * np.mean(powell_rms)),
        ),
        Claim(
            "Procedure 2-1 does so from starts that are further away.",
            f"From 120° on it succeeds in {ours_far:.0%} of runs, with "
            f"{ours[0].nfev:,} evaluations to Powell's {spread([t.nfev for t in powell])}.",
            "over half of the far runs, and more than Powell's method",
            ours_far > max(0.5, powell_far),
        ),
    ]


def _equal_budget_claims(ours: list[Trial], restarted: list[Trial], cap: int) -> list[Claim]:
    """The thesis's last two claims again, now that both methods may spend as much."""
    both, far = (ours, restarted), START_ANGLES[-2:]
    basin = (SAME_BASIN * min(trial.rms for own in both for trial in own)) ** 2
    ours_rms, their_rms = (spread([trial.rms for trial in own]) for own in both)
    ours_cost, their_cost = (
        np.median([next((at.nfev for at in t.history if at.fun < basin), cap) for t in own])
        for own in both
    )
    ours_all, their_all = (_share_found(own, START_ANGLES) for own in both)
    ours_far, their_far = (_share_found(own, far) for own in both)
    return [
        Claim(
            "It finds better points, also against restarts on the same budget (our addition).",
            f"RMS distance {ours_rms} mm against {their_rms} mm. {ours_all:.0%} of runs succeed "
            f"against {their_all:.0%}; the median run needs {ours_cost:,.0f} evaluations against "
            f"{their_cost:,.0f}.",
            "more successes, by Fisher's test at 5%",
            _succeeds_more(ours, restarted, START_ANGLES),
        ),
        Claim(
            "It does so from further away, also against those restarts (our addition).",
            f"From 120° on it succeeds in {ours_far:.0%} of runs, against {their_far:.0%}.",
            "the same, of the far runs",
            _succeeds_more(ours, restarted, far),
        ),
    ]


def _succeeds_more(ours: list[Trial], theirs: list[Trial], angles: tuple[int, ...]) -> bool:
    from scipy.stats import fisher_exact

    table = [
        np.bincount([t.error >= FOUND for t in own if t.angle in angles], minlength=2)
        for own in (ours, theirs)
    ]
    return bool(fisher_exact(table, alternative="greater").pvalue < 0.05)


EXPERIMENTS = (
    Experiment("yuret-figure-5-3", "Laser scans laid on their MRI", overlay, _DATA),
    Experiment("yuret-figure-5-4", "Procedure 2-1 against Powell's method", against_powell, _DATA),
)
