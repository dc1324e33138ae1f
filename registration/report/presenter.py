"""An alignment as a summary, files, pictures and a page."""

import importlib.util
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, notice
from optim.report.plots import convergence_figure
from optim.report.presenter import NotStoredError, Presenter
from optim.report.summary import Summary
from optim.report.view import View
from optim.report.writer import RunWriter
from registration.alignment import Alignment, Inputs
from registration.formats.fif import trans_bytes
from registration.formats.geometry import Geometry
from registration.formats.named_points import tsv_text
from registration.formats.transforms import itk_text, matrix_json, matrix_text
from registration.geometry.frames import UNSTATED, moved
from registration.geometry.landmarks import NAMES
from registration.geometry.points import some_of
from registration.report import plots
from registration.report.surfaces import write_ply
from registration.report.view import head_view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RESEARCH_ONLY = "Research software, not a medical device."
_ANSWERS = {
    "good": "The pose is good: its expected error is up to {:.1f} mm inside the head.",
    "ambiguous": "The pose is ambiguous: check it before use. Its expected error is {:.1f} mm or "
    "more inside the head.",
    "poor": "The pose is poor: do not use it.",
}
_ASSUMED_FRAME = "assumed: the scan's own coordinates"


class AlignmentPresenter(Presenter):
    command = "registration align"

    def __init__(self, alignment: Alignment, true_error: float | None = None) -> None:
        self._alignment, self._true_error = alignment, true_error

    @property
    def _inputs(self) -> Inputs:
        if self._alignment._inputs is None:
            raise NotStoredError("its scan and target")
        return self._alignment._inputs

    def summary(self) -> Summary:
        alignment, evidence = self._alignment, self._alignment.evidence
        facts = {}
        if self._true_error is not None:
            facts["error at deep points"] = f"{self._true_error:.2f} mm from the true pose"
        part = "face" if evidence.kind == "camera" else "scan"
        facts |= {
            "verdict": alignment.verdict,
            "expected error": f"up to {alignment.expected_error:.2f} mm inside the head, "
            "unless a rival is the truth",
            "residual": f"{alignment.rms:.2f} mm RMS; {alignment.overlap:.0%} of the {part} fits",
        }
        if evidence.standoff is not None:
            facts["standoff"] = "{:z.1f} ± {:.1f} mm".format(*evidence.standoff)
        if evidence.landmark_gaps:
            whose = "estimated landmarks" if evidence.are_landmarks_estimated else "landmarks"
            gaps = zip(NAMES, evidence.landmark_gaps, strict=True)
            listed = ", ".join(f"{name} {gap:.1f}" for name, gap in gaps)
            facts["landmarks"] = f"{listed} mm from the target's {whose}"
        facts["mirrored scan"] = f"{evidence.mirror.ratio:.2f} times the loss"
        for rival in evidence.rivals[:1]:
            facts["best rival"] = (
                f"{rival.contest.ratio:.2f} times the loss, {rival.distance:.0f} mm away"
            )
        if (inputs := alignment._inputs) is not None:
            target = inputs.target
            facts |= {
                "scan": f"{len(inputs.points):,} points, read in {inputs.units}, "
                f"kind {evidence.kind}",
                "head frame": inputs.head_frame_source or _ASSUMED_FRAME,
                "target": f"{len(target.vertices):,} vertices, read in {target.units}, "
                f"frame {target.frame}" + (", without a face" if evidence.lacks_face else ""),
            }
        answer = _ANSWERS[alignment.verdict].format(alignment.expected_error)
        return Summary(answer, facts | {"note": RESEARCH_ONLY}, alignment.reasons)

    def results(self) -> dict[str, Any]:
        alignment, evidence = self._alignment, self._alignment.evidence
        public = ("matrix", "rms", "verdict", "reasons", "overlap", "expected_error", "nfev")
        results = {name: getattr(alignment, name) for name in public} | {
            "misfit": evidence.misfit,
            "mirror_ratio": evidence.mirror.ratio,
            "rivals": [
                {"matrix": rival.matrix, "distance": rival.distance, "ratio": rival.contest.ratio}
                for rival in evidence.rivals
            ],
            "kind": evidence.kind,
            "standoff": evidence.standoff and evidence.standoff.value,
            "scale": evidence.scale and evidence.scale.value,
            "landmark_distances": evidence.landmark_gaps or None,
        }
        if (inputs := alignment._inputs) is not None:
            results |= {
                "target_landmarks": inputs.target_landmarks,
                "head_frame": inputs.to_head_frame,
                "points": len(inputs.points),
                "units": inputs.units,
                "target_units": inputs.target.units,
                "target_frame": inputs.target.frame,
                "threshold": inputs.target.threshold,
            }
        return results | ({} if self._true_error is None else {"true_error": self._true_error})

    def write_files(self, run: RunWriter) -> None:
        matrix = self._alignment.matrix
        run.write_text("matrix.txt", matrix_text(matrix))
        run.write_text("transform.tfm", itk_text(matrix))
        inputs = self._inputs
        run.write_text("matrix.json", matrix_json(matrix, inputs.target.frame))
        if inputs.carried_names:
            header = ("name", "x", "y", "z", "expected_error")
            run.write_text("carried.tsv", tsv_text(header, inputs.carried_names, self._carried()))
        if not run.interrupted:
            places = moved(inputs.points, matrix)
            scan = Geometry(places, inputs.faces, frame=inputs.target.frame)
            write_ply(run, "moved_scan.ply", scan)
            self._write_trans(run)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        inputs, matrix = self._inputs, self._alignment.matrix
        places = moved(some_of(inputs.points, plots.SHOWN_POINTS), matrix)
        return plots.fit_figure(places, inputs.target, inputs.target_landmarks, ax)

    def view(self) -> View:
        return head_view(self._inputs, self._alignment)

    def draw(self, run: RunWriter) -> None:
        alignment, inputs = self._alignment, self._inputs
        run.write_figure(
            "fit.png",
            self.plot(),
            "The scan on the target: red is outside the skin, blue inside. A small distance does "
            "not show that the pose is right.",
        )
        run.write_figure(
            "expected_error.png",
            plots.error_figure(alignment, inputs.target),
            "The expected error of the pose, from the scan's noise, its misfit and what it covers.",
        )
        if len(alignment.history) > 1:
            label = (
                "share unexplained" if inputs.method == "auto" else "mean squared distance (mm²)"
            )
            figure = convergence_figure(alignment.history, alignment.nfev, label)
            run.write_figure("convergence.png", figure, "The best value so far.")
        self._add_tables(run)

    def _add_tables(self, run: RunWriter) -> None:
        alignment, inputs, axes = self._alignment, self._inputs, ["x (mm)", "y (mm)", "z (mm)"]
        if inputs.landmarks is not None and (gaps := alignment.evidence.landmark_gaps):
            numbers = np.column_stack([alignment.apply(inputs.landmarks), gaps])
            run.report.table(
                ["Landmark", *axes, "Distance from the target's (mm)"],
                _rows(NAMES, numbers.round(1)),
                "The scan's landmarks, in the target's frame",
            )
        if inputs.carried_names:
            run.report.table(
                ["Name", *axes, "Expected error (mm)"],
                _rows(inputs.carried_names, self._carried().round(1)),
                "The carried points, in the target's frame",
            )
        run.report.table(
            ["Target's", "Times the scan's x", "Times its y", "Times its z", "Shift (mm)"],
            _rows("xyz", alignment.matrix[:3].round(5)),
            "The pose",
        )

    def _carried(self) -> Floats:
        places = self._alignment.apply(self._inputs.carried)
        return np.column_stack([places, self._alignment.error_at(places)])

    def _write_trans(self, run: RunWriter) -> None:
        """MNE's transform, from its head frame to surface RAS, if MNE is installed."""
        inputs, matrix = self._inputs, self._alignment.matrix
        if importlib.util.find_spec("mne") is None:
            return
        if inputs.target.to_surface_ras is not None:
            matrix = inputs.target.to_surface_ras @ matrix
        elif inputs.target.frame == UNSTATED:
            notice(
                "scan-trans.fif holds only if the target, which states no frame, is in surface RAS."
            )
        else:
            notice("no -trans.fif is written: the target does not say where surface RAS lies.")
            return
        if inputs.to_head_frame is None:
            notice(
                "the scan has no landmarks, so scan-trans.fif takes its own coordinates as the "
                "head frame. If they are not, give --landmarks."
            )
        else:
            notice(f"scan-trans.fif starts from the head frame: {inputs.head_frame_source}.")
            matrix = matrix @ np.linalg.inv(inputs.to_head_frame)
        try:
            content = trans_bytes(matrix)
        except InputError as broken_install:
            notice(str(broken_install))
            return
        with run.file("scan-trans.fif") as path:
            path.write_bytes(content)


def _rows(names: Any, numbers: Floats) -> list[list[Any]]:
    return [[name, *row] for name, row in zip(names, numbers.tolist(), strict=True)]
