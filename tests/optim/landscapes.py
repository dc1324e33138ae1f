"""Objectives with known minima, for the tests of `auto` and its parts."""

import numpy as np

from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.space import Space
from optim.evaluator import Evaluator


def box(n):
    return [(-5.0, 5.0)] * n


def skewed(n, condition):
    """A matrix A for which |Ax|^2 is a rotated ellipsoid of this condition."""
    rotation = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]
    return np.sqrt(condition ** np.linspace(0, 1, n))[:, np.newaxis] * rotation


def ellipsoid(n, condition, optimum=3.0):
    matrix = skewed(n, condition)
    return lambda x: float(np.sum((matrix @ (x - optimum)) ** 2))


def rosenbrock(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2))


def rastrigin(z):
    return float(np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z)))


def evaluator_of(function, bounds, max_evals=100_000):
    return Evaluator(OneByOne(function), Space(bounds), Budget(max_evals))
