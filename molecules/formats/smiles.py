"""SMILES files: a molecule a line, then perhaps its name, under an optional header."""

import itertools
import re
from collections.abc import Iterator

from molecules.chemistry.molecule import from_smiles
from molecules.formats import table
from molecules.formats.record import Record, read_record
from optim.files.text import FilePath, stream_lines

# SMILES has no space, comma or semicolon outside its CXSMILES block.
_ENTRY = re.compile(r'\s*"?(?P<smiles>[^\s,;"]*(?: \|[^|]*\|)?)"?[\s,;]?(?P<rest>.*)', re.DOTALL)


def read(path: FilePath) -> Iterator[Record]:
    lines = (
        (number, line)
        for number, line in stream_lines(path)
        if line.strip(' \t,;"') and not line.lstrip().startswith("#")
    )
    first = list(itertools.islice(lines, 1))
    words = re.split(r'[\s,;"]+', first[0][1].strip(' \t"').lower()) if first else []
    if words and words[0] in table.SMILES_COLUMNS and len(words) <= 2:
        first = []
    elif set(words) & set(table.SMILES_COLUMNS) and _is_heading(words[0], first[0][1]):
        yield from table.read(path)
        return
    for number, line in itertools.chain(first, lines):
        yield record_of_line(line, number)


def record_of_line(line: str, number: int | None = None) -> Record:
    smiles, rest = _ENTRY.findall(line)[0]
    name, *others = rest.strip().split("\t")
    properties = {f"column {place}": text for place, text in enumerate(others, 3)}
    return read_record(lambda _: from_smiles(smiles), name.strip('"'), number, properties)


def _is_heading(first_word: str, line: str) -> bool:
    """A molecule may be named "smiles" too."""
    return first_word in table.SMILES_COLUMNS or record_of_line(line).mol is None
