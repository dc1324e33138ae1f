"""Cases with a known answer: the tracer, the thesis's hybrid, and the growth of cost."""

import tracemalloc
from collections.abc import Iterator

import numpy as np

import seismic
from benchmarks.harness import cpu_timed, print_table
from optim.experiments.spec import spread
from seismic.experiments import switch_of, thesis_inversion
from seismic.misfit import MS, rms
from seismic.rays.tracer import Tracer
from seismic.synthetic import sections

_SEEDS = 5


def forward() -> None:
    """The ray tracer

    `travel_times` for 15 sources and 41 receivers on 9x5 nodes, 8000 m by 500 m, against the exact
    solution for v = 1500 + 6 z with a head wave along the bottom. Laying out the graph, once for a
    geometry, is not counted.
    """
    grid = sections.thesis_section()
    model = grid.with_velocity(np.outer(1500 + 6 * grid.depth, np.ones(len(grid.x))))
    ends = sections.even_spread(model, 15, 41)
    offset = np.abs(ends[0] - ends[1])[:, 0]
    grazing = np.sqrt(4500**2 - 1500**2) / 3  # Beyond it a head wave runs along the bottom.
    exact = np.arcsinh(np.minimum(offset, grazing) / 500) / 3 + (offset - grazing).clip(0) / 4500

    def row(refine: int) -> list[object]:
        times, calls = seismic.travel_times(model, *ends, refine=refine), 1000 // refine**3
        _, seconds = cpu_timed(
            lambda: [seismic.travel_times(model, *ends, refine=refine) for _ in range(calls)]
        )
        return [refine, f"{MS * seconds / calls:.2f}", f"{MS * rms(times - exact):.2f}"]

    print_table(["refine", "ms a call", "RMS error, ms"], map(row, (1, 2, 4)))
    tracer, rng = Tracer(model, *ends), np.random.default_rng(0)
    velocity = model.velocity.ravel() * np.exp(rng.normal(0, 0.1, model.velocity.size))
    nudges = np.exp(1e-3 * np.eye(len(velocity)))
    finite = [(tracer.times(velocity * up) - tracer.times(velocity / up)) / 2e-3 for up in nudges]
    jacobian = tracer.linearize(velocity)[1].toarray()
    gap = np.linalg.norm(jacobian - np.transpose(finite)) / np.linalg.norm(jacobian)
    print(f"\nSensitivities differ from central differences by {gap:.1%}, in the Frobenius norm.")


def hybrid() -> None:
    """The thesis's hybrid

    That survey over a stepped refractor, for 30,000 evaluations: the median and range of five
    seeds. The thesis reports a gain of 28 in misfit. The climb has no smoothing, and many
    velocities fit equally well, so it does little for their error.
    """
    cases = {
        "exact": sections.thesis_picks(),
        "3x finer graph, 2 ms noise": sections.thesis_picks(noise=0.002, refine=3),
    }
    header = ["Data", "GA's evaluations", "GA, ms²", "Hybrid, ms²", "Gain"]
    header += ["GA's velocity error, %", "Hybrid's", "Default method: ms², %"]
    print_table(header, (_hybrid_row(name, picks) for name, picks in cases.items()))


def _hybrid_row(name: str, picks: seismic.Picks) -> list[str]:
    truth = sections.thesis_section()
    runs = []
    for seed in range(_SEEDS):
        evolved = []

        def keep(progress, evolved=evolved):
            if progress.phase == "ga":
                evolved[:] = [progress.x]

        fit = thesis_inversion(picks, "hybrid", seed, callback=keep)
        switch, final = switch_of(fit), fit.history[-1].fun
        models = truth.with_velocity(np.exp(evolved[0])), fit.model
        errors = [100 * sections.velocity_error(model, truth) for model in models]
        runs.append([switch.nfev, switch.fun, final, switch.fun / final, *errors])
    default = thesis_inversion(picks, "auto", 0)
    error = 100 * sections.velocity_error(default.model, truth)
    return [name, *map(spread, np.transpose(runs)), f"{(MS * default.rms) ** 2:.2g}, {error:.2g}"]


def scaling() -> None:
    """Ten times the picks

    From 20 shots into 48 receivers. Memory is the peak that `tracemalloc` sees.
    """
    header = ["Ten times the picks by", "Picks", "CPU s", "Peak MB", "Time", "Memory"]
    print_table(header, _scaling_rows())


def _scaling_rows() -> Iterator[list[str]]:
    _cost(_survey(1, 12, 48))  # to load the kernels
    base = _survey(1, 20, 48)
    seconds, memory = _cost(base)
    for name, larger in [
        ("more shots", _survey(1, 200, 48)),
        ("more shots and receivers", _survey(1, 63, 152)),
        ("a longer line, same spread", _survey(10, 20, 48)),
    ]:
        more_seconds, more_memory = _cost(larger)
        yield [
            name,
            f"{len(base):,} to {len(larger):,}",
            f"{seconds:.2f} to {more_seconds:.2f}",
            f"{memory:.0f} to {more_memory:.0f}",
            f"{more_seconds / seconds:.1f}x",
            f"{more_memory / memory:.1f}x",
        ]


def _survey(spreads: int, shots: int, receivers: int) -> seismic.Picks:
    """Spreads of 100 m, end to end over rolling bedrock, with 0.5 ms of noise."""
    x, depth = np.linspace(0, 100 * spreads, 50 * spreads + 1), np.linspace(0, 35, 30)
    bedrock = 1 / (1 + np.exp((8 + 3 * np.sin(x / 15) - depth[:, None]) / 1.5))
    model = seismic.VelocityGrid(x, depth, 400 + 50 * depth[:, None] + 1500 * bedrock)
    layout = np.linspace(0.3, 99.7, shots), np.linspace(0, 100, receivers, endpoint=False)
    ends = [sections.spread(model, *(at + 100 * n for at in layout)) for n in range(spreads)]
    sources, receivers_at = np.concatenate(ends, axis=1)
    return sections.shoot(model, (sources, receivers_at), noise=0.0005)


def _cost(picks: seismic.Picks) -> tuple[float, float]:
    """CPU seconds; and peak megabytes, in a second run, since tracing them takes time."""
    _, seconds = cpu_timed(seismic.invert, picks)
    tracemalloc.start()
    seismic.invert(picks)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak / 1e6
