"""Sections whose truth is known, and picks made from them."""

import numpy as np

from optim.arrays import Bools, Floats
from optim.budget import check_count, generator
from optim.errors import InputError, check_limit
from seismic import terrain
from seismic.model import VelocityGrid
from seismic.picks import MAX_PICKS, Picks
from seismic.rays.tracer import travel_times

THESIS_DEPTH = 500.0
THESIS_VELOCITIES = (1000.0, 5000.0)


def thesis_section() -> VelocityGrid:
    """9x5 nodes, 8000 m by 500 m. The thesis prints no velocities; ours step down midway."""
    x, depth = np.linspace(0, 8000, 9), np.linspace(0, THESIS_DEPTH, 5)
    refractor = np.where(x <= 4000, 250, 375)
    velocity = np.where(depth[:, None] >= refractor, 4000, 1500 + 2 * depth[:, None])
    return VelocityGrid(x, depth, velocity)


def hillside() -> VelocityGrid:
    """Soil on weathered rock on bedrock, with a buried channel, under a slope."""
    x, depth = np.linspace(-4, 98, 103), np.linspace(0, 30, 41)
    bedrock = 7 + 6 * np.exp(-(((x - 56) / 12) ** 2))
    below = depth[:, None]
    velocity = 400 + 90 * np.minimum(below, 10) + 1700 / (1 + np.exp((bedrock - below) / 1.5))
    ground = np.column_stack([x, 120 + 0.08 * x + 1.5 * np.cos(x / 14)])
    return VelocityGrid(x, depth, velocity + 15 * below, ground)


def spread(model: VelocityGrid, sources: Floats, receivers: Floats) -> tuple[Floats, Floats]:
    """Every source with every receiver, on the ground at these x."""
    starts, ends = (
        np.column_stack([x.ravel(), terrain.elevation(model.terrain, x.ravel())])
        for x in np.meshgrid(sources, receivers, indexing="ij")
    )
    return starts, ends


def even_spread(model: VelocityGrid, sources: int, receivers: int) -> tuple[Floats, Floats]:
    """The thesis has 15 sources and 41 receivers."""
    rays = check_count("sources", sources) * check_count("receivers", receivers, least=2)
    check_limit(rays, MAX_PICKS, "rays", "Use fewer sources or receivers.")
    along = (np.linspace(model.x[0], model.x[-1], count) for count in (sources, receivers))
    return spread(model, *along)


def shoot(
    model: VelocityGrid,
    ends: tuple[Floats, Floats],
    noise: float = 0.0,
    refine: float = 1,
    seed: int = 0,
) -> Picks:
    """`noise` is a standard deviation in seconds."""
    if not 0 <= noise < 1000:
        raise InputError("the noise must be zero or a positive time.")
    times = travel_times(model, *ends, refine=refine)
    noisy = times + generator(seed).normal(0, noise, len(times)) * (times > 0)
    return Picks(*ends, noisy, terrain=model.terrain)


def thesis_picks(noise: float = 0.0, refine: float = 1) -> Picks:
    section = thesis_section()
    return shoot(section, even_spread(section, 15, 41), noise, refine)


def hillside_picks(noise: float = 0.0004) -> Picks:
    section = hillside()
    ends = spread(section, np.linspace(-3, 97, 11), np.arange(48) * 2.0)
    return shoot(section, ends, noise)


def velocity_error(model: VelocityGrid, truth: VelocityGrid, where: Bools | bool = True) -> float:
    """The mean difference at the model's nodes, as a share of the true velocity."""
    errors = np.abs(model.velocity / truth.sample(model.x, model.depth) - 1)
    return float(np.mean(errors, where=where))
