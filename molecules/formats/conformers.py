"""A result as the text of its files: SDF, XYZ and the rows of a table."""

import math
from collections.abc import Iterator
from typing import Any

from rdkit import Chem

from molecules.chemistry.molecule import smiles_of
from molecules.ensemble import Ensemble, Isomers
from molecules.formats import sdf, xyz

SDF, XYZ, TABLE = "conformers.sdf", "conformers.xyz", "conformers.csv"
COLUMNS = ("conformer", "energy_kcal_mol", "relative_energy_kcal_mol", "boltzmann_weight", "hits")
ISOMER_COLUMNS = ("isomer", "isomer_smiles")
KCAL_PER_HARTREE = 627.509474
NOT_MINIMA = "loosely relaxed, not a minimum"
_OUR_FIELDS = {*COLUMNS, *ISOMER_COLUMNS, "degeneracy", "geometry", "warning"}


def columns(with_isomers: bool) -> tuple[str, ...]:
    return (*ISOMER_COLUMNS, *COLUMNS) if with_isomers else COLUMNS


def table_rows(found: Ensemble | Isomers) -> list[tuple[Any, ...]]:
    return [
        (*labels.values(), *row) for ensemble, labels in _parts(found) for row in _rows(ensemble)
    ]


def sdf_text(found: Ensemble | Isomers, name: str) -> str:
    """The input's properties, then ours, which replace those of an earlier run."""
    texts = []
    for ensemble, labels in _parts(found):
        shared: dict[str, Any] = dict(ensemble.properties or {})
        if {"force_field", "energy_kcal_mol"} <= shared.keys():
            shared = {key: value for key, value in shared.items() if key not in _OUR_FIELDS}
        shared |= labels
        if ensemble.settings is not None:
            shared["force_field"] = ensemble.settings.model
        if not ensemble.converged:
            shared["geometry"] = NOT_MINIMA
        if ensemble.warnings:
            shared["warning"] = "\n".join(ensemble.warnings)
        named = COLUMNS[: 4 if ensemble.converged else 3]
        own = [dict(zip(named, row, strict=False)) for row in _rows(ensemble)]
        if ensemble.degeneracies is not None:
            for fields, copies in zip(own, ensemble.degeneracies, strict=True):
                fields["degeneracy"] = f"{copies:g}"
        texts.append(sdf.entries_text(ensemble.mol, name, shared, own))
    return "".join(texts)


def xyz_text(found: Ensemble | Isomers, name: str) -> str:
    """Each comment line starts with the energy, where other conformer tools look for it."""
    texts = []
    for ensemble, labels in _parts(found):
        isomer = f"isomer={labels['isomer']} " if labels else ""
        rest = f"{name} {isomer}charge={Chem.GetFormalCharge(ensemble.mol)}".lstrip()
        if ensemble.settings is not None and ensemble.settings.xyz_energy == "hartree":
            comments = [f"{e / KCAL_PER_HARTREE:.10f} hartree {rest}" for e in ensemble.energies]
        else:
            comments = [f"{energy:.6f} kcal/mol {rest}" for energy in ensemble.energies]
        texts.append(xyz.frames_text(ensemble.mol, comments))
    return "".join(texts)


def _parts(found: Ensemble | Isomers) -> Iterator[tuple[Ensemble, dict[str, Any]]]:
    if isinstance(found, Ensemble):
        yield found, {}
        return
    for number, ensemble in enumerate(found, 1):
        yield ensemble, dict(zip(ISOMER_COLUMNS, (number, smiles_of(ensemble.mol)), strict=True))


def _rows(ensemble: Ensemble) -> list[tuple[Any, ...]]:
    energies = ensemble.energies.tolist()
    return [
        (rank, round(energy, 6), round(energy - energies[0], 6))
        + ((None, None) if math.isnan(weight) else (float(f"{weight:.6g}"), hits))
        for rank, (energy, weight, hits) in enumerate(
            zip(energies, ensemble.weights.tolist(), ensemble.hits.tolist(), strict=True), 1
        )
    ]
