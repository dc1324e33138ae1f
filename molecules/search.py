"""The conformer search, from a molecule to an ensemble."""

import numpy as np
from rdkit import Chem

from molecules.chemistry.molecule import prepare
from molecules.chemistry.stereo import as_conformer
from molecules.ensemble import Ensemble
from molecules.methods.cartesian import derivative_free
from molecules.methods.etkdg import embed_and_relax
from molecules.methods.landscape import Landscape
from molecules.methods.minima import ConformerSet, completeness
from molecules.methods.selection import select
from molecules.methods.walk import kick_and_relax
from molecules.settings import Settings
from optim.budget import Budget, Callback, Stop, generator
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import notice

GAS_CONSTANT = 0.0019872043  # kcal/mol/K

_METHODS = {"auto": kick_and_relax, "etkdg": embed_and_relax}


def search(
    mol_or_smiles: Chem.Mol | str,
    *,
    window: float | None = None,
    keep: int | None = None,
    rmsd: float | None = None,
    trans_amides: bool | None = None,
    preset: str = "lowest",
    variant: str | None = None,
    dielectric: float | None = None,
    distance_dielectric: bool | None = None,
    temperature: float | None = None,
    method: str = "auto",
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
) -> Ensemble:
    """Find a molecule's low-energy conformers. The caller's molecule is not changed.

    preset: "lowest", or "diverse" for docking. It supplies each option that is left as None.
    window: keep conformers within so many kcal/mol of the lowest.
    keep: keep at most so many.
    rmsd: drop a conformer within so many angstroms of one that is kept, over heavy atoms.
    trans_amides: hold secondary amides trans.
    variant, dielectric, distance_dielectric: as for `ForceField`.
    temperature: in kelvin, for the Boltzmann weights.
    max_evals, max_time: limits on energy evaluations and on seconds. With neither, the count
        follows the molecule's flexibility. The search also ends when new minima dry up.
    """
    budget = Budget(max_evals, max_time, callback=callback)
    settings = Settings.choose(
        preset,
        method=method,
        window=window,
        keep=keep,
        rmsd=rmsd,
        trans_amides=trans_amides,
        variant=variant,
        dielectric=dielectric,
        distance_dielectric=distance_dielectric,
        temperature=temperature,
    )
    ensemble = find_conformers(mol_or_smiles, settings, budget, seed, workers)
    for note in ensemble.notes + ensemble.warnings:
        notice(note)
    return ensemble


def find_conformers(
    given: Chem.Mol | str,
    settings: Settings,
    budget: Budget,
    seed: int | None,
    workers: WorkersLike = 1,
) -> Ensemble:
    """`search` with its options checked. It leaves the ensemble's notes for the caller to tell."""
    rng = generator(seed)
    molecule = prepare(given)
    with open_workers(workers) as pool:
        landscape = Landscape(molecule, settings, budget, rng)
        method = _METHODS.get(settings.method, derivative_free)
        minima = method(landscape, settings, budget, rng, pool)
    return _ensemble(landscape, minima, settings, budget)


def _ensemble(
    landscape: Landscape, minima: ConformerSet, settings: Settings, budget: Budget
) -> Ensemble:
    # A default budget, or one with a reserve, ends a search without the budget itself being spent.
    limit = str(Stop.MAX_EVALS if budget.reason is Stop.FINISHED else budget.reason)
    inside = minima.within(minima.window(settings))
    energies = np.array([minimum.fun for minimum in inside])
    coordinates = np.array([minimum.x.x.reshape(-1, 3) for minimum in inside])
    ranks, conformers = select(landscape.mol, coordinates, energies, settings)
    mol = Chem.Mol(landscape.mol)
    for number, xyz in enumerate(conformers):
        conformer = as_conformer(xyz)
        conformer.SetId(number)
        mol.AddConformer(conformer)

    weights = np.exp((energies[0] - energies[ranks]) / (GAS_CONSTANT * settings.temperature))
    complete = minima.dried_up and not minima.is_full
    return Ensemble(
        mol=mol,
        energies=energies[ranks],
        weights=weights / weights.sum(),
        hits=np.array([inside[rank].hits for rank in ranks]),
        found=len(inside),
        completeness=completeness(inside),
        complete=complete,
        unspecified_stereo=tuple(landscape.unspecified),
        notes=tuple(landscape.notes),
        warnings=landscape.warnings(coordinates[0]),
        nfev=budget.nfev,
        message="new minima dried up" if minima.dried_up else limit,
        history=tuple(budget.history),
    )
