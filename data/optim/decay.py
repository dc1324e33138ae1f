"""Objectives for `dhc optim minimize`: fit an amplitude and a rate to a decay."""

import numpy as np

TIMES = np.linspace(0, 20, 41)
SAMPLES = 3.0 * np.exp(-0.25 * TIMES) + np.random.default_rng(0).normal(0, 0.05, len(TIMES))


def residuals(x):
    amplitude, rate = x
    return amplitude * np.exp(np.minimum(-rate * TIMES, 100)) - SAMPLES  # A wild rate overflows.


def misfit(x):
    return np.mean(residuals(x) ** 2)
