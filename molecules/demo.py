"""The built-in case of `dhc demo`: the thesis's molecule, from its SMILES alone."""

from molecules.report.ensembles import EnsemblePresenter
from molecules.search import search as search_conformers
from optim.shell.flags import SearchFlags
from optim.shell.run import Run

CYCLOHEPTADECANE = "C1CCCCCCCCCCCCCCCC1"
EVALUATIONS = 100_000


def demo(run: Run, search: SearchFlags) -> None:
    if search.max_evals is None and search.max_time is None:
        run.keywords["max_evals"] = run.settings["max_evals"] = EVALUATIONS
    ensemble = search_conformers(f"{CYCLOHEPTADECANE} cycloheptadecane", window=3.0, **run.keywords)
    EnsemblePresenter(ensemble).write(run)
