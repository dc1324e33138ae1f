"""Whole descents under constraints or on residuals: one run after another, while they gain."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.methods.local.constrained import ConstrainedRun
from optim.methods.local.fitting import fit
from optim.methods.local.model import Ended, Model, Sample, Watch

_RUNS = 6
_FIRST_SIZE, _LATER_SIZE = 0.3, 0.01  # of the box: the least that a variable is scaled by
_FIRST_RADIUS = 10.0  # in sizes of the variables, as is the next
_NEAR = 0.01
_SETTLED = 3  # iterations in which no integer moves by as much as a half


class Arrival(NamedTuple):
    """unfinished: it was still gaining after all the runs that one descent may take."""

    sample: Sample
    converged: bool
    unfinished: bool = False


class _Outcome(NamedTuple):
    """Of one run. is_near: it ended just outside the constraints, which is a good next start."""

    end: Sample
    converged: bool
    is_near: bool = False


class _Known(Exception):
    """A descent is only on its way to where an earlier one ended."""


class Descents:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._reals = np.flatnonzero(~model.integer)
        self._ends: deque[Sample] = deque(maxlen=200)
        self._radius = _FIRST_RADIUS
        self._by_slopes = False

    def in_reals(self, x: Floats, rival: float) -> Arrival:
        """With the integers held. An end that is clearly above `rival` gets no last digits."""
        model = self._model
        start = model.begin(x)
        if start.merit == math.inf or not len(self._reals):
            return Arrival(start, model.is_feasible(start.merit))
        ends = [end for end in self._ends if end.merit < start.merit]
        ahead = np.reshape([end.x for end in ends], (len(ends), len(x)))
        reach = np.where(model.integer, 0.5, _NEAR * model.sizes(ahead, _LATER_SIZE))

        def watch(x: Floats, _: Floats) -> None:
            for index in np.flatnonzero((np.abs(ahead - x) < reach).all(axis=1)):
                if ends[index].merit <= model.best.merit:
                    raise _Known(ends[index])

        try:
            arrival = self._runs(start, rival, watch)
        except _Known as known:
            return Arrival(known.args[0], converged=True)
        if arrival.converged:
            self._ends.append(arrival.sample)
        return arrival

    def relaxed(self, x: Floats) -> Floats:
        """The whole numbers that a descent comes to if it takes them for real ones."""
        model, idle = self._model, 0
        axes = np.flatnonzero(~model.integer | (model.upper - model.lower > 1))
        if not model.integer[axes].any() or (start := model.begin(x)).merit == math.inf:
            return x

        def watch(x: Floats, last: Floats) -> None:
            nonlocal idle
            idle = idle + 1 if np.abs(x - last)[model.integer].max() < 0.5 else 0
            if idle == _SETTLED:
                raise Ended

        self._radius = _FIRST_RADIUS
        return self._run(start, axes, watch, central=False, least=_FIRST_SIZE).end.x

    def _runs(self, start: Sample, rival: float, watch: Watch) -> Arrival:
        """Each is scaled anew. Once forward differences gain nothing, central ones get a turn."""
        model, first = self._model, start.merit
        central = converged = False
        self._radius = _FIRST_RADIUS
        for count in range(_RUNS):
            before, least = model.best.merit, _LATER_SIZE if count else _FIRST_SIZE
            outcome = self._run(start, self._reals, watch, central=central, least=least)
            on_course = outcome.is_near and model.best.merit < before / 2
            if not (model.is_feasible(model.best.merit) or on_course):
                run = ConstrainedRun(model, model.best, self._reals, watch, False, _FIRST_SIZE)
                run.seek_feasibility()
            reached, gain = model.best.merit, before - model.best.merit
            start = outcome.end if outcome.is_near and not central else model.best
            if not model.is_feasible(reached):
                if gain < reached:
                    return Arrival(model.best, converged=False)
                continue
            first = first if model.is_feasible(first) else reached
            idle = gain <= 1e-9 * abs(reached) + 1e-13 * (first - reached) + model.error_of_best
            converged = outcome.converged or (converged and idle)
            behind = reached - rival > 1e-3 * abs(rival) + 1e-6 * (first - reached)
            if (idle and central) or (behind and (converged or gain < 0.1 * (reached - rival))):
                return Arrival(model.best, converged and not model.is_blurred)
            central = central or idle
        return Arrival(model.best, converged=False, unfinished=not central)

    def _run(
        self, start: Sample, axes: Ints, watch: Watch, *, central: bool, least: float
    ) -> _Outcome:
        model, budget = self._model, self._model.evaluator.budget
        budget.phase = "least-squares" if model.evaluator.has_residuals else "sqp"
        model.measure_errors(start)
        if model.evaluator.has_residuals:
            self._by_slopes = not self._by_slopes  # Each scaling solves fits that the other fails.
            return _Outcome(
                *fit(model, start, axes, watch, central=central, by_slopes=self._by_slopes)
            )

        run = ConstrainedRun(model, start, axes, watch, central, least)
        end, converged = run.descend(self._radius)
        is_near = run.is_nearly_feasible(end)
        # Outside the constraints the value may fall without end, so runs are fenced in.
        if (np.abs(end.x - start.x) > 0.99 * self._radius * model.sizes(start.x, least)).any():
            converged = False
            self._radius *= 10 if is_near or end.merit < start.merit else 0.1
        elif not (converged or model.best.merit < start.merit):
            self._radius = min(self._radius, _FIRST_RADIUS) / 10
        return _Outcome(end, converged, is_near and not model.is_feasible(end.merit))
