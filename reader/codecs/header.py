"""The start of a stream in one of this project's own formats."""

import struct
from dataclasses import dataclass
from typing import Self

from reader.core.errors import ReaderError
from reader.images.image import Image

_LAYOUT = struct.Struct(">2sHHBiH")
HEADER_BYTES = _LAYOUT.size


@dataclass(frozen=True)
class StreamHeader:
    """An image's size, and the range that decoded values are clipped to."""

    rows: int
    columns: int
    samples: int
    limits: tuple[int, int]

    @classmethod
    def of(cls, image: Image) -> Self:
        """The header for an image."""
        rows, columns = image.pixels.shape[:2]
        return cls(rows, columns, image.pixels.size // (rows * columns), image.value_range)

    def to_bytes(self, signature: bytes) -> bytes:
        """The header, after two bytes that name the format."""
        low, high = self.limits
        return _LAYOUT.pack(signature, self.rows, self.columns, self.samples, low, high - low)

    @classmethod
    def read(cls, stream: bytes, signature: bytes) -> Self:
        """The header at the start of a stream."""
        if len(stream) < HEADER_BYTES or not stream.startswith(signature):
            raise ReaderError("These bytes are not a stream of this codec. Encode the image again.")
        _, rows, columns, samples, low, span = _LAYOUT.unpack_from(stream)
        return cls(rows, columns, samples, (low, low + span))
