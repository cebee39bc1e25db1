"""Recognising a DICOM file, and parsing it up to its pixel data."""

import io
import struct
import zlib
from contextlib import suppress
from typing import BinaryIO

from pydicom import Dataset, FileDataset, dcmread, uid

from reader.core.limits import MAX_IMAGE_PIXELS
from reader.images.dicom_steps import text_of
from reader.images.image import NotAnImageError, UnusableImageError, damage

HEAD_BYTES = 2048

_MAX_INFLATED_BYTES = 8 * MAX_IMAGE_PIXELS
_USUAL_HEADER_BYTES = 1 << 14
_PIXEL_DATA = b"\xe0\x7f\x10\x00"
_DEFLATED = uid.DeflatedExplicitVRLittleEndian.encode()
_IMAGE_CLASS_WORDS = ("Image Storage", "Segmentation Storage", "Parametric Map", "Volume Storage")


class BoundedFile(io.BufferedReader):
    """A file that allocates no more than it holds, whatever length a header declares."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > 1 << 20:
            size = min(size, size_of(self))
        return super().read(size)


def size_of(file: BinaryIO) -> int:
    """The length of an open file, in bytes."""
    position = file.tell()
    file.seek(0, io.SEEK_END)
    size = file.tell()
    file.seek(position)
    return size


def is_dicom(head: bytes) -> bool:
    """Whether a file's first bytes are DICOM, with its preamble or without."""
    if b"DICM" in (head[128:132], head[:4]):
        return head[128:132] == b"DICM" or head[4:6] == b"\x02\x00"
    if len(head) < 8:
        return False
    explicit = head[4:6] in (b"UL", b"CS", b"UI", b"OB", b"DA", b"SH", b"LO")
    for order in "<>":
        group, element, length = struct.unpack_from(f"{order}HHI", head)
        if group in (2, 8) and element <= 0x70 and (explicit or (order == "<" and length <= 256)):
            return True
    return False


def parse_header(file: BinaryIO) -> tuple[FileDataset, BinaryIO]:
    """The header, and a source that stands at the pixel data's tag, or at its end."""
    file.seek(0)
    head = file.read(HEAD_BYTES)
    if _DEFLATED in head:
        file = _inflated(file, head)
    elif head[:4] == b"DICM" and head[128:132] != b"DICM":
        file.seek(0)
        file = io.BytesIO(bytes(128) + file.read())
    return _parsed(file), file


def _parsed(file: BinaryIO) -> FileDataset:
    """From a copy of the file's start if that holds the header: pydicom makes many small reads."""
    file.seek(0)
    start = io.BytesIO(file.read(_USUAL_HEADER_BYTES))
    with suppress(Exception):  # The copy may end anywhere. True damage is met again below.
        dataset = dcmread(start, stop_before_pixels=True, force=True)
        end = start.tell()
        if len(tag := start.read(12)) == 12 and tag[:4] == _PIXEL_DATA:
            file.seek(end)
            return dataset
    file.seek(0)
    return dcmread(file, stop_before_pixels=True, force=True)


def without_pixels(dataset: FileDataset) -> UnusableImageError:
    """Tell an object that never has pixels from an image that has lost them."""
    named = text_of(dataset.file_meta, "MediaStorageSOPClassUID") or text_of(dataset, "SOPClassUID")
    kind = uid.UID(named)
    if len(dataset) and named and not _is_image_class(kind, dataset):
        name = kind.name.removesuffix(" Storage") if kind.keyword else "private"
        if kind == uid.MediaStorageDirectoryStorage:
            return NotAnImageError("not an image: a DICOMDIR index")
        return NotAnImageError(f"not an image: a DICOM {name} object")
    return damage("it ends before its pixel data")


def _is_image_class(kind: uid.UID, dataset: Dataset) -> bool:
    if not kind.keyword:
        return "Rows" in dataset or "SOPInstanceUID" not in dataset
    return "Surface" not in kind.name and any(word in kind.name for word in _IMAGE_CLASS_WORDS)


def _inflated(file: BinaryIO, head: bytes) -> BinaryIO:
    """A deflated file as a plain one. pydicom would inflate it with no limit."""
    start = 132 if head[128:132] == b"DICM" else 0
    position, deflated = start, False
    while head[position : position + 2] == b"\x02\x00":
        long = head[position + 4 : position + 6] in (b"OB", b"UN")
        (length,) = struct.unpack_from("<8xI" if long else "<6xH", head, position)
        end = position + (12 if long else 8) + length
        deflated = deflated or _DEFLATED in head[position:end]
        position = end
    if not deflated:
        return file
    plain = io.BytesIO()
    explicit = uid.ExplicitVRLittleEndian.encode().ljust(len(_DEFLATED), b"\0")
    plain.write(head[:position].replace(_DEFLATED, explicit))
    file.seek(position)
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    while not inflater.eof and (chunk := file.read(1 << 14)):
        plain.write(inflater.decompress(chunk))
        if plain.tell() > _MAX_INFLATED_BYTES:
            raise UnusableImageError(
                f"too large: it inflates to over {_MAX_INFLATED_BYTES // 10**6} MB. "
                "Save it uncompressed or as single frames, or leave it out."
            )
    return plain
