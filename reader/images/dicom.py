"""Reading DICOM images one frame at a time, so that a long series of frames costs no memory."""

import struct
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from pydicom import uid
from pydicom.encaps import get_frame
from pydicom.pixels.processing import apply_color_lut

from reader.images.dicom_acquisition import file_acquisition, frame_acquisition
from reader.images.dicom_parsing import parse_header, size_of, without_pixels
from reader.images.dicom_steps import (
    frame_group,
    frame_windows,
    grey_steps,
    number_of,
    padding_range,
    text_of,
    usable_numbers,
)
from reader.images.header import Acquisition, FrameHeader, Header, Person, held_bits
from reader.images.image import FileBits, Image, UnusableImageError, check_size, damage, narrow
from reader.images.purpose import extra_of, is_secondary_capture
from reader.images.shutters import frame_shutter, overlay_groups, overlay_notes
from reader.images.spacing import frame_spacing
from reader.images.streams import COMPRESSED_SYNTAXES, LOSSY_SYNTAXES, Decoded, decode_stream

_UNDEFINED_LENGTH = 0xFFFFFFFF
_ITEM, _END_OF_ITEMS = b"\xfe\xff\x00\xe0", b"\xfe\xff\xdd\xe0"
_FLOAT_BITS = {0x0008: 32, 0x0009: 64}  # By the element number of the pixel data.
_SAMPLES = {"MONOCHROME1": 1, "MONOCHROME2": 1, "PALETTE COLOR": 1, "RGB": 3}
_SAMPLES |= dict.fromkeys(("YBR_FULL", "YBR_FULL_422", "YBR_ICT", "YBR_RCT"), 3)
_PERSON = ("PatientID", "PatientName", "PatientSex", "PatientBirthDate")


class DicomFile:
    """An open DICOM image whose pixel data is known to be all there, unless ``header_only``."""

    def __init__(self, file: BinaryIO, *, header_only: bool = False) -> None:
        dataset, self._file = parse_header(file)
        self._dataset = dataset
        self._syntax = uid.UID(text_of(dataset.file_meta, "TransferSyntaxUID"))
        self._order = ">" if dataset.original_encoding[1] is False else "<"
        element, self._length, self._words = self._pixel_element()
        self._start = self._file.tell()
        self._floating = element in _FLOAT_BITS
        self._allocated = _FLOAT_BITS.get(element) or self._whole("BitsAllocated")
        self._stored = min(self._whole("BitsStored") or self._allocated, self._allocated)
        self._signed = self._whole("PixelRepresentation") == 1
        self._shape = self._whole("Rows"), self._whole("Columns"), self._whole("SamplesPerPixel", 1)
        self._photometric = text_of(dataset, "PhotometricInterpretation").upper() or (
            "RGB" if self._shape[2] == 3 else "MONOCHROME2"
        )
        colour = not self._photometric.startswith("MONOCHROME")
        flagged = text_of(dataset, "LossyImageCompression")
        self.header = Header(
            *self._shape[:2],
            3 if colour else 1,
            *held_bits(self._allocated, self._stored, signed=self._signed, colour=colour),
            file_bits=FileBits(self._allocated, self._stored, self._shape[2]),
            format="DICOM",
            frames=max(self._whole("NumberOfFrames"), 1),
            modality=text_of(dataset, "Modality"),
            person=Person(*(text_of(dataset, keyword) for keyword in _PERSON)),
            study_id=text_of(dataset, "StudyInstanceUID"),
            series_id=text_of(dataset, "SeriesInstanceUID"),
            lossy=flagged in ("01", "1") or self._syntax in LOSSY_SYNTAXES,
            burned_in=text_of(dataset, "BurnedInAnnotation").upper() == "YES",
            extra=extra_of(dataset),
            secondary_capture=is_secondary_capture(dataset),
        )
        if header_only:
            return
        self._check_description()
        # Programs that decompress JPEG often keep its label on data that is no longer subsampled.
        if self._photometric == "YBR_FULL_422" and 2 * self._length >= 3 * self._native_bytes:
            self._photometric = "YBR_FULL"
        self._check_complete()

    def frame_header(self, index: int) -> FrameHeader:
        """What the header says of one frame."""
        dataset, spacing = self._dataset, frame_spacing(self._dataset, index)
        plane = frame_group(dataset, index, "PlanePositionSequence")
        position = tuple(usable_numbers(plane, "ImagePositionPatient"))
        plane = frame_group(dataset, index, "PlaneOrientationSequence")
        orientation = tuple(usable_numbers(plane, "ImageOrientationPatient"))
        return FrameHeader(
            spacing=spacing.millimetres,
            spacing_kind=spacing.kind,
            aspect=spacing.aspect,
            windows=frame_windows(dataset, index) if self.header.samples == 1 else (),
            position=position if len(position) == 3 else None,
            orientation=orientation if len(orientation) == 6 else None,
            acquisition=frame_acquisition(dataset, index, self._acquisition),
        )

    @cached_property
    def _acquisition(self) -> Acquisition:
        return file_acquisition(self._dataset, signed=self._signed)

    def read(self, index: int) -> Image:
        """Decode one frame."""
        if self._length == _UNDEFINED_LENGTH:
            decoded = self._compressed_frame(index)
        else:
            decoded = Decoded(self._native_frame(index), self._photometric.startswith("YBR_FULL"))
        values, bits = decoded.values, self._stored
        notes: list[str] = []
        if not self._floating:
            values, bits = self._stored_bits(decoded, notes)
        if self.header.samples == 3:
            image = self._colour_image(values, bits, ybr=decoded.ybr)
        else:
            image = self._grey_image(values[..., 0], bits, index)
        spacing = frame_spacing(self._dataset, index)
        covers, about_shutters = frame_shutter(self._dataset, index)
        notes += [*spacing.notes, *about_shutters, *overlay_notes(self._dataset)]
        if self._length != _UNDEFINED_LENGTH and self._length > self._native_bytes + 256:
            notes.append("There is more pixel data than the header describes. Check the picture.")
        return replace(
            image,
            spacing=spacing.millimetres,
            spacing_kind=spacing.kind,
            aspect=spacing.aspect,
            covers=covers,
            modality=self.header.modality,
            notes=(*image.notes, *notes),
        )

    def _whole(self, keyword: str, default: int = 0) -> int:
        return int(number_of(self._dataset, keyword, default))

    def _pixel_element(self) -> tuple[int, int, bool]:
        """Pass the pixel data's tag: its element number, its length, and whether it is OW."""
        tag = self._file.read(8)
        if len(tag) < 8 or struct.unpack_from(f"{self._order}H", tag)[0] != 0x7FE0:
            raise without_pixels(self._dataset)
        explicit = tag[4:6] in (b"OB", b"OW", b"OF", b"OD", b"UN")
        length = self._file.read(4) if explicit else tag[4:]
        if len(length) < 4:
            raise damage("it ends before its pixel data")
        element, size = struct.unpack(f"{self._order}HI", tag[2:4] + length)
        return element, size, tag[4:6] == b"OW"

    def _check_description(self) -> None:
        check_size(*self._shape[:2])
        if self._length == _UNDEFINED_LENGTH and self._syntax not in COMPRESSED_SYNTAXES:
            unread = f"compressed as {self._syntax.name or 'an unnamed transfer syntax'}"
        elif _SAMPLES.get(self._photometric) != self._shape[2]:
            unread = f"{self._photometric} with {self._shape[2]} samples per pixel"
        elif self._allocated not in (1, 8, 16, 32, 64):
            unread = f"held in {self._allocated} bits allocated"
        else:
            return
        raise UnusableImageError(
            f"not supported: its pixels are {unread}. "
            "Convert it to uncompressed grey or RGB DICOM, or leave it out."
        )

    def _check_complete(self) -> None:
        size, frames = size_of(self._file), self.header.frames
        if self._length != _UNDEFINED_LENGTH:
            needed, held = self._native_bytes, min(self._length, size - self._start)
            if self._syntax in COMPRESSED_SYNTAXES and self._file.read(4) == _ITEM:
                raise damage("its compressed pixel data is not encapsulated as DICOM requires")
            if held < needed:
                raise damage(f"its pixel data is cut short, at {held:,} of {needed:,} bytes")
            return
        position, items = self._start, 0
        while True:
            self._file.seek(position)
            item = self._file.read(8)
            if len(item) == 8 and item[:4] == _END_OF_ITEMS:
                break
            if len(item) < 8 or item[:4] != _ITEM:
                raise damage("its compressed pixel data is cut short")
            position += 8 + int.from_bytes(item[4:], "little")
            items += 1
        if items - 1 < frames:  # The first item is the offset table.
            raise damage(f"it declares {frames} frames but holds at most {max(items - 1, 0)}")

    @property
    def _frame_values(self) -> int:
        rows, columns, samples = self._shape
        return rows * columns * (2 if self._photometric == "YBR_FULL_422" else samples)

    @property
    def _native_bytes(self) -> int:
        return -(-self._frame_values * self._allocated * self.header.frames // 8)

    def _compressed_frame(self, index: int) -> Decoded:
        self._file.seek(self._start)
        return decode_stream(
            get_frame(self._file, index, number_of_frames=self.header.frames),
            self._syntax,
            shape=self._shape,
            bits_allocated=self._allocated,
            photometric=self._photometric,
        )

    def _native_frame(self, index: int) -> NDArray[Any]:
        count, bits = self._frame_values, self._allocated
        # A frame of bits or bytes can start inside a 16-bit word.
        first_word, skipped_bits = divmod(index * count * bits, 16)
        self._file.seek(self._start + 2 * first_word)
        data = self._file.read(2 * -(-(skipped_bits + count * bits) // 16))
        if bits <= 8 and self._words and self._order == ">":
            data = np.frombuffer(data, dtype=np.uint16).byteswap().tobytes()
        if bits == 1:
            flags = np.unpackbits(np.frombuffer(data, dtype=np.uint8), bitorder="little")
            return flags[skipped_bits : skipped_bits + count].reshape(self._shape)
        dtype = f"{self._order}{'f' if self._floating else 'u'}{bits // 8}"
        values = np.frombuffer(data, dtype=dtype, count=count, offset=skipped_bits // 8)
        if self._photometric == "YBR_FULL_422":
            return values.reshape(-1, 4)[:, [0, 2, 3, 1, 2, 3]].reshape(self._shape)
        if self._shape[2] == 3 and self._whole("PlanarConfiguration") == 1:
            return np.moveaxis(values.reshape(3, *self._shape[:2]), 0, -1)
        return values.reshape(self._shape)

    def _stored_bits(self, decoded: Decoded, notes: list[str]) -> tuple[NDArray[Any], int]:
        """The values with their sign extended, and how many bits they have.

        Other bits than those stored can hold overlays or rubbish, and are dropped.
        """
        bits = top = self._stored
        if self._length != _UNDEFINED_LENGTH or self._syntax == uid.RLELossless:
            top = min(max(self._whole("HighBit") + 1, top), max(self._allocated, 8))
        elif decoded.precision:
            top = self._stream_bits(decoded, decoded.precision, notes)
            bits = max(bits, top)
        width = max(self._allocated, 8 if bits <= 8 else 16)
        cells = decoded.values.astype(f"u{width // 8}")
        if top != width:
            cells <<= width - top
        kept = cells.view(f"i{width // 8}") if self._signed else cells
        if unused := width - min(top, bits):
            kept >>= unused
        return kept, bits

    def _stream_bits(self, decoded: Decoded, precision: int, notes: list[str]) -> int:
        """The bits that count where a stream and its header disagree (PS3.5 8.2.4)."""
        values, stored = decoded.values, self._stored
        low, high, half = int(values.min()), int(values.max()), 1 << stored - 1
        # An unsigned stream of the right depth is the usual way to hold signed values.
        doubtful = decoded.signed or precision < stored
        top_bit_used = low < 0 or high >= 1 << precision - 1
        if decoded.signed not in (None, self._signed) and doubtful and top_bit_used:
            notes.append(
                "The JPEG 2000 stream and the header disagree on the sign of the values, and the "
                "header is followed. Check that black and white are not inverted."
            )
        if precision <= stored:
            return stored if decoded.signed is None else precision
        if values.dtype.kind == "i":
            fits = low >= -half and high < (half if self._signed else 2 * half)
        else:
            # Signed values in an unsigned stream may or may not have had their sign extended.
            extended = self._signed and values[values >= 2 * half].min(initial=high) >= (
                (1 << precision) - half
            )
            fits = high < 2 * half or bool(extended)
        if fits or overlay_groups(self._dataset, embedded=True):
            return stored
        notes.append(
            f"The compressed data has {precision} bits and values beyond the {stored} that the "
            "header declares. The values are kept."
        )
        return precision

    def _colour_image(self, values: NDArray[Any], bits: int, *, ybr: bool) -> Image:
        if self._photometric == "PALETTE COLOR":
            indices = np.arange(1 << min(bits, 16)).astype(values.dtype)
            palette = apply_color_lut(indices, self._dataset)[:, :3]
            # Entries of 16 bits often hold values of 8.
            values, bits = (palette >> (8 if palette.max() > 255 else 0))[values[..., 0]], 8
        elif ybr:
            values = _rgb_of_ybr(values, bits)
        notes = () if bits <= 8 else (f"Colour of {bits} bits is reduced to its top 8 bits.",)
        rgb = np.ascontiguousarray(values >> max(bits - 8, 0), dtype=np.uint8)
        return Image(rgb, bits_allocated=8, bits_stored=8, signed=False, notes=notes)

    def _grey_image(self, values: NDArray[Any], bits: int, index: int) -> Image:
        dataset, half = self._dataset, 1 << bits - 1
        steps, notes = grey_steps(
            dataset,
            index,
            stored_range=(-half, half - 1) if self._signed else (0, 2 * half - 1),
            floating=self._floating,
            order=self._order,
        )
        if "RedPaletteColorLookupTableData" in dataset:
            notes.append("The supplemental colour palette is not applied; the image is grey.")
        narrowed = narrow(values)
        padding = None
        if (narrowed.slope, narrowed.intercept) == (1, 0) and not self._floating:
            padding = padding_range(dataset, signed=self._signed, bits_stored=self._stored)
        allocated = max(self._allocated, 8 * values.itemsize)
        return Image(
            narrowed.pixels,
            *held_bits(allocated, bits, signed=self._signed, colour=False),
            signed=narrowed.pixels.dtype.kind == "i",
            padding=padding,
            notes=(*narrowed.notes, *notes),
            steps=replace(
                steps,
                slope=steps.slope * narrowed.slope,
                intercept=steps.intercept + steps.slope * narrowed.intercept,
            ),
        )


def _rgb_of_ybr(values: NDArray[Any], bits: int) -> NDArray[np.uint16]:
    """The inverse of PS3.3 C.7.6.3.1.2, which is full-range CCIR 601."""
    luma = values[..., 0].astype(np.float32)
    blue, red = (values[..., plane] - np.float32(1 << bits - 1) for plane in (1, 2))
    rgb = np.empty(values.shape, dtype=np.uint16)
    for plane, (of_blue, of_red) in enumerate(((0, 1.402), (-0.344136, -0.714136), (1.772, 0))):
        rgb[..., plane] = np.clip(np.rint(luma + of_blue * blue + of_red * red), 0, (1 << bits) - 1)
    return rgb
