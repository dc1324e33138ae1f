"""A digest of what a function is made of: its code, and the data that it can see.

Equal digests let a journal be believed. Unequal ones prove nothing, as a counter or a comment may
be all that changed, so the journal then compares values.
"""

import functools
import hashlib
import os
import random
import re
import sys
import sysconfig
import types
import uuid
from collections import deque
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_MOST_PARTS = 300_000
_LARGEST_FILE = 2**26  # bytes; a larger one is known by its size and date
_FILE_NAME = re.compile(r".{1,300}\.[A-Za-z]\w{0,7}")
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def fingerprints(fun: Any, *others: Any) -> list[str]:
    """A digest for each part, and for each file that the parts name and that exists.

    A function may list its parts with a method `fingerprint_parts`. One that only names itself,
    by an attribute `identity`, is taken at its word.
    """
    if hasattr(fun, "fingerprint_parts"):
        parts = fun.fingerprint_parts()
    else:
        parts = [] if hasattr(fun, "identity") else [fun]
    names: set[str] = set()
    digests = [_digest(part, names) for part in [*parts, *filter(None, others)]]
    return digests + sorted(filter(None, map(_file_digest, names)))


def _digest(whole: Any, names: set[str]) -> str:
    """Adds to `names` what may be the names of files."""
    digest, waiting = hashlib.sha256(), deque([whole])
    seen: dict[int, Any] = {}  # It holds the objects, so that no id is used again.
    for _ in range(_MOST_PARTS):
        if not waiting:
            return digest.hexdigest()[:32]
        thing = waiting.popleft()
        digest.update(f"<{type(thing).__name__}>".encode())
        if isinstance(thing, Path) or (isinstance(thing, str) and _FILE_NAME.fullmatch(thing)):
            names.add(str(thing))
        if (content := _content(thing)) is not None:
            digest.update(content)
        elif id(thing) not in seen:
            seen[id(thing)] = thing
            count = len(waiting)
            try:
                waiting.extend(_parts(thing))
            except Exception:  # A user's object can fail in any way.
                break
            digest.update(str(len(waiting) - count).encode())
    return uuid.uuid4().hex  # It cannot be known, so it equals no other.


def _content(thing: Any) -> bytes | None:
    if isinstance(thing, bytes | bytearray):
        return bytes(thing)
    if isinstance(thing, int):
        return hex(thing).encode()
    if isinstance(
        thing, str | Path | float | complex | np.generic | np.ufunc | range | slice | None
    ):
        return ascii(thing).encode()
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return f"{thing.dtype}{thing.shape}".encode() + thing.tobytes()
    if isinstance(thing, np.random.Generator | np.random.RandomState | random.Random):
        return b""  # Its state moves on, and the function stays the same.
    return None


def _file_digest(name: str) -> str | None:
    path = Path(name)
    try:
        if not path.is_file():
            return None
        status = path.stat()
        is_small = status.st_size <= _LARGEST_FILE
        content = path.read_bytes() if is_small else b"%d %d" % (status.st_size, status.st_mtime_ns)
    except (OSError, ValueError):
        return None
    return hashlib.sha256(os.fsencode(path.name) + content).hexdigest()[:32]


def _parts(thing: Any) -> Iterable[Any]:
    if isinstance(thing, Mapping):
        return [part for pair in thing.items() for part in pair]
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=ascii)
    if isinstance(thing, list | tuple | deque):
        return thing
    if isinstance(thing, np.ndarray):
        return thing.ravel().tolist()
    if isinstance(thing, functools.partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, types.MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, types.BuiltinFunctionType):
        return thing.__qualname__, thing.__self__
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_consts, thing.co_names
    if isinstance(thing, types.FunctionType):
        return _function_parts(thing)
    if isinstance(thing, types.ModuleType | type):
        return _namespace_parts(thing)
    if isinstance(thing, property):
        return [thing.fget]
    if (wrapped := getattr(thing, "__dict__", {}).get("__wrapped__")) is not None:  # numba, caches
        return [wrapped]
    try:
        return type(thing), thing.__reduce_ex__(4)[1:3]
    except Exception:  # It cannot be pickled, as a lock or an open file cannot.
        return type(thing), getattr(thing, "__dict__", None)


def _function_parts(function: types.FunctionType) -> list[Any]:
    code = function.__code__
    parts = [code, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        if cell != types.CellType():  # It is not empty.
            parts.append(cell.cell_contents)
    if not code.co_filename.startswith(_LIBRARIES):
        parts += [function.__globals__.get(name) for name in _names_in(code)]
    return parts


def _names_in(code: types.CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _namespace_parts(space: types.ModuleType | type) -> list[Any]:
    """A library's module or class goes by its name, and the user's own by what it holds."""
    name = space.__module__ if isinstance(space, type) else space.__name__
    home = sys.modules.get(name) if isinstance(space, type) else space
    is_library = name.partition(".")[0] in {*sys.stdlib_module_names, "optim"}
    if is_library or str(getattr(home, "__file__", "")).startswith(_LIBRARIES):
        return [name, space.__name__]
    own = [item for key, item in vars(space).items() if key == "__call__" or key[:2] != "__"]
    return [*own, *getattr(space, "__bases__", ())]
