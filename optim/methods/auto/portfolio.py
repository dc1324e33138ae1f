"""`auto`: Procedure 2-1 over several kinds of search, with most effort for the kind that leads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from optim.evaluator import Evaluator
from optim.methods.auto.output_searches import OutputSearches
from optim.methods.auto.searches import Found, Searches, is_clearly_lower
from optim.methods.yuret.explore import explore
from optim.methods.yuret.noise import Noise, is_noisy, search_under_noise

Search = Callable[[], Found]


@dataclass(frozen=True)
class AutoOptions:
    """noise: whether values at one point differ. "detect" spends two evaluations to find out."""

    noise: Noise = "detect"


@dataclass
class _Contender:
    search: Search
    share: float  # of the evaluations, relative to the others
    leading_share: float  # while no other has done better
    spent: float


def auto(evaluator: Evaluator, rng: np.random.Generator, options: AutoOptions) -> None:
    searches = Searches(evaluator, rng)

    def run(plan: Iterator[Search]) -> None:
        explore(
            evaluator.budget, evaluator.minima, lambda: next(plan, None), lambda search, _: search()
        )

    searches.find_a_value()
    opening: Iterator[Search]
    if evaluator.has_constraints or evaluator.has_residuals:
        informed = OutputSearches(evaluator, rng)
        opening, contest = iter([informed.polish]), _informed_contest(evaluator, informed)
    else:
        opening, contest = _opening(evaluator, searches), _plain_contest(evaluator, searches)
    # A mean cannot tell whether a point is feasible, so there noise counts as roughness.
    noise = not evaluator.has_constraints and options.noise
    if noise is not True or evaluator.has_residuals:
        run(opening)
    if not noise or (noise == "detect" and not _is_noisy(evaluator)):
        run(contest)
        return
    search_under_noise(evaluator, evaluator.best_point, searches.propose_under_noise)


def _is_noisy(evaluator: Evaluator) -> bool:
    return is_noisy(evaluator, evaluator.best_point, evaluator.best)


def _opening(evaluator: Evaluator, searches: Searches) -> Iterator[Search]:
    """The quickest way to a first minimum."""
    budget, n = evaluator.budget, evaluator.dimension
    if budget.remaining < n + 3:  # Not even one gradient could be put to use.
        yield searches.climb
    if evaluator.start is not None or budget.remaining < 10 * n + 20:
        yield searches.polish
    searches.test_separability()
    yield searches.along_axes if searches.separable else searches.polish


def _plain_contest(evaluator: Evaluator, searches: Searches) -> Iterator[Search]:
    later = 10 * evaluator.dimension
    wide = _Contender(searches.evolve_widely, 1.0, 1.0, spent=0)
    restarts = _Contender(searches.restart, 0.15, 1.5, spent=1)
    nearby = _Contender(searches.evolve_nearby, 0.15, 0.5, spent=later)
    axes = _Contender(searches.along_axes, 0.05, 0.5, spent=later)
    if searches.separable:
        axes.share = axes.leading_share = 1.0
    leader = axes if searches.separable else restarts
    yield from _contest(evaluator, (wide, restarts, nearby, axes), leader)


def _informed_contest(evaluator: Evaluator, searches: OutputSearches) -> Iterator[Search]:
    restarts = _Contender(searches.restart, 1.0, 2.0, spent=0)
    evolution = _Contender(searches.evolve, 0.25, 2.0, spent=20 * (evaluator.dimension + 1))
    return _contest(evaluator, (restarts, evolution), restarts)


def _contest(
    evaluator: Evaluator, contenders: tuple[_Contender, ...], leader: _Contender
) -> Iterator[Search]:
    """Without end, the search that is furthest behind its share."""
    budget = evaluator.budget
    while True:
        chosen = min(
            contenders,
            key=lambda each: each.spent / (each.leading_share if each is leader else each.share),
        )
        nfev, best = budget.nfev, evaluator.best
        yield chosen.search
        chosen.spent += budget.nfev - nfev + 1
        if is_clearly_lower(evaluator.best, best):
            leader = chosen
