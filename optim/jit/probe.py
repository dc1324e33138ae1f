"""A small trial of every internal of numba's that this package relies on."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from optim.jit.addresses import address_of, call_at


@register_jitable(_nrt=False, forceinline=True)
def _half(x: float) -> float:
    return x / 2


def _callee(x: float) -> float:
    return _half(x)


def _caller(address: int, x: float) -> float:
    return call_at(address, np.float64, (x,))


def try_internals(dispatcher: Callable[[Callable[..., Any], dict[str, Any]], Any]) -> None:
    """Compile, link, store, load and call by address. Raises if any of it fails."""
    callee, caller = (dispatcher(function, {"_nrt": False}) for function in (_callee, _caller))
    address, _ = address_of(callee, numba.float64)
    again = dispatcher(_caller, {"_nrt": False})  # It loads what the first one stored.
    if {caller(address, 3.0), again(address, 3.0)} != {1.5}:
        raise RuntimeError("a kernel gives a wrong answer")
