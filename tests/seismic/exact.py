"""First arrivals in closed form, so that no test of a fit leans on our own tracer."""

import numpy as np

from seismic import Picks

SHOTS, GEOPHONES = np.arange(-1.0, 48, 8), np.arange(24) * 2.0


def level_layers(velocities, thicknesses):
    def time(source, receiver):
        offset, times = np.abs(receiver - source), []
        for below, velocity in enumerate(velocities):
            slowness = np.sqrt(np.power(velocities[:below], -2.0) - velocity**-2.0)
            times.append(offset / velocity + 2 * np.dot(thicknesses[:below], slowness))
        return np.min(times, axis=0)

    return time


def dipping_rock(soil, rock, depth_at_zero, dip):
    def time(source, receiver):
        offset = np.abs(receiver - source)
        normals = (2 * depth_at_zero + (source + receiver) * np.tan(dip)) * np.cos(dip)
        head_wave = offset * np.cos(dip) / rock + normals * np.sqrt(soil**-2.0 - rock**-2.0)
        return np.minimum(offset / soil, head_wave)

    return time


def linear_rise(top, gradient):
    return lambda source, receiver: (
        2 / gradient * np.arcsinh(gradient * np.abs(receiver - source) / (2 * top))
    )


def survey(time, seed=0, noise=0.00025, shots=SHOTS, geophones=GEOPHONES):
    source, receiver = (x.ravel() for x in np.meshgrid(shots, geophones, indexing="ij"))
    times = time(source, receiver) + np.random.default_rng(seed).normal(0, noise, len(source))
    return Picks(*(np.column_stack([x, 0 * x]) for x in (source, receiver)), times)
