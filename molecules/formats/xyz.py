"""XYZ files, in angstroms. Each frame is one record."""

import functools
import itertools
import re
from collections.abc import Iterator

import numpy as np
from rdkit import Chem

from molecules.chemistry.atoms import check_atom_count
from molecules.chemistry.molecule import smiles_of
from molecules.chemistry.perception import molecule_from_atoms
from molecules.formats.atoms import element_number, position
from molecules.formats.record import Lines, Record, one_line, read_record
from optim.errors import InputError
from optim.files.text import FilePath, excerpt, stream_lines

_CHARGE = re.compile(r"(?<!\S)charge=([+-]?[0-9]{1,3})(?!\S)")


def read(path: FilePath) -> Iterator[Record]:
    lines = stream_lines(path)
    filled = (item for item in lines if item[1].strip() and not item[1].lstrip().startswith("#"))
    for number, line in filled:
        size = line.strip()
        if not (size.isascii() and size.isdigit() and len(size) < 19):
            message = (
                f"a frame starts with its number of atoms, not {excerpt(line)}. Check the counts."
            )
            raise InputError(message, path, number)
        check_atom_count(int(size), path, number)
        _, comment = next(lines, (0, ""))
        atoms = list(itertools.islice(filled, int(size)))
        yield read_record(functools.partial(_parse, atoms, int(size), comment), comment, number)


def _parse(atoms: Lines, size: int, comment: str, notes: list[str]) -> Chem.Mol:
    if len(atoms) < size:
        raise InputError(f"the frame has {len(atoms)} of its {size} atoms. Check that it is whole.")
    elements = [element_number(line.split()[0], number) for number, line in atoms]
    xyz = np.array([position(line.split()[1:4], number) for number, line in atoms])
    mol = molecule_from_atoms(elements, xyz, None, notes)
    stated, inferred = _CHARGE.findall(comment), Chem.GetFormalCharge(mol)
    if stated and int(stated[-1]) != inferred:
        raise InputError(
            f"the comment says charge={stated[-1]}, but the atoms suggest {smiles_of(mol)}, of "
            f"charge {inferred}. Check the hydrogens, or give SMILES or an SDF."
        )
    return mol


def frames_text(mol: Chem.Mol, comments: list[str]) -> str:
    rows = "".join(f"{atom.GetSymbol():<2} %12.6f %12.6f %12.6f\n" for atom in mol.GetAtoms())
    return "".join(
        f"{mol.GetNumAtoms()}\n{one_line(comment)}\n"
        + rows % tuple(conformer.GetPositions().ravel().tolist())
        for conformer, comment in zip(mol.GetConformers(), comments, strict=True)
    )
