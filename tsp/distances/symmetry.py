"""Directed problems that are nearly symmetric, as road distances are.

Directed moves cannot turn a stretch of the tour around, which is most of what helps there, so the
tour of the symmetric problem is worth having first.
"""

import numpy as np

from optim.arrays import Floats, Ints
from tsp.distances.closed_form import ClosedForm, Ends, close
from tsp.distances.metric import matrix_metric

LONGEST_REVERSE = 1.25


def nearly_symmetric(reduced: Floats, stops: Ints) -> bool:
    """Whether a good tour costs little more backwards."""
    ahead = np.roll(stops, -1)
    return bool(reduced[ahead, stops].sum() < LONGEST_REVERSE * reduced[stops, ahead].sum())


def symmetric_form(reduced: Floats) -> ClosedForm:
    """Without ties: its tour is only a guide."""
    return close(matrix_metric(reduced + reduced.T), np.empty((0, 2), np.int64), Ends())
