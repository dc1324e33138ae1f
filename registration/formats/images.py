"""NIfTI and FreeSurfer's MGZ."""

import contextlib
import io
import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from optim.errors import InputError, check_limit, notice
from optim.files.text import FilePath, read_bytes
from registration.formats.geometry import CUT_SHORT, about, reading
from registration.geometry.volume import MAX_VOXELS, Volume

MAX_VOLUME_BYTES = 2**31
_NIFTI_MILLIMETRES = {1: 1000.0, 3: 0.001}  # by the header's code; the others mean mm
_NO_ORIENTATION = (
    "The volume's header sets neither sform nor qform, so left and right are unknown. "
    "Convert it from DICOM again."
)


def read_nifti(path: FilePath) -> Volume:
    import nibabel

    content = read_bytes(path, MAX_VOLUME_BYTES)
    kind = nibabel.Nifti2Image if content[4:7] == b"n+2" else nibabel.Nifti1Image
    with reading("NIfTI", path), _quiet_nibabel():
        image = kind.from_bytes(content)
        intensities = _intensities(image.dataobj, len(content), path)
        header, affine = image.header, image.affine.copy()
        affine[:3] *= _NIFTI_MILLIMETRES.get(int(header["xyzt_units"]) & 7, 1.0)
        codes = int(header["sform_code"]), int(header["qform_code"])
        if all(codes) and not np.allclose(header.get_sform(), header.get_qform(), atol=0.1):
            notice(f"{path}: its sform and qform differ. The sform is used; a viewer may not.")
    with about(path):
        return Volume(intensities, affine, doubts=() if any(codes) else (_NO_ORIENTATION,))


def read_mgh(path: FilePath) -> Volume:
    from nibabel.arrayproxy import ArrayProxy
    from nibabel.freesurfer.mghformat import MGHHeader

    content = read_bytes(path, MAX_VOLUME_BYTES)
    with reading("MGZ", path), _quiet_nibabel():
        header = MGHHeader.from_fileobj(io.BytesIO(content))
        intensities = _intensities(ArrayProxy(io.BytesIO(content), header), len(content), path)
        affine = header.get_vox2ras().astype(float)
    with about(path):
        return Volume(intensities, affine)


def _intensities(proxy: Any, size: int, path: FilePath) -> np.ndarray:
    shape = tuple(map(int, proxy.shape))
    if math.prod(shape[3:]) > 1:
        raise InputError(
            f"this is a 4-D image of {math.prod(shape[3:]):,} volumes. Give one 3-D anatomical "
            "volume, such as a T1.",
            path,
        )
    check_limit(math.prod(shape), MAX_VOXELS, "voxels", "Crop or resample the volume.", path)
    if proxy.offset + math.prod(shape) * proxy.dtype.itemsize > size:
        raise InputError(f"it is too small for its {shape} voxels. {CUT_SHORT}", path)
    if proxy.dtype.kind not in "fiu":
        raise InputError("its voxels are colours or complex. Give a grey-scale volume.", path)
    stored = proxy.get_unscaled().reshape(shape[:3])
    if (proxy.slope, proxy.inter) == (1, 0):
        return stored
    return stored.astype(np.float32) * np.float32(proxy.slope) + np.float32(proxy.inter)


@contextlib.contextmanager
def _quiet_nibabel() -> Iterator[None]:
    """It prints what it mends in a header."""
    logger = logging.getLogger("nibabel.global")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
