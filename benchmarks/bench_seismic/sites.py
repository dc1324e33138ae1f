"""Made-up sites, timed by scikit-fmm's eikonal solver, which shares nothing with our tracer."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter

from optim.arrays import Floats
from seismic import Picks

SHARP = ("rolling", "channel", "fault", "water table", "hill", "weak zone")
GRADUAL = ("weathering", "compaction", "ramp")
# Ground with a rock surface that is not what the layer fit assumes, or that strains it.
AWKWARD = (
    "topsoil", "compacting soil", "weathered rock", "wedge", "pinnacles", "soft rock", "thin cover",
    "thick cover", "fill", "thin aquifer",
)  # fmt: skip

_CELL = (0.125, 0.25)  # m, down and along
_X = np.arange(-21, 115, _CELL[1])
_DEPTH = 36.0
_PATCHINESS, _NOISE, _TRIGGER_NOISE = 0.05, 0.0005, 0.0005
_SOURCE_RADIUS = 0.7  # m; within it rays are taken to be straight


class Site(NamedTuple):
    geology: str
    picks: Picks
    delays: Floats  # s, of each shot from left to right
    rock_depth: Floats  # at each of _X
    ground: Floats
    velocity: RegularGridInterpolator  # of depth and x

    def depth_at(self, x: Floats) -> Floats:
        return np.interp(x, _X, self.rock_depth)

    def velocity_at(self, x: Floats, depth: Floats) -> Floats:
        return self.velocity((depth, x))


def make_site(geology: str, seed: int, dense: bool, late: float = 0.0) -> Site:
    """24 geophones and 7 shots, or if `dense` 48 and 15. One inner shot is `late` s late."""
    rng = np.random.default_rng([seed, dense, *geology.encode()])
    depth = np.arange(0, _DEPTH + 1, _CELL[0])
    rock_depth, velocity = _geology(geology, depth[:, None], rng)
    patches = gaussian_filter(rng.normal(size=velocity[::4, ::4].shape), (4, 6), mode="wrap")
    patches = RegularGridInterpolator(
        (depth[::4], _X[::4]), patches / patches.std(), bounds_error=False, fill_value=None
    )((depth[:, None], _X))
    field = RegularGridInterpolator((depth, _X), velocity * np.exp(_PATCHINESS * patches))
    ground = 2.5 * _swell(rng, 70, 130) if geology == "hill" else np.zeros(len(_X))

    geophones = np.arange(0, 95, 2.0 if dense else 4.0)
    inner = np.arange(-1, 96, 8.0) if dense else np.arange(-2, 95, 24.0)
    shots = np.array([inner[0] - 16, *inner, inner[-1] + 16])
    times = _first_arrivals(field, ground, shots, geophones)
    delays = rng.normal(0, _TRIGGER_NOISE, len(shots))
    delays[rng.integers(2, len(shots) - 2)] += late
    times += delays[:, None] + rng.normal(0, _NOISE, times.shape)
    sources, receivers = (
        np.column_stack([x.ravel(), np.interp(x.ravel(), _X, ground)])
        for x in np.meshgrid(shots, geophones, indexing="ij")
    )
    picks = Picks(sources, receivers, times.ravel())
    return Site(geology, picks[picks.times > 0], delays, rock_depth, ground, field)


def _swell(rng: np.random.Generator, shortest: float = 30, longest: float = 90) -> Floats:
    """Three waves, together of about unit amplitude."""
    lengths, phases = rng.uniform(shortest, longest, (3, 1)), rng.uniform(0, 2 * np.pi, (3, 1))
    return np.sin(2 * np.pi * _X / lengths + phases).sum(axis=0) / np.sqrt(3)


def _geology(name: str, depth: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The depth of the rock at each x, and the velocity at each depth and x."""
    soil, rock, middle = rng.uniform(350, 800), rng.uniform(2200, 4400), rng.uniform(30, 64)
    base = rng.uniform(4, 9) * np.exp(0.25 * _swell(rng))
    if name == "weathering":
        base = 1.8 * base
        return base, soil + (rock - soil) * (1 - np.exp(-((depth / base) ** rng.uniform(1, 1.5))))
    if name == "compaction":
        return 2 * base, soil * (1 + rng.uniform(2, 4) * depth / base) ** rng.uniform(0.5, 0.8)
    if name == "ramp":
        risen = (depth / (2.5 * base)).clip(max=1) ** rng.uniform(1, 1.8)
        return 2.5 * base, soil + (rock - soil) * risen
    if name in AWKWARD:
        return _awkward_geology(name, depth, rng)
    if name == "channel":
        hollow = np.exp(-(((_X - middle) / rng.uniform(7, 14)) ** 2))
        base = rng.uniform(3, 6) * np.exp(0.06 * _swell(rng)) + rng.uniform(4, 7) * hollow
    elif name == "fault":
        thrown = 0.5 + 0.5 * np.tanh(rng.choice([-1, 1]) * (_X - middle) / 1.5)
        base = rng.uniform(3.5, 7) * np.exp(0.06 * _swell(rng)) + rng.uniform(3, 6) * thrown
    cover = soil * (1 + rng.uniform(0, 0.04) * depth) + 0 * base
    if name == "water table":
        base, rock = rng.uniform(10, 15) * np.exp(0.15 * _swell(rng)), rng.uniform(3300, 4600)
        wet = rng.uniform(1450, 1750) + rng.uniform(0, 12) * depth
        cover = np.where(depth < rng.uniform(2.5, 4.5) + 0.2 * _swell(rng), 0.8 * cover, wet)
    below = rock + rng.uniform(0, 30) * (depth - base)
    if name == "weak zone":
        below *= 1 - 0.45 * np.exp(-(((_X - middle) / rng.uniform(4, 8)) ** 4))
    return base, np.where(depth < base, cover, below)


def _awkward_geology(name: str, depth: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    soil, rock = rng.uniform(400, 800), rng.uniform(2200, 4400)
    base = rng.uniform(5, 10) * np.exp(0.2 * _swell(rng))
    if name == "wedge":
        base = np.interp(_X, _X[[0, -1]], rng.permutation([rng.uniform(1, 3), rng.uniform(12, 18)]))
    elif name == "pinnacles":
        base *= np.exp(0.2 * _swell(rng, 8, 20))
    elif name == "thin cover":
        base *= 0.3
    elif name == "thick cover":
        base = rng.uniform(13, 18) * np.exp(0.12 * _swell(rng))
    elif name == "soft rock":
        rock = soil * rng.uniform(1.7, 2.4)
    cover, below = soil + 0 * (depth + base), rock + rng.uniform(0, 30) * (depth - base)
    if name == "topsoil":
        cover *= np.where(depth < rng.uniform(0.6, 1.4) * np.exp(0.2 * _swell(rng)), 0.6, 1.3)
    elif name == "compacting soil":
        cover *= 0.7 * (1 + depth) ** rng.uniform(0.2, 0.35)
    elif name == "weathered rock":
        below *= 1 - 0.35 * np.exp(-(depth - base).clip(min=0) / rng.uniform(2, 5))
    elif name == "fill":
        cover *= 1 + 0.25 * np.tanh(rng.choice([-1, 1]) * (_X - rng.uniform(25, 70)) / 4)
    elif name == "thin aquifer":
        cover = np.where(depth < rng.uniform(0.55, 0.7) * base, cover, 1500)
    return base, np.where(depth < base, cover, below)


def _first_arrivals(
    velocity: RegularGridInterpolator, ground: Floats, shots: Floats, geophones: Floats
) -> Floats:
    """[shot, geophone]"""
    import skfmm

    height = np.arange(ground.max() - _DEPTH, ground.max() + 3 * _CELL[0], _CELL[0])
    depth = ground - height[:, None]
    speed, in_air = velocity((depth.clip(0, _DEPTH), _X)), depth < -2.5 * _CELL[0]
    rows = []
    for shot in shots:
        reach = np.hypot(_X - shot, height[:, None] - np.interp(shot, _X, ground)) - _SOURCE_RADIUS
        times = skfmm.travel_time(np.ma.MaskedArray(reach, in_air), speed, dx=_CELL)
        at_geophones = RegularGridInterpolator((height, _X), np.ma.filled(times, 0))
        start = _SOURCE_RADIUS / velocity((0, shot))
        rows.append(start + at_geophones((np.interp(geophones, _X, ground), geophones)))
    return np.array(rows)
