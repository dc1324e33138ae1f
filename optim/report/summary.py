"""A result in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Summary:
    """
    answer: a sentence or two with the answer and its verdict.
    facts: labelled lines, the most important first.
    doubts: why the result should not be trusted. Any of them makes the exit status 3.
    """

    answer: str
    facts: Mapping[str, Any]
    doubts: Sequence[str] = ()

    def text(self) -> str:
        lines = [self.answer] if self.answer else []
        warnings = (f"Warning: {doubt}" for doubt in self.doubts)
        return printable("\n".join([*lines, *aligned(self.facts), *warnings]))


def aligned(facts: Mapping[str, Any]) -> list[str]:
    width = max(map(len, facts), default=0)
    return [f"{label:<{width}}  {cell_text(value)}" for label, value in facts.items()]


def cell_text(value: Any) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
