"""Compiled kernels on disk, in the user's cache folder.

numba's own cache goes stale when a kernel in another file changes, fails on a damaged file and
shares one index between processes. Here an entry is one checksummed file, named after every source
the kernel can see. A cache that cannot be read or written only costs a compilation.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

from optim.clock import clock
from optim.jit.sources import cache_folder, sources_version

_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        self._version = sources_version(function)

    def _entry(self, signature: Any, codegen: Any) -> Path:
        platform = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple())
        checked = numba.config.BOUNDSCHECK
        key = hashlib.sha256(repr((self._version, str(signature), platform, checked)).encode())
        return cache_folder() / f"{self._name}-{key.hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        with clock.paused():
            return None if self._version is None else self._load(signature, target_context)

    def _load(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            stored = self._entry(signature, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        try:
            reduced = pickle.loads(payload)
        except (ImportError, AttributeError):  # It names a type that has since moved.
            return None
        return compiler.CompileResult._rebuild(target_context, *reduced)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._version is None or compiled.lifted or compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        entry = self._entry(signature, compiled.codegen)
        draft = entry.with_suffix(f".{os.getpid()}.part")
        try:
            entry.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(entry)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
