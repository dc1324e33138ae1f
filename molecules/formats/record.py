"""One entry of a file of molecules."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from rdkit import Chem

from optim.errors import InputError, check_limit
from optim.files.text import FilePath

MAX_RECORD_LINES = 200_000

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Record:
    """A molecule, or why it could not be read: one bad entry must not stop a library."""

    name: str
    line: int | None
    mol: Chem.Mol | None
    problem: str = ""
    properties: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class LineError(InputError):
    """A fault at a known line of an entry."""

    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def read_record(
    parse: Callable[[list[str]], Chem.Mol],
    name: str,
    line: int | None,
    properties: dict[str, str] | None = None,
) -> Record:
    """`parse` is given a list, to which it adds notes on what it assumed."""
    notes: list[str] = []
    try:
        mol = parse(notes)
    except InputError as error:
        line = error.line if isinstance(error, LineError) else line
        return Record(name.strip(), line, None, str(error), properties or {})
    return Record(name.strip(), line, mol, "", properties or {}, tuple(notes))


def split_entries(
    lines: Iterable[tuple[int, str]], is_boundary: Callable[[str], bool], path: FilePath
) -> Iterator[Lines]:
    """The stretches between boundary lines that are not blank."""
    entry: Lines = []
    for number, line in lines:
        if not is_boundary(line):
            entry.append((number, line))
            cure = "Check that the file has the format of its extension."
            check_limit(len(entry), MAX_RECORD_LINES, "lines in one entry", cure, path, number)
            continue
        if any(text.strip() for _, text in entry):
            yield entry
        entry = []
    if any(text.strip() for _, text in entry):
        yield entry


def ascii_block(lines: Iterable[str]) -> str:
    """RDKit's parsers count bytes as columns."""
    return "".join(f"{line}\n" for line in lines).encode("ascii", "replace").decode()


def one_line(text: str) -> str:
    return " ".join(text.splitlines())
