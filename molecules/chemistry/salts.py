"""Which fragment of a salt or solvate is the compound itself."""

import functools
from collections.abc import Sequence

from rdkit import Chem, rdBase

_SOLVENTS = """
    CO CCO CC(C)O CCCO CCCCO CC(C)=O CC#N CS(C)=O CN(C)C=O CCOC(C)=O CCOCC C1CCOC1 C1COCCO1 ClCCl
    ClC(Cl)Cl c1ccccc1 Cc1ccccc1 OCCO CC(O)CO
"""
_COUNTER_IONS = {
    "simple acids": """
        OC=O CC(=O)O CCC(=O)O OC(=O)O OC(=O)C(F)(F)F OC(=O)C(Cl)(Cl)Cl OC(=O)C(Cl)Cl OCC(=O)O
        CC(O)C(=O)O CC(=O)C(=O)O CC(C)(C)C(=O)O CC(=O)NCC(=O)O N#CS N=C=S
    """,
    "oxalic to sebacic, fumaric, maleic, malic, tartaric, oxoglutaric, citric, mucic": """
        OC(=O)C(=O)O OC(=O)CC(=O)O OC(=O)CCC(=O)O OC(=O)CCCC(=O)O OC(=O)CCCCC(=O)O
        OC(=O)CCCCCCCCC(=O)O OC(=O)C=CC(=O)O OC(=O)CC(O)C(=O)O OC(=O)C(O)C(O)C(=O)O
        OC(=O)CCC(=O)C(=O)O OC(=O)CC(O)(CC(=O)O)C(=O)O OC(=O)C(O)C(O)C(O)C(O)C(=O)O
    """,
    "gluconic, glucoheptonic, glucuronic, lactobionic, ascorbic, glycerophosphoric": """
        OCC(O)C(O)C(O)C(O)C(=O)O OCC(O)C(O)C(O)C(O)C(O)C(=O)O OC1OC(C(=O)O)C(O)C(O)C1O
        O=CC(O)C(O)C(O)C(O)C(=O)O OCC(O)C(OC1OC(CO)C(O)C(O)C1O)C(O)C(O)C(=O)O
        OCC(O)C1OC(=O)C(O)=C1O OCC(O)COP(=O)(O)O
    """,
    "caprylic, capric, undecylenic, lauric, palmitic, stearic, oleic, camphoric": """
        CCCCCCCC(=O)O CCCCCCCCCC(=O)O C=CCCCCCCCCC(=O)O CCCCCCCCCCCC(=O)O CCCCCCCCCCCCCCCC(=O)O
        CCCCCCCCCCCCCCCCCC(=O)O CCCCCCCCC=CCCCCCCCC(=O)O CC1(C)C(C(=O)O)CCC1(C)C(=O)O
    """,
    "benzoic, salicylic, gentisic, mandelic, cinnamic, hippuric, phthalic, nicotinic, acedoben": """
        OC(=O)c1ccccc1 OC(=O)c1ccccc1O OC(=O)c1cc(O)ccc1O OC(=O)C(O)c1ccccc1 OC(=O)C=Cc1ccccc1
        OC(=O)CNC(=O)c1ccccc1 OC(=O)c1ccccc1C(=O)O OC(=O)c1cccnc1 CC(=O)Nc1ccc(cc1)C(=O)O
    """,
    "hydroxynaphthoic, pamoic, hibenzic, fendizoic, triphenylacetic, diaroyltartaric": """
        OC(=O)c1ccc2ccccc2c1O OC(=O)c1cc2ccccc2cc1O
        OC(=O)c1cc2ccccc2c(Cc2c(O)c(C(=O)O)cc3ccccc23)c1O OC(=O)c1ccccc1C(=O)c1ccc(O)cc1
        OC(=O)c1ccccc1C(=O)c1ccc(O)c(c1)-c1ccccc1 OC(=O)C(c1ccccc1)(c1ccccc1)c1ccccc1
        OC(=O)C(OC(=O)c1ccccc1)C(OC(=O)c1ccccc1)C(=O)O
        OC(=O)C(OC(=O)c1ccc(C)cc1)C(OC(=O)c1ccc(C)cc1)C(=O)O
    """,
    "sulfonic acids and sulfates, cyclamic, docusate, bistriflimide": """
        CS(=O)(=O)O CCS(=O)(=O)O OCCS(=O)(=O)O OS(=O)(=O)CCS(=O)(=O)O OS(=O)(=O)C(F)(F)F
        OS(=O)(=O)c1ccccc1 Cc1ccc(cc1)S(=O)(=O)O Clc1ccc(cc1)S(=O)(=O)O Oc1ccc(cc1)S(=O)(=O)O
        Cc1cc(C)c(c(C)c1)S(=O)(=O)O OC(=O)c1cc(ccc1O)S(=O)(=O)O OS(=O)(=O)c1ccc2ccccc2c1
        OS(=O)(=O)c1cccc2ccccc12 OS(=O)(=O)c1cccc2c1cccc2S(=O)(=O)O
        CC1(C)C2CCC1(CS(=O)(=O)O)C(=O)C2 COS(=O)(=O)O CCOS(=O)(=O)O CCCCCCCCCCCCOS(=O)(=O)O
        OS(=O)(=O)NC1CCCCC1 CCCCC(CC)COC(=O)CC(C(=O)OCC(CC)CCCC)S(=O)(=O)O
        FC(F)(F)S(=O)(=O)NS(=O)(=O)C(F)(F)F
    """,
    "picric, saccharin, orotic, 8-chlorotheophylline, tetraphenylborate": """
        Oc1c(cc(cc1[N+](=O)[O-])[N+](=O)[O-])[N+](=O)[O-] O=C1NS(=O)(=O)c2ccccc12
        OC(=O)c1cc(=O)[nH]c(=O)[nH]1 Cn1c(=O)n(C)c2nc(Cl)[nH]c2c1=O
        c1ccccc1[B-](c1ccccc1)(c1ccccc1)c1ccccc1
    """,
    "aspartic, glutamic, pyroglutamic, lysine, arginine": """
        NC(CC(=O)O)C(=O)O NC(CCC(=O)O)C(=O)O OC(=O)C1CCC(=O)N1 NCCCCC(N)C(=O)O NC(=N)NCCCC(N)C(=O)O
    """,
    "simple amines, olamines, epolamine, tromethamine, meglumine, choline, benzathine": """
        CNC CCNCC CCN(CC)CC CC(C)N CC(C)(C)N CC(C)NC(C)C CCN(C(C)C)C(C)C CCCCN(CCCC)CCCC NC1CCCCC1
        C1CCC(CC1)NC1CCCCC1 NCCN C1CNCCN1 C1COCCN1 c1ccncc1 NCCO OCCNCCO OCCN(CCO)CCO CN(C)CCO
        OCCN1CCCC1 NC(CO)(CO)CO CNCC(O)C(O)C(O)C(O)CO C[N+](C)(C)CCO C[N+](C)(C)C
        CC[N+](CC)(CC)CC CCCC[N+](CCCC)(CCCC)CCCC c1ccccc1CNCCNCc1ccccc1 c1ccccc1CNCCc1ccccc1
    """,
}
_INORGANIC, _SOLVENT, _COUNTER_ION, _COMPOUND = range(4)


def parent_of(fragments: Sequence[Chem.Mol]) -> Chem.Mol:
    """The largest that is no usual partner; if all are, as in sodium citrate, the least usual."""
    return max(
        fragments, key=lambda part: (_role(part), part.GetNumHeavyAtoms(), part.GetNumAtoms())
    )


def _role(fragment: Chem.Mol) -> int:
    if all(atom.GetAtomicNum() != 6 for atom in fragment.GetAtoms()):
        return _INORGANIC
    return _known_roles().get(_neutral_form(fragment), _COMPOUND)


@functools.cache
def _known_roles() -> dict[str, int]:
    lists = {_SOLVENT: _SOLVENTS, _COUNTER_ION: " ".join(_COUNTER_IONS.values())}
    return {
        _neutral_form(Chem.MolFromSmiles(smiles)): role
        for role, text in lists.items()
        for smiles in text.split()
    }


def _neutral_form(fragment: Chem.Mol) -> str:
    """Its SMILES without stereochemistry, and with protons put on or off to cancel charges."""
    with rdBase.BlockLogs():
        bare = Chem.RemoveAllHs(fragment, sanitize=False)
        bare.UpdatePropertyCache(strict=False)
        for atom in bare.GetAtoms():
            hydrogens = atom.GetTotalNumHs() - atom.GetFormalCharge()
            dative = any(other.GetFormalCharge() > 0 for other in atom.GetNeighbors())
            if atom.GetFormalCharge() and hydrogens >= 0 and not dative:
                atom.SetFormalCharge(0)
                atom.SetNoImplicit(True)
                atom.SetNumExplicitHs(hydrogens)
        Chem.SanitizeMol(bare, catchErrors=True)
        return Chem.MolToSmiles(bare, isomericSmiles=False)
