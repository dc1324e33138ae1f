"""How well a pose fits, and the descent to a better one.

A step is six numbers in mm: a rotation vector about the scan's centre times the scan's radius,
then a shift. The robust loss is Geman and McClure's, d^2 / (d^2 + scale^2): 0 on the surface and 1
far from it, so a mean loss reads as the share of the scan that the pose fails to explain.
"""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.vectors import column_at, cross, dot, times, vector_at
from optim.methods.local.least_squares import (
    Limits,
    Workspace,
    damped_least_squares,
    damped_least_squares_in_python,
    solve_small,
    workspace,
)
from registration.geometry.field import Field, disc_near, offset_from_disc
from registration.geometry.frames import moved, separation
from registration.geometry.points import row_dots
from registration.geometry.surface import Surface

_POLISH = Limits(iterations=25, tolerance=1e-5)
_POLISH_ROUNDS = 8
_CANDIDATES_HOLD = 0.5  # mm of motion


class Fit(NamedTuple):
    """Points against a field. `trial` and `offsets` keep the last pose tried and its residuals."""

    field: Field
    points: Floats
    radius: float
    scale: float
    pose: Floats
    trial: Floats
    offsets: Floats
    places: Floats  # scratch, as are the next two
    discs: Ints
    system: Floats


def make_fit(field: Field, points: Floats, radius: float, scale: float = 1.0) -> Fit:
    points = np.ascontiguousarray(points)
    count = len(points)
    scratch = np.zeros((3, count)), np.zeros(count, np.uint32), np.zeros((7, count))
    return Fit(field, points, radius, scale, np.eye(4), np.eye(4), np.zeros((count, 3)), *scratch)


def losses(offsets: Floats, scale: float) -> Floats:
    squares = row_dots(offsets, offsets)
    return squares / (squares + scale**2)


@kernel(allocates=False)
def take_step(step: Floats, radius: float, pose: Floats, result: Floats) -> None:
    """By Rodrigues' formula."""
    turn = step[0] / radius, step[1] / radius, step[2] / radius
    angle = math.sqrt(dot(turn, turn)) + 1e-30
    axis, sine, cosine = times(1 / angle, turn), math.sin(angle), math.cos(angle)
    for column in range(3):
        old = pose[0, column], pose[1, column], pose[2, column]
        sideways, along = cross(axis, old), dot(axis, old) * (1 - cosine)
        for row in range(3):
            result[row, column] = old[row] * cosine + sideways[row] * sine + axis[row] * along
        result[column, 3] = pose[column, 3] + step[3 + column]


def stepped(pose: Floats, step: Floats, radius: float, centre: Floats | None = None) -> Floats:
    """The pose after a step that turns about `centre`, or else about where its origin lands."""
    result = np.eye(4)
    take_step(np.array(step, dtype=float), float(radius), np.array(pose), result)
    if centre is not None:
        arm = pose[:3, 3] - centre
        result[:3, 3] += result[:3, :3] @ pose[:3, :3].T @ arm - arm
    return result


@kernel(fastmath=True, allocates=False)
def measure(step: Floats, fit: Fit) -> None:
    """In short passes, so that the look-ups of many points wait for memory together."""
    take_step(step, fit.radius, fit.pose, fit.trial)
    field, places, discs = fit.field, fit.places, fit.discs
    for axis in range(3):
        row, shift = vector_at(fit.trial, axis), fit.trial[axis, 3]
        for point in range(len(fit.points)):
            places[axis, point] = dot(row, vector_at(fit.points, point)) + shift
    for point in range(len(fit.points)):
        discs[point] = disc_near(field, column_at(places, point))
    for point in range(len(fit.points)):
        offset = offset_from_disc(field, discs[point], column_at(places, point))
        fit.offsets[point, 0], fit.offsets[point, 1], fit.offsets[point, 2] = offset


@subroutine
def _square(offsets: Floats, row: int) -> float:
    return dot(vector_at(offsets, row), vector_at(offsets, row))


@kernel(fastmath=True, allocates=False)
def mean_squared_distance(step: Floats, fit: Fit) -> float:
    """The objective of the thesis (section 5.2)."""
    measure(step, fit)
    total = 0.0
    for row in range(len(fit.points)):
        total += _square(fit.offsets, row)
    return total / len(fit.points)


@kernel(fastmath=True, allocates=False)
def _robust_cost(step: Floats, fit: Fit) -> float:
    measure(step, fit)
    total = 0.0
    for row in range(len(fit.points)):
        square = _square(fit.offsets, row)
        total += square / (square + fit.scale**2)
    return total / len(fit.points)


@kernel(fastmath=True, allocates=False)
def _linearize(step: Floats, fit: Fit, hessian: Floats, gradient: Floats) -> float:
    """At the pose last tried, which is the one accepted. Steps are measured from it afterwards."""
    for axis in range(6):
        step[axis] = 0.0
    take_step(step, fit.radius, fit.trial, fit.pose)
    cost, system = _fill_system(fit), fit.system
    for row in range(6):
        gradient[row] = _product(system, row, 6)
        for column in range(row + 1):
            hessian[row, column] = hessian[column, row] = _product(system, row, column)
    return cost


@kernel(fastmath=True, allocates=False)
def _fill_system(fit: Fit) -> float:
    """Six rows of the distances' Jacobian and one of the distances, with the loss's weights."""
    first, second, third = vector_at(fit.pose, 0), vector_at(fit.pose, 1), vector_at(fit.pose, 2)
    system, total = fit.system, 0.0
    for point in range(len(fit.points)):
        own, square = vector_at(fit.points, point), _square(fit.offsets, point)
        weight, distance = 1 / (square + fit.scale**2), math.sqrt(square) + 1e-30
        away = times(weight / distance, vector_at(fit.offsets, point))
        arm = times(1 / fit.radius, (dot(first, own), dot(second, own), dot(third, own)))
        system[0, point], system[1, point], system[2, point] = cross(arm, away)
        system[3, point], system[4, point], system[5, point] = away
        system[6, point] = weight * distance
        total += weight * square
    return total / len(fit.points)


@kernel(fastmath=True, allocates=False)
def _product(rows: Floats, first: int, second: int) -> float:
    total = 0.0
    for column in range(rows.shape[1]):
        total += rows[first, column] * rows[second, column]
    return total


@kernel(allocates=False)
def _descend(fit: Fit, step: Floats, work: Workspace, limits: Limits) -> tuple[float, int]:
    """From `fit.pose`, which it leaves at the minimum."""
    _robust_cost(step, fit)
    cost, evaluations, _ = damped_least_squares(
        _linearize, _robust_cost, solve_small, step, fit, work, limits
    )
    take_step(step, fit.radius, fit.pose, fit.trial)
    return cost, evaluations


@kernel
def _descend_each(poses: Floats, fit: Fit, work: Workspace, limits: Limits, costs: Floats) -> int:
    step, evaluations = np.zeros(6), 0
    for start in range(len(poses)):
        take_step(step, fit.radius, poses[start], fit.pose)
        costs[start], spent = _descend(fit, step, work, limits)
        evaluations += spent
        for axis in range(6):
            step[axis] = 0.0
        take_step(step, fit.radius, fit.trial, poses[start])
    return evaluations


def descend_each(poses: Floats, fit: Fit, limits: Limits) -> tuple[Floats, Floats, int]:
    """The poses reached, best first, their mean losses, and the evaluations spent."""
    poses, costs = np.array(poses), np.empty(len(poses))
    evaluations = _descend_each(poses, fit, workspace(6), limits, costs)
    order = np.argsort(costs, kind="stable")
    return poses[order], costs[order], evaluations


def offsets_at(pose: Floats, fit: Fit) -> Floats:
    fit.pose[:] = pose
    measure(np.zeros(6), fit)
    return fit.offsets.copy()


def polish(pose: Floats, fit: Fit, surface: Surface) -> Floats:
    """The same descent on the exact surface."""

    def cost(step: Floats, _: Fit) -> float:
        take_step(step, fit.radius, fit.pose, fit.trial)
        fit.offsets[:] = surface.offsets(moved(fit.points, fit.trial), candidates)
        return float(losses(fit.offsets, fit.scale).mean())

    for _ in range(_POLISH_ROUNDS):
        candidates = surface.candidates(moved(fit.points, pose))
        fit.pose[:], step = pose, np.zeros(6)
        cost(step, fit)
        damped_least_squares_in_python(
            _linearize, cost, solve_small, step, fit, workspace(6), _POLISH
        )
        cost(step, fit)
        before, pose = pose, fit.trial.copy()
        if separation(before, pose, fit.points[:50]) < _CANDIDATES_HOLD:
            break
    return pose
