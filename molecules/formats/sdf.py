"""MDL SD and MOL files, V2000 and V3000."""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence

from rdkit import Chem

from molecules.chemistry.atoms import MAX_ATOMS, check_atom_count
from molecules.chemistry.molecule import quietly, sanitized
from molecules.chemistry.stereo import hindered_axes
from molecules.formats.record import Record, ascii_block, one_line, read_record, split_entries
from optim.errors import InputError, check_limit
from optim.files.text import FilePath, stream_lines

_COUNTS = re.compile(r"[ \d]{6}.*V[23]000\s*$")
_V3000_COUNTS = re.compile(r"M  V30 COUNTS((?:\s+\S+)*)")
_FIELD = re.compile(r">[^<]*<(.*)>")
_WEDGE = re.compile(r"^(.{9})  [16]")
_HEADER_LINES = 3


def read(path: FilePath) -> Iterator[Record]:
    for entry in split_entries(stream_lines(path), lambda line: line.strip() == "$$$$", path):
        lines = [line for _, line in entry]
        # Editors add and drop blank lines at the top, so the header is found from below.
        counts = next((i for i, line in enumerate(lines) if _COUNTS.match(line)), _HEADER_LINES)
        header = ([""] * _HEADER_LINES + lines[:counts])[-_HEADER_LINES:]
        end = next((i for i, line in enumerate(lines) if line.startswith("M  END")), len(lines))
        parse = functools.partial(_parse, ["", header[1], "", *lines[counts : end + 1]])
        yield read_record(parse, header[0], entry[0][0], _fields(lines[end + 1 :]))


def _parse(lines: list[str], _: list[str]) -> Chem.Mol:
    block = ascii_block(lines)
    for sizes in _V3000_COUNTS.findall(block.replace("-\nM  V30 ", "")):
        atoms, *others = [int(size) if size.isdigit() else 0 for size in sizes.split()] or [0]
        check_atom_count(atoms)
        check_limit(max(others, default=0), 4 * MAX_ATOMS, "bonds or groups", "Check the counts.")
    raw = quietly(Chem.MolFromMolBlock, block, sanitize=False, removeHs=False)
    if raw is not None:
        sanitized(raw)  # For its message. Stereochemistry is read only when the parser sanitizes.
    mol = quietly(Chem.MolFromMolBlock, block, removeHs=False)
    if mol is None:
        raise InputError(
            "the MOL block that starts here is damaged or cut short. Check its counts line, its "
            "atoms and bonds, and its last line, 'M  END'."
        )
    return mol


def _fields(lines: list[str]) -> dict[str, str]:
    fields: dict[str, list[str]] = {}
    value = None
    for line in lines:
        if not line.strip():
            value = None
        elif value is not None:
            value.append(line.rstrip())
        elif found := _FIELD.match(line):
            value = fields[found[1]] = []
    return {name: "\n".join(value) for name, value in fields.items()}


def entries_text(
    mol: Chem.Mol, name: str, shared: Mapping[str, object], own: Sequence[Mapping[str, object]]
) -> str:
    """An entry for each conformer, with the `shared` fields and then its `own`."""
    title = f"{_as_text(one_line(name))}\n"
    common = _fields_text({label: shared[label] for label in shared if label not in own[0]})
    return "".join(
        f"{title}{block}{common}{_fields_text(fields)}$$$$\n"
        for block, fields in zip(_blocks(mol), own, strict=True)
    )


def _blocks(mol: Chem.Mol) -> Iterator[str]:
    """Each conformer's MOL block, without its title.

    RDKit writes the first, and the others reuse it with their own coordinates, in a fifth of the
    time. That leaves out the wedges, which 3-D coordinates need only to mark a hindered axis.
    """
    lines = Chem.MolToMolBlock(mol).splitlines(keepends=True)[1:]
    if "V2000" not in lines[2] or hindered_axes(mol):
        for conformer in mol.GetConformers():
            yield Chem.MolToMolBlock(mol, confId=conformer.GetId()).partition("\n")[2]
        return
    atoms = slice(3, 3 + mol.GetNumAtoms())
    bonds = slice(atoms.stop, atoms.stop + mol.GetNumBonds())
    lines = [line.replace("%", "%%") for line in lines]
    lines[atoms] = ["%10.4f%10.4f%10.4f" + line[30:] for line in lines[atoms]]
    lines[bonds] = [_WEDGE.sub(r"\1  0", line) for line in lines[bonds]]
    template = "".join(lines)
    for conformer in mol.GetConformers():
        yield template % tuple(conformer.GetPositions().ravel().tolist())


def _fields_text(fields: Mapping[str, object]) -> str:
    parts = []
    for label, value in fields.items():
        lines = (f"{_as_text(line)}\n" for line in str(value).splitlines() if line.strip())
        parts += [f">  <{one_line(label)}>\n", *lines, "\n"]
    return "".join(parts)


def _as_text(line: str) -> str:
    """A user's text must not end the entry."""
    return f"'{line}" if line.lstrip().startswith(("$$$$", "M  END")) else line
