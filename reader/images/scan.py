"""Listing the images under some paths, from their headers alone."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from reader.core.limits import MAX_IMAGES
from reader.core.progress import Progress, no_progress
from reader.images.finding import find_files
from reader.images.header import Acquisition, Extra, Format, ImageFile, Person
from reader.images.image import (
    FileBits,
    ImageError,
    NotAnImageError,
    SpacingKind,
    UnusableImageError,
)
from reader.images.nifti import NIFTI_SUFFIXES
from reader.images.orientation import UNTURNED, Turn
from reader.images.patients import is_placeholder, shared_ids, stand_in
from reader.images.pictures import JPEG_SIGNATURE
from reader.images.read import IMAGE_SUFFIXES, open_image

Frames = Literal["all", "first", "middle"] | Sequence[int]

_LEFT_OUT: dict[Extra, str] = {
    "localizers": "a localizer",
    "screen-saves": "a dose screen or other screen save, which may show the patient's name",
    "jpeg": "a JPEG picture among images of other formats, where it is usually a preview",
    "nifti": "a NIfTI volume among images of other formats, where it is usually a copy or a mask",
    "masks": "a mask, according to its name",
}


@dataclass(frozen=True)
class ImageInfo:
    """One frame of one file. Sizes and depths are those that ``read_image`` gives."""

    path: Path
    frame: int | None
    """From 1; ``None`` for a file of one frame."""
    rows: int
    columns: int
    samples: int
    bits_allocated: int
    bits_stored: int
    spacing: tuple[float, float] | None
    modality: str
    patient: str
    """Equal for one patient's images. It identifies a person, so it is never stored."""
    lossy: bool
    burned_in: bool
    patient_known: bool = True
    """False where there is no usable id, and the examination or the file stands in for one."""
    person: Person = field(default=Person(), repr=False)
    study_id: str = ""
    series_id: str = ""
    position: tuple[float, ...] | None = None
    """Image Position (Patient), in millimetres."""
    orientation: tuple[float, ...] | None = None
    """Image Orientation (Patient)."""
    spacing_kind: SpacingKind | None = None
    aspect: float = 1.0
    """A pixel's height over its width."""
    windows: tuple[tuple[float, float], ...] = ()
    """The file's own (center, width) pairs."""
    file_bits: FileBits | None = None
    format: Format = "DICOM"
    secondary_capture: bool = False
    unlisted_frames: bool = False
    acquisition: Acquisition = field(default=Acquisition(), repr=False)
    turned: Turn = UNTURNED
    """What reading does to the file's own rows and columns."""

    @property
    def file_name(self) -> str:
        """The file and frame, for messages to the coordinator."""
        return f"{self.path}{f', frame {self.frame}' if self.frame else ''}"


@dataclass(frozen=True)
class Skipped:
    """A file that gives no image, and why."""

    path: Path
    reason: str
    extra: Extra | None = None
    """For an image that was left out, the value of ``include`` that asks for it."""


@dataclass(frozen=True)
class Scan:
    """``skipped`` files are not images, or were left out. ``damaged`` ones cannot be used."""

    found: tuple[ImageInfo, ...]
    skipped: tuple[Skipped, ...]
    damaged: tuple[Skipped, ...]


def scan_images(
    paths: Sequence[str | Path],
    *,
    base: str | Path,
    frames: Frames = "all",
    include: Collection[Extra] = ("localizers", "screen-saves"),
    progress: Progress = no_progress,
    most: int = MAX_IMAGES,
) -> Scan:
    """Find the images in folders (nested), patterns, files and DICOMDIRs, from their headers.

    A file cut short is found here; a fault inside whole compressed data shows only on reading.

    Parameters
    ----------
    paths
        Where to look, relative to ``base``.
    base
        The folder that relative paths start from.
    frames
        Which frames to take of files that have several.
    include
        The accessory images to keep; the others are listed as skipped. JPEG and NIfTI files are
        accessories only beside images of another format, and a file that ``paths`` names never is.
    progress
        Called with a stage, the files done and their number.
    most
        The limit on the number of frames found.

    Returns
    -------
    Scan
        The images found, in order, and the files that were skipped or are damaged.

    Raises
    ------
    ImageError
        If a path matches nothing, a frame does not exist, or there are too many images.
    """
    paths = [paths] if isinstance(paths, str) else paths
    files = find_files(paths, base=Path(base))
    named = set(find_files([p for p in paths if _is_one_image(Path(base, p))], base=Path(base)))
    found: list[ImageInfo] = []
    skipped, damaged = [], []
    for done, path in enumerate(files):
        progress("Reading headers", done, len(files))
        try:
            with open_image(path) as file:
                extra = file.header.extra
                if extra and extra not in include and path not in named:
                    skipped.append(_left_out(path, extra))
                else:
                    found += frames_in(file, path, frames, most, len(found))
        except NotAnImageError as error:
            skipped.append(Skipped(path, error.reason))
        except UnusableImageError as error:
            damaged.append(Skipped(path, error.reason))
    progress("Reading headers", len(files), len(files))
    for kind, key, is_of_kind in ACCESSORY_FORMATS:
        others = (info for info in found if info.format not in (kind, "NIfTI"))
        if key not in include and any(others):
            aside = {info.path for info in found if info.format == kind}
            aside = (aside | {file.path for file in damaged if is_of_kind(file.path)}) - named
            listed = {file.path: file for file in skipped} | {p: _left_out(p, key) for p in aside}
            skipped = [listed[path] for path in files if path in listed]
            found = [info for info in found if info.path not in aside]
            damaged = [file for file in damaged if file.path not in aside]
    return Scan(without_shared_ids(found), tuple(skipped), tuple(damaged))


def without_shared_ids(
    images: Sequence[ImageInfo], *, among: Sequence[ImageInfo] = ()
) -> tuple[ImageInfo, ...]:
    """The images, with stand-ins for ids that several people have, here or ``among`` others."""
    shared = shared_ids(info.person for info in (*images, *among))
    return tuple(
        replace(info, patient=stand_in(info.person, info.study_id, info.path), patient_known=False)
        if info.person.id in shared
        else info
        for info in images
    )


def _is_one_image(path: Path) -> bool:
    return path.is_file() and path.name.casefold() != "dicomdir"


def _left_out(path: Path, extra: Extra) -> Skipped:
    return Skipped(path, f'{_LEFT_OUT[extra]}; `include = ["{extra}"]` keeps it', extra)


def _is_jpeg(path: Path) -> bool:
    """Whether a damaged file is a JPEG picture that does not pose as anything else."""
    try:
        with path.open("rb") as file:
            return file.read(3) == JPEG_SIGNATURE and path.suffix.casefold() not in IMAGE_SUFFIXES
    except OSError:
        return False


ACCESSORY_FORMATS: tuple[tuple[Format, Extra, Callable[[Path], bool]], ...] = (
    ("NIfTI", "nifti", lambda path: path.name.casefold().endswith(NIFTI_SUFFIXES)),
    ("JPEG", "jpeg", _is_jpeg),
)


def frames_in(
    file: ImageFile, path: Path, frames: Frames, most: int, found: int = 0
) -> list[ImageInfo]:
    """An open file's frames. With the ``found`` before them, more than ``most`` is an error."""
    header = file.header
    numbers = chosen_frames(path, header.frames, frames)
    if found + len(numbers) > most:
        raise ImageError(
            f"With {path} there are more than {most:,} images, which is the limit. "
            "Choose fewer files or frames."
        )
    known = not is_placeholder(header.person.id)
    return [
        ImageInfo(
            path=path,
            frame=number if header.frames > 1 else None,
            rows=header.rows,
            columns=header.columns,
            samples=header.samples,
            bits_allocated=header.bits_allocated,
            bits_stored=header.bits_stored,
            modality=header.modality,
            patient=header.person.id if known else stand_in(header.person, header.study_id, path),
            lossy=header.lossy,
            burned_in=header.burned_in,
            patient_known=known,
            person=header.person,
            study_id=header.study_id,
            series_id=header.series_id,
            file_bits=header.file_bits,
            format=header.format,
            secondary_capture=header.secondary_capture,
            unlisted_frames=header.unlisted_frames,
            **vars(file.frame_header(number - 1)),
        )
        for number in numbers
    ]


def chosen_frames(path: Path, count: int, frames: Frames) -> Sequence[int]:
    """The numbers, from 1, of the frames asked for. One that the file lacks is an error."""
    if count == 1 or frames == "first":
        return [1]
    if isinstance(frames, str):
        return range(1, count + 1) if frames == "all" else [(count + 1) // 2]
    for number in frames:
        if not 1 <= number <= count:
            raise ImageError(
                f"{path} has no frame {number}: it has {count}, counted from 1. Choose others."
            )
    return sorted(set(frames))
