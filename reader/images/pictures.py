"""Reading PNG, TIFF and JPEG. Their dots per inch describe paper, so they have no spacing."""

import io
import logging
import re
import struct
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray

from reader.images.dicom_parsing import size_of
from reader.images.header import FrameHeader, Header, held_bits
from reader.images.image import (
    FileBits,
    Image,
    NotAnImageError,
    UnusableImageError,
    check_size,
    damage,
)
from reader.images.streams import decode_whole_jpeg, is_reversible_jpeg2000, jpeg_header

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
JPEG_SIGNATURE = b"\xff\xd8\xff"
SHEET_MARK = ("Software", "reader contact sheet")
"""The PNG text by which a contact sheet is known, so that it never becomes a stimulus."""

_PNG_COLOUR_FLAG, _PNG_PALETTE = 2, 3
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_TIFF_JPEG = (6, 7, 33007, 34892)
_TIFF_JPEG2000 = (33003, 33004, 33005, 34712)
_TIFF_WEBP = (34927, 50001)
_TIFF_MAY_BE_LOSSY = (22610, 34887, 34934, 48124, 50002, 52546)  # JPEG XR and XL, LERC, Jetraw.
_JPEG_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_EXIF_ORIENTATION = 0x0112

# Faults are raised from here; without a handler Python would also print the library's log.
for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


class PngFile:
    """An open PNG whose chunks are all there."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        position, kind, size = len(PNG_SIGNATURE), b"", size_of(file)
        while kind != b"IEND":
            if position + 12 > size:
                raise damage("the PNG is cut short")
            file.seek(position)
            length, kind = struct.unpack(">I4s", file.read(8))
            if kind == b"tEXt" and file.read(min(length, 80)) == "\0".join(SHEET_MARK).encode():
                raise NotAnImageError("a contact sheet")
            position += length + 12
        file.seek(16)
        columns, rows, depth, colour_type = struct.unpack(">IIBB", file.read(10))
        check_size(rows, columns)
        colour, bits = bool(colour_type & _PNG_COLOUR_FLAG), max(depth, 8)
        self.header = Header(
            rows,
            columns,
            3 if colour else 1,
            *held_bits(bits, bits, signed=False, colour=colour),
            file_bits=FileBits(depth, depth, 3 if colour and colour_type != _PNG_PALETTE else 1),
            format="PNG",
        )

    def frame_header(self, index: int) -> FrameHeader:
        """Nothing is known."""
        return FrameHeader()

    def read(self, index: int) -> Image:
        """Decode the picture."""
        self._file.seek(0)
        return _picture(imagecodecs.png_decode(self._file.read()), self.header)


class JpegFile:
    """An open JPEG picture that reaches its end marker. It always counts as lossy."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        self._stream = _first_picture(file.read())
        frame = jpeg_header(self._stream)
        rows, columns, samples = frame.shape
        check_size(rows, columns)
        if samples not in (1, 3):
            raise UnusableImageError(
                "not supported: a JPEG that is neither grey nor RGB. Convert it, or leave it out."
            )
        allocated = 8 if frame.precision <= 8 else 16
        self.header = Header(
            rows,
            columns,
            samples,
            *held_bits(allocated, frame.precision, signed=False, colour=samples == 3),
            file_bits=FileBits(allocated, frame.precision, samples),
            format="JPEG",
            lossy=True,
        )

    def frame_header(self, index: int) -> FrameHeader:
        """Nothing is known."""
        return FrameHeader()

    def read(self, index: int) -> Image:
        """Decode the picture."""
        values = decode_whole_jpeg(self._stream)
        if self.header.samples == 3 and values.dtype != np.uint8:
            values = values << 16 - self.header.file_bits.stored
        image = _picture(values, self.header)
        notes = ["A JPEG file has already undergone lossy compression."]
        if self._is_turned():
            notes.append("The JPEG's orientation tag is ignored; rows are in their stored order.")
        return replace(image, notes=(*image.notes, *notes))

    def _is_turned(self) -> bool:
        from PIL import Image as Pillow

        try:
            with Pillow.open(io.BytesIO(self._stream)) as picture:
                return picture.getexif().get(_EXIF_ORIENTATION, 1) not in (0, 1)
        except OSError:  # Pillow opens no JPEG of 12 bits.
            return False


def _first_picture(content: bytes) -> bytes:
    """Up to the end marker: cameras append previews, and put thumbnails inside segments."""
    position = 2
    while marker := _JPEG_MARKER.search(content, position):
        if marker[0] == b"\xff\xd9":
            return content[: marker.end()]
        position = marker.end() + int.from_bytes(content[marker.end() : marker.end() + 2])
    raise damage("the JPEG is cut short")


class TiffFile:
    """An open TIFF. Its pages are frames; thumbnails are passed over."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        tiff = tifffile.TiffFile(file, name="image")
        pages = [page.aspage() for page in tiff.pages]
        if not pages or _has_lost_pages(tiff, file):
            raise damage("the TIFF is cut short")
        self._pages = [page for page in pages if not page.is_reduced] or pages[:1]
        first, size = self._pages[0], size_of(file)
        check_size(first.imagelength, first.imagewidth)
        check_size(first.tilelength or 1, first.tilewidth or 1)
        for page in self._pages:
            ends = list(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
            if not ends or max(ends) > size or not all(page.databytecounts):
                raise damage("the TIFF is cut short")
            _check_page(page, first)
        colour = first.photometric in (_RGB, _PALETTE, _YCBCR)
        self._file, unlisted = file, _unlisted_frames(tiff, size) if len(pages) == 1 else 0
        self._order = tiff.byteorder
        bits, signed = first.bitspersample, first.sampleformat != tifffile.SAMPLEFORMAT.UINT
        allocated = bits if bits < 8 else 8 * -(-bits // 8)
        file_bits = FileBits(allocated, bits, 3 if first.photometric in (_RGB, _YCBCR) else 1)
        if first.sampleformat == tifffile.SAMPLEFORMAT.IEEEFP:
            bits = 32
        self.header = Header(
            first.imagelength,
            first.imagewidth,
            3 if colour else 1,
            *held_bits(bits, bits, signed=signed, colour=colour),
            file_bits=file_bits,
            format="TIFF",
            frames=len(self._pages) + unlisted,
            lossy=_is_lossy(first, file),
            unlisted_frames=unlisted > 0,
        )

    def frame_header(self, index: int) -> FrameHeader:
        """Nothing is known."""
        return FrameHeader()

    def read(self, index: int) -> Image:
        """Decode one page."""
        if index < len(self._pages):
            page = self._pages[index]
            values = page.asarray(maxworkers=1)
        else:
            page = self._pages[0]
            self._file.seek(page.dataoffsets[0] + index * page.nbytes)
            dtype = np.dtype(page.dtype).newbyteorder(self._order)
            values = np.frombuffer(self._file.read(page.nbytes), dtype).reshape(page.shape)
            values = values.astype(page.dtype)
        if page.axes.startswith("S"):
            values = np.moveaxis(values, 0, -1)
        if page.photometric == _PALETTE and page.colormap is not None:
            palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
            values = palette.astype(np.uint8)[values.astype(np.uint16)]
        image = _picture(values, self.header)
        if page.tags.valueof("Orientation", 1) != 1:
            note = "The TIFF's orientation tag is ignored; rows are shown in their stored order."
            image = replace(image, notes=(*image.notes, note))
        return replace(
            image, steps=replace(image.steps, inverted=page.photometric == _WHITE_IS_ZERO)
        )


def _unlisted_frames(tiff: tifffile.TiffFile, size: int) -> int:
    """The frames that follow a lone page's data, as in the large stacks of ImageJ and MetaMorph."""
    page = tiff.pages.first
    declared = (tiff.imagej_metadata or {}).get("images", 1)
    if not (tiff.is_imagej or tiff.is_shaped or tiff.is_stk):
        return 0
    frames = declared if tiff.is_imagej else tiff.series[0].size // page.size
    if not isinstance(frames, int) or frames <= 1:
        return 0
    if not page.is_final or page.dataoffsets[0] + frames * page.nbytes > size:
        raise damage(f"the TIFF declares a stack of {frames} images but does not hold them all")
    return frames - 1


def _is_lossy(page: tifffile.TiffPage, file: BinaryIO) -> bool:
    """Whether the page's coding loses detail, or may and does not say."""
    file.seek(page.dataoffsets[0])
    if page.compression in _TIFF_JPEG2000:
        return not is_reversible_jpeg2000(file.read(min(page.databytecounts[0], 1 << 16)))
    if page.compression in _TIFF_WEBP:
        return b"VP8L" not in file.read(64)
    return page.compression in (*_TIFF_JPEG, *_TIFF_MAY_BE_LOSSY)


def _has_lost_pages(tiff: tifffile.TiffFile, file: BinaryIO) -> bool:
    """Whether the last page found still points to another, which tifffile only logs."""
    file.seek(tiff.pages.next_page_offset or 0)
    return file.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)


def _check_page(page: tifffile.TiffPage, first: tifffile.TiffPage) -> None:
    decoded_to_rgb = page.photometric == _YCBCR and page.compression in _TIFF_JPEG
    if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
        unread = "whose pages differ in size or depth"
    elif page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE) and (
        not decoded_to_rgb
    ):
        unread = "that is neither grey nor RGB"
    elif page.imagedepth > 1 or page.samplesperpixel > (2 if page.photometric < _RGB else 4):
        unread = "with several planes or channels on a page"
    elif page.photometric == _RGB and page.dtype not in (np.uint8, np.uint16):
        unread = "in colour of other than 8 or 16 bits"
    else:
        return
    raise UnusableImageError(
        f"not supported: a TIFF {unread}. Save each image as a grey or RGB file, or leave it out."
    )


def _picture(values: NDArray[Any], header: Header) -> Image:
    values, notes = np.atleast_3d(values), []
    if values.shape[2] > header.samples and np.ptp(values[..., header.samples]):
        notes.append("Transparency is ignored.")
    values = values[..., 0] if header.samples == 1 else values[..., :3]
    if header.samples == 3:
        if values.dtype != np.uint8:
            notes.append("Colour of 16 bits is reduced to its top 8 bits.")
            values = (values >> 8).astype(np.uint8)
        if (values == values[..., :1]).all():
            notes.append(
                "A grey picture is saved as colour, so ratios count three samples per pixel. Save "
                "it as greyscale."
            )
    image = Image.from_array(values, bits_stored=header.bits_stored)
    return replace(image, notes=(*image.notes, *notes))
