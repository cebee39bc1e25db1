"""Decoding one compressed DICOM frame, and refusing one that is cut short.

The libraries fill what is missing with grey and say nothing, so the checks are made here.
"""

import struct
from dataclasses import dataclass
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from pydicom import uid

from reader.images.image import damage

Shape = tuple[int, int, int]

_JPEG_XL = {f"1.2.840.10008.1.2.4.{number}" for number in (110, 111, 112)}
_JPEG = {*uid.JPEGTransferSyntaxes, "1.2.840.10008.1.2.4.53", "1.2.840.10008.1.2.4.55"}
COMPRESSED_SYNTAXES = {
    *_JPEG,
    *_JPEG_XL,
    *uid.JPEGLSTransferSyntaxes,
    *uid.JPEG2000TransferSyntaxes,
    uid.RLELossless,
}
LOSSY_SYNTAXES = {
    f"1.2.840.10008.1.2.4.{number}" for number in (50, 51, 53, 55, 81, 91, 93, 111, 112, 203)
}

_END_MARKER = b"\xff\xd9"
_JPEG2000_START = b"\xff\x4f\xff\x51"
_FRAME_MARKERS = {0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB, 0xF7}
_LOSSLESS_MARKER = 0xC3


@dataclass(frozen=True, eq=False)
class Decoded:
    """A frame as (rows, columns, samples)."""

    values: NDArray[Any]
    ybr: bool
    """Whether its colour is still YCbCr."""
    precision: int | None = None
    """The bits that the stream itself declares, where they can overrule the header's."""
    signed: bool | None = None
    """The sign that a JPEG 2000 stream declares."""


def decode_stream(
    stream: bytes, syntax: str, *, shape: Shape, bits_allocated: int, photometric: str
) -> Decoded:
    """Decode the stream of one frame."""
    ybr = photometric.startswith(("YBR_FULL", "YBR_PARTIAL"))
    precision = signed = None
    if syntax == uid.RLELossless:
        return Decoded(_decode_rle(stream, shape, bits_allocated), ybr)
    if syntax in _JPEG_XL:
        # With an array to fill, a stream of another size is refused before it is decoded.
        out = np.empty(shape if shape[2] > 1 else shape[:2], f"u{max(bits_allocated // 8, 1)}")
        values, ybr = imagecodecs.jpegxl_decode(stream, index=0, out=out), False
        precision = 8 * values.itemsize
    elif syntax in uid.JPEG2000TransferSyntaxes:
        values, transformed, depth = _decode_jpeg2000(stream, shape)
        ybr, precision, signed = ybr and not transformed, (depth & 0x7F) + 1, depth > 0x7F
    elif syntax in uid.JPEGLSTransferSyntaxes:
        precision = _checked_header(stream, shape).precision
        values = imagecodecs.jpegls_decode(stream[: _end_of(stream)] + _END_MARKER)
        if shape[2] == 3 and values.shape != shape:
            values = np.moveaxis(values, 0, -1)
    else:
        header = _checked_header(stream, shape)
        (values, ybr), precision = _decode_jpeg(stream, header, ybr=ybr), header.precision
    values = np.atleast_3d(values)
    _check_shape(values.shape, shape)
    # Lossless JPEG and JPEG-LS are often given whole words, with whatever their unused bits hold.
    overrules = syntax in LOSSY_SYNTAXES or signed is not None
    return Decoded(values, ybr, precision if overrules else None, signed)


def _check_shape(found: tuple[int, ...], declared: Shape) -> None:
    if found != declared:
        raise damage(
            f"its header declares {' × '.join(map(str, declared))} values, "
            f"but its compressed data holds {' × '.join(map(str, found))}"
        )


def _end_of(stream: bytes) -> int:
    """Where the end marker starts. Coded data cannot hold one; only padding may follow it."""
    end = stream.rfind(_END_MARKER)
    if end < 0 or len(set(stream[end + 2 :])) > 8:
        raise damage("its compressed pixel data is cut short")
    return end


@dataclass(frozen=True)
class JpegHeader:
    """The frame header of a JPEG or JPEG-LS stream."""

    marker: int
    precision: int
    shape: Shape
    components: bytes
    earlier_markers: set[int]


def jpeg_header(stream: bytes) -> JpegHeader:
    """Find a stream's frame header."""
    position = 2
    seen: set[int] = set()
    while position + 10 <= len(stream) and stream[position] == 0xFF:
        marker, length = struct.unpack_from(">BH", stream, position + 1)
        if marker in _FRAME_MARKERS:
            precision, rows, columns, samples = struct.unpack_from(">BHHB", stream, position + 4)
            components = stream[position + 10 : position + 2 + length]
            return JpegHeader(marker, precision, (rows, columns, samples), components, seen)
        seen.add(marker)
        position += 1 if marker == 0xFF else 2 + length
    raise damage("its compressed pixel data has no frame header")


def _checked_header(stream: bytes, shape: Shape) -> JpegHeader:
    header = jpeg_header(stream)
    _check_shape(header.shape, shape)
    return header


def _decode_jpeg(stream: bytes, header: JpegHeader, *, ybr: bool) -> tuple[NDArray[Any], bool]:
    space, components = None, header.components
    if header.shape[2] == 3:
        # Headers often say RGB of a lossy stream whose JFIF marker or subsampling says YCbCr.
        marked = header.marker != _LOSSLESS_MARKER and (
            0xE0 in header.earlier_markers or len(set(components[1::3])) > 1
        )
        ybr = (ybr or marked) and components[::3].upper() != b"RGB"
        space = "YCbCr" if ybr else "RGB"
    return decode_whole_jpeg(stream, space), ybr


def decode_whole_jpeg(stream: bytes, space: str | None = None) -> NDArray[Any]:
    """A JPEG stream's samples. With a colour ``space``, they are taken to be in it and left so."""
    body = stream[: _end_of(stream)].rstrip(b"\xff")  # Fill bytes may lead up to a marker.
    # A whole stream never reads past its data, so what is put there cannot change the picture.
    values, probed = (
        imagecodecs.jpeg8_decode(body + extra + _END_MARKER, colorspace=space, outcolorspace=space)
        for extra in (b"", b"\xa5\x5a\xc3" * 64)
    )
    if not np.array_equal(values, probed):
        raise damage("its compressed pixel data ends before the last row")
    return np.asarray(values)


def is_reversible_jpeg2000(head: bytes) -> bool:
    """Whether a stream that starts with these bytes uses the reversible wavelet."""
    start = head.find(_JPEG2000_START)
    return start >= 0 and bool(head[_coding_style(head, start) + 13])


def _coding_style(stream: bytes, start: int) -> int:
    style = start + 2
    while stream[style : style + 2] != b"\xff\x52":
        style += 2 + struct.unpack_from(">H", stream, style + 2)[0]
    return style


def _decode_jpeg2000(stream: bytes, shape: Shape) -> tuple[NDArray[Any], bool, int]:
    """The values, whether the stream's colour transform has made them RGB, and its Ssiz byte."""
    start = stream.find(_JPEG2000_START)  # Some writers wrap the code stream in JP2 boxes.
    if start < 0:
        raise damage("its compressed pixel data is not JPEG 2000")
    width, height, left, top = struct.unpack_from(">4I", stream, start + 8)
    (samples,) = struct.unpack_from(">H", stream, start + 40)
    _check_shape((height - top, width - left, samples), shape)
    values = imagecodecs.jpeg2k_decode(stream[start : _end_of(stream)] + _END_MARKER)
    return values, bool(stream[_coding_style(stream, start) + 8]), stream[start + 42]


def _decode_rle(stream: bytes, shape: Shape, bits_allocated: int) -> NDArray[Any]:
    """PS3.5 annex G: a PackBits segment for each byte of each sample, the high byte first."""
    rows, columns, samples = shape
    width = max(bits_allocated // 8, 1)
    count, *offsets = struct.unpack_from("<16I", stream)
    if count != samples * width:
        raise damage(f"its run-length data has {count} segments in place of {samples * width}")
    planes = np.empty((rows * columns, count), dtype=np.uint8)
    for number, end in enumerate([*offsets[1:count], len(stream)]):
        segment = stream[offsets[number] : end]
        plane = imagecodecs.packbits_decode(segment, out=rows * columns + 256)
        # Single bits come packed eight to a byte, or from some writers one to a byte.
        if bits_allocated == 1 and len(plane) < rows * columns:
            plane = np.unpackbits(np.frombuffer(plane, np.uint8), bitorder="little").tobytes()
        if len(plane) < rows * columns:
            raise damage("its run-length data ends before the last row")
        planes[:, number] = np.frombuffer(plane, dtype=np.uint8, count=rows * columns)
    return planes.view(f">u{width}").reshape(shape)
