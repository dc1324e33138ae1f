"""From the command line's words to a problem: a named function, a Python file or a program."""

import functools
import hashlib
import re
import sys
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from optim.arrays import Floats
from optim.engine.program import Program
from optim.engine.space import MAX_DIMENSIONS
from optim.errors import InputError, check_choice, check_limit
from optim.functions.catalogue import FUNCTIONS
from optim.functions.spec import Benchmark
from optim.result import Result

Negatives = Annotated[str | None, Parameter(allow_leading_hyphen=True)]


@Parameter(name="*", group="Problem")
@dataclass(frozen=True, kw_only=True)
class ProblemFlags:
    command: str | None = None
    """A program to run, such as 'sim --a {x0} --b {x1}'. The value is the last number it prints."""
    timeout: float | None = None
    """Seconds after which one run of the program has failed."""
    bounds: Negatives = None
    """low:high for each variable, such as -2:2,0:10. Add :int or :log, as in 1:8:int."""
    dimension: int | None = None
    """The number of variables, for a named function or a single low:high."""
    x0: Annotated[Negatives, Parameter(name="--x0")] = None
    """A start, such as -1,1."""
    target: Annotated[float | None, Parameter(allow_leading_hyphen=True)] = None
    """Stop at this value or better."""
    maximize: bool = False
    """Look for the highest value."""


@dataclass(frozen=True)
class Problem:
    """`make(seed)` gives the objective; `keywords` are the rest of `minimize`'s problem."""

    name: str
    make: Callable[[int], Callable[[Floats], Any]]
    keywords: dict[str, Any]
    benchmark: Benchmark | None = None

    def true_value(self, result: Result) -> float:
        """The result's own value, or for a noisy test function the one without noise."""
        exact = self.benchmark and self.benchmark.true_value
        return exact(result.x) if exact else result.fun


def read_problem(function: str | None, flags: ProblemFlags) -> Problem:
    if (function is None) == (flags.command is None):
        raise InputError(
            "give one objective: a name such as rosenbrock, file.py:function, or --command."
        )
    if flags.timeout is not None and flags.command is None:
        raise InputError("--timeout limits one run of --command. For the search, use --max-time.")
    benchmark = None
    if function is not None and ":" not in function and not function.lower().endswith(".py"):
        check_choice("function", function, FUNCTIONS)
        benchmark = FUNCTIONS[function]
    keywords = _read_variables(flags, benchmark)
    keywords |= {"target": flags.target, "maximize": flags.maximize}
    if function is None:
        program = Program(flags.command or "", keywords["integer"], flags.timeout)
        return Problem(program.identity, lambda _: program, keywords)
    if benchmark is not None:
        return Problem(function, functools.partial(_named, function), keywords, benchmark)
    in_file = FileFunction(function)
    return Problem(function, lambda _: in_file, keywords)


def _named(name: str, seed: int) -> Callable[[Floats], float]:
    function: Any = FUNCTIONS[name].make(max(seed, 0))
    function.identity = name  # for the journal
    return function


def _read_variables(flags: ProblemFlags, benchmark: Benchmark | None) -> dict[str, Any]:
    if flags.bounds is not None:
        variables = [_read_range(text) for text in flags.bounds.split(",")]
    elif benchmark is not None:
        variables = [(benchmark.low, benchmark.high, set())]
    else:
        raise InputError("give a range for each variable, as in --bounds=-2:2,0:10")
    x0 = None if flags.x0 is None else [_number(text, "--x0") for text in flags.x0.split(",")]
    count = flags.dimension
    if count is None and len(variables) == 1:
        count = len(x0) if x0 else benchmark.dimension if benchmark else 1
    if count is not None:
        check_limit(count, MAX_DIMENSIONS, "variables", "Search over fewer at a time.")
        if count < 1 or len(variables) not in (1, count):
            raise InputError(f"--dimension is {count}, but --bounds has {len(variables)} ranges.")
        variables *= count // len(variables)
    if benchmark and not benchmark.any_dimension and len(variables) != benchmark.dimension:
        raise InputError(
            f"this function takes {benchmark.dimension} variables, not {len(variables)}."
        )
    return {
        "bounds": [(low, high) for low, high, _ in variables],
        "x0": x0,
        "integer": ["int" in kinds for *_, kinds in variables],
        "log": ["log" in kinds for *_, kinds in variables],
    }


def _read_range(text: str) -> tuple[float, float, set[str]]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 2 or not set(parts[2:]) <= {"int", "log"}:
        raise InputError(
            f"cannot read {text!r} in --bounds. Write low:high, low:high:int or low:high:log for "
            "each variable, with commas between them, as in --bounds=-2:2,0:10"
        )
    return _number(parts[0], "--bounds"), _number(parts[1], "--bounds"), set(parts[2:])


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} in {flag} is not a number. Write it like -2.5") from None


class FileFunction:
    """`file.py:function`. A worker loads the file for itself."""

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
        except Exception as error:
            raise self._blame(error, f" at x = {x.tolist()!r:.200}") from error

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
        except Exception as error:
            raise self._blame(error) from error
        function = getattr(module, self._name, None)
        if not callable(function):
            raise InputError(f"it has no function {self._name!r}. Check the name.", self._path)
        return function

    def _blame(self, error: Exception, where: str = "") -> InputError:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self._path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        return InputError(
            f"{type(error).__name__}: {error}{where}. Mend it, or return NaN where it cannot work.",
            self._path,
            line,
        )
