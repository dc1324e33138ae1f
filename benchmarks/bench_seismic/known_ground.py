"""Depths, bands, spreads and delays on made-up sites, whose truth is known."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import seismic
from benchmarks.bench_seismic import peer
from benchmarks.bench_seismic.sites import AWKWARD, GRADUAL, SHARP, Site, make_site
from benchmarks.harness import cpu_timed, print_holds, print_table, version
from optim.arrays import Floats
from seismic.misfit import MS

_SEEDS = range(9000, 9003)  # Those used for tuning are under 1,000.
_TRUTH = "made-up sites, timed by scikit-fmm"
_X = np.arange(0.0, 93)  # under the spread
_DEPTHS = np.arange(0.25, 30, 0.25)
_INTO_THE_ROCK = 5.0  # m
_LATE = 0.005  # s


class _Line(NamedTuple):
    site: Site
    layers: seismic.Layers
    seconds: float

    @property
    def misses(self) -> Floats:
        return np.abs(self.layers.depth[-1] - self.site.depth_at(self.layers.x))

    @property
    def depth_error(self) -> float:
        return float(np.mean(self.misses / self.site.depth_at(self.layers.x)))

    @property
    def velocity_error(self) -> float:
        x = self.layers.x
        truth = self.site.velocity_at(x, self.site.depth_at(x) + 0.5)
        return float(np.mean(np.abs(self.layers.velocity[-1] / truth - 1)))


@functools.cache
def _lines(geology: str) -> list[_Line]:
    sites = [make_site(geology, seed, dense) for seed in _SEEDS for dense in (False, True)]
    return [_Line(site, *cpu_timed(seismic.fit_layers, site.picks)) for site in sites]


def _of(geologies: Sequence[str]) -> list[_Line]:
    return [line for geology in geologies for line in _lines(geology)]


def _in_band(lines: list[_Line]) -> np.ndarray:
    return np.concatenate([line.misses <= line.layers.error[-1] for line in lines])


def _depth_row(name: str, lines: list[_Line]) -> list[str]:
    errors = [line.depth_error for line in lines]
    band = np.mean([np.mean(line.layers.error[-1] / line.layers.depth[-1]) for line in lines])
    return [
        name,
        f"{sum(line.layers.verdict == 'good' for line in lines)} of {len(lines)}",
        f"{np.mean(errors):.1%} ({max(errors):.0%})",
        f"{np.mean([line.velocity_error for line in lines]):.1%}",
        f"{_in_band(lines).mean():.0%}",
        f"±{band:.0%}",
        f"{np.mean([line.seconds for line in lines]):.2f}",
    ]


def depth() -> None:
    """Depth to rock

    Errors are means under the spread. Sharp ground is rolling rock, a channel, a fault, a water
    table, a hill or a weak zone. Awkward ground strains the fit's assumptions in nine ways, such as
    topsoil, pinnacles or soft rock. A thin aquifer is a hidden layer: it gives few first arrivals.
    """
    seismic.fit_layers(make_site(SHARP[0], 0, dense=False).picks)  # to load the kernels
    hidden = _lines("thin aquifer")
    awkward = _of([name for name in AWKWARD if name != "thin aquifer"])
    groups = {"sharp": _of(SHARP), "awkward": awkward, "a thin aquifer": hidden}
    header = ["Ground", "`good`", "Depth error (worst line)", "Rock's velocity", "In the band"]
    print_table([*header, "Band", "CPU s"], (_depth_row(*group) for group in groups.items()))
    gradual, stepped = _of(GRADUAL), _of([*SHARP, *AWKWARD])
    doubted = sum(line.layers.verdict == "poor" for line in gradual)
    print(f"\nOf {len(gradual)} lines on gradual ground, {doubted} are `poor`, as they should be.")
    inside = _in_band([line for line in stepped if line.layers.verdict == "good"])
    print_holds("seismic", "the rock is in a `good` fit's band", inside.sum(), len(inside), _TRUTH)
    good = [line for line in stepped + gradual if line.layers.verdict == "good"]
    held = sum(line.site.geology not in GRADUAL and line.depth_error < 0.2 for line in good)
    print_holds("seismic", "`good` layers exist, within 20% in depth", held, len(good), _TRUTH)


def _contour_error(site: Site, velocity: Floats, midway: bool) -> float:
    """Of the contour at the mean, or the geometric mean, of the true velocities about the rock."""
    truth = site.depth_at(_X)
    above, below = (site.velocity_at(_X, truth + step).mean() for step in (-0.5, 0.5))
    is_rock = velocity >= ((above + below) / 2 if midway else np.sqrt(above * below))
    found = np.where(is_rock.any(axis=0), _DEPTHS[is_rock.argmax(axis=0)], _DEPTHS[-1])
    return float(np.mean(np.abs(found / truth - 1)))


def _truth(site: Site) -> tuple[Floats, np.ndarray]:
    """The velocity at [depth, x], and the places that count."""
    counts = _DEPTHS[:, None] < site.depth_at(_X) + _INTO_THE_ROCK
    return site.velocity_at(_X, _DEPTHS[:, None]), counts


def contours() -> None:
    """Depth from a smooth section, beside pyGIMLi

    One line of each sharp kind, with 15 shots. A smooth section has no boundary, so it is given
    the true velocities above and below the rock, and read at a contour between them.
    """
    lines = [_lines(geology)[1] for geology in SHARP]
    ours = [cpu_timed(seismic.invert, line.site.picks) for line in lines]
    everything = [np.ones(len(line.site.picks), bool) for line in lines]
    theirs = [
        peer.Fit(line.site.picks, used, peer.LOOSE)
        for line, used in zip(lines, everything, strict=True)
    ]
    sections = {
        "`invert`": [(fit.model.sample(_X, _DEPTHS), took) for fit, took in ours],
        version("pygimli"): [(fit.sample(_X, _DEPTHS), fit.seconds) for fit in theirs],
    }

    def rows() -> Iterator[list[object]]:
        error = f"{np.mean([line.depth_error for line in lines]):.1%}"
        yield ["`layers`, told nothing", error, "", np.mean([line.seconds for line in lines])]
        for name, fits in sections.items():
            errors = [
                [_contour_error(line.site, section, midway) for midway in (True, False)]
                for line, (section, _) in zip(lines, fits, strict=True)
            ]
            shares = (f"{error:.1%}" for error in np.mean(errors, axis=0))
            yield [name, *shares, np.mean([took for _, took in fits])]

    print_table(["Method", "Depth error, midway contour", "At the geometric mean", "CPU s"], rows())


def spread() -> None:
    """The tomogram and its spread

    `invert` with an ensemble of 10, at every place down to 5 m into the rock.
    """
    held = []

    def row(name: str, geologies: Sequence[str]) -> list[str]:
        sites = [line.site for geology in geologies for line in _lines(geology)[:4]]
        errors, spreads = np.concatenate([_errors_and_spreads(site) for site in sites], axis=1)
        held.extend(errors <= 2 * spreads)
        figures = errors.mean(), np.mean(errors <= 2 * spreads), np.median(spreads)
        return [name, str(len(sites)), *(f"{figure:.1%}" for figure in figures)]

    header = ["Ground", "Lines", "Velocity error", "Within twice the spread", "Median spread"]
    print_table(header, map(row, ("sharp", "gradual"), (SHARP, GRADUAL)))
    print_holds("seismic", "velocity is within twice the spread", sum(held), len(held), _TRUTH)


def _errors_and_spreads(site: Site) -> Floats:
    tomogram = seismic.invert(site.picks, ensemble=10)
    model, (truth, counts) = tomogram.model, _truth(site)
    errors = np.abs(np.log(model.sample(_X, _DEPTHS) / truth))
    spreads = model.with_velocity(1 + tomogram.spread).sample(_X, _DEPTHS) - 1
    return np.array([errors[counts], spreads[counts]])


def delays() -> None:
    """A late trigger

    One shot of 15 is 5 ms late, on a line of each sharp and gradual kind.
    """
    sites = [make_site(geology, _SEEDS[0], True, _LATE) for geology in (*SHARP, *GRADUAL)]

    def row(name: str, fit: Callable) -> list[object]:
        misses = [
            MS * abs(fit(site.picks).delays[:, 1] - site.delays)[site.delays.argmax()]
            for site in sites
        ]
        return [name, f"{np.mean(misses):.2f}", f"{max(misses):.2f}"]

    header = ["Command", "Mean error of its delay, ms", "Worst"]
    print_table(header, map(row, ("`invert`", "`layers`"), (seismic.invert, seismic.fit_layers)))
