"""The built-in case of `dhc demo`: the thesis's molecule, from its SMILES alone."""

from molecules.cli import search_record
from molecules.formats.smiles import record_of_line
from molecules.settings import Settings
from optim.shell.flags import SearchFlags
from optim.shell.run import Run

CYCLOHEPTADECANE = "C1CCCCCCCCCCCCCCCC1"
EVALUATIONS = 100_000


def demo(run: Run, search: SearchFlags) -> None:
    if search.max_evals is None and search.max_time is None:
        run.keywords["max_evals"] = run.settings["max_evals"] = EVALUATIONS
    settings = Settings(method=search.method, window=3.0)
    search_record(run, record_of_line(f"{CYCLOHEPTADECANE} cycloheptadecane"), settings)
