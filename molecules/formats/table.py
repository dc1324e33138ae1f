"""CSV and Excel tables with a column of SMILES. The other columns become properties."""

import functools
from collections.abc import Iterator

from rdkit import Chem

from molecules.chemistry.molecule import from_smiles
from molecules.formats.record import Record, read_record
from optim.errors import InputError, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath

# Each in order of preference.
SMILES_COLUMNS = (
    "smiles",
    "isomeric_smiles",
    "isomericsmiles",
    "canonical_smiles",
    "cxsmiles",
    "smi",
)
NAME_COLUMNS = ("name", "title", "compound_name", "molecule_name", "id", "compound_id", "mol_id")
_SAMPLE = 20  # rows


def read(path: FilePath) -> Iterator[Record]:
    table = read_table(path, names=SMILES_COLUMNS + NAME_COLUMNS)
    column, name_column = _find(table, SMILES_COLUMNS), _find(table, NAME_COLUMNS)
    header = table.header or [""] * table.width
    rows = list(zip(table.lines.tolist(), table.rows, strict=True))
    if column is None:
        column = _column_that_parses(table)
        if not table.header and _is_title(rows[0][1][column]) and len(rows) > 1:
            header = rows.pop(0)[1]
        others = (other for other in range(table.width) if other != column)
        name_column = next(others, None) if name_column is None else name_column
        notice(f"{path}: no column is named smiles, so column {column + 1} was read as SMILES.")
    for line, cells in rows:
        properties = {
            heading.strip() or f"column {place + 1}": cell
            for place, (heading, cell) in enumerate(zip(header, cells, strict=True))
            if cell and place not in (column, name_column)
        }
        name = "" if name_column is None else cells[name_column]
        yield read_record(functools.partial(_parse, cells[column]), name, line, properties)


def _parse(cell: str, _: list[str]) -> Chem.Mol:
    if not cell.strip():
        raise InputError("the SMILES cell is empty. Fill it, or remove the row.")
    if len(cell.partition(" |")[0].split()) > 1:  # RDKit would take the rest for a name.
        raise InputError("the SMILES cell has a space in it. Remove it.")
    return from_smiles(cell)


def _find(table: Table, names: tuple[str, ...]) -> int | None:
    return next((column for name in names if (column := table.find(name)) is not None), None)


def _is_smiles(cell: str) -> bool:
    return read_record(functools.partial(_parse, cell), "", None).mol is not None


def _is_title(cell: str) -> bool:
    """A word, as opposed to a SMILES string with a slip in it."""
    return cell.replace(" ", "").replace("_", "").isalpha() and not _is_smiles(cell)


def _column_that_parses(table: Table) -> int:
    sample = table.rows[:_SAMPLE]
    columns = [
        column
        for column in range(table.width)
        if 2 * sum(_is_smiles(cells[column]) for cells in sample) >= len(sample)
    ]
    if len(columns) != 1:
        many = "several columns" if columns else "no column"
        raise InputError(f"{many} could hold the molecules. Head one 'smiles'.", table.path)
    return columns[0]
