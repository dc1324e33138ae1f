"""Several numbers in one flag."""

import re

from optim.errors import InputError
from optim.files.text import excerpt


def flag_numbers(flag: str, text: str, pattern: str, example: str) -> list[float]:
    """N in the pattern stands for a number."""
    number, text = r"\d+(?:\.\d+)?", text.replace(" ", "")
    if not re.fullmatch(pattern.replace("N", number), text):
        raise InputError(f"cannot read --{flag} {excerpt(text)}. Write it as in {example}.")
    return [float(found) for found in re.findall(number, text)]
