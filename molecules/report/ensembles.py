"""One molecule's conformers, or its isomers', as words, files and pictures."""

from typing import TYPE_CHECKING, Any

from molecules.chemistry.molecule import smiles_of
from molecules.ensemble import Ensemble, Isomers
from molecules.formats import conformers
from molecules.report import plots, views
from optim.report.plots import convergence_figure
from optim.report.presenter import Presenter
from optim.report.summary import Summary
from optim.report.view import View
from optim.report.writer import RunWriter

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NOT_MINIMA = "They are loosely relaxed, not minima: good for docking, but not for their energies."
_KEYS = (
    "energies",
    "weights",
    "degeneracies",
    "hits",
    "found",
    "completeness",
    "complete",
    "converged",
    "unspecified_stereo",
    "nfev",
    "message",
)
_HEADINGS = (
    "Conformer",
    "Energy (kcal/mol)",
    "Above the lowest (kcal/mol)",
    "Boltzmann weight",
    "Times reached",
)
_SHOWN = 25  # rows


class EnsemblePresenter(Presenter):
    command = "molecules search"

    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble
        self._name = ensemble.name or smiles_of(ensemble.mol)

    def summary(self) -> Summary:
        ensemble = self._ensemble
        facts = {"lowest energy": f"{ensemble.energies[0]:.4f} kcal/mol", "molecule": self._name}
        if ensemble.settings is not None:
            facts["force field"] = ensemble.settings.model
        images = ", and their mirror images" if len(ensemble) > ensemble.found else ""
        facts |= {
            "conformers": f"{len(ensemble):,} kept of {ensemble.found:,} found{images}",
            "completeness": _how_sure(ensemble),
            "ended": ensemble.message,
            "evaluations": f"{ensemble.nfev:,}",
        }
        answer = (
            f"{counted(len(ensemble), 'conformer')} of {self._name[:80]}, the lowest at "
            f"{ensemble.energies[0]:.2f} kcal/mol. {_verdict([ensemble])}"
        )
        return Summary(answer, facts, ensemble.warnings)

    def results(self) -> dict[str, Any]:
        return {"name": self._ensemble.name, **_results(self._ensemble)}

    def write_files(self, run: RunWriter) -> None:
        _write_conformers(run, self._ensemble, self._name)
        run.write_table("history.csv", ["nfev", "energy_kcal_mol", "phase"], self._ensemble.history)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        return plots.structure_figure(self._ensemble, self._name, ax)

    def view(self) -> View:
        return views.ensembles_view([self._ensemble])

    def draw(self, run: RunWriter) -> None:
        ensemble = self._ensemble
        run.write_figure("structure.png", self.plot(), "The molecule in 3-D.")
        populations = " and populations" * ensemble.converged
        run.write_figure(
            "ladder.png", plots.ladder_figure(ensemble), f"The conformers' energies{populations}."
        )
        convergence = convergence_figure(
            ensemble.history, ensemble.nfev, "lowest energy so far (kcal/mol)", "energy evaluations"
        )
        run.write_figure("convergence.png", convergence, "The lowest energy as the search went on.")
        width = 5 if ensemble.converged else 3
        rows = [row[:width] for row in conformers.table_rows(ensemble)[:_SHOWN]]
        run.report.table(_HEADINGS[:width], rows, "The lowest conformers")


class IsomersPresenter(Presenter):
    command = "molecules search"

    def __init__(self, isomers: Isomers) -> None:
        self._isomers = isomers
        self._name = isomers.name or isomers.smiles

    def summary(self) -> Summary:
        isomers = self._isomers
        facts = {"isomers": f"{len(isomers):,}", "molecule": self._name}
        if isomers[0].settings is not None:
            facts["force field"] = isomers[0].settings.model
        for number, one in enumerate(isomers.ensembles[:_SHOWN], 1):
            facts[f"isomer {number}"] = (
                f"{smiles_of(one.mol)}: {counted(len(one), 'conformer')} from "
                f"{one.energies[0]:.4f} kcal/mol"
            )
        facts["evaluations"] = f"{isomers.nfev:,}"
        more = "It has more isomers, which were not searched. " * isomers.truncated
        answer = (
            f"{counted(len(isomers), 'stereoisomer')} of {self._name[:80]}, with "
            f"{counted(sum(map(len, isomers)), 'conformer')}. {more}{_verdict(list(isomers))}"
        )
        return Summary(answer, facts, isomers.warnings)

    def results(self) -> dict[str, Any]:
        isomers = self._isomers
        return {
            "name": isomers.name,
            "smiles": isomers.smiles,
            "conformers": sum(map(len, isomers)),
            "isomers": len(isomers),
            "truncated": isomers.truncated,
            "ensembles": [{"isomer": n, **_results(one)} for n, one in enumerate(isomers, 1)],
            "nfev": isomers.nfev,
        }

    def write_files(self, run: RunWriter) -> None:
        _write_conformers(run, self._isomers, self._name)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        return plots.isomers_figure(self._isomers, self._name, ax)

    def view(self) -> View:
        return views.ensembles_view(self._isomers.ensembles)

    def draw(self, run: RunWriter) -> None:
        run.write_figure("ladder.png", self.plot(), "The energies of each isomer's conformers.")
        run.report.table(
            ("Isomer", "SMILES", "Conformers", "Lowest energy (kcal/mol)", "Completeness"),
            [
                (number, smiles_of(one.mol), len(one), one.energies[0], _how_sure(one))
                for number, one in enumerate(self._isomers, 1)
            ],
            "The stereoisomers",
        )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _results(ensemble: Ensemble) -> dict[str, Any]:
    results = {"smiles": smiles_of(ensemble.mol), "conformers": len(ensemble)}
    results |= {key: getattr(ensemble, key) for key in _KEYS}
    return results if ensemble.converged else results | {"weights": None, "hits": None}


def _write_conformers(run: RunWriter, found: Ensemble | Isomers, name: str) -> None:
    run.write_text(conformers.SDF, conformers.sdf_text(found, name))
    run.write_text(conformers.XYZ, conformers.xyz_text(found, name))
    columns = conformers.columns(isinstance(found, Isomers))
    run.write_table(conformers.TABLE, columns, conformers.table_rows(found))


def _verdict(ensembles: list[Ensemble]) -> str:
    if any(ensemble.warnings for ensemble in ensembles):
        return "Do not trust the result: see the warning."
    if not all(ensemble.converged for ensemble in ensembles):
        return NOT_MINIMA
    if all(ensemble.complete for ensemble in ensembles):
        return "The search is probably complete."
    return "The search is not complete: a longer one may find more, or lower ones."


def _how_sure(ensemble: Ensemble) -> str:
    if not ensemble.converged:
        return "unknown: the conformers are not minima"
    if ensemble.settings is not None and ensemble.settings.method not in ("auto", "etkdg"):
        return f"unknown: {ensemble.settings.method} looks for one minimum"
    lowest = f"the lowest was reached {counted(int(ensemble.hits[0]), 'time')}"
    if ensemble.complete:
        return f"probably complete; {lowest}"
    share = min(ensemble.completeness, 0.99)
    return f"not complete: very roughly {share:.0%} of the window; {lowest}"
