"""Write test files without the product's own writers."""

import nibabel
import numpy as np
import pydicom
from pydicom.uid import CTImageStorage, ExplicitVRLittleEndian, generate_uid
from scipy import ndimage

from registration.geometry.frames import LPS_TO_RAS, moved


def rows_text(points, separator=" ", digits=4):
    return "".join(separator.join(f"{v:.{digits}f}" for v in row) + "\n" for row in points)


def ply_text(vertices, faces=(), comment="units mm"):
    header = ["ply", "format ascii 1.0", f"comment {comment}", f"element vertex {len(vertices)}"]
    header += [f"property float {axis}" for axis in "xyz"]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header"]
    polygons = "".join(" ".join(map(str, [len(face), *face])) + "\n" for face in faces)
    return "\n".join(header) + "\n" + rows_text(vertices) + polygons


def write_nifti(path, volume):
    nibabel.save(nibabel.Nifti1Image(volume.intensities, volume.affine), path)
    return path


def ct_slices(volume, heights, tilt=0.0, spacing=(2.0, 2.5), size=(136, 96)):
    """DICOM datasets of a volume as a CT would slice it, with the gantry tilted by degrees."""
    along_row = np.array([1.0, 0, 0])
    along_column = np.array([0, np.cos(np.radians(tilt)), np.sin(np.radians(tilt))])
    row, column = np.indices(size)[..., None]
    in_plane = row * spacing[0] * along_column + column * spacing[1] * along_row
    to_voxels = np.linalg.inv(volume.affine) @ LPS_TO_RAS
    series = generate_uid(entropy_srcs=[repr((heights, tilt))])
    for height in heights:
        corner = np.array([0, 0, height]) - in_plane.mean(axis=(0, 1))
        voxels = moved(corner + in_plane, to_voxels).transpose(2, 0, 1)
        tissue = ndimage.map_coordinates(volume.intensities.astype(float), voxels, order=1)
        dataset = pydicom.Dataset()
        dataset.SOPClassUID, dataset.Modality = CTImageStorage, "CT"
        dataset.SeriesInstanceUID = series
        dataset.SOPInstanceUID = generate_uid(entropy_srcs=[series, str(height)])
        dataset.ImagePositionPatient = [f"{value:.4f}" for value in corner]
        dataset.ImageOrientationPatient = [f"{v:.6f}" for v in (*along_row, *along_column)]
        dataset.PixelSpacing = list(spacing)
        dataset.RescaleSlope, dataset.RescaleIntercept = 6.25, -1000
        dataset.file_meta = pydicom.dataset.FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        pixels = tissue.round().astype(np.uint8)
        dataset.set_pixel_data(pixels, "MONOCHROME2", 8, generate_instance_uid=False)
        yield dataset


def write_series(folder, datasets):
    """Under names that are not in the order of the slices."""
    folder.mkdir(parents=True, exist_ok=True)
    datasets = list(datasets)
    for number, index in enumerate(np.random.default_rng(0).permutation(len(datasets))):
        datasets[index].save_as(folder / f"{number:02}.dcm", enforce_file_format=True)
    return folder


def named_text(names, points, separator="\t", digits=4):
    rows = rows_text(points, separator, digits).splitlines()
    return "".join(f"{name}{separator}{row}\n" for name, row in zip(names, rows, strict=True))
