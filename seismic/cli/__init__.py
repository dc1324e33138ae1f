"""`dhc seismic`. Each command imports what it alone needs."""

import dataclasses
from pathlib import Path
from typing import Any

import seismic
from optim.budget import interrupted
from optim.shell.flags import BUDGET, OUTPUT, SEARCH, BudgetFlags, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run
from seismic.cli.model_flags import MODEL, ModelFlags
from seismic.cli.pick import pick
from seismic.cli.reading_flags import PICKS, PickFlags
from seismic.formats.reader import read_geometry
from seismic.formats.units import OutputUnit
from seismic.misfit import MS

app = new_app("seismic", seismic.__doc__)
app.command(pick)


@app.command
def invert(
    picks: Path,
    /,
    *,
    ensemble: int | None = None,
    switch_after: int | None = None,
    no_delays: bool = False,
    output_unit: str = "m",
    reading: PickFlags = PICKS,
    model: ModelFlags = MODEL,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find the velocity section that explains the picks.

    Parameters
    ----------
    picks
        A .sgt, SeisImager .vs, RAYINVR tx.in, Reflex .tom, CSV or Excel file.
    ensemble
        Fit so many more models, and map their spread.
    switch_after
        With --method hybrid, the GA's evaluations; by default it runs until it stalls.
    no_delays
        Do not solve a trigger delay for each shot.
    output_unit
        Of the tables and pictures: m or ft.
    """
    from seismic.report.tomogram import TomogramPresenter

    OutputUnit(output_unit)  # A wrong one is refused before the search.
    own: dict[str, Any] = {"ensemble": ensemble, "switch_after": switch_after}
    own["delays"] = not no_delays
    inputs = {"picks": picks, **dataclasses.asdict(reading)}
    settings = dataclasses.asdict(model) | own | {"output_unit": output_unit}
    with Run("seismic invert", output, search, inputs=inputs, settings=settings) as run:
        keywords = model.keywords() | own | run.keywords
        tomogram = seismic.invert(reading.read(picks), **keywords)
        TomogramPresenter(tomogram, output_unit).write(run)
    return run.status


@app.command
def layers(
    picks: Path,
    /,
    *,
    count: int | None = None,
    no_delays: bool = False,
    output_unit: str = "m",
    reading: PickFlags = PICKS,
    search: BudgetFlags = BUDGET,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find the depth of sharp boundaries, such as the top of the rock, with error bands.

    Parameters
    ----------
    picks
        A .sgt, SeisImager .vs, RAYINVR tx.in, Reflex .tom, CSV or Excel file.
    count
        The number of layers, the rock included; by default from the picks.
    no_delays
        Do not solve a trigger delay for each shot.
    output_unit
        Of the tables and pictures: m or ft.
    """
    from seismic.report.layers import LayersPresenter

    OutputUnit(output_unit)  # A wrong one is refused before the search.
    own: dict[str, Any] = {"count": count, "delays": not no_delays}
    inputs = {"picks": picks, **dataclasses.asdict(reading)}
    settings = own | {"output_unit": output_unit}
    with Run("seismic layers", output, search, inputs=inputs, settings=settings) as run:
        found = seismic.fit_layers(reading.read(picks), **own, **run.keywords)
        LayersPresenter(found, output_unit).write(run)
    return run.status


@app.command
def forward(
    model: Path,
    picks: Path | None = None,
    *,
    sources: int = 15,
    receivers: int = 41,
    noise: float = 0.0,
    refine: float = 1.0,
    length_unit: str | None = None,
    seed: int = 0,
    output: OutputFlags = OUTPUT,
) -> int:
    """Trace rays through a model, and write their times.

    Parameters
    ----------
    model
        A model.json, or a table of x, depth and velocity.
    picks
        A file of picks, whose sources and receivers are used.
    sources
        Without picks, so many shots evenly along the model.
    receivers
        Without picks, so many receivers evenly along the model.
    noise
        The standard deviation of noise to add, in ms.
    refine
        Trace on a graph so many times finer, up to 8.
    length_unit
        Of the picks: m, km, ft, cm or mm.
    seed
        For the noise.
    """
    from seismic.report.trials import write_forward
    from seismic.synthetic.sections import even_spread, shoot

    inputs = {"model": model, "picks": picks, "length_unit": length_unit}
    settings = {"sources": sources, "receivers": receivers, "noise": noise, "refine": refine}
    with Run("seismic forward", output, inputs=inputs, settings=settings | {"seed": seed}) as run:
        section = seismic.read_model(model)
        if picks is None:
            ends = even_spread(section, sources, receivers)
        else:
            ends = read_geometry(picks, section.terrain, length_unit)
        write_forward(run, section, shoot(section, ends, noise / MS, refine, seed))
    return run.status


@app.command
def checkerboard(
    picks: Path,
    /,
    *,
    size: float | None = None,
    amplitude: float = 15.0,
    no_delays: bool = False,
    reading: PickFlags = PICKS,
    model: ModelFlags = MODEL,
    search: BudgetFlags = BUDGET,
    output: OutputFlags = OUTPUT,
) -> int:
    """Show what the picks resolve, by hiding a pattern in their section and inverting for it.

    Parameters
    ----------
    picks
        A .sgt, SeisImager .vs, RAYINVR tx.in, Reflex .tom, CSV or Excel file.
    size
        The width of a checker in m; by default from the rays' depth. It is half as tall.
    amplitude
        The change of velocity in a checker, in percent.
    no_delays
        Do not solve a trigger delay for each shot.
    """
    from seismic.report.tomogram import TomogramPresenter
    from seismic.report.trials import write_checkerboard
    from seismic.synthetic.checkerboard import check_pattern, recover_pattern

    check_pattern(size, amplitude / 100)
    inputs = {"picks": picks, **dataclasses.asdict(reading)}
    settings = dataclasses.asdict(model) | {"size": size, "amplitude": amplitude}
    settings["delays"] = not no_delays
    with Run("seismic checkerboard", output, search, inputs=inputs, settings=settings) as run:
        keywords = dict(run.keywords)
        keywords["delays"] = not no_delays
        background = seismic.invert(reading.read(picks), **model.keywords(), **keywords)
        if interrupted():
            TomogramPresenter(background).write(run)
        else:
            test = recover_pattern(background, size, amplitude / 100, **keywords)
            write_checkerboard(run, test)
    return run.status
