"""Minima of one molecule, and how to tell whether two are the same."""

import bisect
import functools
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from molecules.settings import Settings
from optim.arrays import Floats
from optim.engine.minima import Minima, Minimum

SAME_ENERGY = 3e-4  # kcal/mol
SAME_SHAPE = 0.03  # angstroms
MAX_MINIMA = 20_000
DRIED_UP = "new minima dried up"


@dataclass(frozen=True, eq=False)
class Conformer:
    """Flat coordinates. `scout` numbers the scout that found it, if one did."""

    x: Floats
    scout: int | None = None

    @functools.cached_property
    def shape(self) -> Floats:
        """Lengths that no turn, reflection or renumbering of atoms changes."""
        centred = self.x.reshape(-1, 3) - self.x.reshape(-1, 3).mean(axis=0)
        spreads = np.linalg.eigvalsh(centred.T @ centred) / len(centred)
        return np.sqrt(np.abs([*spreads, *np.sort((centred * centred).sum(axis=1))]))

    def matches(self, other: "Conformer") -> bool:
        return bool(np.abs(self.shape - other.shape).max() < SAME_SHAPE)


class ConformerSet(Minima[Conformer]):
    """Copies under the molecule's symmetry count once, and so do mirror images."""

    def __init__(self) -> None:
        super().__init__(Conformer.matches, tolerance=SAME_ENERGY, limit=MAX_MINIMA)
        self.ending = ""
        """Why the search ended, unless it met a limit."""

    @property
    def is_complete(self) -> bool:
        return self.ending == DRIED_UP and len(self) < MAX_MINIMA

    def window(self, settings: Settings) -> float:
        """The user's window, or less if the number to keep is met sooner."""
        keep = settings.keep
        if keep is None or keep > len(self) or settings.rmsd or settings.diverse:
            return settings.window
        return min(settings.window, self[keep - 1].fun - self[0].fun + 1e-9)

    def within(self, window: float) -> list[Minimum[Conformer]]:
        minima = list(self)
        return minima[: bisect.bisect_right(minima, self[0].fun + window, key=attrgetter("fun"))]


def completeness(minima: list[Minimum[Conformer]]) -> float:
    """The share of such minima that has been found, judged by how many were reached only once.

    It is the lower of Chao's estimate of the count and Good and Turing's of the coverage.
    """
    hits = [minimum.hits for minimum in minima]
    once, twice = hits.count(1), hits.count(2)
    unseen = once * (once - 1) / (2 * (twice + 1))
    return min(len(hits) / (len(hits) + unseen), 1.0 - once / sum(hits))
