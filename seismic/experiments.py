"""Section 5.4 of the thesis, on its section or on a user's picks."""

from typing import Any

import numpy as np

from optim.budget import Improvement
from optim.errors import InputError
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.report.plots import COLOURS, draw_runs, new_figure
from seismic.formats import read_picks
from seismic.methods.staged_ga import GA_SHARE
from seismic.misfit import MS
from seismic.picks import Picks, usable
from seismic.rays.tracer import Tracer
from seismic.report import plots
from seismic.search import THESIS_EVALUATIONS, THESIS_GRID, invert
from seismic.synthetic import sections
from seismic.tomogram import Tomogram

_EARLY_SWITCH = 300  # "a few hundred function evaluations"
_NUDGE = 0.2  # of one node's velocity
_NOTICEABLE = 0.05  # of the largest change in a time
_OUR_SECTION = "The thesis prints no velocities. Ours are a gradient on a stepped refractor."


def thesis_inversion(picks: Picks, method: str, seed: int, **options: Any) -> Tomogram:
    """On the thesis's grid and depth."""
    options.setdefault("depth", sections.THESIS_DEPTH)
    options.setdefault("velocity_range", sections.THESIS_VELOCITIES)
    return invert(picks, method=method, grid=THESIS_GRID, seed=seed, **options)


def switch_of(hybrid: Tomogram) -> Improvement:
    """Where the GA handed over."""
    return next(row for row in hybrid.history if row.phase == "climb")


def _own_picks(settings: Settings) -> Picks | None:
    if len(settings.data) > 1:
        raise InputError("this figure takes one file of picks.")
    return read_picks(settings.data[0]) if settings.data else None


def epistasis(settings: Settings) -> Outcome:
    """Slow one node in the middle of the refractor, and see which times change."""
    picks = _own_picks(settings)
    model = invert(picks, grid=THESIS_GRID).model if picks else sections.thesis_section()
    along = np.linspace(model.x[0], model.x[-1], 41)
    sources, receivers = sections.spread(model, model.x[[0, -1]], along)
    tracer = Tracer(model, sources, receivers)
    times, jacobian = tracer.linearize(model.velocity)
    column = len(model.x) // 2
    row = int(np.argmin(jacobian.sum(axis=0).reshape(model.velocity.shape)[:, column]))
    slowed = model.velocity.copy()
    slowed[row, column] *= 1 - _NUDGE
    delay = MS * (tracer.times(slowed) - times)

    figure, (section, delays) = plots.new_sections(model, 2)
    plots.draw_section(section, model, model.velocity, **plots.VELOCITY)
    plots.draw_rays(section, model, sources, receivers)
    node = model.x[column], model.elevation[row, column]
    section.plot(*node, "o", color=COLOURS[1], ms=9, clip_on=False, label="the slowed node")
    section.legend(loc="lower left")
    section.set_title(f"Rays from the two ends; one node is then slowed by {_NUDGE:.0%}")
    for side, values in zip(("left", "right"), delay.reshape(2, -1), strict=True):
        delays.plot(along, values, marker=".", label=f"source at the {side} end")
    delays.set(xlabel="distance (m)", ylabel="delay at the receiver (ms)")
    delays.legend()

    past = (receivers[:, 0] - node[0]) * np.sign(node[0] - sources[:, 0]) / np.diff(model.x)[0]
    changed = delay > _NOTICEABLE * delay.max()
    beyond, before = changed[past >= 1].mean(), changed[past <= -1].mean()
    claim = Claim(
        "A change in one parameter affects all of the domain on the other side from the source.",
        f"{beyond:.0%} of the receivers beyond the node are delayed, and {before:.0%} before it.",
        "At least 90% beyond it and at most 10% before it, by a twentieth of the largest delay.",
        bool(beyond >= 0.9 and before <= 0.1),
    )
    rows = np.column_stack([sources[:, 0], receivers[:, 0], delay]).tolist()
    header = ["source_x_m", "receiver_x_m", "delay_ms"]
    reconstructed = "The thesis's figure is a sketch. " + ("" if picks else _OUR_SECTION)
    return Outcome(figure, header, rows, [claim], "Two sources, 41 receivers", reconstructed)


def two_uses(settings: Settings) -> Outcome:
    """The climb after the GA has stalled, and after a few hundred evaluations."""
    picks = _own_picks(settings)
    ends = THESIS_EVALUATIONS, 4_000 if settings.quick else 10_000
    seeds = range(settings.seed, settings.seed + (1 if settings.quick else 10))
    from_data = {"depth": None, "velocity_range": None} if picks else {}
    picks = picks or usable(sections.thesis_picks())
    late, early = (
        [thesis_inversion(picks, "hybrid", seed, **from_data, **options) for seed in seeds]
        for options in (
            {"max_evals": ends[0]},
            {"max_evals": ends[1], "switch_after": _EARLY_SWITCH},
        )
    )
    stalls = [switch_of(run) for run in late]
    gains = [stall.fun / run.history[-1].fun for stall, run in zip(stalls, late, strict=True)]
    passed = [
        next((row.nfev for row in run.history if row.fun < stall.fun), np.inf)
        for stall, run in zip(stalls, early, strict=True)
    ]
    capped = [stall.nfev >= int(ends[0] * GA_SHARE) for stall in stalls]
    rows = [
        [seed, stall.nfev, cap, stall.fun, run.history[-1].fun, gain, count]
        for seed, stall, cap, run, gain, count in zip(
            seeds, stalls, capped, late, gains, passed, strict=True
        )
    ]
    return Outcome(
        _two_uses_figure(late, early, stalls),
        ["seed", "ga_nfev", "ga_capped", "ga_ms2", "hybrid_ms2", "gain", "early_passes_ga_at"],
        rows,
        _two_uses_claims(stalls, gains, np.minimum(passed, ends[1])),
        f"{len(seeds)} seed(s); {ends[0]:,} evaluations after a stall, {ends[1]:,} switching early",
        "The GA's operators and its stages of 3x2, 5x3 and 9x5 nodes. "
        + ("" if from_data else _OUR_SECTION),
        sum(capped) + int(np.isinf(passed).sum()),
    )


def _two_uses_claims(stalls: list[Improvement], gains: list[float], passed: Any) -> list[Claim]:
    counts = [stall.nfev for stall in stalls]
    return [
        Claim(
            "From where the GA stuck, after 13,175 evaluations, the climb cut the error 28 times.",
            f"After {spread(counts)} evaluations, {spread(gains)} times.",
            "The median gain is at least half of the thesis's.",
            bool(np.median(gains) >= 14),
        ),
        Claim(
            "Started after a few hundred evaluations, it finds better points more efficiently.",
            f"It passes the stalled GA after {spread(passed)} evaluations.",
            "The median is under a third of the GA's evaluations.",
            bool(np.median(passed) < np.median(counts) / 3),
        ),
    ]


def _two_uses_figure(late: list[Tomogram], early: list[Tomogram], stalls: list[Improvement]) -> Any:
    figure, panels = new_figure(1, 2, (10, 4.2), sharey=True)
    switches = np.median([stall.nfev for stall in stalls]), _EARLY_SWITCH
    titles = "The climb after the GA has stalled", "The climb after a few hundred evaluations"
    for axes, runs, switch, title in zip(panels, (late, early), switches, titles, strict=True):
        draw_runs(axes, [run.history for run in runs], runs[0].nfev, "hybrid (median, quartiles)")
        axes.axvline(switch, color=COLOURS[1], linestyle=":", label="switch")
        stalled = np.median([stall.fun for stall in stalls])
        axes.axhline(stalled, color="grey", linestyle="--", label="the stalled GA")
        axes.set(xlabel="evaluations", xscale="linear", yscale="log", title=title)
    panels[0].set_ylabel("mean squared residual (ms²)")
    panels[1].legend()
    return figure


EXPERIMENTS = (
    Experiment("yuret-figure-5-7", "Epistasis in refraction tomography", epistasis, "PICKS"),
    Experiment("yuret-figure-5-8", "Two uses of the climb after a GA", two_uses, "PICKS"),
)
