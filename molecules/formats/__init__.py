"""Files of molecules. Each reader yields records one at a time."""

from collections.abc import Callable, Iterator

from molecules.formats import mol2, pdb, sdf, smiles, table, xyz
from molecules.formats.record import Record
from optim.errors import InputError
from optim.files.text import FilePath, read_start, suffix

READERS: dict[str, Callable[[FilePath], Iterator[Record]]] = {
    **dict.fromkeys([".smi", ".smiles", ".ism", ".cxsmiles", ".txt"], smiles.read),
    **dict.fromkeys([".csv", ".tsv", ".xlsx"], table.read),
    **dict.fromkeys([".sdf", ".sd", ".mol"], sdf.read),
    **dict.fromkeys([".pdb", ".ent"], pdb.read),
    ".mol2": mol2.read,
    ".xyz": xyz.read,
}


def read_molecules(path: FilePath) -> Iterator[Record]:
    """At least one record, or an error."""
    if suffix(path) not in READERS:
        read_start(path, 1)  # A missing file is the likelier fault.
        raise InputError(f"unknown kind of file. Name it one of: {', '.join(READERS)}.", path)
    empty = True
    for record in READERS[suffix(path)](path):
        empty = False
        yield record
    if empty:
        raise InputError("it holds no molecule. Check the file and its extension.", path)
