"""Handing one kernel to another by address, so that both are compiled once and both are cached."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from optim.arrays import Floats
from optim.jit import USES_INTERNALS, kernel
from optim.jit.addresses import address_of, call_at

VECTOR = types.float64[::1]


@functools.cache
def entry_point(function: Any, *argument_types: Any) -> Callable[..., Any]:
    """A kernel compiled for these types. Calls skip numba's dispatch, and with it all checks."""
    return function.compile(argument_types)


class Compiled:
    """An objective that searches call without Python: `function(x, data) -> float`.

    `function` is a kernel. `data` is anything a kernel can take, usually a NamedTuple of arrays.
    """

    def __init__(self, function: Callable[..., float], data: Any = 0) -> None:
        self.function = function
        self.data = data

    @functools.cached_property
    def data_type(self) -> Any:
        return numba.typeof(self.data)

    @functools.cached_property
    def address(self) -> int:
        address, returns = address_of(self.function, VECTOR, self.data_type)
        if returns != types.float64:
            raise TypeError(f"a compiled objective returns float64, not {returns}")
        return address

    def __call__(self, x: Floats) -> float:
        return self.function(np.ascontiguousarray(x, dtype=np.float64), self.data)

    def __reduce__(self) -> tuple[Any, ...]:  # Addresses mean nothing in another process.
        return Compiled, (self.function, self.data)


@kernel
def _call_without_data(x: Floats, address: int) -> float:
    return call_at(address, np.float64, (x,))


class _UserKernel(Compiled):
    def __init__(self, function: Any) -> None:
        super().__init__(_call_without_data, address_of(function, VECTOR)[0])
        self._user_function = function

    def __reduce__(self) -> tuple[Any, ...]:
        return _UserKernel, (self._user_function,)


def as_compiled(function: Any) -> Compiled | None:
    """`function` as a compiled objective, if it is one or is a user's `numba.njit` function."""
    if numba.config.DISABLE_JIT or not USES_INTERNALS:
        return None
    if isinstance(function, Compiled):
        return function
    if not is_jitted(function) or not function.targetoptions.get("nopython"):
        return None
    try:
        returns = address_of(function, VECTOR)[1]
    except (numba.core.errors.NumbaError, RuntimeError, TypeError):  # It has another signature.
        return None
    return _UserKernel(function) if returns == types.float64 else None
