"""Tables 3, 4 and 6-8. Each races the algorithm with one feature against the same without it."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optim.experiments.bosworth.runs import (
    FACTOR,
    RECONSTRUCTED,
    Cap,
    Runs,
    agrees,
    count_spread,
    count_text,
    run_to_levels,
    seeds,
)
from optim.experiments.spec import Claim, Experiment, Outcome, Settings
from optim.methods.genetic.bosworth.options import BosworthOptions
from optim.report.plots import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUNS = 7
_CLEAR_LEAD = 0.8  # The narrowest lead that the report calls a gain is 0.7.
NEVER, LOST = math.inf, math.nan


class Race(NamedTuple):
    function: str
    cap: Cap
    levels: Sequence[float]
    printed: Sequence[Sequence[float]]  # for each arm that the report has, a count for each level


class Ablation(NamedTuple):
    table: str
    title: str
    arms: dict[str, dict[str, Any]]  # Options by label. The report's winner is first.
    races: Sequence[Race]
    reading: str = ""


def _generations(amount: int) -> Cap:
    return Cap(amount, "generations")


def _only(mutation: str) -> dict[str, Any]:
    return {"mutations": {mutation: 1}}


_FIXED_II = {"version": 2, "adaptation": False}
_MUTATIONS_OF_I = {"mutations": BosworthOptions(version=1).traits.mutations}
_SAVING_I = {"version": 1, "save_best": True} | _only("uniform")

# fmt: off
_TABLES = (
    Ablation(
        "3a", "Second-level adaptation",
        {"adaptation": {"version": 2} | _MUTATIONS_OF_I,
         "no adaptation": _FIXED_II | _MUTATIONS_OF_I},
        [Race("spherical-contours", Cap(40_000),
              (20.45, 5.28, 3.78, 2.97, 2.48, 1.8, 1.36, 1.26, 1, 0.753, 0.472, 0.268, 0.218),
              [(90, 1050, 1175, 1350, 1440, 1440, 1525, 1620, 1700, 1890, 2150, 2700, 2790),
               (90, 900, 1350, 2250, 2700, 4400, 5500, 5840, 10750, 13400, 14400, 17820, 28600)])],
        "The caption has the versions differ only in adaptation, so both are Version II with "
        "Version I's mutations.",
    ),
    Ablation(
        "3b", "Mutation with variable limits",
        {"variable limits": _FIXED_II | _only("variable"),
         "quadratic": _FIXED_II | _only("quadratic")},
        [Race("index", _generations(4200),
              (700, 400, 300, 200, 100, 80, 60, 40, 20),
              [(20, 50, 70, 110, 170, 190, 220, 260, 470),
               (10, 15, 36, 75, 190, 260, 310, 550, NEVER)]),
         Race("wood", _generations(1200),
              (15, 10, 9, 4, 2, 1, 0.5, 0.1),
              [(10, 20, 40, 60, 70, 80, 170, 370), (7, 9, 10, 12, 15, 46, 60, NEVER)])],
        "Adaptation is off, as section 5.1 implies. A Wood column has eight counts for nine "
        "levels; they are taken as the first eight.",
    ),
    Ablation(
        "3c", "Random mutation beside gradient mutation",
        {"3/4 gradient, 1/4 quadratic":
             _FIXED_II | {"mutations": {"fletcher-reeves": 3, "quadratic": 1}},
         "gradient only": _FIXED_II | _only("fletcher-reeves")},
        [Race("index-squared", _generations(200),
              (100, 10, 8, 6, 5), [(10, 34, 35, 41, 45), (9, 34, 43, 55, 64)])],
        "Adaptation is off, which keeps the probabilities as stated.",
    ),
    Ablation(
        "3d", "Saving the best string",
        {"best saved": {"version": 1, "save_best": True}, "best not saved": {"version": 1}},
        [Race("index-squared", _generations(4700),
              (19_800, 11_000, 7000, 5000, 4000, 3000, 2000, 1000),
              [(10, 20, 40, 50, 70, 90, 110, 190), (10, 30, 50, 90, 120, 160, 310, NEVER)])],
        "The levels have lost a leading point: 198E5 is read as .198E5.",
    ),
    Ablation(
        "4", "Crossing the best with random strings",
        {"best with random": _SAVING_I | {"random_mates": True}, "best with best": _SAVING_I},
        [Race("index", _generations(600),
              (500, 400, 300, 200, 100), [(6, 15, 36, 75, 190), (10, 19, 48, 190, NEVER)]),
         Race("index-squared", _generations(2700),
              (10_000, 8000, 6000, 4000, 2000), [(16, 22, 34, 75, 200), (16, 30, 50, 108, NEVER)]),
         Race("wood", _generations(600),
              (15, 10, 9, 4, 2), [(7, 9, 10, 12, 15), (2, 9, 21, 32, NEVER)])],
        "The first function is printed as Spherical Contours, which never exceeds 160 here; its "
        "counts are those of Index in Table 3b. That run saved the best string, so these do.",
    ),
    Ablation(
        "6", "Crossover",
        {"two crossovers": {}, "no crossover": {"crossovers": 0}},
        [Race("index", Cap(60_000),
              (603, 340, 165, 68.7, 20.5, 8.07, 3.19, 0.999, 0.582, 0.359, 0.268, 0.18, 0.077,
               0.049),
              [(225, 450, 1125, 2475, 4500, 6750, 8100, 10080, 10800, 11210, 11700, 12150, 13300,
                13300),
               (75, 750, 1500, 2250, 3000, 4500, 6000, 7500, 9000, 10500, 12000, 15000, 22500,
                30000)])],
        "The level 9.99E1 is read as 9.99E-1.",
    ),
    Ablation(
        "7", "Inversion",
        {"inversion": {"version": 1}, "no inversion": {"version": 1, "inversion": False},
         "its copying alone": {"version": 1, "inversion": "copy"}},
        [Race("valleys", _generations(1600),
              (6.7, 4.5, 4, 3, 2.2, 2, 1.5, 1.3, 1, 0.9, 0.7),
              [(10, 30, 50, 60, 70, 100, 140, 150, LOST, 340, 360),
               (10, 30, 40, 60, 90, 150, 170, 260, 380, 440, 520)])],
        "One count and the last level are illegible. The inversion routine also copies the best "
        "subpopulations; the third arm is ours, and does only that.",
    ),
    Ablation(
        "8", "One population in place of four",
        {"Version III": {"version": 3}, "Version II": {"version": 2}},
        [Race("index-squared", Cap(110_000),
              (8000, 4700, 3200, 2200, 950, 700, 500, 200, 80, 40, 10, 7),
              [(180, 440, 630, 1080, 1710, 1800, 2250, 3150, 3780, 4590, 6930, 9000),
               (630, 1260, 2520, 2835, 4400, 5350, 7550, 13200, 18300, 21400, 34300, 35900)])],
        "The report searched for good settings of Version III; we did not.",
    ),
)
# fmt: on


def _lead_claim(words: str, race: Race, results: dict[str, Runs], pair: Sequence[str]) -> Claim:
    """Two arms are compared at the lowest level that either reaches in most runs."""
    ahead, behind = (results[label].medians for label in pair)
    place = max(int(np.isfinite(np.minimum(ahead, behind)).sum()) - 1, 0)
    counts = (f"{label} {count_spread(results[label].counts[:, place])}" for label in pair)
    return Claim(
        f"{race.function}: {words}",
        f"to {race.levels[place]:g}: {'; '.join(counts)}",
        f"at the lowest level reached, the first median is under {_CLEAR_LEAD} of the second",
        bool(ahead[place] < _CLEAR_LEAD * behind[place]),
    )


def _claims(race: Race, results: dict[str, Runs]) -> Iterator[Claim]:
    winner, loser, *controls = results
    sooner, later = (count_text(counts[-1]) for counts in race.printed)
    feat = f'"{winner}" reaches {race.levels[-1]:g} in {sooner} {race.cap.unit}'
    yield _lead_claim(f'{feat}, ahead of "{loser}" ({later})', race, results, [winner, loser])
    for control in controls:
        words = f'the gain is that of "{winner}" itself, not of "{control}"'
        yield _lead_claim(words, race, results, [winner, control])
    yield Claim(
        f"{race.function}: {feat}",
        count_spread(results[winner].counts[:, -1]),
        f"the median is within a factor of {FACTOR}",
        agrees(results[winner].medians[-1], race.printed[0][-1]),
    )


def _draw(axes: "Axes", race: Race, results: dict[str, Runs]) -> None:
    for (label, runs), colour in zip(results.items(), COLOURS, strict=False):
        least, most = np.clip(
            [runs.counts.min(axis=0), runs.counts.max(axis=0)], 1, race.cap.amount
        )
        axes.fill_betweenx(race.levels, least, most, color=colour, alpha=0.15, linewidth=0)
        medians = np.maximum(runs.medians, 1)
        axes.plot(medians, race.levels, ".-", color=colour, label=f"{label}: our median and range")
    for label, printed, colour in zip(results, race.printed, COLOURS, strict=False):
        axes.plot(
            printed, race.levels, "D:", color=colour, fillstyle="none", label=f"{label}: 1972"
        )
    axes.axvline(race.cap.amount, color="grey", linestyle="--", linewidth=1, label="our cap")
    axes.set(xscale="log", yscale="log", xlabel=race.cap.unit, ylabel=f"value of {race.function}")


def _rows(race: Race, results: dict[str, Runs]) -> Iterator[list[Any]]:
    for arm, (label, runs) in enumerate(results.items()):
        printed = race.printed[arm] if arm < len(race.printed) else [LOST] * len(race.levels)
        for level, count, ours in zip(race.levels, printed, runs.counts.T, strict=True):
            then, now = count_text(count), count_spread(ours)
            yield [race.function, label, level, race.cap.unit, then, now, int(np.isinf(ours).sum())]


def _run(ablation: Ablation, settings: Settings) -> Outcome:
    count, chosen = len(ablation.races), seeds(settings, _RUNS)
    figure, panels = new_figure(1, count, size=(5.5 + 2 * count, 5), squeeze=False)
    rows: list[list[Any]] = []
    claims: list[Claim] = []
    capped = 0
    for race, axes in zip(ablation.races, panels[0], strict=True):
        results = {
            label: run_to_levels(
                race.function, BosworthOptions(**options), race.levels, race.cap, chosen
            )
            for label, options in ablation.arms.items()
        }
        _draw(axes, race, results)
        rows += _rows(race, results)
        claims += _claims(race, results)
        capped += sum(runs.capped for runs in results.values())
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle(ablation.title)
    caps = ", ".join(f"{race.cap.amount:,} {race.cap.unit}" for race in ablation.races)
    return Outcome(
        figure,
        ("function", "arm", "level", "unit", "1972", "ours", "capped runs"),
        rows,
        claims,
        f"{len(chosen)} of each arm, at most {caps}",
        f"{RECONSTRUCTED} {ablation.reading}",
        capped,
    )


ABLATIONS = tuple(
    Experiment(f"bosworth-table-{one.table}", one.title, functools.partial(_run, one))
    for one in _TABLES
)
