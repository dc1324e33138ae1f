"""Procedure 3-1 on tours: a step reverses a section, and its size is the section's width."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.jit import kernel
from optim.jit.random import below
from optim.methods.yuret.step_rule import adapt
from tsp.distances.closed_form import ClosedForm
from tsp.distances.metric import as_index, tour_length
from tsp.methods.lin_kernighan import RELATIVE_TOLERANCE
from tsp.methods.thesis.moves import Walk, make_move, move_rise, new_walk, next_batch

THRESHOLD = 2  # the narrowest section that a reversal changes


class ClimbRule(NamedTuple):
    """The thesis gives neither setting."""

    patience: int = 10  # MAXITER, for each city
    exact_width: bool = False  # Otherwise the step is the largest width.


def climb(
    form: ClosedForm, rule: ClimbRule, order: Ints, budget: Budget, rng: np.random.Generator
) -> tuple[Ints, float]:
    walk, length = new_walk(form, order, rng), tour_length(form.metric, order)
    step, failures = float(len(order)), 0
    while step >= THRESHOLD:
        moves, tolerance = next_batch(budget, len(order)), RELATIVE_TOLERANCE * length
        moves, step, failures = _climb(walk, rule, step, failures, moves, tolerance)
        length = tour_length(form.metric, walk.order)
        budget.spend(moves, length, walk.order.copy())
    return walk.order, length


@kernel(allocates=False)
def _climb(
    walk: Walk, rule: ClimbRule, step: float, failures: int, moves: int, tolerance: float
) -> tuple[int, float, int]:
    size, tried = len(walk.order), 0
    # Where direction does not matter, reversing over half the tour is reversing the rest.
    widest = float(max(THRESHOLD, size - 1 if walk.directed else size // 2))
    step = min(step, widest)
    while tried < moves and step >= THRESHOLD:
        first, width, carried = below(walk.stream, size), int(step), as_index(0)
        if not rule.exact_width:
            width = THRESHOLD + below(walk.stream, width - THRESHOLD + 1)
        improved = move_rise(walk, first, width, carried) < -tolerance
        if improved:
            make_move(walk, first, width, carried)
        step, failures = adapt(step, failures, improved, rule.patience * size, widest)
        tried += 1
    return tried, step, failures
