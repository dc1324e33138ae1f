"""How many atoms a molecule may have, and how messages name one."""

from rdkit import Chem

from optim.errors import check_limit

MAX_ATOMS = 1_000


def check_atom_count(count: int, path: object = None, line: int | None = None) -> None:
    cure = "This is a tool for small molecules and macrocycles: cut out the part that you need."
    check_limit(count, MAX_ATOMS, "atoms", cure, None if path is None else str(path), line)


def describe_atom(atom: Chem.Atom) -> str:
    return f"atom {atom.GetIdx() + 1} ({atom.GetSymbol()})"
