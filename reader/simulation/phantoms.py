"""Generated axial chest CT slices, for demonstrations and tests. They show no real person."""

import io
import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, FileMetaDataset, uid
from scipy import fft

from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.core.progress import Progress, no_progress
from reader.images.window import WINDOW_PRESETS
from reader.simulation.phantom_anatomy import paint_chest
from reader.simulation.phantom_canvas import FIELD_OF_VIEW_MM, PhantomCanvas
from reader.simulation.phantom_lungs import SLICE_MM, Nodule, paint_lungs

_SIZES = range(32, 2049)
_LOWEST_HU, _HIGHEST_HU = -1024, 3071
_WINDOWS = ("lung", "mediastinum")
# Required of a CT image, but allowed to be empty (type 2).
_UNKNOWN = (
    *("PatientBirthDate", "PatientSex", "StudyDate", "StudyTime", "ReferringPhysicianName"),
    *("StudyID", "AccessionNumber", "PositionReferenceIndicator", "Manufacturer", "KVP"),
    "AcquisitionNumber",
)


@dataclass(frozen=True, eq=False)
class Phantom:
    """A slice in Hounsfield units, and its nodules."""

    hounsfield: NDArray[np.int16]
    nodules: list[Nodule]


def make_phantom(
    random: np.random.Generator, *, size: int = 512, nodules: int = 0, through_heart: bool = True
) -> Phantom:
    """One slice, at the level of the ventricles or else of the pulmonary arteries."""
    canvas = new_canvas(size, random)
    chest = paint_chest(canvas, through_heart=through_heart)
    placed = paint_lungs(canvas, chest, nodules=nodules)
    return Phantom(scan(canvas), placed)


def new_canvas(size: int, random: np.random.Generator) -> PhantomCanvas:
    """An empty slice, if the size is one that can be drawn."""
    if size not in _SIZES:
        raise ReaderError(
            f"A phantom cannot be {size} pixels wide. Use {_SIZES[0]} to {_SIZES[-1]}."
        )
    return PhantomCanvas(size, random)


def write_phantoms(
    folder: str | Path, *, count: int, seed: int, size: int = 512, progress: Progress = no_progress
) -> list[Path]:
    """Write DICOM slices of ``count`` patients, with ``lesions.csv`` and ``cases.csv``.

    The first and then every second slice has one or two nodules. The seed fixes every byte, and a
    larger count only adds files.

    Parameters
    ----------
    folder
        Where to write.
    count
        The number of patients.
    seed
        Fixes every byte.
    size
        Pixels a side.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    list[Path]
        The image files.
    """
    folder = Path(folder)
    paths, lesions, cases = [], ["file,x,y,radius"], ["file,patient,truth"]
    for index in range(count):
        progress("Drawing phantoms", index, count)
        random = np.random.default_rng([seed % 2**64, index, size])
        nodules = 0 if index % 2 else int(random.integers(1, 3))
        phantom = make_phantom(
            random, size=size, nodules=nodules, through_heart=index % 4 in (1, 2)
        )
        path, patient = folder / f"phantom-{index + 1:03}.dcm", f"PHANTOM-{seed}-{index + 1:03}"
        uids = new_uids(
            random, "StudyInstance", "SeriesInstance", "SOPInstance", "FrameOfReference"
        )
        write_atomically(path, as_dicom(phantom.hounsfield, patient, uids))
        paths.append(path)
        lesions += [f"{path.name},{n.x},{n.y},{n.radius}" for n in phantom.nodules]
        cases.append(f"{path.name},{patient},{int(nodules > 0)}")
    progress("Drawing phantoms", count, count)
    for name, lines in (("lesions.csv", lesions), ("cases.csv", cases)):
        write_atomically(folder / name, "\n".join([*lines, ""]).encode())
    return paths


def scan(canvas: PhantomCanvas) -> NDArray[np.int16]:
    """Hounsfield units, with a scanner's blur and noise.

    Filtered back-projection gives noise whose power rises with frequency until the kernel cuts it
    off. It is strongest deep in the body, and streaks along the longest paths, from side to side.
    """
    size, random = canvas.size, canvas.random
    down, across = fft.fftfreq(size)[:, None], fft.rfftfreq(size)[None, :]
    frequency = np.hypot(down, across) + 1e-9
    blurred = fft.irfft2(fft.rfft2(canvas.values) * np.exp(-((frequency / 0.5) ** 2)), (size, size))
    spectrum = np.sqrt(frequency) * np.exp(-((frequency / 0.36) ** 2))
    spectrum *= 1 + 0.6 * (down / frequency) ** 8
    noise = fft.irfft2(fft.rfft2(random.standard_normal((size, size))) * spectrum, (size, size))
    depth = np.exp(-((canvas.x / 170) ** 4) - (canvas.y / 135) ** 4)
    deviation = random.uniform(17, 23) * (0.45 + 0.55 * depth)
    values = np.asarray(blurred + noise / noise.std() * deviation, dtype=np.float32)
    return np.asarray(np.rint(values.clip(_LOWEST_HU, _HIGHEST_HU)), dtype=np.int16)


def new_uids(random: np.random.Generator, *kinds: str) -> dict[str, str]:
    """A UID of each kind, such as "SeriesInstance", under its DICOM keyword."""
    return {
        f"{kind}UID": f"2.25.{uuid.UUID(bytes=random.bytes(16), version=4).int}" for kind in kinds
    }


def as_dicom(
    hounsfield: NDArray[np.int16], patient: str, uids: dict[str, str], *, number: int = 1
) -> bytes:
    """The file of a slice. Slices are numbered from the head."""
    size = len(hounsfield)
    spacing = FIELD_OF_VIEW_MM / size
    corner = f"{-spacing * (size - 1) / 2:.4f}"
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    attributes: dict[str, object] = dict.fromkeys(_UNKNOWN) | uids
    attributes |= {
        "SOPClassUID": uid.CTImageStorage,
        "ImageType": ["DERIVED", "SECONDARY", "AXIAL"],
        "Modality": "CT",
        "PatientName": "Phantom^Chest",
        "PatientID": patient,
        "PatientPosition": "HFS",
        "BodyPartExamined": "CHEST",
        "SeriesDescription": "Generated chest phantom",
        "SeriesNumber": 1,
        "InstanceNumber": number,
        "ImagePositionPatient": [corner, corner, (1 - number) * SLICE_MM],
        "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
        "PixelSpacing": [f"{spacing:.6f}"] * 2,
        "SliceThickness": SLICE_MM,
        "RescaleIntercept": _LOWEST_HU,
        "RescaleSlope": 1,
        "RescaleType": "HU",
        "WindowCenter": [WINDOW_PRESETS[name].center for name in _WINDOWS],
        "WindowWidth": [WINDOW_PRESETS[name].width for name in _WINDOWS],
        "WindowCenterWidthExplanation": [name.upper() for name in _WINDOWS],
        "BurnedInAnnotation": "NO",
        "LossyImageCompression": "00",
    }
    for keyword, value in attributes.items():
        setattr(dataset, keyword, value)
    stored = (hounsfield - _LOWEST_HU).astype("<u2")
    dataset.set_pixel_data(stored, "MONOCHROME2", 12, generate_instance_uid=False)
    content = io.BytesIO()
    dataset.save_as(content, enforce_file_format=True)
    return content.getvalue()
