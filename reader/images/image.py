"""One frame in memory: its stored values, and what its file says about showing them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reader.core.errors import ReaderError
from reader.core.limits import MAX_IMAGE_PIXELS, MAX_IMAGE_SIDE

Pixels = NDArray[np.integer[Any]]
"""Stored values: uint8, uint16 or int16 (rows, columns), or uint8 (rows, columns, 3) RGB."""

VoiFunction = Literal["LINEAR", "LINEAR_EXACT", "SIGMOID"]

SpacingKind = Literal[
    "patient",
    "calibrated",
    "magnification-corrected",
    "detector",
    "uncertain",
    "ultrasound-region",
    "stated",
]
"""Where a pixel spacing comes from, and so where it holds; docs/images.md defines each."""


class ImageError(ReaderError):
    """A file cannot be read or shown as an image."""


class UnusableImageError(ImageError):
    """A file is, or claims to be, an image, but cannot be used. ``reason`` names no file."""

    def __init__(self, reason: str, path: Path | None = None) -> None:
        super().__init__(reason, path)
        self.reason = reason
        self.path = path

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}" if self.path else self.reason


class NotAnImageError(UnusableImageError):
    """A file is something other than an image; in a folder it is listed and skipped."""


def damage(what: str) -> UnusableImageError:
    """The error for a damaged file, with the remedy."""
    return UnusableImageError(f"damaged: {what}. Copy or export it again, or leave it out.")


def check_size(rows: int, columns: int) -> None:
    """Refuse a declared size before any memory is spent on it."""
    if rows < 1 or columns < 1:
        raise damage(f"it declares {columns} × {rows} pixels")
    if max(rows, columns) > MAX_IMAGE_SIDE or rows * columns > MAX_IMAGE_PIXELS:
        raise UnusableImageError(
            f"too large: {columns} × {rows} pixels, where the limit is {MAX_IMAGE_SIDE:,} per "
            f"side and {MAX_IMAGE_PIXELS:,} in all. Crop it, or leave it out."
        )


@dataclass(frozen=True)
class Lut:
    """A DICOM look-up table: input ``first`` gives ``entries[0]``, and the ends extend."""

    first: int
    bits: int
    entries: tuple[int, ...] = field(repr=False)

    def look_up(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The entry for each value, taken at the nearest whole input."""
        index = np.clip(np.rint(values) - self.first, 0, len(self.entries) - 1)
        return np.asarray(np.take(self.entries, index.astype(np.intp)), dtype=np.float64)

    @property
    def peak(self) -> int:
        """The entry that means full scale."""
        return (1 << self.bits) - 1


@dataclass(frozen=True)
class GreySteps:
    """A file's modality, VOI and presentation steps (DICOM PS3.3, C.11)."""

    slope: float = 1.0
    intercept: float = 0.0
    modality_lut: Lut | None = None
    windows: tuple[tuple[float, float], ...] = ()
    """The file's own (center, width) pairs."""
    function: VoiFunction = "LINEAR"
    voi_luts: tuple[Lut, ...] = ()
    presentation_lut: Lut | None = None
    inverted: bool = False

    def modality_values(self, stored: ArrayLike) -> NDArray[np.float64]:
        """Stored values in the modality's units, such as HU."""
        values = np.asarray(stored, dtype=np.float64)
        if self.modality_lut is not None:
            return self.modality_lut.look_up(values)
        return values * self.slope + self.intercept


@dataclass(frozen=True)
class FileBits:
    """A pixel as its file holds it, which is what compression ratios are relative to."""

    allocated: int
    stored: int
    samples: int
    """1 for a palette image, although it is shown in colour."""


@dataclass(frozen=True, eq=False)
class Cover:
    """A part of the image that is shown as one grey level, whatever it holds."""

    mask: NDArray[np.bool_] = field(repr=False)
    level: int = 0


@dataclass(frozen=True, eq=False)
class Image:
    """One frame's stored values, with unused high bits masked."""

    pixels: Pixels = field(repr=False)
    bits_allocated: int
    bits_stored: int
    signed: bool
    spacing: tuple[float, float] | None = None
    """Millimetres between rows, then between columns."""
    modality: str = ""
    padding: tuple[int, int] | None = None
    """The lowest and highest stored value that mean "outside the image"."""
    path: Path | None = None
    frame: int | None = None
    """From 1; ``None`` for a file of one frame."""
    notes: tuple[str, ...] = ()
    """What a user should know about how the file was read. They name no file."""
    steps: GreySteps = GreySteps()
    aspect: float = 1.0
    """A pixel's height over its width; it can be known where the spacing is not."""
    spacing_kind: SpacingKind | None = None
    covers: tuple[Cover, ...] = ()
    """Display shutters, and regions that were blacked out."""
    file_bits: FileBits | None = None
    """``None`` for an image that came from no file."""

    @classmethod
    def from_array(
        cls,
        pixels: ArrayLike,
        *,
        bits_stored: int | None = None,
        spacing: tuple[float, float] | None = None,
    ) -> "Image":
        """Wrap an array. Other types than uint8, uint16 and int16 are mapped to 16 bits."""
        array = np.asarray(pixels)
        colour = array.ndim == 3 and array.shape[2] == 3 and array.dtype == np.uint8
        if not (colour or array.ndim == 2) or array.dtype.kind not in "biuf" or not array.size:
            raise ImageError(
                f"An array of {array.dtype} shaped {array.shape} is not an image. "
                "Give numbers shaped (rows, columns), or uint8 shaped (rows, columns, 3)."
            )
        narrowed = narrow(array)
        allocated = 8 * narrowed.pixels.itemsize
        image = cls(
            narrowed.pixels,
            bits_allocated=allocated,
            bits_stored=allocated if bits_stored is None else bits_stored,
            signed=narrowed.pixels.dtype.kind == "i",
            spacing=spacing,
            notes=narrowed.notes,
            steps=GreySteps(
                narrowed.slope,
                narrowed.intercept,
                function="LINEAR_EXACT" if array.dtype.kind == "f" else "LINEAR",
            ),
            aspect=spacing[0] / spacing[1] if spacing else 1.0,
            spacing_kind="stated" if spacing else None,
        )
        if not 1 <= image.bits_stored <= allocated or not _fits(image.pixels, *image.value_range):
            raise ImageError(
                f"Values of {array.dtype} from {array.min()} to {array.max()} do not go with "
                f"bits_stored={bits_stored}. Give the right number, or leave it out."
            )
        return image

    @property
    def rows(self) -> int:
        return int(self.pixels.shape[0])

    @property
    def columns(self) -> int:
        return int(self.pixels.shape[1])

    @property
    def samples(self) -> int:
        """1 for grey, 3 for colour."""
        return 3 if self.pixels.ndim == 3 else 1

    @property
    def value_range(self) -> tuple[int, int]:
        """The lowest and highest value that the stored bits can hold."""
        low = -(1 << self.bits_stored - 1) if self.signed else 0
        return low, low + (1 << self.bits_stored) - 1

    def padding_mask(self) -> NDArray[np.bool_]:
        """True where a pixel is padding."""
        if self.padding is None:
            return np.zeros(self.pixels.shape, dtype=np.bool_)
        return (self.pixels >= self.padding[0]) & (self.pixels <= self.padding[1])


@dataclass(frozen=True, eq=False)
class Narrowed:
    """Values in at most 16 bits: the file's value is ``slope * pixels + intercept``."""

    pixels: Pixels
    slope: float = 1.0
    intercept: float = 0.0
    notes: tuple[str, ...] = ()


def narrow(values: NDArray[Any]) -> Narrowed:
    """Bring any numbers into uint8, uint16 or int16, without loss wherever they fit."""
    native = values.dtype.newbyteorder("=")
    if native in (np.uint8, np.uint16, np.int16):
        return Narrowed(np.ascontiguousarray(values, dtype=native))
    if native in (np.bool_, np.int8):
        return Narrowed(values.astype(np.uint8 if native == np.bool_ else np.int16))
    kind = f"{8 * native.itemsize}-bit {'floating-point' if native.kind == 'f' else 'integer'}"
    finite = np.isfinite(values)
    known = values if finite.all() else values[finite]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    if native.kind != "f":
        for dtype in (np.uint16, np.int16):
            if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
                note = f"The {kind} values fit in 16 bits and are stored unchanged."
                return Narrowed(values.astype(dtype), notes=(note,))
    slope = (high / 65535 - low / 65535) or 1.0
    if native.kind != "f":
        slope = max(slope, 1.0)
    scaled = np.nan_to_num(values.astype(np.float64), copy=False, nan=low, neginf=low, posinf=high)
    scaled /= slope
    scaled -= low / slope
    notes = [f"The {kind} values are mapped to 16 bits: value = {slope:.9g} × stored + {low:.9g}."]
    if known.size != values.size:
        notes.append("Values that are not finite are set to the ends of the range.")
    return Narrowed(np.rint(scaled, out=scaled).astype(np.uint16), slope, low, tuple(notes))


def _fits(pixels: Pixels, low: int, high: int) -> bool:
    return low <= int(pixels.min()) and int(pixels.max()) <= high
