"""`dhc registration`."""

from pathlib import Path
from typing import Any, Literal

import registration
from optim.shell.flags import OUTPUT, SEARCH, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run
from optim.shell.status import Status
from registration import formats
from registration.formats.named_points import scan_with, target_landmarks_from
from registration.report import surfaces, viewer
from registration.report.presenter import AlignmentPresenter
from registration.synthetic import simulation

app = new_app("registration", registration.__doc__)

Units = Literal["mm", "cm", "m", "in"]
Frame = Literal["ras", "lps", "surface-ras"]
Kind = Literal["skin", "pen", "electrodes", "camera"]


@app.command
def align(
    scan: Path,
    target: Path,
    /,
    *,
    kind: Kind | None = None,
    landmarks: Path | None = None,
    target_landmarks: Path | None = None,
    carry: Path | None = None,
    units: Units | None = None,
    target_units: Units | None = None,
    target_frame: Frame | None = None,
    threshold: float | None = None,
    init: Path | None = None,
    view: bool = False,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find the pose of a scan on a head, and say whether to trust it.

    Research software, not a medical device. --method is auto; dhc (the thesis's), hybrid, powell
    or another method of dhc optim; or Open3D's icp or ransac.

    Parameters
    ----------
    scan
        PLY, STL, OBJ, GLB, PCD, XYZ, CSV, Excel, Polhemus .pos, .hsp or .elp, or FIF.
    target
        NIfTI, MGZ, a DICOM folder, a FreeSurfer surface, or a mesh or cloud in a format of scans.
    kind
        Bare skin; a pen over hair; electrodes; or a camera that may also see hair, a cap, a helmet
        and shoulders. Polhemus and FIF files imply a pen or electrodes, and most others skin.
    landmarks
        A file with the scan's nasion, left ear and right ear, if the scan's own file has none.
    target_landmarks
        The same on the target. Without them they are estimated.
    carry
        A file of sensors or check points in the scan's frame, to take through the pose.
    units
        Of the scan, whatever its file states or its size implies.
    target_units
        Of a mesh or cloud as the target.
    target_frame
        Of a mesh or cloud as the target, whatever its file states.
    threshold
        The intensity between air and skin in a volume; automatic by default.
    init
        A known pose to refine: a 4x4 matrix as text or JSON, an ITK .tfm or an MNE -trans.fif.
    view
        Open the result in Open3D's viewer.
    """
    beside: dict[str, Any] = {
        "landmarks": landmarks,
        "target_landmarks": target_landmarks,
        "carry": carry,
    }
    inputs = {"scan": scan, "target": target, "init": init} | beside
    settings = {
        "kind": kind,
        "units": units,
        "target_units": target_units,
        "target_frame": target_frame,
        "threshold": threshold,
    }
    if view:
        viewer.load_viewer()
    with Run("registration align", output, search, inputs=inputs, settings=settings) as run:
        scanned = formats.read_scan(scan, units=units)
        head = formats.read_target(
            target, threshold=threshold, units=target_units, frame=target_frame
        )
        start = (
            None if init is None else formats.read_pose(init, scan_with(scanned, landmarks), head)
        )
        alignment = registration.align(
            scanned, head, kind=kind, init=start, **beside, **run.keywords
        )
        AlignmentPresenter(alignment).write(run)
    if view and run.status != Status.INTERRUPTED:
        viewer.view(alignment.apply(scanned), head)
    return run.status


@app.command
def skin(
    volume: Path,
    /,
    *,
    threshold: float | None = None,
    frame: Frame = "ras",
    output: OutputFlags = OUTPUT,
) -> int:
    """Write the skin of an MRI or CT as a mesh.

    Parameters
    ----------
    volume
        NIfTI, MGZ, a folder of DICOM files, or one file of a DICOM series.
    threshold
        The intensity between air and skin; automatic by default.
    frame
        Of the mesh: scanner RAS, LPS, or FreeSurfer's surface RAS.
    """
    settings = {"threshold": threshold, "frame": frame}
    with Run("registration skin", output, inputs={"volume": volume}, settings=settings) as run:
        surfaces.save_skin(run, formats.read_skin(volume, threshold), frame)
    return run.status


@app.command
def simulate(
    target: Path,
    /,
    *,
    kind: Kind = "skin",
    region: Literal["face", "scalp", "patch"] = "face",
    cover: Literal["hair", "cap", "helmet"] = "hair",
    points: int | None = None,
    noise: float = 0.5,
    outliers: float = 0.0,
    drape: float = 0.0,
    target_landmarks: Path | None = None,
    target_units: Units | None = None,
    threshold: float | None = None,
    seed: int = 0,
    output: OutputFlags = OUTPUT,
) -> int:
    """Cast a scan on a head, and write it in a random, known pose.

    Parameters
    ----------
    target
        A volume, mesh or cloud in RAS, as for align.
    kind
        Laser stripes on bare skin, a pen over hair, electrodes, or a camera.
    region
        For bare skin: the face, the scalp from above, or a random patch of 8 by 8 cm.
    cover
        What a camera sees on the head.
    points
        How many in all; by default 1,000 on skin, 200 by pen, 64 electrodes or 20,000 by camera.
    noise
        The standard deviation along each axis, in mm.
    outliers
        The share of points that are scattered about, such as 0.2.
    drape
        The share of points that lie on a cloth beside the skin.
    target_landmarks
        A file with the nasion, left ear and right ear, if they cannot be estimated.
    target_units
        Of a mesh or cloud as the target.
    threshold
        The intensity between air and skin in a volume; automatic by default.
    seed
        One seed gives one scan and pose.
    """
    scanner = simulation.Scanner(region, points, noise, outliers, drape, kind=kind, cover=cover)
    settings = vars(scanner) | {"points": scanner.count, "target_units": target_units}
    settings |= {"threshold": threshold, "seed": seed}
    inputs = {"target": target, "target_landmarks": target_landmarks}
    with Run("registration simulate", output, inputs=inputs, settings=settings) as run:
        head = formats.read_target(target, threshold=threshold, units=target_units)
        if kind == "skin":
            surfaces.save_simulation(run, simulation.simulate(head, scanner, seed), head)
        else:
            given = target_landmarks_from(target_landmarks, head)
            surfaces.save_simulation(run, simulation.record_head(head, scanner, seed, given), head)
    return run.status
