"""LOCAL-OPTIMIZE: Procedure 3-1 and, with its memory of recent moves, Procedure 4-1.

The thesis maximizes; this minimizes. Three readings differ from the printed lines: a tie is a
failure, or a plateau would never end; a probe is clipped to the box; and line 11 of 4-1 compares
with f(x + v), so that the better point is never thrown away.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.engine.options import require
from optim.evaluator import Evaluator
from optim.jit import kernel
from optim.jit.random import normal, random_stream
from optim.methods.yuret.step_rule import expand, shrink


@dataclass(frozen=True)
class ClimbOptions:
    """
    probes: along one axis after another, or in random directions.
    maxiter: failed probes before the step is halved. The smallest step tries every axis.
    first_step, last_step: as shares of the box.
    """

    probes: Literal["axis", "random"] = "axis"
    maxiter: int = 2
    first_step: float = 0.25
    last_step: float = 1e-6

    def __post_init__(self) -> None:
        require(self.maxiter >= 1, "maxiter must be at least 1")
        require(0 < self.last_step <= self.first_step <= 1, "need 0 < last_step <= first_step <= 1")


_STARTING, _PROBING, _COMBINING = range(3)

_SCALARS = np.dtype(
    [
        ("stage", np.int64),
        ("value", np.float64),  # f(x)
        ("size", np.float64),  # |v|
        ("failures", np.int64),  # the thesis's iter
        ("probe", np.int64),  # the next of the 2n axis directions
        ("maxiter", np.int64),
        ("last_maxiter", np.int64),
        ("last_step", np.float64),
        ("random_probes", np.bool_),
        ("remembers", np.bool_),
    ],
    align=True,
)


class ClimbState(NamedTuple):
    scalars: np.ndarray
    x: Floats
    step: Floats  # v, in widths of the box
    memory: Floats  # u
    low: Floats
    high: Floats
    stream: Ints


class Climber:
    """Climbs again and again on one evaluator. `remembers=False` makes it Procedure 3-1."""

    def __init__(
        self, evaluator: Evaluator, options: ClimbOptions | None = None, remembers: bool = True
    ) -> None:
        options = options or ClimbOptions()
        random_probes = options.probes == "random"
        last_maxiter = max(options.maxiter, (10 if random_probes else 2) * evaluator.dimension)
        scalars = np.zeros(1, _SCALARS)
        scalars["maxiter"], scalars["last_maxiter"] = options.maxiter, last_maxiter
        scalars["last_step"] = options.last_step
        scalars["random_probes"], scalars["remembers"] = random_probes, remembers
        x, step, memory = np.zeros((3, evaluator.dimension))
        stream = np.zeros(1, np.uint64)
        self._state = ClimbState(scalars, x, step, memory, evaluator.low, evaluator.high, stream)
        self._stage, self._size, self._value = scalars["stage"], scalars["size"], scalars["value"]
        self._evaluator, self._options = evaluator, options

    def climb(
        self, start: Floats, rng: np.random.Generator, value: float | None = None
    ) -> tuple[Floats, float]:
        """The minimum that `start` leads to, and its value. `value` is the start's, if known."""
        self._stage[0], self._size[0] = _STARTING, self._options.first_step
        if self._options.probes == "random":
            self._state.stream[:] = random_stream(rng)
        self._evaluator.drive(climb_step, self._state, self._evaluator.clip(start), value)
        return self._state.x.copy(), float(self._value[0])


@kernel(allocates=False)
def climb_step(state: ClimbState, trial: Floats, value: float) -> bool:
    """Take the value at `trial` and put the next probe there. False once the step is too small."""
    now = state.scalars[0]
    improved = now.stage == _STARTING or value < now.value
    if improved:
        now.value = value
        for axis in range(len(trial)):
            state.x[axis] = trial[axis]

    if now.stage == _STARTING:
        _begin(state)
        if value == math.inf:  # No value here, so nothing to climb: better start elsewhere.
            return False
    elif now.stage == _COMBINING:
        _speed_up(state, keep_memory=improved, along_memory=improved)  # lines 12 and 14
    elif not improved:
        if not _after_failure(state):
            return False
    elif now.remembers and now.failures > 0 and _aim(state, state.memory, trial):
        now.stage = _COMBINING  # line 11: x has moved by v, so this tries x + u + v
        return True
    else:
        _speed_up(state, keep_memory=now.failures == 0, along_memory=False)  # line 10

    now.stage = _PROBING
    while not _aim(state, state.step, trial):
        if not _after_failure(state):
            return False
    return True


@kernel(inline=True)
def _begin(state: ClimbState) -> None:
    now = state.scalars[0]
    now.failures = now.probe = 0
    for axis in range(len(state.x)):
        state.memory[axis] = 0.0
    _turn(state)


@kernel(inline=True)
def _aim(state: ClimbState, move: Floats, trial: Floats) -> bool:
    """Set `trial` to x + move within the box. False if that is x itself."""
    moved = False
    for axis in range(len(trial)):
        low, high = state.low[axis], state.high[axis]
        trial[axis] = min(max(state.x[axis] + move[axis] * (high - low), low), high)
        moved |= trial[axis] != state.x[axis]
    return moved


@kernel(allocates=False)
def _after_failure(state: ClimbState) -> bool:
    """Lines 4-8: turn, or after MAXITER turns halve the step. False if it was the smallest."""
    now = state.scalars[0]
    smallest = shrink(now.size) < now.last_step
    if now.failures < (now.last_maxiter if smallest else now.maxiter):
        now.failures += 1
        _turn(state)
        return True
    now.failures = 0
    _resize(state, now.size, shrink(now.size))
    return not smallest


@kernel(allocates=False)
def _turn(state: ClimbState) -> None:
    """RANDOM-VECTOR: a new direction for v, of the same size."""
    now, step = state.scalars[0], state.step
    if now.random_probes:
        for axis in range(len(step)):
            step[axis] = normal(state.stream)
        _resize(state, _length(step), now.size)
        return
    for axis in range(len(step)):
        step[axis] = 0.0
    step[now.probe // 2] = -now.size if now.probe % 2 else now.size
    now.probe = now.probe + 1 if now.probe + 1 < 2 * len(step) else 0


@kernel(allocates=False)
def _speed_up(state: ClimbState, keep_memory: bool, along_memory: bool) -> None:
    """After a success: u becomes u + v or v, and v becomes 2u or 2v."""
    now, step, memory = state.scalars[0], state.step, state.memory
    now.failures = 0
    for axis in range(len(step)):
        memory[axis] = step[axis] + (memory[axis] if keep_memory else 0.0)
    size = now.size
    if along_memory and _length(memory) >= now.last_step:
        size = _length(memory)
        for axis in range(len(step)):
            step[axis] = memory[axis]
    _resize(state, size, expand(size, 1.0))


@kernel(inline=True)
def _resize(state: ClimbState, size: float, new_size: float) -> None:
    factor = new_size / size
    for axis in range(len(state.step)):
        state.step[axis] *= factor
    state.scalars[0].size = new_size


@kernel(allocates=False, fastmath=True)
def _length(vector: Floats) -> float:
    total = 0.0
    for axis in range(len(vector)):
        total += vector[axis] * vector[axis]
    return math.sqrt(total)
