"""Strings with inversion patterns, and the operators that only rearrange them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optim.arrays import Floats, Ints


@dataclass(frozen=True)
class Strings:
    """A row for each string. Points keep their own order, so that inversion never moves a value."""

    points: Floats
    values: Floats
    patterns: Ints  # for each place along the string, the coordinate that lies there

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Strings":
        return Strings(self.points[rows], self.values[rows], self.patterns[rows])

    def __setitem__(self, rows: Any, other: "Strings") -> None:
        self.points[rows], self.values[rows] = other.points, other.values
        self.patterns[rows] = other.patterns

    def __add__(self, other: "Strings") -> "Strings":
        return Strings(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.values, other.values]),
            np.concatenate([self.patterns, other.patterns]),
        )

    def best(self, count: int) -> "Strings":
        """Copies, the best first."""
        return self[self.values.argsort(kind="stable")[:count]]


def pivots(rng: np.random.Generator, count: int, length: int) -> Ints:
    """Rows of two places along a string, the lower first."""
    return np.sort((rng.random((count, 2)) * length).astype(np.int64))


def invert(patterns: Ints, ends: Ints) -> Ints:
    """Each pattern reversed between its two pivots."""
    first, last, places = ends[:, :1], ends[:, 1:], np.arange(patterns.shape[1])
    sources = np.where((first <= places) & (places <= last), first + last - places, places)
    return patterns[np.arange(len(patterns))[:, np.newaxis], sources]


def cross(parents: Strings, ends: Ints) -> Floats:
    """The daughters of rows 0 and 1, 2 and 3, and so on, each in the row of one of her parents.

    A pair exchanges the coordinates that lie between the pivots, inclusive, in the pattern of the
    better of the two.
    """
    count, length = parents.points.shape
    better = np.arange(0, count, 2) + (parents.values[1::2] < parents.values[::2])
    places = np.arange(length)
    exchanged = np.empty((count // 2, length), dtype=bool)
    pairs = np.arange(count // 2)[:, np.newaxis]
    exchanged[pairs, parents.patterns[better]] = (ends[:, :1] <= places) & (places <= ends[:, 1:])
    couples = parents.points.reshape(-1, 2, length)
    return np.where(exchanged[:, np.newaxis], couples[:, ::-1], couples).reshape(count, length)


def best_with_random(rng: np.random.Generator, size: int) -> list[int]:
    """Version II's selection: the ranks of the four strings that replace the worst four."""
    mate, *others = (1 + rng.permutation(size - 1)).tolist()
    runner_up = 2 if mate == 1 else 1
    others.remove(runner_up)
    return [0, mate, runner_up, others[0]]
