"""From the command line's words to a problem: a named function, a Python file or a program."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from optim.api import minimize
from optim.arrays import Floats
from optim.budget import check_count
from optim.engine.file_function import FileFunction
from optim.engine.space import MAX_DIMENSIONS
from optim.engine.template import Template
from optim.errors import InputError, check_choice, check_limit
from optim.functions.catalogue import FUNCTIONS
from optim.functions.spec import Benchmark
from optim.program import Program
from optim.result import Result

Negatives = Annotated[str | None, Parameter(allow_leading_hyphen=True)]


@Parameter(name="*", group="Problem")
@dataclass(frozen=True, kw_only=True)
class ProblemFlags:
    command: str | None = None
    """A program to run, such as 'sim --a {x0} --b {x1}'. The value is the last number it prints."""
    value: Annotated[tuple[str, ...], Parameter(allow_leading_hyphen=True)] = ()
    """The text after which the program prints its value. Repeat it for each constraint."""
    template: Path | None = None
    """Run the program in a fresh copy of this folder, with {x0}, ... filled in its text files."""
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
    constraints: int | None = None
    """The objective gives its value, then so many numbers that must not be above 0."""
    residuals: bool = False
    """The objective gives residuals, and their sum of squares is minimized."""


@dataclass(frozen=True)
class Problem:
    """`make(seed)` gives the objective; `keywords` are the rest of `minimize`'s problem."""

    name: str
    make: Callable[[int], Callable[[Floats], Any]]
    keywords: dict[str, Any]
    benchmark: Benchmark | None = None

    def solve(self, *, seed: int, workers: Any = 1, **search: Any) -> Result:
        objective = self.make(seed)
        call = functools.partial(minimize, objective, seed=seed, **self.keywords, **search)
        if not isinstance(objective, Program):
            return call(workers=workers)
        with objective.running_on(workers, search["max_time"]) as threads:
            result = call(workers=threads)
        if result.doubts or result.trace is None:
            return result
        return replace(result, doubts=tuple(objective.doubts_about(result.trace.fun)))

    def without_noise(self, result: Result) -> float | None:
        """The true value at the result, for a noisy test function."""
        exact = self.benchmark and self.benchmark.true_value
        return exact(result.x) if exact else None


def read_problem(function: str | None, flags: ProblemFlags, out: Path) -> Problem:
    """`out` is the run's own folder, which is no part of a template."""
    if (function is None) == (flags.command is None):
        raise InputError(
            "give one objective: a name such as rosenbrock, file.py:function, or --command."
        )
    if flags.timeout is not None and flags.command is None:
        raise InputError("--timeout limits one run of --command. For the search, use --max-time.")
    if (flags.value or flags.template) and flags.command is None:
        raise InputError("--value and --template are for a program: give it with --command.")
    benchmark = None
    if function is not None and ":" not in function and not function.lower().endswith(".py"):
        check_choice("function", function, FUNCTIONS)
        benchmark = FUNCTIONS[function]
        if flags.constraints or flags.residuals:
            raise InputError(
                f"{function} gives one value: leave out --constraints and --residuals."
            )
    keywords = _read_variables(flags, benchmark)
    keywords |= {"target": flags.target, "maximize": flags.maximize}
    keywords |= {"constraints": flags.constraints, "residuals": flags.residuals}
    if function is None:
        constraints = check_count("--constraints", flags.constraints or 0, least=0)
        program = Program(
            flags.command or "",
            keywords["integer"],
            flags.timeout,
            count=None if flags.residuals else 1 + constraints,
            labels=flags.value,
            template=Template(flags.template, leave_out=out) if flags.template else None,
        )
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
    elif flags.x0 is not None:
        variables = [(-math.inf, math.inf, set())]
    else:
        raise InputError("give a range for each variable, as in --bounds=-2:2,0:10, or --x0.")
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
