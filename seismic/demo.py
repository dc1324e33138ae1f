"""The built-in case of `dhc demo`: noisy picks over a buried channel."""

from optim.shell.flags import SearchFlags
from optim.shell.run import Run
from seismic.report import plots
from seismic.report.outputs import save_tomogram
from seismic.search import invert
from seismic.synthetic import sections


def demo(run: Run, search: SearchFlags) -> None:
    truth, picks = sections.hillside(), sections.hillside_picks()
    tomogram = invert(picks, **run.keywords)
    error = sections.velocity_error(tomogram.model, truth, where=tomogram.coverage > 0)
    save_tomogram(run, tomogram, {"velocity error": f"{error:.0%} where rays pass"})
    figure = plots.model_figure(truth, picks, "The true section")
    run.write_figure("truth.png", figure, "The section that the picks were made from.")
