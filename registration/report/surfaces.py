"""What `skin` and `simulate` write."""

import numpy as np

from optim.report.writer import RunWriter
from registration.formats.geometry import Geometry
from registration.formats.named_points import tsv_text
from registration.formats.ply import ply_bytes
from registration.formats.transforms import matrix_text
from registration.geometry.frames import LPS, LPS_TO_RAS, RAS, SURFACE_RAS, moved
from registration.report import plots
from registration.synthetic.simulation import Recording, Simulation
from registration.target import Target

_HEADER = ("name", "x (mm)", "y (mm)", "z (mm)")
_LANDMARKS = ("NAS", "LPA", "RPA")


def write_ply(run: RunWriter, name: str, geometry: Geometry) -> None:
    with run.file(name) as path:
        path.write_bytes(ply_bytes(geometry))


def save_skin(run: RunWriter, target: Target, frame: str) -> None:
    assert target.faces is not None and target.to_surface_ras is not None
    results = {"vertices": len(target.vertices), "faces": len(target.faces)}
    summary = {"surface": f"{len(target.faces):,} triangles, in mm", "frame": frame}
    run.record(
        results | {"threshold": target.threshold, "frame": frame},
        summary | {"threshold": target.threshold},
        target.doubts,
        "The skin is in skin.ply" + (", but it is in doubt." if target.doubts else "."),
    )
    to_frame = {RAS: np.eye(4), LPS: LPS_TO_RAS, SURFACE_RAS: target.to_surface_ras}[frame]
    link = None if frame == SURFACE_RAS else target.to_surface_ras
    vertices = moved(target.vertices, to_frame)
    write_ply(run, "skin.ply", Geometry(vertices, target.faces, frame=frame, to_surface_ras=link))
    if run.start_drawing():
        run.write_figure("skin.png", plots.head_figure(target), "The skin. Cut planes stay open.")


def save_simulation(run: RunWriter, made: Simulation | Recording, target: Target) -> None:
    scan, matrix = made.simulation if isinstance(made, Recording) else made
    run.record(
        {"matrix": matrix, "points": len(scan)},
        {"scan": f"{len(scan):,} points in scan.ply", "true pose": "matrix.txt, scan → target"},
        answer="A scan was simulated in a random, known pose.",
    )
    write_ply(run, "scan.ply", Geometry(scan))
    run.write_text("matrix.txt", matrix_text(matrix))
    landmarks = None
    if isinstance(made, Recording):
        landmarks = made.target_landmarks
        as_filed = moved(landmarks, LPS_TO_RAS) if target.was_lps else landmarks
        run.write_text("landmarks.tsv", tsv_text(_HEADER, _LANDMARKS, made.landmarks))
        run.write_text("target_landmarks.tsv", tsv_text(_HEADER, _LANDMARKS, as_filed))
    if run.start_drawing():
        figure = plots.fit_figure(moved(scan, matrix), target, landmarks)
        run.write_figure("scan.png", figure, "The simulated scan in its true pose.")
