"""The misfit as one compiled function, for the methods without derivatives."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.jit import kernel
from optim.jit.compiled import Compiled
from seismic.misfit import MS, weights
from seismic.picks import Picks
from seismic.rays.graph import Graph
from seismic.rays.survey import Survey
from seismic.rays.sweep import first_arrivals
from seismic.rays.tracer import Tracer


class _Data(NamedTuple):
    graph: Graph
    survey: Survey
    times: Floats
    weights: Floats
    rows: int


def squared_misfit(tracer: Tracer, picks: Picks) -> Compiled:
    """The thesis's objective: the mean squared residual in ms^2, of the nodes' log velocities."""
    rows = len(tracer.grid.depth)
    data = _Data(tracer.graph, tracer.survey, picks.times.copy(), weights(picks), rows)
    return Compiled(_squared_misfit, data)


@kernel
def _squared_misfit(log_velocity: Floats, data: _Data) -> float:
    velocity = np.empty((data.rows, len(log_velocity) // data.rows))
    for node in range(len(log_velocity)):
        velocity[divmod(node, velocity.shape[1])] = np.exp(log_velocity[node])
    predicted = first_arrivals(data.graph, data.survey, velocity)
    total = 0.0
    for pick in range(len(predicted)):
        total += (MS * data.weights[pick] * (predicted[pick] - data.times[pick])) ** 2
    return total / len(predicted)
