"""From what a user gives to one checked molecule with all its hydrogens."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from rdkit import Chem, rdBase

from molecules.chemistry.atoms import MAX_ATOMS, check_atom_count, describe_atom
from molecules.chemistry.groups import redraw_dative_groups, with_free_metal_ions
from molecules.chemistry.salts import parent_of
from molecules.chemistry.stereo import as_conformer
from optim.arrays import Floats
from optim.errors import InputError, check_limit

MAX_SMILES = 20 * MAX_ATOMS  # characters
MACROCYCLE = 10  # atoms in a ring
_FLAT = 1e-3  # angstroms from a plane


@dataclass(frozen=True)
class Molecule:
    """
    mol: a copy with hydrogens and no conformers.
    geometry: the input's coordinates, flat, if it had any in three dimensions.
    notes: what was changed, for the user.
    name, properties: the input's title and SD fields.
    """

    mol: Chem.Mol
    geometry: Floats | None
    notes: tuple[str, ...]
    name: str
    properties: Mapping[str, str]


def prepare(
    given: Chem.Mol | str, name: str | None = None, properties: Mapping[str, str] | None = None
) -> Molecule:
    """`name` and `properties` are the molecule's own, unless a file's reader gives them."""
    if not isinstance(given, Chem.Mol | str):
        raise InputError(f"give an RDKit molecule or a SMILES string, not {given!r:.60}.")
    mol = from_smiles(given) if isinstance(given, str) else sanitized(Chem.Mol(given))
    if name is None:
        name = _text_property(mol, "_Name") if mol.HasProp("_Name") else ""
    if properties is None:
        properties = {key: _text_property(mol, key) for key in mol.GetPropNames()}
    notes: list[str] = []
    mol = _without_partners(with_free_metal_ions(mol), notes)
    _forget_wavy_bonds(mol)
    if redraw_dative_groups(mol):
        notes.append(f"a group was redrawn in the form that MMFF94 knows: {smiles_of(mol)}.")

    solid = mol.GetNumConformers() > 0 and is_solid(mol.GetConformer().GetPositions())
    if solid:
        mol.GetConformer().Set3D(True)
    mol = Chem.AddHs(mol, addCoords=solid)
    check_atom_count(mol.GetNumAtoms())
    geometry = mol.GetConformer().GetPositions().ravel() if solid else None
    mol.RemoveAllConformers()
    return Molecule(mol, geometry, tuple(notes), name, properties)


def _text_property(mol: Chem.Mol, key: str) -> str:
    try:
        return mol.GetProp(key)
    except UnicodeDecodeError as error:  # RDKit reads a file's bytes as they are.
        return error.object.decode("latin-1")


def _without_partners(mol: Chem.Mol, notes: list[str]) -> Chem.Mol:
    if len(Chem.GetMolFrags(mol)) == 1:
        return mol
    fragments = Chem.GetMolFrags(mol, asMols=True, sanitizeFrags=False)
    parent = parent_of(fragments)
    dropped = ", ".join(sorted({smiles_of(part) for part in fragments if part is not parent}))
    if parent.GetNumHeavyAtoms() == max(part.GetNumHeavyAtoms() for part in fragments):
        choice = f"the largest of {len(fragments)} fragments, and dropped {dropped}"
    else:
        choice = f"{smiles_of(parent)}, and dropped {dropped} as a counter-ion or a solvent"
    notes.append(f"kept {choice}. To search another, give it alone.")
    for name in mol.GetPropNames(includePrivate=True):
        parent.SetProp(name, _text_property(mol, name))
    return sanitized(parent)


def _forget_wavy_bonds(mol: Chem.Mol) -> None:
    """They mean what no mark means, and RDKit would let them erase the isomer that is chosen."""
    for bond in mol.GetBonds():
        bond.ClearProp("_UnknownStereo")
        if bond.GetBondDir() in (Chem.BondDir.UNKNOWN, Chem.BondDir.EITHERDOUBLE):
            bond.SetBondDir(Chem.BondDir.NONE)
        if bond.GetStereo() == Chem.BondStereo.STEREOANY:
            bond.SetStereo(Chem.BondStereo.STEREONONE)
    for atom in mol.GetAtoms():
        atom.ClearProp("_UnknownStereo")


def has_macrocycle(mol: Chem.Mol) -> bool:
    return any(len(ring) >= MACROCYCLE for ring in mol.GetRingInfo().AtomRings())


def with_conformers(mol: Chem.Mol, conformers: Floats) -> Chem.Mol:
    """A copy of a molecule that has none."""
    copy = Chem.Mol(mol)
    for number, xyz in enumerate(conformers):
        conformer = as_conformer(xyz)
        conformer.SetId(number)
        copy.AddConformer(conformer)
    return copy


def is_solid(xyz: Floats) -> bool:
    """Whether coordinates are more than a drawing, whatever their file says."""
    if len(xyz) < 4 or not np.all(np.abs(xyz) < 1e6):
        return False
    return bool(np.linalg.svd(xyz - xyz.mean(axis=0), compute_uv=False)[2] > _FLAT)


def from_smiles(text: str) -> Chem.Mol:
    """A SMILES string, perhaps followed by a CXSMILES block and a name."""
    check_limit(len(text), MAX_SMILES, "characters of SMILES", "Give one small molecule.")
    text = text.strip()
    shown = repr(text if len(text) <= 60 else text[:57] + "...")
    options = Chem.SmilesParserParams()
    options.sanitize = options.removeHs = False
    # RDKit would stop at a character outside ASCII, and keep what came before it.
    plain = re.match(r"[!-~]+(\s|$)", text)
    mol = quietly(Chem.MolFromSmiles, text, options) if plain else None
    if mol is None:
        raise InputError(
            f"{shown} is not valid SMILES. Check its atom symbols, brackets and ring numbers."
        )
    mol = sanitized(mol)
    Chem.SetBondStereoFromDirections(mol)
    Chem.AssignStereochemistry(mol, cleanIt=True, force=True)
    return mol


def smiles_of(mol: Chem.Mol) -> str:
    with rdBase.BlockLogs():
        return Chem.MolToSmiles(Chem.RemoveHs(mol))


def quietly(
    parser: Callable[..., Chem.Mol | None], *arguments: object, **options: object
) -> Chem.Mol | None:
    """What one of RDKit's parsers gives, or None, with nothing printed."""
    with rdBase.BlockLogs():
        try:
            return parser(*arguments, **options)
        except (ValueError, RuntimeError, IndexError, OverflowError):
            return None


def sanitized(mol: Chem.Mol) -> Chem.Mol:
    """The same molecule, sanitized in place, or an error that names the atom at fault."""
    if mol.GetNumAtoms() == 0:
        raise InputError("the molecule has no atoms.")
    check_atom_count(mol.GetNumAtoms())
    for atom in mol.GetAtoms():
        if atom.GetAtomicNum() == 0:
            raise InputError(
                f"{describe_atom(atom)} is a wildcard or an R group. Replace it with an element."
            )
    with rdBase.BlockLogs():
        try:
            Chem.SanitizeMol(mol)
        except Chem.AtomValenceException as error:
            atom = describe_atom(mol.GetAtomWithIdx(error.cause.GetAtomIdx()))
            raise InputError(f"{atom} has too many bonds. Check its charge and bonds.") from error
        except (Chem.KekulizeException, Chem.AtomKekulizeException) as error:
            raise InputError(
                "its aromatic atoms cannot be given alternating bonds. An aromatic nitrogen may "
                "lack its hydrogen, as in [nH], or its charge."
            ) from error
        except (ValueError, RuntimeError) as error:
            reason = " ".join(str(error).split())[:100]
            raise InputError(f"it is not a valid molecule ({reason}). Check its bonds.") from error
    return mol
