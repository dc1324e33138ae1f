"""The one plot style, and the convergence plots that every package draws."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.budget import Improvement

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C6D31")

_STYLE = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E9EE",
    "legend.fontsize": 9,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.6,
    "text.usetex": False,
}


def plain(text: object) -> str:
    """A user's text for a title or label: matplotlib would read $...$ as mathematics."""
    return str(text).replace("$", r"\$")


@contextlib.contextmanager
def own_style() -> Iterator[None]:
    """Give matplotlib's settings back to the caller after drawing."""
    import matplotlib

    with matplotlib.rc_context():
        yield


def panel(
    ax: "Axes | None", size: tuple[float, float] = (7.5, 4.5), **layout: Any
) -> tuple["Figure", Any]:
    """The caller's axes and their figure, or else new ones."""
    if ax is None:
        return new_figure(size=size, **layout)
    return ax.figure.figure, ax


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.5, 4.5), **layout: Any
) -> tuple["Figure", Any]:
    """A figure and its axes, like `pyplot.subplots` but with no window. `size` is in inches."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    cycle = cycler(linestyle=["-", "--"]) * cycler(color=COLOURS)
    style: dict[Any, Any] = _STYLE | {"axes.prop_cycle": cycle}
    matplotlib.rcParams.update(style)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **layout)


def png_bytes(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Names may be in any script.
        figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def best_after(history: Sequence[Improvement], counts: Any) -> Floats:
    """The best value after each of these numbers of evaluations; NaN before the first."""
    values = np.array([np.nan, *(row.fun for row in history)])
    return values[np.searchsorted([row.nfev for row in history], counts, side="right")]


def convergence_figure(
    history: Sequence[Improvement],
    nfev: int,
    ylabel: str,
    xlabel: str = "evaluations",
    ax: "Axes | None" = None,
) -> "Figure":
    """The best value so far, in a colour for each phase."""
    figure, axes = panel(ax)
    rows = [row for row in history if np.isfinite(row.fun)]
    counts = np.maximum([*(row.nfev for row in rows), nfev], 1)
    values = np.array([row.fun for row in [*rows, *rows[-1:]]])
    spans = zip(rows, np.diff(counts), np.diff(values), strict=True)
    phases = list(dict.fromkeys(row.phase for row, across, down in spans if across or down))
    for phase in phases:
        own = np.array([row.phase == phase for row in rows])
        xs = np.column_stack([counts[:-1], counts[1:], counts[1:]])
        ys = np.column_stack([values[:-1], values[:-1], values[1:]])
        ys[~own] = np.nan
        axes.plot(xs.ravel(), ys.ravel(), label=phase or "start")
    if not phases:
        axes.plot(counts[: len(values)], values, "o")
    elif len(phases) > 1:
        axes.legend()
    axes.set(xlabel=xlabel, ylabel=ylabel, xscale="log" if nfev > 20 * counts[0] else "linear")
    scale_to(axes, values)
    return figure


def draw_runs(
    axes: "Axes", histories: Sequence[Sequence[Improvement]], nfev: int, label: str
) -> Floats:
    """The median of several runs' best so far, shaded between the quartiles. Returns the median."""
    counts = np.unique(np.geomspace(1, max(nfev, 2), 300).round())
    curves = np.array([best_after(history, counts) for history in histories])
    known = np.isfinite(curves).all(axis=0)
    lower, median, upper = np.percentile(curves[:, known], [25, 50, 75], axis=0).reshape(3, -1)
    [line] = axes.plot(counts[known], median, label=label)
    axes.fill_between(counts[known], lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set_xscale("log")
    return median


def scale_to(axes: "Axes", values: Floats) -> None:
    """A log scale for values that span decades, linear near zero if they reach it."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) and sizes.max() > 30 * sizes.min():
        if (values > 0).all():
            axes.set_yscale("log")
        else:
            floor = max(sizes.min(), 1e-16 * sizes.max())
            axes.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(floor)))
            if (values >= 0).all():
                axes.set_ylim(bottom=-floor / 10)
