"""An ensemble as the text of its files: SDF, XYZ and the rows of a table."""

from collections.abc import Mapping

from molecules.ensemble import Ensemble
from molecules.formats import sdf, xyz
from molecules.settings import Settings

SDF, XYZ, TABLE = "conformers.sdf", "conformers.xyz", "conformers.csv"
COLUMNS = ("conformer", "energy_kcal_mol", "relative_energy_kcal_mol", "boltzmann_weight", "hits")


def table_rows(ensemble: Ensemble) -> list[tuple[int, float, float, float, int]]:
    energies = ensemble.energies.tolist()
    return [
        (rank + 1, round(energy, 6), round(energy - energies[0], 6), float(f"{weight:.6g}"), hits)
        for rank, (energy, weight, hits) in enumerate(
            zip(energies, ensemble.weights, ensemble.hits.tolist(), strict=True)
        )
    ]


def sdf_text(
    ensemble: Ensemble, name: str, properties: Mapping[str, str], settings: Settings
) -> str:
    """The input's properties, then ours, which replace those of an earlier run."""
    shared = {**properties, "force_field": settings.model}
    return "".join(
        sdf.entry_text(ensemble.mol, rank, name, shared | dict(zip(COLUMNS[:4], row, strict=False)))
        for rank, row in enumerate(table_rows(ensemble))
    )


def xyz_text(ensemble: Ensemble, name: str) -> str:
    """Each comment line starts with the energy, where other conformer tools look for it."""
    comments = [f"{energy:.6f} kcal/mol {name}".strip() for energy in ensemble.energies]
    return xyz.frames_text(ensemble.mol, comments)
