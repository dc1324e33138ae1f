"""Results as files, figures and a summary on a Run."""

import importlib.util
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import interrupted
from optim.errors import InputError, notice
from optim.report.plots import convergence_figure
from optim.shell.run import Run
from registration.alignment import Alignment
from registration.formats.fif import trans_bytes
from registration.formats.geometry import Geometry
from registration.formats.ply import ply_bytes
from registration.formats.transforms import itk_text, matrix_json, matrix_text
from registration.geometry.frames import LPS, LPS_TO_RAS, RAS, SURFACE_RAS, UNSTATED, moved
from registration.report import plots
from registration.synthetic.simulation import Simulation
from registration.target import Target

RESEARCH_ONLY = "Research software, not a medical device."


def save_alignment(
    run: Run, alignment: Alignment, scan: Geometry, target: Target, true_error: float | None = None
) -> None:
    results, summary = _results(alignment, scan, target), _summary(alignment, scan, target)
    if true_error is not None:
        results["true_error"] = true_error
        summary = {"error at deep points": f"{true_error:.2f} mm from the true pose"} | summary
    run.record(results, summary, alignment.reasons)
    run.write_text("matrix.txt", matrix_text(alignment.matrix))
    run.write_text("matrix.json", matrix_json(alignment.matrix, target.frame))
    run.write_text("transform.tfm", itk_text(alignment.matrix))
    run.report.table(["scan → target, mm", "", "", ""], alignment.matrix.round(5).tolist())
    if interrupted():
        return
    places = alignment.apply(scan.vertices)
    _write_ply(run, "moved_scan.ply", Geometry(places, scan.faces, frame=target.frame))
    _write_trans(run, alignment.matrix, scan, target)
    _draw(run, alignment, places, target)


def _results(alignment: Alignment, scan: Geometry, target: Target) -> dict[str, Any]:
    evidence = alignment.evidence
    public = ("matrix", "rms", "verdict", "reasons", "overlap", "expected_error", "nfev")
    return {name: getattr(alignment, name) for name in public} | {
        "misfit": evidence.misfit,
        "mirror_ratio": evidence.mirror.ratio,
        "rivals": [
            {"matrix": rival.matrix, "distance": rival.distance, "ratio": rival.contest.ratio}
            for rival in evidence.rivals
        ],
        "points": len(scan.vertices),
        "units": scan.units,
        "target_units": target.units,
        "target_frame": target.frame,
        "threshold": target.threshold,
    }


def _summary(alignment: Alignment, scan: Geometry, target: Target) -> dict[str, str]:
    evidence = alignment.evidence
    summary = {
        "verdict": alignment.verdict,
        "expected error": f"up to {alignment.expected_error:.2f} mm inside the head, "
        "unless a rival is the truth",
        "residual": f"{alignment.rms:.2f} mm RMS on the {alignment.overlap:.0%} of the scan "
        "that overlaps",
        "mirrored scan": f"{evidence.mirror.ratio:.2f} times the loss",
    }
    for rival in evidence.rivals[:1]:
        summary["best rival"] = (
            f"{rival.contest.ratio:.2f} times the loss, {rival.distance:.0f} mm away"
        )
    return summary | {
        "scan": f"{len(scan.vertices):,} points, read in {scan.units}",
        "target": f"{len(target.vertices):,} vertices, read in {target.units}, "
        f"frame {target.frame}",
        "note": RESEARCH_ONLY,
    }


def _write_ply(run: Run, name: str, geometry: Geometry) -> None:
    with run.file(name) as path:
        path.write_bytes(ply_bytes(geometry))


def _write_trans(run: Run, matrix: Floats, scan: Geometry, target: Target) -> None:
    """MNE's transform, from its head frame to surface RAS, if MNE is installed."""
    if importlib.util.find_spec("mne") is None:
        return
    if target.to_surface_ras is None and target.frame != UNSTATED:
        notice("no -trans.fif is written: the target does not say where surface RAS lies.")
        return
    if target.to_surface_ras is None:
        run.report.paragraph("scan-trans.fif holds only if the target is in surface RAS.")
    else:
        matrix = target.to_surface_ras @ matrix
    try:
        content = trans_bytes(matrix @ np.linalg.inv(scan.to_head_frame))
    except InputError as broken_install:
        notice(str(broken_install))
        return
    with run.file("scan-trans.fif") as path:
        path.write_bytes(content)


def _draw(run: Run, alignment: Alignment, places: Floats, target: Target) -> None:
    run.write_figure(
        "fit.png",
        plots.fit_figure(places, target),
        "The scan on the target. A small distance does not show that the pose is right.",
    )
    run.write_figure(
        "expected_error.png",
        plots.error_figure(alignment, target),
        "The expected error of the pose, from the scan's noise, its misfit and what it covers.",
    )
    if len(alignment.history) > 1:
        is_robust = run.settings["method"] == "auto"
        label = "share of the scan unexplained" if is_robust else "mean squared distance (mm²)"
        figure = convergence_figure(alignment.history, alignment.nfev, label)
        run.write_figure("convergence.png", figure, "The best value so far.")


def save_skin(run: Run, target: Target, frame: str) -> None:
    assert target.faces is not None and target.to_surface_ras is not None
    results = {"vertices": len(target.vertices), "faces": len(target.faces)}
    summary = {"surface": f"{len(target.faces):,} triangles, in mm", "frame": frame}
    run.record(
        results | {"threshold": target.threshold, "frame": frame},
        summary | {"threshold": target.threshold},
        target.doubts,
    )
    to_frame = {RAS: np.eye(4), LPS: LPS_TO_RAS, SURFACE_RAS: target.to_surface_ras}[frame]
    link = None if frame == SURFACE_RAS else target.to_surface_ras
    vertices = moved(target.vertices, to_frame)
    _write_ply(run, "skin.ply", Geometry(vertices, target.faces, frame=frame, to_surface_ras=link))
    run.write_figure("skin.png", plots.head_figure(target), "The skin. Cut planes stay open.")


def save_simulation(run: Run, simulation: Simulation, target: Target) -> None:
    count = len(simulation.scan)
    run.record(
        {"matrix": simulation.matrix, "points": count},
        {"scan": f"{count:,} points in scan.ply", "true pose": "matrix.txt, scan → target"},
    )
    _write_ply(run, "scan.ply", Geometry(simulation.scan))
    run.write_text("matrix.txt", matrix_text(simulation.matrix))
    figure = plots.fit_figure(moved(simulation.scan, simulation.matrix), target)
    run.write_figure("scan.png", figure, "The simulated scan in its true pose.")
