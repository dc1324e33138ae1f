"""Functional groups that can be drawn in several ways, of which MMFF94's typing knows one."""

from rdkit import Chem

_SINGLE, _DOUBLE = Chem.BondType.SINGLE, Chem.BondType.DOUBLE

# A pattern, then the charges of its first atoms and the bonds along them.
_REDRAWINGS = [
    (Chem.MolFromSmarts(pattern), charges, bonds)
    for pattern, charges, bonds in (
        ("[S+;X3]-[O-;X1]", (0, 0), (_DOUBLE,)),  # sulfoxides, sulfinamides, sulfites
        ("[S+;X3]-[N-;X2]", (0, 0), (_DOUBLE,)),  # sulfilimines
        ("[S+;X4]-[O-,N-;X1,X2]", (0, 0), (_DOUBLE,)),  # half-dative sulfones, sulfoximines
        ("[P+;X4]-[S-;X1]", (0, 0), (_DOUBLE,)),
        ("[N-,C-]-[N+;X2]#[N;X1]", (0, 1, -1), (_DOUBLE, _DOUBLE)),  # azides, diazo groups
    )
]
_BOUND_METAL = Chem.MolFromSmarts("[Li,Na,K,Rb,Cs,Mg,Ca,Sr,Ba,Zn,Ag]-[#7,#8,#16,F,Cl,Br,I]")
_ION = Chem.MolFromSmarts("[!+0;!$([+,+2]~[-]);!$([-]~[+,+2])]")


def redraw_dative_groups(mol: Chem.Mol) -> bool:
    """Change a sanitized molecule in place, and tell whether there was anything to change."""
    changed = False
    for pattern, charges, bonds in _REDRAWINGS:
        while atoms := mol.GetSubstructMatch(pattern):
            for atom, charge in zip(atoms, charges, strict=True):
                mol.GetAtomWithIdx(atom).SetFormalCharge(charge)
            for place, kind in enumerate(bonds):
                mol.GetBondBetweenAtoms(*atoms[place : place + 2]).SetBondType(kind)
            changed = True
    if changed:
        mol.UpdatePropertyCache(strict=False)
        Chem.SetConjugation(mol)
        Chem.SetHybridization(mol)
    return changed


def with_free_metal_ions(mol: Chem.Mol) -> Chem.Mol:
    """A salt that is drawn with a bond to its metal, as in C(=O)O[Na], split into its ions."""
    if not (pairs := mol.GetSubstructMatches(_BOUND_METAL)):
        return mol
    salt = Chem.RWMol(mol)
    for pair in pairs:
        salt.RemoveBond(*pair)
        for atom, charge in zip(map(salt.GetAtomWithIdx, pair), (1, -1), strict=True):
            atom.SetFormalCharge(atom.GetFormalCharge() + charge)
    return salt.GetMol()


def is_ionic(mol: Chem.Mol) -> bool:
    """An ion or a zwitterion. Opposite charges side by side, as in a nitro group, do not count."""
    return bool(Chem.GetFormalCharge(mol)) or mol.HasSubstructMatch(_ION)
