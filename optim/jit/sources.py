"""Where compiled kernels are kept, and which version of the sources they came from."""

import functools
import hashlib
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folder() -> Path:
    return Path(os.environ.get("DHC_CACHE_DIR") or platformdirs.user_cache_dir("dhc-suite"))


def sources_version(function: Callable[..., Any]) -> str | None:
    """A digest of every source that the function can see; None if it cannot be cached."""
    if function.__closure__ is not None:  # A closure's constants are not in its source.
        return None
    try:
        return _sources_digest(Path(inspect.getfile(function)), function.__module__)
    except OSError:
        return None


@functools.cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


@functools.cache
def _imported_files(path: Path, package: str, root: Path) -> list[Path]:
    """The files of `package` and of optim that `path` imports at its top."""
    roots = {package: root, "optim": Path(__file__).parents[2]}
    files = []
    for module, names in _IMPORT.findall(_source(path)):
        parts = module.decode().split(".")
        if parts[0] in roots:
            stem = roots[parts[0]].joinpath(*parts)
            files += [stem.with_suffix(".py"), stem / "__init__.py"]
            files += [stem / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
    return [file for file in files if file.is_file()]


@functools.cache
def _sources_digest(path: Path, module: str) -> str:
    root = path.parents[min(module.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]
    seen, waiting = {path}, [path]
    while waiting:
        new = set(_imported_files(waiting.pop(), module.partition(".")[0], root)) - seen
        seen |= new
        waiting += new
    return hashlib.sha256(b"".join(sorted(map(_source, seen)))).hexdigest()[:16]
