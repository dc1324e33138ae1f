"""The conformer search, from a molecule to an ensemble."""

import dataclasses
import functools
import math
from typing import Any, Literal, overload

import numpy as np
from rdkit import Chem

from molecules.chemistry.groups import is_ionic
from molecules.chemistry.molecule import Molecule, has_macrocycle, prepare, with_conformers
from molecules.chemistry.symmetry import degeneracies
from molecules.ensemble import Ensemble, Isomers
from molecules.forcefield.barriers import hold_hindered_axes
from molecules.methods.cartesian import derivative_free
from molecules.methods.etkdg import embed_and_relax
from molecules.methods.fast import sample_loosely
from molecules.methods.isomers import search_isomers
from molecules.methods.landscape import Landscape
from molecules.methods.minima import completeness
from molecules.methods.selection import select
from molecules.methods.walk import kick_and_relax
from molecules.settings import Plan, Settings
from optim.arrays import Floats
from optim.budget import Callback, Stop, generator
from optim.engine.workers import Workers, WorkersLike, open_workers
from optim.errors import notice

GAS_CONSTANT = 0.0019872043  # kcal/mol/K
IN_A_VACUUM = (
    "it is an ion or a zwitterion, and in a vacuum its charges fold it up. For shapes nearer to "
    "those in water, add --dielectric 20."
)

_METHODS = {"auto": kick_and_relax, "etkdg": embed_and_relax}


@overload
def search(mol_or_smiles: Chem.Mol | str, *, stereo: Literal["all"], **options: Any) -> Isomers: ...
@overload
def search(
    mol_or_smiles: Chem.Mol | str, *, stereo: Literal["one"] = "one", **options: Any
) -> Ensemble: ...
def search(  # type: ignore[misc]
    mol_or_smiles: Chem.Mol | str,
    *,
    window: float | None = None,
    keep: int | None = None,
    rmsd: float | None = None,
    trans_amides: bool | None = None,
    preset: str = "lowest",
    stereo: str = "one",
    max_isomers: int | None = None,
    variant: str | None = None,
    dielectric: float | None = None,
    distance_dielectric: bool | None = None,
    temperature: float | None = None,
    xyz_energy: str | None = None,
    method: str = "auto",
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
) -> Ensemble | Isomers:
    """Find a molecule's low-energy conformers. The caller's molecule is not changed.

    preset: "lowest"; or for docking "diverse", or "fast", whose conformers are not minima. It
        supplies each option that is left as None.
    window: keep conformers within so many kcal/mol of the lowest.
    keep: keep at most so many.
    rmsd: drop a conformer within so many angstroms of one that is kept, over heavy atoms.
    trans_amides: hold secondary amides trans.
    stereo: "one" chooses an isomer where the input leaves that open. "all" searches each, up to
        `max_isomers`, and returns `Isomers`.
    variant, dielectric, distance_dielectric: as for `ForceField`.
    temperature: in kelvin, for the Boltzmann weights.
    xyz_energy: "kcal/mol" or "hartree", for the XYZ file that `save` writes.
    max_evals, max_time: limits on energy evaluations and on seconds, for each isomer. With neither,
        the count follows the molecule's flexibility. The search also ends when it is complete.
    """
    settings = Settings.choose(
        preset,
        method=method,
        window=window,
        keep=keep,
        rmsd=rmsd,
        trans_amides=trans_amides,
        stereo=stereo,
        max_isomers=max_isomers,
        variant=variant,
        dielectric=dielectric,
        distance_dielectric=distance_dielectric,
        temperature=temperature,
        xyz_energy=xyz_energy,
    )
    plan = Plan(settings, max_evals, max_time, seed)
    found = search_molecule(prepare(mol_or_smiles), plan, workers, callback)
    for note in found.notes + found.warnings:
        notice(note)
    return found


def search_molecule(
    molecule: Molecule, plan: Plan, workers: WorkersLike = 1, callback: Callback | None = None
) -> Ensemble | Isomers:
    """`search` with its input checked. It leaves the result's notes for the caller to tell."""
    molecule = hold_hindered_axes(molecule)
    if plan.settings.in_a_vacuum and is_ionic(molecule.mol):
        molecule = dataclasses.replace(molecule, notes=(*molecule.notes, IN_A_VACUUM))
    with open_workers(workers) as pool:
        search_one = functools.partial(_search_isomer, plan=plan, workers=pool, callback=callback)
        if plan.settings.stereo == "all":
            return search_isomers(molecule, plan.settings.max_isomers, search_one)
        return search_one(molecule)


def _search_isomer(
    molecule: Molecule, plan: Plan, workers: Workers, callback: Callback | None
) -> Ensemble:
    settings, budget, rng = plan.settings, plan.budget(callback), generator(plan.seed)
    loosely = settings.loose and not has_macrocycle(molecule.mol)
    landscape = Landscape(molecule, settings, budget, rng, hurried=loosely)
    method = sample_loosely if loosely else _METHODS.get(settings.method, derivative_free)
    minima = method(landscape, settings, budget, rng, workers)

    inside = minima.within(minima.window(settings))
    energies = np.array([minimum.fun for minimum in inside])
    coordinates = np.array([minimum.x.x.reshape(-1, 3) for minimum in inside])
    chiral = landscape.framework is not None
    ranks, conformers = select(landscape.mol, coordinates, energies, settings, chiral)
    copies = None if loosely else _copies(landscape.mol, conformers, ranks)

    # A default budget, or one with a reserve, ends a search without the budget itself being spent.
    limit = Stop.MAX_EVALS if budget.reason is Stop.FINISHED else budget.reason
    return Ensemble(
        mol=with_conformers(landscape.mol, conformers),
        energies=energies[ranks],
        weights=_boltzmann_weights(energies[ranks], copies, settings.temperature),
        hits=np.array([inside[rank].hits for rank in ranks]),
        found=len(inside),
        completeness=math.nan if loosely else completeness(inside),
        complete=minima.is_complete,
        unspecified_stereo=tuple(landscape.unspecified),
        notes=tuple(landscape.notes),
        warnings=landscape.warnings(coordinates[0]),
        nfev=budget.nfev,
        message=minima.ending or str(limit),
        history=tuple(budget.history),
        converged=not loosely,
        degeneracies=copies,
        name=molecule.name,
        properties=molecule.properties,
        settings=settings,
    )


def _copies(mol: Chem.Mol, conformers: Floats, ranks: list[int]) -> Floats:
    """Where both mirror images of a minimum are kept, each stands for half of its copies."""
    kinds = np.array([1000 * atom.GetAtomicNum() + atom.GetIsotope() for atom in mol.GetAtoms()])
    return degeneracies(conformers, kinds) / np.bincount(ranks)[ranks]


def _boltzmann_weights(energies: Floats, copies: Floats | None, temperature: float) -> Floats:
    if copies is None:
        return np.full(len(energies), math.nan)
    weights = copies * np.exp((energies[0] - energies) / (GAS_CONSTANT * temperature))
    return weights / weights.sum()
