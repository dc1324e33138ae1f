"""Chapter 2: where Procedure 2-2 puts its restarts."""

import numpy as np

from optim.arrays import Floats
from optim.experiments.spec import Claim, Outcome, Settings, spread
from optim.methods.yuret.distant import distant_point
from optim.report.plots import COLOURS, new_figure

_COUNTS = (4, 16, 64, 256)


def _distant_points(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Restarts on a flat function, where every start is its own minimum."""
    points = np.empty((count, dimension))
    for row in range(count):
        points[row] = distant_point(points[:row], np.zeros(dimension), np.ones(dimension), rng)
    return points


def _largest_hole(points: Floats) -> float:
    """The greatest distance from a place in the unit square to its nearest point."""
    from scipy.spatial import KDTree

    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1).reshape(-1, 2)
    return float(KDTree(points).query(grid)[0].max())


def _widest_gap(places: Floats) -> tuple[float, float]:
    edges = np.sort(np.append(places, [0.0, 1.0]))
    widest = np.argmax(np.diff(edges))
    return float(edges[widest]), float(edges[widest + 1])


def figure_2_2(settings: Settings) -> Outcome:
    from scipy.stats import mannwhitneyu

    runs = 20 if settings.quick else 100
    rng = np.random.default_rng(settings.seed)
    samples = {
        "distant": [_distant_points(_COUNTS[-1], 2, rng) for _ in range(runs)],
        "random": list(rng.random((runs, _COUNTS[-1], 2))),
    }
    holes = {
        kind: np.array([[_largest_hole(points[:count]) for count in _COUNTS] for points in sample])
        for kind, sample in samples.items()
    }
    figure, panels = new_figure(1, len(_COUNTS), size=(11, 3.2), sharey=True)
    for axes, count in zip(panels, _COUNTS, strict=True):
        axes.scatter(*samples["distant"][0][:count].T, s=10)
        axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title=f"{count} restarts")
        axes.set_xlabel("x0 (share of the box)")
    panels[0].set_ylabel("x1 (share of the box)")

    medians = np.median(holes["distant"], axis=0)
    distant, random = holes["distant"][:, -1], holes["random"][:, -1]
    p_value = mannwhitneyu(distant, random, alternative="less").pvalue
    claims = [
        Claim(
            "The space is explored in ever increasing detail",
            "largest empty radius " + ", ".join(f"{median:.2f}" for median in medians),
            f"the median falls over {', '.join(map(str, _COUNTS))} restarts",
            bool((np.diff(medians) < 0).all()),
        ),
        Claim(
            "The exploration is uniform",
            f"largest empty radius after {_COUNTS[-1]}: {spread(distant)}; "
            f"with random restarts {spread(random)}; p = {p_value:.2g}",
            "smaller holes than random restarts leave (Mann-Whitney, p < 0.05)",
            bool(p_value < 0.05),
        ),
    ]
    rows = [
        (kind, run, count, float(hole))
        for kind, table in holes.items()
        for run, row in enumerate(table)
        for count, hole in zip(_COUNTS, row, strict=True)
    ]
    return Outcome(
        figure,
        ("restarts", "run", "count", "largest_empty_radius"),
        rows,
        claims,
        f"{runs} for each kind of restart; the first is drawn",
        "The thesis names no function. On a flat one each start is its own minimum.",
    )


def figure_2_4(settings: Settings) -> Outcome:
    runs, count, drawn = (20 if settings.quick else 100), 32, 7
    rng = np.random.default_rng(settings.seed)
    sequences = [_distant_points(count, 1, rng).ravel() for _ in range(runs)]
    rows = [
        (run, index + 1, *_widest_gap(places[:index]), float(places[index]))
        for run, places in enumerate(sequences)
        for index in range(count)
    ]
    figure, axes = new_figure(size=(7.5, 4))
    for _, call, start, end, place in rows[:drawn]:
        labels = ["widest interval", "known", "returned"] if call == 2 else [None] * 3
        axes.plot(
            [start, end],
            [call] * 2,
            color=COLOURS[5],
            linewidth=7,
            label=labels[0],
            solid_capstyle="butt",
        )
        axes.plot(sequences[0][: call - 1], [call] * (call - 1), "ko", label=labels[1])
        axes.plot(place, call, "D", color=COLOURS[1], label=labels[2])
    axes.set(xlim=(0, 1), ylim=(drawn + 0.5, 0.5), xlabel="x (share of the box)", ylabel="call")
    figure.legend(loc="outside upper center", ncols=3)

    inside = sum(start <= place <= end for _, _, start, end, place in rows)
    ours = [np.ptp(_widest_gap(places)) for places in sequences]
    random = [np.ptp(_widest_gap(rng.random(count))) for _ in range(runs)]
    claims = [
        Claim(
            "Each point falls in the largest interval",
            f"{inside} of {len(rows)} do",
            "all, against a sort of the known points",
            inside == len(rows),
        ),
        Claim(
            "The points are sufficiently distant",
            f"widest gap after {count}: {spread(ours)}; random points {spread(random)}",
            "a smaller median gap than random points leave",
            bool(np.median(ours) < np.median(random)),
        ),
    ]
    header = ("run", "call", "interval_start", "interval_end", "returned")
    return Outcome(figure, header, rows, claims, f"{runs} of {count} calls; the first is drawn")
