"""`dhc registration`."""

from pathlib import Path
from typing import Literal

import registration
from optim.shell.flags import OUTPUT, SEARCH, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run
from optim.shell.status import Status
from registration import formats
from registration.report import outputs, viewer
from registration.synthetic import simulation

app = new_app("registration", registration.__doc__)

Units = Literal["mm", "cm", "m", "in"]
Frame = Literal["ras", "lps", "surface-ras"]


@app.command
def align(
    scan: Path,
    target: Path,
    /,
    *,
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
    inputs = {"scan": scan, "target": target, "init": init}
    settings = {
        "units": units,
        "target_units": target_units,
        "target_frame": target_frame,
        "threshold": threshold,
    }
    if view:
        viewer.load_viewer()
    with Run("registration align", output, search, inputs=inputs, settings=settings) as run:
        scanned = formats.read_scan_file(scan, units)
        head = formats.read_target(
            target, threshold=threshold, units=target_units, frame=target_frame
        )
        start = None if init is None else formats.read_pose(init, scanned, head)
        alignment = registration.align(scanned.vertices, head, init=start, **run.keywords)
        outputs.save_alignment(run, alignment, scanned, head)
    if view and run.status != Status.INTERRUPTED:
        viewer.view(alignment.apply(scanned.vertices), head)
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
        outputs.save_skin(run, formats.read_skin(volume, threshold), frame)
    return run.status


@app.command
def simulate(
    target: Path,
    /,
    *,
    region: Literal["face", "scalp", "patch"] = "face",
    points: int = 1000,
    noise: float = 0.5,
    outliers: float = 0.0,
    drape: float = 0.0,
    target_units: Units | None = None,
    threshold: float | None = None,
    seed: int = 0,
    output: OutputFlags = OUTPUT,
) -> int:
    """Cast laser stripes on a head, and write them in a random, known pose.

    Parameters
    ----------
    target
        A volume, mesh or cloud in RAS, as for align.
    region
        The face, the scalp from above, or a random patch of 8 by 8 cm.
    points
        How many in all.
    noise
        The standard deviation along each axis, in mm.
    outliers
        The share of points that are scattered about, such as 0.2.
    drape
        The share of points that lie on a cloth beside the skin.
    target_units
        Of a mesh or cloud as the target.
    threshold
        The intensity between air and skin in a volume; automatic by default.
    seed
        One seed gives one scan and pose.
    """
    scanner = simulation.Scanner(region, points, noise, outliers, drape)
    settings = vars(scanner) | {"target_units": target_units, "threshold": threshold, "seed": seed}
    with Run("registration simulate", output, inputs={"target": target}, settings=settings) as run:
        head = formats.read_target(target, threshold=threshold, units=target_units)
        outputs.save_simulation(run, simulation.simulate(head, scanner, seed), head)
    return run.status
