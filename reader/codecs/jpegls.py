"""Near-lossless JPEG-LS (ITU-T T.87), coded by CharLS.

Its only setting is NEAR, the largest error in any pixel, a whole number. So rates come in steps.
"""

from bisect import bisect_left
from functools import cache
from typing import Literal

from pydantic import Field

from reader.codecs.misses import describe_rate, within_tolerance
from reader.codecs.ranges import RangeMapping, mapping_in, restored, with_mapping
from reader.codecs.rated import Codec, Encoder
from reader.codecs.search import miss
from reader.images.image import Image, Pixels

_START_OF_FRAME, _START_OF_SCAN = 0xF7, 0xDA


class JpegLs(Codec):
    """Near-lossless JPEG-LS, at the error bound whose rate is nearest to the one asked for."""

    codec: Literal["jpegls"] = Field(default="jpegls", description="Near-lossless JPEG-LS.")

    def encoder(self, image: Image) -> Encoder:
        """Bisect NEAR, remembering each size for the other rates."""
        import imagecodecs

        bits = 8 if image.pixels.itemsize == 1 else 16
        mapping = RangeMapping.fitting(image.pixels, image.value_range, bits=bits)
        codes = mapping.apply(image.pixels)
        steps = range(_largest_near(bits) + 1)

        def stream_at(near: int) -> bytes:
            # The library's own buffer is too small for an image that does not compress.
            stream = bytes(imagecodecs.jpegls_encode(codes, near, out=2 * codes.nbytes + 1024))
            # DICOM has no place for the SPIFF header that comes before the frame.
            return with_mapping(stream[:2] + stream[_find(stream, _START_OF_FRAME) :], mapping)

        @cache
        def size_at(near: int) -> int:
            return len(stream_at(near))

        def encode(size: float) -> bytes:
            crossing = bisect_left(steps, -size, key=lambda near: -size_at(near))
            # Size does not fall quite steadily, so look a little to either side.
            around = steps[max(crossing - 2, 0) : crossing + 2]
            return stream_at(min(around, key=lambda near: miss(size_at(near), size)))

        return encode

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a stream."""
        import imagecodecs

        return restored(imagecodecs.jpegls_decode(stream), mapping_in(stream))

    def range_mapping(self, stream: bytes) -> RangeMapping | None:
        """The shift that made signed values unsigned."""
        return mapping_in(stream)

    def lies_between_steps(self, stream: bytes, *, target: float, bpp: float) -> bool:
        """Unless the target lies beyond the first error bound or the last."""
        near = near_of(stream)
        bits = stream[_find(stream, _START_OF_FRAME) + 4]
        return near > 0 if bpp < target else near < _largest_near(bits) - 1

    def rate_notes(
        self, stream: bytes, *, target: float, bpp: float, basis: float
    ) -> tuple[str, ...]:
        """Between two steps, the nearer is the right answer. Beyond the last one, none is."""
        beyond = not self.lies_between_steps(stream, target=target, bpp=bpp)
        if beyond or within_tolerance(bpp, target):
            return super().rate_notes(stream, target=target, bpp=bpp, basis=basis)
        return (
            f"The rates of {self.title} are limited to discrete steps. The nearest to "
            f"{describe_rate(target, basis)} is {describe_rate(bpp, basis)}, with errors of at "
            f"most {near_of(stream)} stored values.",
        )


def near_of(stream: bytes) -> int:
    """The error bound that a stream declares."""
    scan = _find(stream, _START_OF_SCAN)
    return stream[scan + 5 + 2 * stream[scan + 4]]


def _largest_near(bits: int) -> int:
    return min(255, (2**bits - 1) // 2)


def _find(stream: bytes, marker: int) -> int:
    place = 2
    while stream[place + 1] != marker:
        place += 2 + int.from_bytes(stream[place + 2 : place + 4])
    return place
