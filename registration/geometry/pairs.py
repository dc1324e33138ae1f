"""Starts from shape: pairs of oriented points vote for poses.

This is the voting of Drost, Ulrich, Navab and Ilic (2010). Seen from an anchor and its normal, a
second point has a shape (distance, height, tilt of its normal) that no rigid motion changes, and a
bearing. Each target pair of the same shape votes for its own anchor and for the difference of the
bearings. Clutter scatters its votes; the true pose gathers them.
"""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.vectors import dot, minus, rotated, vector_at
from registration.geometry.points import local_planes, thinned

SPACING = 7.0  # mm
MAX_SITES = 5000
SHORTEST, LONGEST = 15.0, 80.0  # mm between the points of a pair
SPINS = 32
_LENGTH_BIN, _HEIGHT_BIN, _TILT_BINS = 5.0, 4.0, 9
_HEIGHT_BINS = 2 * int(LONGEST / _HEIGHT_BIN) + 1
_SHAPES = (int(LONGEST / _LENGTH_BIN) + 1) * _HEIGHT_BINS * _TILT_BINS**2


class Sites(NamedTuple):
    """Evenly spread points, each with the frame of its tangent plane."""

    points: Floats
    frames: Floats
    roughness: Floats


class PairTable(NamedTuple):
    first_of_shape: Ints
    entries: Ints  # anchor * SPINS + bearing, sorted by shape


def sites_on(points: Floats) -> Sites:
    spacing = SPACING
    while len(spread := thinned(points, spacing)) > MAX_SITES:
        spacing *= max(1.05, math.sqrt(len(spread) / MAX_SITES))
    planes = local_planes(spread)
    return Sites(spread, planes.frames, planes.roughness)


def build_pair_table(sites: Sites) -> PairTable:
    """A counting sort, so that the pairs of one shape lie together."""
    everyone = np.arange(len(sites.points))
    pairs = [
        describe_pairs(sites, anchor, frame, everyone).copy()  # A view would keep the unused rows.
        for anchor, frame in zip(sites.points, sites.frames, strict=True)
    ]
    counts = np.bincount(np.concatenate([own[:, 0] for own in pairs]), minlength=_SHAPES)
    first_of_shape = np.concatenate([[0], np.cumsum(counts)])
    entries, next_free = np.empty(first_of_shape[-1], np.int32), first_of_shape.copy()
    for anchor, own in enumerate(pairs):
        _file_pairs(anchor, own, entries, next_free)
    return PairTable(first_of_shape, entries)


@kernel(allocates=False)
def _file_pairs(anchor: int, pairs: Ints, entries: Ints, next_free: Ints) -> None:
    for pair in range(len(pairs)):
        shape, bearing = pairs[pair, 0], pairs[pair, 1]
        entries[next_free[shape]] = anchor * SPINS + bearing
        next_free[shape] += 1


@subroutine
def _tilt_bin(component: float) -> int:
    return min(max(int((component + 1) / 2 * _TILT_BINS), 0), _TILT_BINS - 1)


@kernel(fastmath=True)
def describe_pairs(sites: Sites, anchor: Floats, frame: Floats, partners: Ints) -> Ints:
    """Rows of shape and bearing, for the partners within range of an anchor."""
    pairs = np.empty((len(partners), 2), np.int32)
    count = 0
    for partner in partners:
        away = minus(vector_at(sites.points, partner), (anchor[0], anchor[1], anchor[2]))
        if not SHORTEST**2 < dot(away, away) < LONGEST**2:
            continue
        x, y, height = rotated(frame, away)
        length = math.sqrt(x * x + y * y) + 1e-9
        own = sites.frames[partner, 2, 0], sites.frames[partner, 2, 1], sites.frames[partner, 2, 2]
        normal = rotated(frame, own)
        facing = math.copysign(1 / length, normal[2])  # A normal's sign is not known.
        shape = int(length / _LENGTH_BIN) * _HEIGHT_BINS
        shape += int((height + LONGEST) / _HEIGHT_BIN + 0.5)
        shape = shape * _TILT_BINS + _tilt_bin(facing * (normal[0] * x + normal[1] * y))
        shape = shape * _TILT_BINS + _tilt_bin(facing * (normal[1] * x - normal[0] * y))
        pairs[count, 0] = shape
        pairs[count, 1] = int((math.atan2(y, x) / (2 * math.pi) + 1) * SPINS) % SPINS
        count += 1
    return pairs[:count]


@kernel
def count_votes(table: PairTable, pairs: Ints, site_count: int) -> tuple[Ints, Ints]:
    """For each target site, the votes for its best spin, and that spin."""
    votes = np.zeros(site_count * SPINS, np.uint16)
    for pair in range(len(pairs)):
        shape, bearing = pairs[pair, 0], pairs[pair, 1]
        for entry in table.entries[table.first_of_shape[shape] : table.first_of_shape[shape + 1]]:
            votes[np.uint32((entry & -SPINS) | ((entry - bearing) & (SPINS - 1)))] += 1
    most, best_spin = np.zeros(site_count, np.int64), np.zeros(site_count, np.int64)
    for site in range(site_count):
        for spin in range(SPINS):
            if votes[site * SPINS + spin] > most[site]:
                most[site], best_spin[site] = votes[site * SPINS + spin], spin
    return most, best_spin
