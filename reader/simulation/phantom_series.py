"""Generated chest CT series. The body keeps its section; vessels and nodules have depth."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.core.progress import Progress, no_progress
from reader.simulation.phantom_anatomy import Chest, paint_chest
from reader.simulation.phantom_canvas import PhantomCanvas
from reader.simulation.phantom_lungs import SLICE_MM, Nodule, paint_lung_slices
from reader.simulation.phantoms import as_dicom, new_canvas, new_uids, scan

_SLICES = range(2, 201)
_NODULES_APART_MM = 45


@dataclass(frozen=True, eq=False)
class PhantomSeries:
    """Slices in Hounsfield units from head to foot, and each nodule with the index of its slice."""

    hounsfield: NDArray[np.int16]
    nodules: list[tuple[Nodule, int]]


def make_phantom_series(
    random: np.random.Generator, *, size: int = 512, slices: int = 24, nodules: int = 0
) -> PhantomSeries:
    """A slab of the chest at the level of the ventricles, in slices of 3 mm."""
    if slices not in _SLICES:
        raise ReaderError(
            f"A phantom cannot have {slices} slices. Use {_SLICES[0]} to {_SLICES[-1]}."
        )
    canvas = new_canvas(size, random)
    chest = paint_chest(canvas, through_heart=True)
    placed = list(_placed(canvas, chest, slices, nodules))
    heights = ((slices - 1) / 2 - np.arange(slices)) * SLICE_MM
    rows, columns = np.indices((size, size), dtype=np.float32)
    roughness = 1 + 0.07 * canvas.texture(4)
    scanned = []
    for index, _ in enumerate(paint_lung_slices(canvas, chest, heights.tolist())):
        for nodule, middle in placed:
            across = np.hypot(columns - nodule.x, rows - nodule.y) * canvas.pixel_mm
            away = np.hypot(across, (index - middle) * SLICE_MM)
            canvas.paint(nodule.radius * canvas.pixel_mm * roughness - away, 30.0, edge_mm=SLICE_MM)
        scanned.append(scan(canvas))
    return PhantomSeries(np.array(scanned), placed)


def write_phantom_series(
    folder: str | Path,
    *,
    count: int,
    seed: int,
    size: int = 512,
    slices: int = 24,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write a chest CT series for each of some patients, with ``lesions.csv`` and ``cases.csv``.

    The first and then every second patient has one or two nodules.

    Parameters
    ----------
    folder
        Where to write. Each series gets a folder of DICOM files in it.
    count
        The number of patients. A larger count only adds folders.
    seed
        Fixes every byte.
    size
        The width and height of a slice, in pixels.
    slices
        The number of slices in a series.
    progress
        Called with a stage, the count done and the total.

    Returns
    -------
    list of Path
        The folder of each series.

    Raises
    ------
    ReaderError
        If the size is not from 32 to 2,048, or the slices not from 2 to 200.
    """
    folder = Path(folder)
    folders, lesions, cases = [], ["file,x,y,radius"], ["file,patient,truth"]
    for index in range(count):
        progress("Drawing phantoms", index, count)
        random = np.random.default_rng([seed % 2**64, index, size, slices])
        nodules = 0 if index % 2 else int(random.integers(1, 3))
        phantom = make_phantom_series(random, size=size, slices=slices, nodules=nodules)
        name, patient = f"series-{index + 1:03}", f"PHANTOM-{seed}-S{index + 1:03}"
        shared = new_uids(random, "StudyInstance", "SeriesInstance", "FrameOfReference")
        for number, values in enumerate(phantom.hounsfield, 1):
            uids = shared | new_uids(random, "SOPInstance")
            content = as_dicom(values, patient, uids, number=number)
            write_atomically(folder / name / f"{number:03}.dcm", content)
        folders.append(folder / name)
        lesions += [f"{name}/{k + 1:03}.dcm,{n.x},{n.y},{n.radius}" for n, k in phantom.nodules]
        cases.append(f"{name},{patient},{int(nodules > 0)}")
    progress("Drawing phantoms", count, count)
    for name, lines in (("lesions.csv", lesions), ("cases.csv", cases)):
        write_atomically(folder / name, "\n".join([*lines, ""]).encode())
    return folders


def _placed(
    canvas: PhantomCanvas, chest: Chest, slices: int, count: int
) -> Iterator[tuple[Nodule, int]]:
    random, taken = canvas.random, np.zeros(chest.lungs.shape, np.bool_)
    rows, columns = np.indices(chest.lungs.shape)
    for _ in range(count):
        radius_mm = random.uniform(3.5, 8)
        free = (chest.lungs > radius_mm + 5) & (np.abs(canvas.x) > 45) & ~taken
        row, column = random.choice(np.argwhere(free)).tolist()
        taken |= np.hypot(columns - column, rows - row) * canvas.pixel_mm < _NODULES_APART_MM
        margin = min(round(radius_mm / SLICE_MM), (slices - 1) // 2)
        middle = int(random.integers(margin, slices - margin))
        yield Nodule(column, row, round(radius_mm / canvas.pixel_mm, 1)), middle
