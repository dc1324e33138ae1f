"""Two ways to compile and cache a kernel: on numba's internals, or on its public features alone."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numba

from optim.jit.sources import cache_folder, sources_version


def own_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    from optim.jit.cache import KernelCache
    from optim.jit.linking import SelfContainedCompiler

    dispatcher = numba.njit(pipeline_class=SelfContainedCompiler, **options)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def public_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """numba's cache sees only the kernel's own file, so each version gets a folder of its own."""
    # Without our linker, fastmath would round differently in a run that reads the cache.
    options = options | {"fastmath": False}
    if version := sources_version(function):
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder() / f"numba-{version}")
        try:
            with contextlib.suppress(RuntimeError):  # No folder can be written.
                return numba.njit(cache=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = users_folder
    return numba.njit(**options)(function)


def internals_work() -> bool:
    """Try them once for each version of numba, and remember a success."""
    passed = cache_folder() / f"numba-{numba.__version__}-{sys.implementation.cache_tag}.passed"
    with contextlib.suppress(OSError):
        if passed.exists():
            return True
    try:
        from optim.jit.probe import try_internals

        try_internals(own_dispatcher)
    except Exception:  # Changed internals can fail in any way.
        return False
    with contextlib.suppress(OSError):
        passed.parent.mkdir(parents=True, exist_ok=True)
        passed.touch()
    return True
