"""Back-propagation with the acceleration of Vogl, Mangis, Rigler, Zink and Alkon (1988).

It needs a network's gradient, so it is a baseline for the networks and not a method of `minimize`.
An evaluation is one pass over all patterns; the pass back is not counted.
"""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.engine.options import require
from optim.evaluator import Evaluator
from optim.functions.networks import Network, back_propagate
from optim.jit import kernel, subroutine
from optim.jit.moves import copy_into

_STALL_GAIN = 0.01
_HIGHEST_RATE = 1e30  # The rate grows for as long as the error falls, and must stay finite.


@dataclass(frozen=True)
class BackpropOptions:
    """
    rate, momentum: eta at the start, and alpha.
    growth: phi, the factor on the rate after a step that lowers the error.
    max_rise, shrinkage: a step that raises the error by more than this share is undone, the rate is
        multiplied by beta, and the momentum is off until the error falls again.
    patience: start again after so many passes without a gain of 1%.
    start_share: the weights start in this central share of the box.
    """

    rate: float = 0.1
    momentum: float = 0.9
    growth: float = 1.05
    max_rise: float = 0.04
    shrinkage: float = 0.7
    patience: int = 200
    start_share: float = 1.0

    def __post_init__(self) -> None:
        require(0 < self.rate <= _HIGHEST_RATE, "rate must be above 0 and at most 1e30")
        require(0 <= self.momentum < 1, "momentum must be at least 0 and below 1")
        require(0 < self.shrinkage < 1 <= self.growth < 10, "need 0 < shrinkage < 1 <= growth < 10")
        require(self.max_rise >= 0, "max_rise must be at least 0")
        require(self.patience >= 1, "patience must be at least 1")
        require(0 < self.start_share <= 1, "start_share must be above 0 and at most 1")


_SETTINGS = np.dtype(list(BackpropOptions.__annotations__.items()), align=True)

_SCALARS = np.dtype(
    [
        ("error", np.float64),
        ("rate", np.float64),
        ("momentum", np.float64),
        ("record", np.float64),  # the error after the last gain of 1%
        ("idle", np.int64),
    ],
    align=True,
)


class Training(NamedTuple):
    settings: np.ndarray
    scalars: np.ndarray
    network: Network
    weights: Floats
    gradient: Floats
    change: Floats  # the last step
    deltas: Floats
    low: Floats
    high: Floats


def backprop(
    evaluator: Evaluator, rng: np.random.Generator, network: Network, options: BackpropOptions
) -> None:
    """Train until the budget ends. The objective must be `network_error` of this very network."""
    centre = evaluator.low + evaluator.width / 2
    while True:
        start = centre + options.start_share * (evaluator.random_points(rng, 1)[0] - centre)
        evaluator.drive(backprop_step, new_training(evaluator, network, options), start)


def new_training(evaluator: Evaluator, network: Network, options: BackpropOptions) -> Training:
    scalars = np.array([(math.inf, options.rate, 0.0, math.inf, 0)], _SCALARS)
    weights, gradient, change = np.zeros((3, evaluator.dimension))
    return Training(
        np.array([astuple(options)], _SETTINGS),
        scalars,
        network,
        weights,
        gradient,
        change,
        deltas=np.zeros((2, len(network.targets))),
        low=evaluator.low,
        high=evaluator.high,
    )


@kernel(allocates=False)
def backprop_step(training: Training, trial: Floats, error: float) -> bool:
    """Keep or undo the step to `trial`, and make the next. False once training has stalled."""
    now, settings = training.scalars[0], training.settings[0]
    if error > now.error * (1 + settings.max_rise):
        now.rate, now.momentum = now.rate * settings.shrinkage, 0.0
    else:
        if error < now.error < math.inf:
            now.rate = min(now.rate * settings.growth, _HIGHEST_RATE)
            now.momentum = settings.momentum
        now.error = error
        copy_into(training.weights, trial)
        back_propagate(trial, training.network, training.deltas, training.gradient)
    _descend(training, trial)

    now.idle += 1
    if error < (1 - _STALL_GAIN) * now.record:
        now.record, now.idle = error, 0
    return now.idle < settings.patience


@subroutine
def _descend(training: Training, trial: Floats) -> None:
    now, weights, change = training.scalars[0], training.weights, training.change
    for axis in range(len(trial)):
        moved = weights[axis] - now.rate * training.gradient[axis] + now.momentum * change[axis]
        trial[axis] = min(max(moved, training.low[axis]), training.high[axis])
        change[axis] = trial[axis] - weights[axis]
