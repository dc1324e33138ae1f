"""A method's options: a frozen dataclass, filled from a user's dict and checked by its types."""

import dataclasses
import math
import numbers
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np

from optim.errors import InputError, check_choice

Options = TypeVar("Options")


def require(condition: bool, complaint: str) -> None:
    """For the range checks in an options class's `__post_init__`."""
    if not condition:
        raise InputError(f"bad option: {complaint}.")


def read_options(kind: type[Options], given: Mapping[str, Any] | Options | None) -> Options:
    if isinstance(given, kind):
        return given
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"options must be a dict of names and values, not {given!r}.")
    hints = typing.get_type_hints(kind)
    names = [field.name for field in dataclasses.fields(typing.cast(Any, kind))]
    values = {}
    for name, value in (given or {}).items():
        if not names:
            raise InputError(f"this method takes no options, so remove {name!r}.")
        check_choice("option", name, names)
        values[name] = value.item() if isinstance(value, np.generic) else value
        if not _fits(values[name], hints[name]):
            raise InputError(f"option {name} must be {_describe(hints[name])}, not {value!r}.")
    return kind(**values)


def _alternatives(hint: Any) -> tuple[Any, ...]:
    return (
        typing.get_args(hint) if typing.get_origin(hint) in (types.UnionType, typing.Union) else ()
    )


def _fits(value: Any, hint: Any) -> bool:
    origin = typing.get_origin(hint)
    if _alternatives(hint):
        return any(_fits(value, alternative) for alternative in _alternatives(hint))
    if origin is Literal:
        return isinstance(value, str | int) and value in typing.get_args(hint)
    if origin is tuple:
        return isinstance(value, tuple | list)
    if hint in (int, float) and isinstance(value, bool):
        return False
    if hint is float:
        return isinstance(value, numbers.Real) and not math.isnan(value)
    return isinstance(value, origin or hint)


def _describe(hint: Any) -> str:
    if _alternatives(hint):
        return " or ".join(map(_describe, _alternatives(hint)))
    if typing.get_origin(hint) is Literal:
        return "one of " + ", ".join(map(repr, typing.get_args(hint)))
    words: dict[Any, str] = {
        int: "a whole number",
        float: "a number",
        bool: "true or false",
        tuple: "a list",
        type(None): "None",
        Callable: "a function",
    }
    return words.get(typing.get_origin(hint) or hint, str(hint))
