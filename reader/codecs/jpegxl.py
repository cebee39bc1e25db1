"""JPEG XL (ISO/IEC 18181) in its lossy mode, coded by libjxl.

The rate comes from a search over the encoder's "distance". That encoder minimises a perceptual
error and takes samples for sRGB, so its PSNR is not comparable with that of the other codecs.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from pydantic import Field

from reader.codecs.ranges import MAPPING_BYTES, RangeMapping, restored
from reader.codecs.rated import Codec, Encoder, first_within_tolerance
from reader.codecs.samples import pixel_count
from reader.codecs.search import search_size
from reader.core.settings import Whole
from reader.images.image import Image, Pixels

_DISTANCE_BOUNDS = (0.01, 25.0)
_MAPPING_BOX = (8 + MAPPING_BYTES).to_bytes(4) + b"rdrm"
_CONTAINER_START = b"\0\0\0\x0cJXL \r\n\x87\n" + b"\0\0\0\x14ftypjxl \0\0\0\0jxl "


class JpegXl(Codec):
    """Lossy JPEG XL."""

    codec: Literal["jpegxl"] = Field(default="jpegxl", description="JPEG XL.")
    effort: Whole = Field(
        default=5, ge=1, le=9, description="Encoder effort: 1 is fastest, 9 is best."
    )

    def encoder(self, image: Image) -> Encoder:
        """Search the distance."""
        return lambda size: first_within_tolerance(self._attempts(image, size), size)

    def _attempts(self, image: Image, size: float) -> Iterator[bytes]:
        mapping = _full_range(image)
        yield self._search(image, size, mapping, decoding_speed=0)
        # libjxl turns on a smoothing filter at distance 0.5, and the size drops by a tenth. Its
        # setting for the fastest decoding never uses that filter, and so reaches into the gap.
        yield (stream := self._search(image, size, mapping, decoding_speed=4))
        if len(stream) > size and mapping.codes > 1:  # Less contrast acts as a greater distance.
            yield self._search(
                image, size, replace(mapping, codes=mapping.codes // 2), decoding_speed=0
            )

    def _search(
        self, image: Image, size: float, mapping: RangeMapping, *, decoding_speed: int
    ) -> bytes:
        import imagecodecs

        codes = mapping.apply(image.pixels)

        def attempt(distance: float) -> bytes:
            stream = imagecodecs.jpegxl_encode(
                codes,
                distance=distance,
                lossless=False,
                effort=self.effort,
                decodingspeed=decoding_speed,
                planar=False,
                usecontainer=False,
                numthreads=1,
            )
            return _with_mapping(bytes(stream), mapping)

        start = 0.4 / (8 * size / pixel_count(codes)) ** 1.4
        return search_size(
            attempt, len, size, start=start, bounds=_DISTANCE_BOUNDS, aim=0.01, passes=10
        )

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a stream."""
        import imagecodecs

        return restored(imagecodecs.jpegxl_decode(stream, numthreads=1), self.range_mapping(stream))

    def range_mapping(self, stream: bytes) -> RangeMapping | None:
        """The stretch that filled the format's range."""
        head = _CONTAINER_START + _MAPPING_BOX
        return RangeMapping.from_bytes(stream[len(head) :]) if stream.startswith(head) else None


def _full_range(image: Image) -> RangeMapping:
    """Stretch by a whole factor: to the encoder, 12 bits among 16 would be a nearly black image."""
    pixels, limits = image.pixels, image.value_range
    if pixels.itemsize == 1:
        return RangeMapping.fitting(pixels, limits, bits=8)
    low, high = int(pixels.min()), int(pixels.max())
    return RangeMapping(low, 1, 65535 // max(high - low, 1), 65535, limits)


def _with_mapping(stream: bytes, mapping: RangeMapping) -> bytes:
    """Put the mapping in a box of the format's container, where other decoders skip it."""
    if not mapping.is_needed:
        return stream
    box = _MAPPING_BOX + mapping.to_bytes()
    if stream.startswith(_CONTAINER_START):
        return _CONTAINER_START + box + stream[len(_CONTAINER_START) :]
    return _CONTAINER_START + box + (8 + len(stream)).to_bytes(4) + b"jxlc" + stream
