"""Elements and positions, for the formats that list atoms."""

from collections.abc import Sequence

from rdkit import Chem

from molecules.formats.record import LineError
from optim.errors import InputError
from optim.files.text import excerpt, parse_number

_FARTHEST = 1e5  # angstroms
_NUMBERS = {Chem.GetPeriodicTable().GetElementSymbol(z).upper(): z for z in range(1, 119)}
_NUMBERS |= {"D": 1, "T": 1} | {str(z): z for z in range(1, 119)}


def element_number(symbol: str, line: int) -> int:
    """From a symbol in any case, a label such as C12, or an atomic number."""
    key = symbol.strip().upper()
    number = _NUMBERS.get(key) or _NUMBERS.get(key.rstrip("0123456789"))
    if number is None:
        raise LineError(f"{excerpt(symbol)} is not an element. Write its symbol.", line)
    return number


def position(fields: Sequence[str], line: int) -> list[float]:
    try:
        xyz = [parse_number(field.strip()) for field in fields]
    except InputError as error:
        raise LineError(str(error), line) from error
    if len(xyz) != 3 or max(map(abs, xyz)) > _FARTHEST:
        raise LineError("an atom needs x, y and z, in angstroms.", line)
    return xyz
