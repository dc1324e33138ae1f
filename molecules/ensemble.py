"""What a conformer search returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rdkit import Chem

from molecules.settings import Settings
from optim.arrays import Floats, Ints
from optim.budget import Improvement
from optim.reportable import Reportable

if TYPE_CHECKING:
    from optim.report.presenter import Presenter


@dataclass(frozen=True, eq=False)
class Ensemble(Reportable):
    """
    mol: with hydrogens, and the conformers lowest first, aligned on the first.
    energies: in kcal/mol.
    weights: Boltzmann shares among these conformers, with their degeneracies.
    hits: how many descents from elsewhere ended at each.
    found: the minima in the window, before pruning.
    completeness: an estimate of the share of the window's minima that was found.
    complete: whether new minima dried up, and fresh starts then found no more.
    unspecified_stereo: the centres and bonds for which an isomer had to be chosen.
    notes: what was changed or assumed.
    warnings: why the energies should not be trusted, if so.
    history: (nfev, fun, phase) at each new lowest energy.
    converged: False if the conformers are not minima. Weights and completeness are then NaN.
    degeneracies: in proportion to the copies, mirror images included, that each stands for.
    name, properties: the input's title and SD fields.
    """

    mol: Chem.Mol
    energies: Floats
    weights: Floats = field(repr=False)
    hits: Ints = field(repr=False)
    found: int
    completeness: float
    complete: bool
    unspecified_stereo: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    nfev: int
    message: str
    history: tuple[Improvement, ...] = field(repr=False)
    converged: bool = True
    degeneracies: Floats | None = field(default=None, repr=False)
    name: str = ""
    properties: Mapping[str, str] | None = field(default=None, repr=False)
    settings: Settings | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.energies)

    def _presenter(self) -> "Presenter":
        from molecules.report.ensembles import EnsemblePresenter

        return EnsemblePresenter(self)


@dataclass(frozen=True, eq=False)
class Isomers(Reportable):
    """An ensemble for each stereoisomer of one input. Index it, or loop over it.

    smiles: of the input, with its stereochemistry open.
    truncated: whether more isomers may exist than were searched.
    notes: what was changed or assumed, and which isomers were left out.
    warnings: those of all the ensembles.
    nfev: the evaluations in all. An enantiomer is its partner's reflection, and takes none.
    """

    ensembles: tuple[Ensemble, ...]
    name: str
    smiles: str
    truncated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    nfev: int

    def __len__(self) -> int:
        return len(self.ensembles)

    def __iter__(self) -> Iterator[Ensemble]:
        return iter(self.ensembles)

    def __getitem__(self, index: int) -> Ensemble:
        return self.ensembles[index]

    def _presenter(self) -> "Presenter":
        from molecules.report.ensembles import IsomersPresenter

        return IsomersPresenter(self)
