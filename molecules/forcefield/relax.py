"""Going down to the nearest minimum, and shaking out of one."""

import math
from typing import NamedTuple

import numpy as np

from molecules.forcefield import stiffness, sums
from molecules.forcefield.stiffness import Stiffness, plan_stiffness
from molecules.forcefield.tables import Parameters, Tables, tabulate
from optim.arrays import Floats
from optim.jit import kernel, subroutine
from optim.methods.local.lbfgs import Descent, Limits, lbfgs

TOLERANCE = 1e-8  # kcal/mol that a further step would gain
MAX_STEP = 0.5  # angstroms
MAX_EVALS = 2_000  # of one descent; most take under a hundred
REFRESH_EVERY = 10  # iterations between factorizations of the stiffness
TETHER = 1.0  # kcal/mol per square angstrom
DAMPING = 0.5  # The springs leave out contacts and most torsions, so their steps are too long.
TIME_STEP = 0.02  # for unit masses, kcal/mol and angstroms: two thirds of what bonds can bear


class Model(NamedTuple):
    tables: Tables
    stiffness: Stiffness


class Relaxer:
    """Owns its scratch arrays: use one in each thread."""

    def __init__(self, parameters: Parameters) -> None:
        self._model = Model(tabulate(parameters), plan_stiffness(parameters))
        self.springs = self._model.stiffness.springs

    def relax(
        self,
        x: Floats,
        max_evals: int = MAX_EVALS,
        ceiling: float = math.inf,
        tolerance: float = TOLERANCE,
    ) -> Descent:
        """Descend in place. A descent that will end above `ceiling` is left unconverged."""
        limits = Limits(min(max_evals, MAX_EVALS), tolerance, MAX_STEP, float(ceiling))
        return _relax(x, self._model, limits)

    def shake(self, x: Floats, torques: Floats, kinetic_energy: float, steps: int) -> None:
        """Dynamics in place, launched along the soft motion that torques on the springs cause."""
        velocity = np.zeros_like(x)
        stiffness.assemble(self._model.stiffness, x, TETHER)
        stiffness.factorize(self._model.stiffness)
        stiffness.add_forces(self._model.stiffness, x, torques, velocity)
        stiffness.solve(self._model.stiffness, velocity)
        velocity *= math.sqrt(2.0 * kinetic_energy / (velocity @ velocity + 1e-30))
        _leapfrog(x, velocity, np.empty_like(x), self._model.tables, steps)


@kernel
def _relax(x: Floats, model: Model, limits: Limits) -> Descent:
    return lbfgs(_objective, _precondition, model, x, limits)


@subroutine
def _objective(x: Floats, gradient: Floats, model: Model) -> float:
    return sums.energy_and_gradient(x, gradient, model.tables)


@subroutine
def _precondition(vector: Floats, scale: float, x: Floats, iteration: int, model: Model) -> None:
    if iteration % REFRESH_EVERY == 0:
        # Straight steps along soft, curved paths stretch bonds, so the first are held back.
        stiffness.assemble(model.stiffness, x, TETHER + 25.0 / (1.0 + (iteration / 10) ** 2))
        stiffness.factorize(model.stiffness)
    stiffness.solve(model.stiffness, vector)
    for i in range(vector.size):
        vector[i] *= DAMPING


@kernel(allocates=False, fastmath=True)
def _leapfrog(x: Floats, velocity: Floats, gradient: Floats, tables: Tables, steps: int) -> None:
    for _ in range(steps):
        sums.energy_and_gradient(x, gradient, tables)
        for i in range(x.size):
            velocity[i] -= TIME_STEP * gradient[i]
            x[i] += TIME_STEP * velocity[i]
