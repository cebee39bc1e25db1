"""Sequential JPEG (ITU-T T.81) at 8 or 12 bits.

Libraries offer 100 qualities and stop short of high ratios at 12 bits. Here the quantisation
table is scaled freely, which the standard allows, until the stream has the size asked for.
"""

from dataclasses import replace
from functools import partial
from typing import Literal

from pydantic import Field

from reader.codecs.embedded import EmbeddedCodec, EmbeddedStream
from reader.codecs.misses import within_tolerance
from reader.codecs.ranges import RangeMapping, mapping_in, restored, with_mapping
from reader.codecs.rated import Encoder
from reader.codecs.samples import pixel_count
from reader.codecs.search import first_step, search_size
from reader.images.image import Image, Pixels


class Jpeg(EmbeddedCodec):
    """Sequential JPEG with optimal Huffman tables; progressive in a recognition task."""

    codec: Literal["jpeg"] = Field(default="jpeg", description="JPEG, 8 or 12 bits.")
    precision: Literal[8, 12] = Field(
        default=12,
        description="The maximum bits per sample. 8 is baseline JPEG, which is always used "
        "for 8-bit images.",
    )
    table: Literal["standard", "flat"] = Field(
        default="standard",
        description="The quantisation table that is scaled: the standard's example, or all equal.",
    )

    def bits_for(self, image: Image) -> int:
        """The precision of this image's streams."""
        return 8 if image.pixels.itemsize == 1 else self.precision

    def encoder(self, image: Image) -> Encoder:
        """Transform once; each rate then only quantises and packs."""
        return self._image_encoder(image, in_scans=False)

    def embedded(self, image: Image, *, size: float) -> EmbeddedStream:
        """Progressive JPEG, with the table scaled so that all its scans take ``size`` bytes."""
        from reader.codecs.jpeg import frame, progressive

        stream = self._image_encoder(image, in_scans=True)(size)
        usable = partial(progressive.usable, stream)
        return EmbeddedStream(stream, usable, lambda start: self.decode(start + frame.END_OF_IMAGE))

    def _image_encoder(self, image: Image, *, in_scans: bool) -> Encoder:
        bits = self.bits_for(image)
        mapping = RangeMapping.fitting(image.pixels, image.value_range, bits=bits)
        encode_plain = self._encoder(image.pixels, mapping, in_scans=in_scans)

        def encode(size: float) -> bytes:
            stream = encode_plain(size)
            if len(stream) > size or within_tolerance(len(stream), size) or bits == 8:
                return stream
            # The table is all ones already. Bits to spare can stand in for steps below one.
            gain = mapping.top // max(int(image.pixels.max()) - mapping.offset, 1)
            if gain < 2:
                return stream
            return self._encoder(image.pixels, replace(mapping, codes=gain), in_scans=in_scans)(
                size
            )

        return encode

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a stream, by way of libjpeg-turbo."""
        import imagecodecs

        return restored(imagecodecs.jpeg8_decode(stream), mapping_in(stream))

    def range_mapping(self, stream: bytes) -> RangeMapping | None:
        """How the values were fitted into 8 or 12 unsigned bits."""
        return mapping_in(stream)

    def _encoder(self, pixels: Pixels, mapping: RangeMapping, *, in_scans: bool) -> Encoder:
        from reader.codecs.jpeg import frame, progressive, quantiser

        write = progressive.write if in_scans else frame.write
        codes = mapping.apply(pixels)
        blocks = frame.transform(codes, bits=mapping.top.bit_length())

        def attempt(step: float) -> bytes:
            tables = quantiser.scaled_tables(step, flat=self.table == "flat", bits=blocks.bits)
            return with_mapping(write(blocks, tables), mapping)

        def encode(size: float) -> bytes:
            start = first_step(codes, 8 * size / pixel_count(codes))
            return search_size(attempt, len, size, start=start, bounds=quantiser.STEP_BOUNDS)

        return encode
