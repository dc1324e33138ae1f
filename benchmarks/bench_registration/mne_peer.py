"""MNE's automated coregistration, in the steps of its tutorial."""

import tempfile
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from benchmarks.bench_registration.labs import Trial
from optim.arrays import Floats
from registration import Target
from registration.geometry.frames import head_frame, moved, rigid
from registration.geometry.mean_head import is_lost_to_defacing

HAIR = {"pen": 1.5, "electrodes": 5.0}  # mm; the mean of what is simulated


class MnePeer:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._subjects: dict[Target, str] = {}

    def fits(self, trial: Trial, kind: str, is_defaced: bool = False) -> list[Floats]:
        """The pose by the tutorial's settings, and with hair grown to the true mean."""
        assert trial.landmarks is not None and trial.target_landmarks is not None
        to_head = head_frame(*trial.landmarks)
        nasion, lpa, rpa = moved(trial.landmarks, to_head) / 1000
        shape = moved(trial.points, to_head) / 1000
        if is_defaced:  # as its user would
            shape = shape[~is_lost_to_defacing(1000 * shape)]
        idents = FIFF.FIFFV_POINT_NASION, FIFF.FIFFV_POINT_LPA, FIFF.FIFFV_POINT_RPA
        fiducials = [
            {"kind": 1, "ident": ident, "r": place / 1000, "coord_frame": FIFF.FIFFV_COORD_MRI}
            for ident, place in zip(idents, trial.target_landmarks, strict=True)
        ]
        fiducials.sort(key=lambda point: point["ident"])
        poses = []
        with mne.use_log_level("error"):
            info = mne.create_info(1, 1000.0, "misc")
            info.set_montage(
                mne.channels.make_dig_montage(None, nasion, lpa, rpa, shape, None, "head")
            )
            subject = self._subject(trial.target)
            fit = mne.coreg.Coregistration(info, subject, self._folder.name, fiducials)
            for hair in (0.0, HAIR[kind]):
                fit.reset().set_grow_hair(hair)
                fit.fit_fiducials().fit_icp(n_iterations=6, nasion_weight=2.0)
                fit.omit_head_shape_points(distance=5.0 / 1000)
                matrix = fit.fit_icp(n_iterations=20, nasion_weight=10.0).trans["trans"]
                poses.append(rigid(matrix[:3, :3], 1000 * matrix[:3, 3]) @ to_head)
        return poses

    def _subject(self, target: Target) -> str:
        if target not in self._subjects:
            name = self._subjects[target] = f"subject{len(self._subjects)}"
            folder = Path(self._folder.name, name, "bem")
            folder.mkdir(parents=True)
            surface = {
                "id": FIFF.FIFFV_BEM_SURF_ID_HEAD,
                "sigma": 1.0,
                "coord_frame": FIFF.FIFFV_COORD_MRI,
                "rr": target.vertices / 1000,
                "tris": np.array(target.faces),
            }
            surface = mne.surface.complete_surface_info(surface, do_neighbor_tri=False)
            for suffix in ("head", "head-dense"):
                mne.write_bem_surfaces(folder / f"{name}-{suffix}.fif", surface)
        return self._subjects[target]
