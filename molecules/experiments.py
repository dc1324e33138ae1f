"""Section 5.3 of the thesis: cycloheptadecane, and the climb against Powell's method on it."""

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors

from molecules.chemistry.molecule import prepare
from molecules.demo import CYCLOHEPTADECANE
from molecules.forcefield.probe import probing_objective
from molecules.formats import read_molecules
from molecules.methods.cartesian import box_around
from molecules.methods.landscape import Landscape
from molecules.report import plots
from molecules.search import search
from molecules.settings import Settings as SearchSettings
from optim.arrays import Floats
from optim.budget import Budget, Improvement, generator
from optim.engine.space import Space
from optim.errors import InputError
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.methods.driver import run_method
from optim.report.plots import best_after, draw_runs, new_figure, plain

NOISE = 0.05  # angstroms, on each coordinate of the near-optimal start
QUICK_RUNS, FULL_RUNS = (3, 20_000), (10, 50_000)  # starts, and evaluations from each
TIE, FLOOR = 0.05, 0.001  # kcal/mol
LABELS = {"dhc": "Procedure 2-1", "powell": "Powell", "l-bfgs": "L-BFGS, with the gradient"}

History = list[Improvement]
Row = tuple[str, str, int, float, float]


def _molecule(settings: Settings) -> tuple[str, Chem.Mol | str]:
    if not settings.data:
        return "cycloheptadecane", CYCLOHEPTADECANE
    record = next(read_molecules(settings.data[0]))
    if record.mol is None:
        raise InputError(record.problem, settings.data[0], record.line)
    return record.name or settings.data[0].name, record.mol


def _lowest(settings: Settings) -> tuple[str, Chem.Mol, float]:
    name, given = _molecule(settings)
    evals = 60_000 if settings.quick else 300_000
    ensemble = search(given, keep=1, max_evals=evals, seed=settings.seed)
    return name, ensemble.mol, float(ensemble.energies[0])


def figure_5_5(settings: Settings) -> Outcome:
    name, mol, energy = _lowest(settings)
    xyz = mol.GetConformer().GetPositions()
    figure, axes = new_figure(size=(7, 6))
    plots.draw_molecule(axes, mol, xyz)
    axes.set_title(plain(f"{name[:50]}: the lowest conformer found, {energy:.3f} kcal/mol"))
    claim = Claim(
        paper="Cycloheptadecane has 51 atoms, so the problem has 153 dimensions.",
        ours=f"{rdMolDescriptors.CalcMolFormula(mol)}: {len(xyz)} atoms, {xyz.size} dimensions",
        test="three coordinates for each atom" if settings.data else "the counts are the same",
        holds=xyz.size == (3 * mol.GetNumAtoms() if settings.data else 153),
    )
    rows = [(atom.GetSymbol(), *xyz[atom.GetIdx()].round(4)) for atom in mol.GetAtoms()]
    return Outcome(
        figure,
        ["element", "x_angstrom", "y_angstrom", "z_angstrom"],
        rows,
        [claim],
        runs="one conformer search",
        reconstructed="The thesis does not say which conformer it draws.",
    )


def figure_5_6(settings: Settings) -> Outcome:
    name, mol, lowest = _lowest(settings)
    runs, evals = QUICK_RUNS if settings.quick else FULL_RUNS
    rng = generator(settings.seed)
    landscape = Landscape(prepare(mol), SearchSettings(), Budget(), rng)
    starts = _starts(landscape, runs, rng)
    figure, panels = new_figure(1, len(starts), size=(12, 4.5))
    rows: list[Row] = []
    claims = []
    for axes, (start, spaces) in zip(panels, starts.items(), strict=True):
        ends = {}
        for method, label in LABELS.items():
            histories = [_descend(landscape, method, space, evals, rng) for space in spaces]
            draw_runs(axes, [_above(lowest, history) for history in histories], evals, label)
            ends[method] = np.array([best_after(h, [evals // 10, evals]) for h in histories])
            rows += [(start, method, run + 1, a, b) for run, (a, b) in enumerate(ends[method])]
        axes.set(title=f"from {start}", xlabel="energy evaluations", yscale="log")
        claims.append(_lower_than_powell(start, ends, evals))
    claims.append(_gradient_is_quicker(rows))
    panels[0].set_ylabel("energy above the lowest conformer (kcal/mol)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(plain(name[:90]))
    return Outcome(
        figure,
        ["start", "method", "run", f"energy_after_{evals // 10}", f"energy_after_{evals}"],
        rows,
        claims,
        runs=f"{runs} starts of each kind, the same for each method, of {evals:,} evaluations",
        reconstructed=(
            "The thesis names no force field, starts or box. Ours are MMFF94; the lowest conformer "
            f"with {NOISE} angstroms of noise, and both readings of 'a random configuration'; and "
            "2 angstroms on each side of a conformer, or the molecule's length on each side of "
            f"random coordinates. Curves are floored at {FLOOR} kcal/mol."
        ),
    )


def _starts(landscape: Landscape, runs: int, rng: np.random.Generator) -> dict[str, list[Space]]:
    best = landscape.start.x
    embedded = [landscape.embed("random", Budget(), rng) for _ in range(runs)]
    conformers = [rng.normal(best, 0.5) if x is None else x for x in embedded]
    clouds = rng.normal(0.0, best.std(), (runs, best.size))
    return {
        "near the optimum": [box_around(rng.normal(best, NOISE)) for _ in range(runs)],
        "a random conformer": [box_around(x) for x in conformers],
        "random coordinates": [box_around(x, reach=float(np.ptp(best)) + 1) for x in clouds],
    }


def _descend(
    landscape: Landscape, method: str, space: Space, evals: int, rng: np.random.Generator
) -> History:
    if method == "l-bfgs":  # It keeps no history, so it is run again to each length.
        lengths = np.unique(np.geomspace(1, 1000, 25).astype(int)).tolist()
        descents = [landscape.relaxer.relax(np.array(space.x0), length) for length in lengths]
        return [Improvement(descent.nfev, descent.fun, "") for descent in descents]
    objective = probing_objective(landscape.parameters)
    return list(run_method(method, objective, space, Budget(evals), rng).history)


def _above(lowest: float, history: History) -> History:
    return [row._replace(fun=max(row.fun - lowest, FLOOR)) for row in history]


def _lower_than_powell(start: str, ends: dict[str, Floats], evals: int) -> Claim:
    ours, powell = ends["dhc"], ends["powell"]
    gap = np.median(ours, axis=0) - np.median(powell, axis=0)
    return Claim(
        paper=f"From {start}, Procedure 2-1's trace lies below Powell's.",
        ours=f"{spread(ours[:, 0])} against {spread(powell[:, 0])} kcal/mol after {evals // 10:,} "
        f"evaluations; {spread(ours[:, 1])} against {spread(powell[:, 1])} after {evals:,}",
        test=f"its median is lower at one count, and at most {TIE} higher at the other",
        holds=bool(gap.min() < 0 and gap.max() < TIE),
    )


def _gradient_is_quicker(rows: list[Row]) -> Claim:
    def early(method: str) -> list[float]:
        return [row[3] for row in rows if row[:2] == ("a random conformer", method)]

    return Claim(
        paper="A method that uses the gradient will be more efficient.",
        ours=f"from a random conformer, L-BFGS is at {spread(early('l-bfgs'))} kcal/mol when "
        f"Procedure 2-1 is at {spread(early('dhc'))}",
        test="its median is lower after a tenth of the evaluations",
        holds=bool(np.median(early("l-bfgs")) < np.median(early("dhc"))),
    )


EXPERIMENTS = [
    Experiment("yuret-figure-5-5", "The cycloheptadecane molecule", figure_5_5, data="MOLECULE"),
    Experiment(
        "yuret-figure-5-6",
        "Procedure 2-1 and Powell's method on a molecule's energy",
        figure_5_6,
        data="MOLECULE",
    ),
]
