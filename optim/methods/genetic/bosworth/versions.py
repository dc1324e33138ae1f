"""A generation of each version. The flow diagrams are lost, so the order is that of the text."""

from collections.abc import Iterator

import numpy as np

from optim.arrays import Ints
from optim.evaluator import Evaluator
from optim.methods.genetic.bosworth.adaptation import Adaptation
from optim.methods.genetic.bosworth.mutation import (
    FLETCHER_REEVES,
    ZERO,
    choose_kinds,
    random_changes,
)
from optim.methods.genetic.bosworth.options import POPULATION, SUBPOPULATIONS, BosworthOptions
from optim.methods.genetic.bosworth.strings import Strings, best_with_random, cross, invert, pivots
from optim.methods.genetic.pool import first_population
from optim.methods.local.fletcher_reeves import FletcherReevesOptions, conjugate_cycle

_SIZE = POPULATION // SUBPOPULATIONS
_ROWS = np.arange(POPULATION).reshape(SUBPOPULATIONS, _SIZE)
_BEST, _WORST = _ROWS[:, 0], _ROWS[:, -1]
_WORST_FOUR, _ALL_BUT_BEST = _ROWS[:, -4:].ravel(), _ROWS[:, 1:].ravel()


def bosworth(evaluator: Evaluator, rng: np.random.Generator, options: BosworthOptions) -> None:
    for _ in generations(evaluator, rng, options):
        evaluator.budget.check()


def generations(
    evaluator: Evaluator, rng: np.random.Generator, options: BosworthOptions
) -> Iterator[Strings]:
    """The first population, and then each that follows, until the budget raises `Stopped`."""
    scheme = SinglePopulation if options.version in (3, 4) else Subpopulations
    breeder = scheme(evaluator, rng, options)
    patterns = np.tile(np.arange(evaluator.dimension), (POPULATION, 1))
    strings = Strings(*first_population(evaluator, rng, POPULATION), patterns)
    while True:
        yield strings
        strings = breeder.generation(strings)


class _Breeder:
    """The routines that evaluate strings, which all versions share."""

    def __init__(
        self, evaluator: Evaluator, rng: np.random.Generator, options: BosworthOptions
    ) -> None:
        self.evaluator, self.rng, self.options = evaluator, rng, options
        self.traits, self.adaptation = options.traits, Adaptation(options)
        reset = options.reset or (evaluator.dimension if options.version == "fr1" else 1)
        self._descent = FletcherReevesOptions(reset=reset)

    def daughters(self, parents: Strings) -> Strings:
        points = cross(parents, self.pivots(len(parents) // 2))
        return Strings(points, self.evaluator.many(points, clip=False), parents.patterns)

    def mutate(self, strings: Strings, rows: Ints) -> None:
        evaluator, points, values = self.evaluator, strings.points, strings.values
        kinds = choose_kinds(self.adaptation.weights, len(rows), self.rng)
        step = self.adaptation.step * evaluator.width
        changes = random_changes(kinds, step, np.ptp(points, axis=0), self.rng)
        self.adaptation.record(values.min(), changes.mean_draw, kinds)
        points[rows] = evaluator.clip(points[rows] + changes.amounts)
        moved = rows[(kinds != ZERO) & (kinds != FLETCHER_REEVES)]
        if len(moved):
            values[moved] = evaluator.many(points[moved], clip=False)
        for row in rows[kinds == FLETCHER_REEVES]:
            points[row], values[row] = conjugate_cycle(
                evaluator, points[row], float(values[row]), self._descent
            )

    def pivots(self, count: int) -> Ints:
        return pivots(self.rng, count, self.evaluator.dimension)


class Subpopulations(_Breeder):
    """Versions I and II, and FR1: four runs of ten rows, each with one inversion pattern."""

    def generation(self, strings: Strings) -> Strings:
        strings = self.selection(strings)
        if self.options.crossovers:
            strings[_WORST_FOUR] = self.daughters(strings[_WORST_FOUR])
        if self.options.inversion:
            strings = self.inversion(strings)
        return self.mutation(strings)

    def selection(self, strings: Strings) -> Strings:
        ranked = _ranked_rows(strings)
        for rows in ranked:
            ranks = best_with_random(self.rng, _SIZE) if self.traits.random_mates else [0, 1, 2, 3]
            rows[-4:] = rows[ranks]
        return strings[ranked.ravel()]

    def inversion(self, strings: Strings) -> Strings:
        order = strings.values[_ROWS].min(axis=1).argsort(kind="stable")
        leaders = _ROWS[order[: SUBPOPULATIONS // 2]].ravel()
        copies = strings[leaders]
        if self.options.inversion != "copy":
            ends = self.pivots(SUBPOPULATIONS // 2).repeat(_SIZE, axis=0)
            copies.patterns[:] = invert(copies.patterns, ends)
        return strings[leaders] + copies

    def mutation(self, strings: Strings) -> Strings:
        strings = strings[_ranked_rows(strings).ravel()]
        if self.traits.save_best:
            strings[_WORST] = strings[_BEST]
        if self.options.version == "fr1":
            self.mutate(strings, _WORST if self.traits.save_best else _BEST)
        else:
            self.mutate(strings, _ALL_BUT_BEST if self.traits.save_best else _ROWS.ravel())
        return strings


def _ranked_rows(strings: Strings) -> Ints:
    return _ROWS[:, :1] + strings.values[_ROWS].argsort(kind="stable")


class SinglePopulation(_Breeder):
    """Versions III and IV: at most forty strings, each with its own inversion pattern."""

    def generation(self, strings: Strings) -> Strings:
        strings = self.mutation(strings)
        if self.options.crossovers:
            strings = self.crossover(strings)
        return self.inversion(strings) if self.options.inversion else strings

    def mutation(self, strings: Strings) -> Strings:
        originals = strings.best(self.options.mutants)
        count = len(originals)
        rows = np.arange(count, 2 * count)
        if self.options.version == 4:
            extra = 1 + self.rng.permutation(count - 1)[: self.options.extra_mutants]
            rows = np.concatenate([rows, extra])
        strings = originals + originals
        self.mutate(strings, rows)
        return strings

    def crossover(self, strings: Strings) -> Strings:
        strings = strings.best(self.options.crossed)
        for _ in range(self.options.crossovers):
            if room := POPULATION - len(strings):
                strings += self.daughters(strings[self.rng.permutation(len(strings))[:room]])
        return strings

    def inversion(self, strings: Strings) -> Strings:
        leaders = strings.best(self.options.mutants // 2 + 1)
        copies = leaders.best(self.options.mutants - len(leaders))
        if self.options.inversion != "copy":
            copies.patterns[:] = invert(copies.patterns, self.pivots(len(copies)))
        return leaders + copies
