"""Fitting stored values to a format that holds no sign, or fewer bits."""

import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from reader.codecs.samples import smallest_type, to_stored
from reader.images.image import Pixels

_TAG = b"Rng"
_LAYOUT = struct.Struct(">3siHHHiH")
MAPPING_BYTES = _LAYOUT.size
_COMMENT = b"\xff\xfe" + (2 + MAPPING_BYTES).to_bytes(2)


@dataclass(frozen=True)
class RangeMapping:
    """code = round((stored − ``offset``) × ``codes`` / ``values``), held in 0 to ``top``.

    A straight line is the one mapping that DICOM's rescale tags can undo, and it treats padding
    as any other value: moving padding next to the image's values would change its grey level.
    Restored values are clipped to ``limits``.
    """

    offset: int
    values: int
    codes: int
    top: int
    limits: tuple[int, int]

    @classmethod
    def fitting(cls, pixels: Pixels, limits: tuple[int, int], *, bits: int) -> Self:
        """The gentlest mapping into ``bits``: none, else a shift, else the least scaling."""
        low, high, top = int(pixels.min()), int(pixels.max()), (1 << bits) - 1
        if high - low > top:
            return cls(low, high - low, top, top, limits)
        return cls(0 if low >= 0 and high <= top else low, 1, 1, top, limits)

    @property
    def step(self) -> float:
        """Stored values for each code."""
        return self.values / self.codes

    @property
    def is_identity(self) -> bool:
        """Whether codes are stored values."""
        return self.offset == 0 and self.values == self.codes

    @property
    def is_needed(self) -> bool:
        """Whether a decoder must be told of it: to undo it, or to clip to narrower limits."""
        return not self.is_identity or self.limits[1] < self.top

    def apply(self, pixels: Pixels) -> Pixels:
        """Stored values as codes."""
        if self.is_identity:
            return pixels.astype(smallest_type((0, self.top)), copy=False)
        low = int(pixels.min())
        stored = np.arange(low, int(pixels.max()) + 1, dtype=np.float64)
        table = to_stored((stored - self.offset) / self.step, (0, self.top))
        return table[np.subtract(pixels, low, dtype=np.int32)]

    def restore(self, codes: Pixels) -> Pixels:
        """Codes as stored values."""
        every = np.arange(self.top + 1, dtype=np.float64)
        return to_stored(every * self.step + self.offset, self.limits)[np.minimum(codes, self.top)]

    def describe(self, mse: float) -> str:
        """A sentence that states the mapping and its own error."""
        formula = "value"
        if self.offset:
            formula = f"(value {'−' if self.offset > 0 else '+'} {abs(self.offset)})"
        if self.values != self.codes:
            formula += f" × {self.codes}/{self.values}".removesuffix("/1")
        error = (
            f"That alone adds a mean squared error of {mse:.3g}, which is not due to the codec."
            if mse
            else "That step is lossless."
        )
        return f"Stored values were coded as {formula}, within 0 to {self.top}. {error}"

    def to_bytes(self) -> bytes:
        """The form in which a stream carries the mapping."""
        low, high = self.limits
        return _LAYOUT.pack(_TAG, self.offset, self.values, self.codes, self.top, low, high - low)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self | None:
        """The mapping at the start of ``data``, if there is one."""
        if not data.startswith(_TAG) or len(data) < MAPPING_BYTES:
            return None
        _, offset, values, codes, top, low, span = _LAYOUT.unpack_from(data)
        return cls(offset, values, codes, top, (low, low + span))


def with_mapping(stream: bytes, mapping: RangeMapping) -> bytes:
    """A JPEG or JPEG-LS stream with the mapping in a comment, which other decoders skip."""
    if not mapping.is_needed:
        return stream
    return stream[:2] + _COMMENT + mapping.to_bytes() + stream[2:]


def mapping_in(stream: bytes) -> RangeMapping | None:
    """What ``with_mapping`` put in a stream."""
    return RangeMapping.from_bytes(stream[6:64]) if stream[2:6] == _COMMENT else None


def restored(codes: Pixels, mapping: RangeMapping | None) -> Pixels:
    """Decoded samples as stored values."""
    return mapping.restore(codes) if mapping else codes
