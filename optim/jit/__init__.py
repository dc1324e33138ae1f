"""The one decorator that compiles kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
from numba.extending import register_jitable

from optim.jit.dispatchers import internals_work, own_dispatcher, public_dispatcher
from optim.jit.pausing import pause_while_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

pause_while_compiling()
USES_INTERNALS = not numba.config.DISABLE_JIT and internals_work()

# Everything in fastmath but the promises of no NaN and no infinity, which drop our checks.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, inline: bool = False, fastmath: bool = False, allocates: bool = True
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, inline: bool = False, fastmath: bool = False, allocates: bool = True
) -> Any:
    """Compile a function on first use, cached on disk and free of the GIL.

    inline: paste the body into its callers. An algorithm that takes another kernel as an
        argument needs this (or `optim.jit.compiled.call_at`) for its caller to be cached.
    fastmath: let sums be reordered, so that loops vectorize.
    allocates: False for a kernel that makes and returns no array. It then counts no references,
        which otherwise dominates short calls that take many arrays.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    options["fastmath"] = _FAST_MATH if fastmath else False
    if inline:
        options["inline"] = "always"
    if not allocates and USES_INTERNALS:
        options["_nrt"] = False

    def compile_lazily(source: Function) -> Function:
        return (own_dispatcher if USES_INTERNALS else public_dispatcher)(source, options)

    return compile_lazily if function is None else compile_lazily(function)


@overload
def subroutine(function: Function, /) -> Function: ...
@overload
def subroutine(*, inline: bool) -> Callable[[Function], Function]: ...
def subroutine(function: Any = None, /, *, inline: bool = True) -> Any:
    """Compile a helper that only kernels call, and that makes no array, into its callers.

    It gets no entry from Python and no cache file, which for large NamedTuples take most of the
    time to compile, and a call costs nothing. Called from Python, it runs uncompiled.

    inline: False for a long helper, whose copies would be slow to compile.
    """
    tuning = {"_nrt": False, "forceinline": inline} if USES_INTERNALS else {}
    register = register_jitable(error_model="numpy", **tuning)
    return register if function is None else register(function)
