"""Finding the values in what a program prints."""

import itertools
import math
import re
from collections.abc import Sequence

from optim.engine.answers import Failure

_UNSIGNED = (
    r"(?:1\.#[a-z]+\d*"  # Windows: 1.#QNAN, 1.#IND, 1.#INF
    r"|\d*\.\d+[-+]\d{3}(?![\d.])"  # Fortran drops the E from an exponent of three digits.
    r"|(?>(?:\d+\.\d*|\d+|\.\d+)(?:[edq][-+]?\d+)?)(?!\.\d)"
    r"|[qs]?nan[qs]?\b(?:\(\w*\))?|inf(?:inity)?\b)"
)
# In fields of a fixed width, a sign may be all that parts two numbers.
_NUMBER = re.compile(rf"(?:(?<![\w.])[-+]?|(?<=\d)[-+](?=\d*\.\d)){_UNSIGNED}", re.IGNORECASE)
_OVERFLOW = r"\*{2,}"  # of such a field
_FIELD = re.compile(rf"[-+]?{_UNSIGNED}|{_OVERFLOW}", re.IGNORECASE)
_GAP = re.compile(r"[\s,;\[\]()]*")
_LINK = re.compile(r"""["']?[ \t]*[=:]?""")  # between a label and its number
_OVERFLOWED = re.compile(rf"[=:][ \t]*{_OVERFLOW}(?![^\n]*\*)")
_COMMA_INSIDE = re.compile(r"(?<![\d.,])(?:\d+,\d+(?!\d*[.,]\d)|[1-9]\d{0,2}(?:,\d{3})+\.\d+)")
_COMMA = "printed a number with a comma in it; print a decimal point and no other mark"
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


class _UnreadableError(Exception):
    """What the program did, in words that follow its name."""


def read_output(
    output: str, count: int | None = 1, labels: Sequence[str] = ()
) -> list[float] | Failure:
    """The last `count` numbers, or those that follow a label, or one after each of several.

    With no count, all the numbers that end the output or follow the label.
    """
    output = _COLOUR.sub("", output).replace("\N{MINUS SIGN}", "-")
    try:
        if len(labels) > 1:
            fields = [_after(output, label, 1)[0] for label in labels]
        elif labels:
            fields = _after(output, labels[0], count)
        else:
            fields = _closing_block(output) if count is None else _last(output, count)
        return [_value(field) for field in fields]
    except _UnreadableError as error:
        return Failure(str(error))


def _last(output: str, count: int) -> list[str]:
    matches = list(_NUMBER.finditer(output))[-count:]
    if len(matches) < count:
        raise _UnreadableError(
            f"printed {len(matches)} of {count} numbers" if matches else "printed no number"
        )
    start = matches[0].start()
    if _OVERFLOWED.search(output, start):
        raise _UnreadableError("printed stars in place of a number")
    if any(each.end() > start for each in _COMMA_INSIDE.finditer(output, max(0, start - 40))):
        _refuse_comma(output[max(0, start - 40) : matches[-1].end()], count)
    return [match[0] for match in matches]


def _after(output: str, label: str, count: int | None) -> list[str]:
    words = r"[ \t]*".join(map(re.escape, label.split()))
    # Neither "val_loss" nor "loss2" is the label "loss".
    before = r"(?<!\w)" if re.match(r"\s*\w", label) else ""
    after = r"(?!\w)" if re.search(r"\w\s*$", label) else ""
    places = [*re.finditer(before + words + after, output)]
    if not places:
        raise _UnreadableError(f"did not print {label!r}")
    link = _LINK.match(output, places[-1].end())
    assert link is not None
    line, *later = output[link.end() :].splitlines() or [""]
    fields, rest = _leading_fields(line)
    if not rest:
        fields += itertools.chain(*itertools.takewhile(bool, map(_only_fields, later)))
    if len(fields) < (count or 1):
        wanted = f"{len(fields)} of {count} numbers" if fields else "no number"
        raise _UnreadableError(f"printed {wanted} after {label!r}")
    if count == 1 and re.match(r"[-+\s]*[\d.]+,\d", line):
        raise _UnreadableError(_COMMA)
    if _COMMA_INSIDE.match(line.lstrip(" \t-+")):
        _refuse_comma(line, count)
    return fields[:count]


def _closing_block(output: str) -> list[str]:
    """The numbers of the closing lines that hold nothing else."""
    lines = filter(str.strip, reversed(output.splitlines()))
    block = list(itertools.takewhile(_only_fields, lines))[::-1]
    if not block:
        raise _UnreadableError(
            "did not end with lines of numbers alone; name the text before them with --value"
        )
    _refuse_comma("\n".join(block), None)
    return [field for line in block for field in _only_fields(line)]


def _leading_fields(line: str) -> tuple[list[str], str]:
    """The numbers with which a line starts, and the rest of it."""
    fields, place = [], 0
    while (gap := _GAP.match(line, place)) and (field := _FIELD.match(line, gap.end())):
        fields.append(field[0])
        place = field.end()
    return fields, line[gap.end() if gap else place :]


def _only_fields(line: str) -> list[str]:
    fields, rest = _leading_fields(line)
    return [] if rest else fields


def _refuse_comma(text: str, count: int | None) -> None:
    """A comma between digits may part the numbers of a list, if some have a decimal point."""
    if _COMMA_INSIDE.search(text) and (count == 1 or not re.search(r"\d\.\d", text)):
        raise _UnreadableError(_COMMA)


def _value(field: str) -> float:
    text = field.lower()
    if "*" in text:
        raise _UnreadableError("printed stars in place of a number")
    if "inf" in text:
        return -math.inf if text.startswith("-") else math.inf
    if "nan" in text or "#" in text:
        raise _UnreadableError("printed NaN")
    return float(re.sub(r"[dq]|(?<=\d)(?=[-+])", "e", text))
