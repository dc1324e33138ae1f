"""Tripos MOL2 files."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from rdkit import Chem

from molecules.chemistry.atoms import check_atom_count
from molecules.chemistry.perception import Bond, molecule_from_atoms
from molecules.formats.atoms import element_number, position
from molecules.formats.record import LineError, Lines, Record, read_record, split_entries
from optim.errors import InputError
from optim.files.text import FilePath, stream_lines

_SECTION = "@<TRIPOS>"
# Programs disagree on aromatic and carboxylate bonds, so those are settled with the charges.
_ORDERS = {"1": 1, "2": 2, "3": 3, "am": 1, "ar": None, "un": None}
_RESONANT = ("O.CO2", "C.CAT")
_NOT_ATOMS = ("LP", "DU")


def read(path: FilePath) -> Iterator[Record]:
    uncommented = (item for item in stream_lines(path) if not item[1].lstrip().startswith("#"))
    lines = itertools.dropwhile(lambda item: not _begins(item[1]), uncommented)
    for entry in split_entries(lines, _begins, path):
        yield read_record(functools.partial(_parse, entry), entry[0][1], entry[0][0] - 1)


def _begins(line: str) -> bool:
    return line.strip().upper() == f"{_SECTION}MOLECULE"


def _parse(entry: Lines, notes: list[str]) -> Chem.Mol:
    sections = _sections(entry[1:])
    atom_lines, bond_lines = sections.get("ATOM", []), sections.get("BOND", [])
    check_atom_count(len(atom_lines))
    counts = sections[""][0][1].split()[:2] if sections[""] else []
    actual = [str(len(atom_lines)), str(len(bond_lines))]
    if not counts or not atom_lines or counts != actual[: len(counts)]:
        raise InputError(
            f"the molecule lists {actual[0]} atoms and {actual[1]} bonds, unlike its counts "
            "line. Check that it is whole."
        )

    places: dict[str, int | None] = {}
    elements: list[int] = []
    xyz, resonant = [], set()
    for number, line in atom_lines:
        fields = line.split()
        if len(fields) < 6 or fields[0] in places:
            raise LineError("an atom needs its own number, a name, x, y, z and a type.", number)
        symbol = fields[5].partition(".")[0]
        places[fields[0]] = None if symbol.upper() in _NOT_ATOMS else len(elements)
        if places[fields[0]] is not None:
            elements.append(element_number(symbol, number))
            xyz.append(position(fields[2:5], number))
        if fields[5].upper() in _RESONANT:
            resonant.add(places[fields[0]])
    bonds = [
        bond._replace(order=None, aromatic=True) if resonant & set(bond[:2]) else bond
        for bond in _bonds(bond_lines, places)
    ]
    return molecule_from_atoms(elements, np.array(xyz), bonds or None, notes)


def _sections(lines: Lines) -> dict[str, Lines]:
    sections: dict[str, Lines] = {"": []}
    current = sections[""]
    for number, line in lines:
        if line.strip().upper().startswith(_SECTION):
            current = sections.setdefault(line.strip().upper().removeprefix(_SECTION), [])
        elif line.strip():
            current.append((number, line))
    return sections


def _bonds(lines: Lines, places: dict[str, int | None]) -> Iterator[Bond]:
    for number, line in lines:
        _, first, second, kind, *_ = [*line.split(), "", "", ""]
        if first not in places or second not in places or first == second:
            raise LineError("a bond must join two of the atoms above. Correct it.", number)
        a, b = places[first], places[second]
        if a is None or b is None or kind.lower() in ("nc", "du"):
            continue
        if kind.lower() not in _ORDERS:
            raise LineError(f"a bond's type must be one of {', '.join(_ORDERS)}.", number)
        yield Bond(a, b, _ORDERS[kind.lower()], aromatic=kind.lower() == "ar")
