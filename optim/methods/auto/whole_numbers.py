"""Steps in the integers, each followed by a descent in the real variables.

A constraint often bars every single step, so pairs are tried too. The outputs after single steps
predict which of the many pairs are worth a descent.
"""

import math

import numpy as np

from optim.arrays import Floats, Ints
from optim.engine.answers import FEASIBLE, INFEASIBLE
from optim.methods.auto.descents import Arrival, Descents
from optim.methods.local.axis_search import on_axes
from optim.methods.local.model import Model, Sample, step_share

_MOST_NUMBERS = 2**22  # in the predictions for pairs
_ACTIVE = 1e-3  # A constraint or a bound this near, in sizes of the variables, holds them.


def step_integers(model: Model, descents: Descents, arrival: Arrival, rival: float) -> Arrival:
    """Until no step leads lower. A step that does is doubled while that gains."""
    tried = {arrival.sample.x[model.integer].tobytes()}

    def attempt(move: Floats) -> bool:
        nonlocal arrival
        x = model.clip(arrival.sample.x + move)
        if (key := x[model.integer].tobytes()) in tried:
            return False
        tried.add(key)
        other = descents.in_reals(x, min(rival, arrival.sample.merit))
        if gains := other.sample.merit < arrival.sample.merit:
            arrival = other
        return gains

    while arrival.sample.merit < math.inf:
        model.evaluator.budget.phase = "integers"
        moves = _promising_moves(model, arrival.sample, thorough=arrival.sample.merit <= rival)
        move = next((move for move in moves if attempt(move)), None)
        if move is None:
            break
        while attempt(move):
            move = 2 * move
    return arrival


def _promising_moves(model: Model, at: Sample, thorough: bool) -> Floats:
    """Best first. If `thorough`, all single steps are among them."""
    axes = np.repeat(np.flatnonzero(model.integer), 2)
    places = at.x[axes] + np.resize([1.0, -1.0], len(axes))
    inside = (model.lower[axes] <= places) & (places <= model.upper[axes])
    axes, points = axes[inside], on_axes(at.x, axes[inside], places[inside])
    changes = np.vstack([model.outputs(points) - at.row, np.zeros_like(at.row)])
    steps, stay = np.vstack([points - at.x, np.zeros_like(at.x)]), len(axes)

    first, second = np.arange(stay + 1), np.full(stay + 1, stay)
    if stay**2 * len(at.x) * (1 if model.evaluator.has_residuals else len(at.row)) < _MOST_NUMBERS:
        one, other = np.nonzero(axes[:, np.newaxis] < axes)
        first, second = np.append(first, one), np.append(second, other)
    failed = np.isnan(changes[:, 0])
    changes[failed] = 0.0
    predict = _after_fitting if model.evaluator.has_residuals else _after_descending
    violations, values = predict(model, at, changes, first, second)
    violations[failed[first] | failed[second]] = np.inf
    order = np.lexsort((first != stay, values, violations))
    rank = int(np.flatnonzero(order == stay)[0])
    chosen, rest = order[: min(rank, stay)], order[min(rank, stay) :]
    if thorough:
        chosen = np.append(chosen, rest[rest < stay])
    return steps[first[chosen]] + steps[second[chosen]]


def _real_slopes(model: Model, at: Sample) -> Floats:
    """Per size of each real variable that no bound holds."""
    sizes = model.sizes(at.x, 0.01)
    room = np.minimum(at.x - model.lower, model.upper - at.x)
    axes = np.flatnonzero(~model.integer & (room > 1e-6 * sizes))
    if not len(axes):
        return np.empty((len(at.row), 0))
    share = step_share(1e-6 if model.roughness.is_rough else 0.0, central=False)
    return model.jacobian(at, axes, share * sizes[axes]) * sizes[axes]


def _after_fitting(
    model: Model, at: Sample, changes: Floats, first: Ints, second: Ints
) -> tuple[Floats, Floats]:
    """The sums of squares that a linear fit of the real variables would leave."""
    basis = np.linalg.qr(_real_slopes(model, at))[0]
    left = np.vstack([changes, at.row]).T
    left = np.transpose(np.linalg.qr(left - basis @ (basis.T @ left), mode="r"))
    return np.zeros(len(first)), np.square(left[-1] + left[first] + left[second]).sum(axis=1)


def _after_descending(
    model: Model, at: Sample, changes: Floats, first: Ints, second: Ints
) -> tuple[Floats, Floats]:
    """The violations that the real variables cannot mend, and the changes of the Lagrangian."""
    from scipy.optimize import lsq_linear

    slopes, moves = _real_slopes(model, at), changes[first] + changes[second]
    norms = np.hypot.reduce(np.abs(slopes), axis=1, initial=0.0)
    equal = np.arange(len(at.row)) > model.evaluator.inequalities
    mendable = (norms > 0) & (at.merit < INFEASIBLE)
    active = mendable & (equal | (at.row > -_ACTIVE * norms))
    active[0], mendable[0] = False, True
    values = moves[:, 0]
    if active.any() and norms[0]:
        normals = slopes[active].T / norms[active]
        signs = np.where(equal[active], -np.inf, 0.0), np.inf
        multipliers = lsq_linear(normals, -slopes[0] / norms[0], signs, method="bvls").x
        values = values + moves[:, active] / norms[active] @ multipliers * norms[0]
    rows = at.row + moves
    excess = np.maximum(np.where(equal, np.abs(rows), rows) - FEASIBLE, 0.0)
    units = np.maximum(np.abs(changes).max(axis=0), FEASIBLE)
    return (excess / units)[:, ~mendable].sum(axis=1), values
