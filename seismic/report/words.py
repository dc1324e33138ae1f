"""Phrases that the summaries, the pages and the sheet share."""

import math
from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Floats
from seismic.formats.units import OutputUnit
from seismic.picks import Picks, distinct

if TYPE_CHECKING:
    from seismic.layers import Layers


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, and never with an exponent."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def span(values: Floats, digits: int = 3) -> str:
    ends = dict.fromkeys(rounded(float(end), digits) for end in (values.min(), values.max()))
    return " to ".join(ends)


def survey(picks: Picks) -> str:
    shots, receivers = (len(distinct(end)[0]) for end in (picks.sources, picks.receivers))
    return f"{len(picks):,} from {shots} shots into {receivers} receivers"


def depth(value: float, error: float) -> str:
    decimals = 0 if error >= 3 else 1 if error >= 0.1 else 2
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def layer_velocities(layers: "Layers", unit: OutputUnit) -> list[str]:
    return [f"{rounded(usual)} {unit}/s" for usual in unit.of(np.median(layers.velocity, axis=1))]
