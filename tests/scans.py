"""Small CT series on disk, and studies prepared from them."""

import zlib

import numpy as np
import tomlkit
from pydicom import uid
from scipy import ndimage

from reader.core.clock import ManualClock
from reader.study.build.prepare import prepare_study
from tests.images.samples import write_dicom
from tests.studies import START

PADDING = -2000
PROTOCOL = {
    "name": "scans",
    "seed": 7,
    "readers": ["A", "B"],
    "images": {"ct": {"path": "ct", "case": "series"}},
    "conditions": [{"codec": "jpeg2000", "ratios": [8]}],
    "tasks": [{"kind": "same-different", "controls": 1}],
    "sessions": {"count": 1},
}


def volume(slices=5, size=96, seed=0):
    """Noisy anatomy in a round field, head first."""
    rng = np.random.default_rng(seed)
    anatomy = 3000 * ndimage.gaussian_filter(rng.normal(size=(slices, size, size)), (0, 3, 3))
    values = np.clip(1000 + anatomy + rng.normal(0, 25, anatomy.shape), 0, 4095).astype(np.int16)
    values[:, np.hypot(*(np.indices((size, size)) - (size - 1) / 2)) > 0.65 * size] = PADDING
    return values


def write_scan(folder, values, *, patient="Jane Doe", number=1, each=lambda index: {}, **tags):
    """A file for each slice, under names that are not in the slices' order."""
    folder.mkdir(parents=True, exist_ok=True)
    person = zlib.crc32(patient.encode())
    for index, pixels in enumerate(values):
        common = {
            "SOPClassUID": uid.CTImageStorage,
            "SOPInstanceUID": f"2.25.{person}.{number}.{index + 1}",
            "StudyInstanceUID": f"2.25.{person}",
            "SeriesInstanceUID": f"2.25.{person}.{number}",
            "FrameOfReferenceUID": f"2.25.{person}.0",
            "SeriesNumber": number,
            "Modality": "CT",
            "PatientID": patient,
            "BitsStored": 16,
            "PixelSpacing": [0.7, 0.7],
            "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
            "ImagePositionPatient": [0, 0, -2.5 * index],
            "RescaleSlope": 1,
            "RescaleIntercept": -1024,
            "WindowCenter": 0,
            "WindowWidth": 1500,
        }
        name = f"{number}-{zlib.crc32(str(index).encode()):08x}.dcm"
        write_dicom(folder / name, pixels, **common | tags | each(index))


def write_scan_protocol(folder, **changes):
    path = folder / "protocol.toml"
    path.write_text(tomlkit.dumps(PROTOCOL | changes), encoding="utf-8")
    return path


def prepare_scans(folder, *, workers=1, out="study", progress=lambda *_: None, **changes):
    path, clock = write_scan_protocol(folder, **changes), ManualClock(START)
    return prepare_study(path, out=folder / out, workers=workers, clock=clock, progress=progress)


def stack(study, version, image="ct-001", view=0, read="values"):
    frames = study.frames(image, version, view)
    return np.array([getattr(frames, read)(index) for index in range(len(frames))])
