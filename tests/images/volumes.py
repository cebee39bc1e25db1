"""Small series whose every voxel says where in the patient it lies."""

import nibabel
import numpy as np

from reader.images.scan import scan_images
from reader.images.stacking import series_in
from tests.images.samples import write_dicom

AXIAL = (1, 0, 0, 0, 1, 0)


def write_slice(path, z, *, value=None, size=(8, 10), series=1, **attributes):
    """An axial CT slice at a height. It is filled with 100 + z unless a value is given."""
    defaults = {
        "Modality": "CT",
        "PatientID": "P",
        "StudyInstanceUID": "2.25.7",
        "SeriesInstanceUID": f"2.25.8.{series}",
        "SeriesNumber": series,
        "SOPInstanceUID": f"2.25.{int.from_bytes(path.name.encode()[-14:])}",
        "ImagePositionPatient": [0, 0, z],
        "ImageOrientationPatient": list(AXIAL),
        "PixelSpacing": [1, 1],
    }
    pixels = np.broadcast_to(100 + z if value is None else value, size).astype(np.uint16)
    return write_dicom(path, pixels, **defaults | attributes)


def write_stack(folder, heights, *, prefix="", **attributes):
    return [
        write_slice(folder / f"{prefix}{n}.dcm", z, **attributes) for n, z in enumerate(heights)
    ]


def write_nifti(path, voxels, affine=None, *, kind=nibabel.Nifti1Image):
    """``affine`` leads to DICOM's axes; by default the voxels lie along them, 1 mm apart."""
    path.parent.mkdir(parents=True, exist_ok=True)
    to_ras = np.diag([-1.0, -1, 1, 1]) @ (np.eye(4) if affine is None else affine)
    nibabel.save(kind(voxels, to_ras, dtype=voxels.dtype), path)
    return path


def found_in(folder):
    scan = scan_images([folder], base=folder.parent)
    assert not scan.damaged
    return series_in(scan.found)


def corners(series):
    return [int(image.pixels[0, 0]) for image in series.read_all()]


def values_of(series):
    return np.array([image.steps.modality_values(image.pixels) for image in series.read_all()])
