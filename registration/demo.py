"""The built-in case: a noisy face scan of the phantom, with strays, in a random pose."""

from optim.shell.flags import SearchFlags
from optim.shell.run import Run
from registration.report.presenter import AlignmentPresenter
from registration.search import align
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import Scanner, simulate


def demo(run: Run, search: SearchFlags) -> None:
    target = Phantom().target()
    # The thesis's squared distance, which the other methods use, has no defence against strays.
    scanner = Scanner(points=1500, outliers=0.1 if search.method == "auto" else 0.0)
    simulation = simulate(target, scanner, search.seed)
    alignment = align(simulation.scan, target, **run.keywords)
    error = simulation.error(alignment.matrix, target)
    AlignmentPresenter(alignment, error).write(run)
