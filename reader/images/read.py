"""Opening any image file, known by its content and not by its name."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from reader.images.dicom import DicomFile
from reader.images.dicom_parsing import HEAD_BYTES, BoundedFile, is_dicom
from reader.images.header import ImageFile
from reader.images.image import Image, ImageError, NotAnImageError, UnusableImageError, damage
from reader.images.nifti import NIFTI_SUFFIXES, NiftiFile, nifti_version
from reader.images.pictures import (
    JPEG_SIGNATURE,
    PNG_SIGNATURE,
    TIFF_SIGNATURES,
    JpegFile,
    PngFile,
    TiffFile,
)

__all__ = ["ImageError", "open_file", "open_image", "read_frames", "read_image"]

IMAGE_SUFFIXES = {".dcm", ".dicom", ".ima", ".png", ".tif", ".tiff"}
_SYSTEM_FILES = {".ds_store", "thumbs.db", "desktop.ini"}
_OTHER_PICTURES = {b"GIF8": "GIF"}


def read_image(path: str | Path, *, frame: int | None = None) -> Image:
    """Read one frame of a DICOM, NIfTI, PNG, TIFF or JPEG file.

    Parameters
    ----------
    path
        The file. It is known by its content, so its extension does not matter.
    frame
        Which frame, from 1. The default is the first.

    Returns
    -------
    Image
        The stored values, the pixel spacing and its kind, and the steps to grey levels. ``notes``
        says what in the file was corrected or ignored.

    Raises
    ------
    ImageError
        If the file is not an image, cannot be read in full, or has no such frame.
        The message names the file.
    """
    (image,) = read_frames(Path(path), [frame])
    return image


def read_frames(path: Path, numbers: Iterable[int | None]) -> list[Image]:
    """What :func:`read_image` gives for each of several frames, with the file opened once."""
    with open_image(path) as file:
        return [_read_frame(file, path, frame) for frame in numbers]


def _read_frame(file: ImageFile, path: Path, frame: int | None) -> Image:
    frames, number = file.header.frames, 1 if frame is None else frame
    if not 1 <= number <= frames:
        raise ImageError(
            f"{path} has no frame {number}: it has {frames}, counted from 1. Choose another."
        )
    image = file.read(number - 1)
    if frames > 1 and frame is None:
        image = replace(image, notes=(*image.notes, f"This is the first of {frames} frames."))
    return replace(
        image, path=path, frame=number if frames > 1 else None, file_bits=file.header.file_bits
    )


@contextmanager
def open_image(path: Path) -> Iterator[ImageFile]:
    """An image file with its header checked. Faults inside the block name the file."""
    with open_file(path) as file:
        yield _recognise(file, path)


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file for a library to parse: its warnings are hushed, its failures are damage."""
    try:
        with _opened(path) as file, warnings.catch_warnings(action="ignore"):
            yield file
    except UnusableImageError as error:
        raise type(error)(error.reason, path) from None
    except (ImageError, MemoryError):
        raise
    except Exception as error:
        # Parsers and decoders meet bad bytes with exceptions of every type.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise UnusableImageError(damage(f"it cannot be decoded ({detail})").reason, path) from error


def _opened(path: Path) -> BinaryIO:
    try:
        if path.is_dir():
            raise NotAnImageError("a folder, not an image. Name one of its files.")
        if path.exists() and not path.is_file():
            raise NotAnImageError("not an ordinary file")
        return BoundedFile(io.FileIO(path))
    except OSError as error:
        raise UnusableImageError(
            f"cannot be opened: {error.strerror}. Check the path and its permissions."
        ) from None


def _recognise(file: BinaryIO, path: Path) -> ImageFile:
    head = file.read(HEAD_BYTES)
    if is_dicom(head):  # First, because a DICOM preamble may be a TIFF header.
        return DicomFile(file)
    if head.startswith(PNG_SIGNATURE):
        return PngFile(file)
    if head.startswith(TIFF_SIGNATURES):
        return TiffFile(file)
    if head.startswith(JPEG_SIGNATURE):
        return JpegFile(file)
    if version := nifti_version(head):
        return NiftiFile(file, path, version)
    if path.name.casefold() in _SYSTEM_FILES or path.name.startswith("._"):
        raise NotAnImageError("not an image: the operating system's own file")
    if path.name.casefold().endswith(NIFTI_SUFFIXES):
        raise damage("it is named as NIfTI, but has no such header")
    other = next((name for start, name in _OTHER_PICTURES.items() if head.startswith(start)), None)
    if path.suffix.casefold() in IMAGE_SUFFIXES:
        content = f"its content is {other or 'not DICOM, PNG, TIFF or JPEG'}"
        raise damage(f"it is named as {path.suffix}, but {content if head else 'it is empty'}")
    starts = (bytes(128) + b"DICM", PNG_SIGNATURE, *TIFF_SIGNATURES)
    if head and any(start.startswith(head) for start in starts):
        raise damage("it ends within its first few bytes")
    if other:
        raise NotAnImageError(f"a {other} picture; only DICOM, NIfTI, PNG, TIFF and JPEG are read")
    raise NotAnImageError(
        "not a DICOM, NIfTI, PNG, TIFF or JPEG image" if head else "an empty file"
    )
