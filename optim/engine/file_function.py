"""A function in a user's Python file as an objective."""

import hashlib
import re
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from optim.arrays import Floats
from optim.errors import InputError


class FileFunction:
    """`file.py:function`. A worker loads the file for itself."""

    needs_confirming = True

    def __init__(self, reference: str) -> None:
        path, _, name = reference.rpartition(":")
        if not path or not re.fullmatch(r"\w+", name):
            raise InputError(f"name the function too, as in {reference}:objective")
        self._path, self._name = Path(path).absolute(), name
        try:
            source = self._path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read it ({error.strerror}). Check the path.", path) from error
        self.identity = f"{self._path.name}:{name} {hashlib.sha256(source).hexdigest()[:16]}"
        self.function = self._load(source)

    def __call__(self, x: Floats) -> Any:
        try:
            return self.function(x)
        except (Exception, SystemExit) as error:
            raise self._blame(error, f" at x = {x.tolist()!r:.200}") from error

    def fingerprint_parts(self) -> list[Any]:
        return [self.function]

    def __reduce__(self) -> tuple[Any, ...]:
        return FileFunction, (f"{self._path}:{self._name}",)

    def _load(self, source: bytes) -> Callable[[Floats], Any]:
        module = types.ModuleType(f"dhc_objective_{self.identity[-16:]}")
        module.__file__ = str(self._path)
        sys.modules[module.__name__] = module
        if str(self._path.parent) not in sys.path:
            sys.path.append(str(self._path.parent))  # for the modules beside it
        try:
            exec(compile(source, self._path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise self._blame(error) from error
        function = getattr(module, self._name, None)
        if not callable(function):
            raise InputError(f"it has no function {self._name!r}. Check the name.", self._path)
        return function

    def _blame(self, error: BaseException, where: str = "") -> InputError:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self._path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        return InputError(
            f"{type(error).__name__}: {error}{where}. Mend it, or return NaN where it cannot work.",
            self._path,
            line,
        )
