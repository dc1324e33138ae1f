"""PDB files. Each model is one record."""

import functools
from collections import Counter
from collections.abc import Iterator

import numpy as np
from rdkit import Chem

from molecules.chemistry.atoms import check_atom_count
from molecules.chemistry.perception import Bond, bonds_by_distance, molecule_from_atoms
from molecules.formats.atoms import element_number, position
from molecules.formats.record import Lines, Record, read_record
from optim.files.text import FilePath, read_lines

_ATOMS = ("ATOM  ", "HETATM")


def read(path: FilePath) -> Iterator[Record]:
    for entry in _split(read_lines(path), "END"):
        names = [line[10:] for _, line in entry if line.startswith(("COMPND", "TITLE "))]
        models = list(_split(entry, "ENDMDL"))
        for model in models:
            links = _links(model) or _links(models[-1])
            if atoms := [(number, line) for number, line in model if line.startswith(_ATOMS)]:
                name = names[0] if names else atoms[0][1][17:20]
                yield read_record(functools.partial(_parse, atoms, links), name, atoms[0][0])


def _links(lines: Lines) -> list[str]:
    return [line for _, line in lines if line.startswith("CONECT")]


def _split(lines: Lines, last: str) -> Iterator[Lines]:
    start = 0
    for place, (_, line) in enumerate(lines):
        if line[:6].strip() == last:
            yield lines[start:place]
            start = place + 1
    yield lines[start:]


def _parse(atoms: Lines, links: list[str], notes: list[str]) -> Chem.Mol:
    alternatives = sorted({line[16:17] for _, line in atoms} - {" ", ""})
    if len(alternatives) > 1:
        notes.append(f"of the alternate locations, {alternatives[0]} was read.")
    atoms = [atom for atom in atoms if atom[1][16:17] not in alternatives[1:]]
    check_atom_count(len(atoms))
    xyz = np.array([position([line[i : i + 8] for i in (30, 38, 46)], n) for n, line in atoms])
    elements = [element_number(_symbol(line), number) for number, line in atoms]
    places = {line[6:11].strip(): place for place, (_, line) in enumerate(atoms)}

    listed = _listed_bonds(links, places)
    # A bond listed twice is double. Where none is, the file does not tell orders at all.
    tells_orders = max(listed.values(), default=1) > 1
    bonds = [
        Bond(a, b, min(count, 3) if tells_orders else None) for (a, b), count in listed.items()
    ]
    linked = {atom for pair in listed for atom in pair}
    if not tells_orders or len(linked) < len(atoms):
        by_distance = bonds_by_distance(elements, xyz)
        bonds += [bond for bond in by_distance if not {bond.first, bond.second} <= linked]
    return molecule_from_atoms(elements, xyz, bonds, notes)


def _symbol(line: str) -> str:
    """Without the element columns, the symbol is right-justified in the name's first two."""
    if line[76:78].strip().isalpha():
        return line[76:78]
    name = line[12:16]
    two_letters = name[:2].upper() in ("CL", "BR", "SI") or name.strip() == line[17:20].strip()
    letters = "".join(filter(str.isalpha, name))
    return letters[:2] if two_letters else letters[:1]


def _listed_bonds(links: list[str], places: dict[str, int]) -> dict[tuple[int, int], int]:
    mentions: Counter[tuple[int, int]] = Counter()
    for line in links:
        atom, *others = (line[i : i + 5].strip() for i in range(6, 31, 5))
        for other in others:
            if atom and other and atom != other and {atom, other} <= places.keys():
                mentions[places[atom], places[other]] += 1
    return {
        (min(a, b), max(a, b)): max(count, mentions[b, a]) for (a, b), count in mentions.items()
    }
