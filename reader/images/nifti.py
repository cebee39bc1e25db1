"""Reading NIfTI-1 and NIfTI-2 a slice at a time. nibabel interprets the header."""

import gzip
import logging
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from reader.core.limits import MAX_SERIES_FRAMES
from reader.images.dicom_parsing import size_of
from reader.images.header import Acquisition, FrameHeader, Header, held_bits
from reader.images.image import FileBits, Image, UnusableImageError, check_size, damage
from reader.images.inflation import InflatedCopy, inflated
from reader.images.orientation import normal_of, turn_for

NIFTI_SUFFIXES = (".nii", ".nii.gz")

_GZIP = b"\x1f\x8b"
_HEADER_BYTES = {1: 348, 2: 540}
_MOST_INFLATION = 1032  # Of the deflate format.
_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}
_SECONDS = {"sec": 1.0, "msec": 0.001, "usec": 1e-6}
_MASK_NAME = re.compile(r"(?<![a-z])(mask|seg|segmentation|label|roi|gt)s?(?![a-z])")
_QUIET = logging.Logger("nifti header")
_QUIET.addHandler(logging.NullHandler())
_MOST_REMEMBERED = 256
_exact_types: dict[tuple[str, int, int], str | None] = {}


def nifti_version(head: bytes) -> int | None:
    """1 or 2, if a file's first bytes are those of a NIfTI volume, gzipped or not."""
    if head.startswith(_GZIP):
        with suppress(zlib.error):
            head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, _HEADER_BYTES[2])
    return 1 if head[344:348] == b"n+1\0" else 2 if head[4:8] == b"n+2\0" else None


def volume_name(path: Path) -> str:
    """A file's name without its extension, which for a gzipped volume is double."""
    return re.sub(r"\.nii(\.gz)?$|\.[a-z]{3,4}$", "", path.name, flags=re.IGNORECASE)


class NiftiFile:
    """An open volume. Its frames are the slices along the third axis, volume after volume.

    Each is turned as a PACS shows it, since the format has no usual way round of its own.
    """

    def __init__(self, file: BinaryIO, path: Path, version: int) -> None:
        self._file, self._path = file, path
        file.seek(0)
        self._zipped = file.read(2) == _GZIP
        size = size_of(file)
        file.seek(0)
        source = gzip.GzipFile(fileobj=file) if self._zipped else file
        header = _parsed(source.read(_HEADER_BYTES[version]), version)
        columns, rows, self.slices, *others = (*map(int, header.get_data_shape()), 1, 1, 1)
        check_size(rows, columns)
        frames, dtype = self.slices * math.prod(others), header.get_data_dtype()
        colour = dtype.names == ("R", "G", "B")
        _check_content(frames, dtype, colour=colour)
        self._dtype = np.dtype(np.uint8) if colour else dtype
        self._shape = (rows, columns, 3) if colour else (rows, columns)
        self._start = max(int(header.get_data_offset()), _HEADER_BYTES[version] + 4)
        self._frame_bytes = rows * columns * dtype.itemsize
        if self._start + frames * self._frame_bytes > size * _MOST_INFLATION**self._zipped:
            raise damage("the volume is cut short")
        self._rescale = header.get_slope_inter()
        space, time = header.get_xyzt_units()
        self._oriented = bool(header["sform_code"] or header["qform_code"])
        self.affine = _affine(header, oriented=self._oriented) * _MILLIMETRES.get(space, 1.0)
        """From voxel indices to DICOM's patient axes, in millimetres; three rows of four."""
        self._first = self._first_frame()
        if self.slices == 1 and frames > 1:
            seconds = float(header["pixdim"][4]) * _SECONDS.get(time, 0)
            self._rate = round(1 / seconds, 3) if seconds > 0 else None
        else:
            self._rate = None
        bits, signed = 8 * self._dtype.itemsize, self._dtype.kind != "u"
        self.header = Header(
            *self._first.turned.pair(rows, columns),
            3 if colour else 1,
            *held_bits(bits, bits, signed=signed, colour=colour),
            file_bits=FileBits(bits, bits, 3 if colour else 1),
            format="NIfTI",
            frames=frames,
            extra="masks" if _MASK_NAME.search(volume_name(path).casefold()) else None,
        )

    def frame_header(self, index: int) -> FrameHeader:
        """Where a slice lies, and which volume it is of."""
        volume, layer = divmod(index, self.slices)
        corner = np.add(self._first.position or 0, layer * self.affine[:, 2])
        acquisition = Acquisition(
            volume_name(self._path),
            instance_number=index + 1,
            frame_rate=self._rate,
            time_point=volume + 1,
        )
        return replace(self._first, position=tuple(corner.tolist()), acquisition=acquisition)

    def read(self, index: int) -> Image:
        """One slice, with the file's scaling as its rescale."""
        values = self._first.turned.array(self._slice(index))
        if self.header.file_bits.allocated > 16 and (exact := self._exact_type()):
            values = values.astype(exact)
        image = Image.from_array(values, spacing=self._first.spacing)
        slope, intercept = self._rescale[0] or 1.0, self._rescale[1] or 0.0
        steps = replace(
            image.steps,
            slope=slope * image.steps.slope,
            intercept=intercept + slope * image.steps.intercept,
        )
        notes = ["The volume has no orientation, so left and right are unknown."]
        return replace(
            image,
            steps=steps,
            bits_stored=self.header.bits_stored,
            spacing_kind=self._first.spacing_kind,
            notes=(*image.notes, *notes * (not self._oriented)),
        )

    def voxels(self) -> Iterator[NDArray[Any]]:
        """Each slice's values as they are stored, indexed [j, i]."""
        return map(self._slice, range(self.header.frames))

    def _first_frame(self) -> FrameHeader:
        across, down = self.affine[:, 0], self.affine[:, 1]
        width, height = float(np.linalg.norm(across)), float(np.linalg.norm(down))
        if not (np.isfinite(self.affine).all() and width > 0 and height > 0):
            raise damage("its voxels have no size")
        stored = (*(across / width).tolist(), *(down / height).tolist())
        turn = turn_for(stored if self._oriented else None)
        rows, columns = self._shape[:2]
        corner = self.affine[:, 3]
        (across, columns), (down, rows) = turn.pair((across, columns), (down, rows))
        if turn.flip_across:
            corner, across = corner + (columns - 1) * across, -across
        if turn.flip_down:
            corner, down = corner + (rows - 1) * down, -down
        height, width = turn.pair(height, width)
        shown = (*(across / width).tolist(), *(down / height).tolist())
        return FrameHeader(
            spacing=(float(f"{height:.7g}"), float(f"{width:.7g}")),  # All that float32 holds.
            spacing_kind="patient",
            aspect=height / width,
            position=tuple(corner.tolist()),
            orientation=shown if self._oriented and normal_of(shown) is not None else None,
            turned=turn,
        )

    def _slice(self, index: int) -> NDArray[Any]:
        offset = self._start + index * self._frame_bytes
        if self._zipped:
            data = self._inflated.read(offset, self._frame_bytes)
        else:
            self._file.seek(offset)
            data = self._file.read(self._frame_bytes)
        if len(data) < self._frame_bytes:
            raise damage("the volume is cut short")
        return np.frombuffer(data, self._dtype).reshape(self._shape)

    @cached_property
    def _inflated(self) -> InflatedCopy:
        return inflated(self._path, self._start + self.header.frames * self._frame_bytes)

    def _exact_type(self) -> str | None:
        """The 16-bit type that holds the whole volume unchanged, as it does most CT in floats."""
        status = self._path.stat()
        key = (str(self._path), status.st_size, status.st_mtime_ns)
        if key not in _exact_types:
            if len(_exact_types) >= _MOST_REMEMBERED:
                _exact_types.clear()
            _exact_types[key] = _type_for(self.voxels())
        return _exact_types[key]


def _parsed(block: bytes, version: int) -> Any:
    from nibabel.nifti1 import Nifti1Header
    from nibabel.nifti2 import Nifti2Header

    kind: Any = Nifti1Header if version == 1 else Nifti2Header
    header = kind(block, check=False)
    header.check_fix(logger=_QUIET)
    return header


def _check_content(frames: int, dtype: np.dtype[Any], *, colour: bool) -> None:
    if frames < 1:
        raise damage("it declares no slices")
    if frames > MAX_SERIES_FRAMES:
        raise UnusableImageError(
            f"too large: {frames:,} slices, where the limit is {MAX_SERIES_FRAMES:,}. "
            "Save the part that is to be read, or leave it out."
        )
    if not colour and dtype.kind not in "iuf":
        raise UnusableImageError(
            "not supported: its voxels are neither real nor RGB. Convert it, or leave it out."
        )


def _affine(header: Any, *, oriented: bool) -> NDArray[np.float64]:
    if not oriented:
        return np.diag([*header["pixdim"][1:4], 1.0])[:3]
    # NIfTI's first two axes run to the right and the front.
    return np.asarray(header.get_best_affine()[:3] * [[-1], [-1], [1]], dtype=np.float64)


def _type_for(slices: Iterator[NDArray[Any]]) -> str | None:
    low = high = 0.0
    for values in slices:
        if values.dtype.kind == "f" and not np.array_equal(values, np.rint(values)):
            return None
        low, high = min(low, float(values.min())), max(high, float(values.max()))
    if low >= 0 and high < 1 << 16:
        return "uint16"
    return "int16" if low >= -(1 << 15) and high < 1 << 15 else "float64"
