"""JPEG 2000 with the irreversible 9/7 wavelet, one tile and, unless it is embedded, one layer.

OpenJPEG does the coding, through Pillow: the one binding whose wheels offer rate control, levels
and code-block size together on Linux, macOS and Windows. Kim et al. (2008) used
``wavelet_levels = 6`` and ``code_block = 64``.
"""

import io
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from reader.codecs import codestream
from reader.codecs.embedded import EmbeddedCodec, EmbeddedStream
from reader.codecs.rated import Encoder, first_within_tolerance
from reader.core.settings import Added, Whole
from reader.images.image import Image, Pixels

WaveletLevels = Annotated[Whole, Field(ge=1, le=8, description="Levels of wavelet decomposition.")]

# The header has room to move five bits into guard bits; fewer stored bits need a shift.
_FEWEST_UNSHIFTED_BITS = 11
# Bytes in one coding pass of the largest code block, at two bits a coefficient.
_LONGEST_PASS = 1024
_SMALLER_BLOCKS = (32, 16, 8)
_LAYERS_PER_DOUBLING = 4
_FIRST_LAYER_BYTES = 200
_PACKET_ORDERS = {"quality": "LRCP", "resolution": "RLCP"}


class Jpeg2000(EmbeddedCodec):
    """JPEG 2000 with the 9/7 wavelet."""

    codec: Literal["jpeg2000"] = Field(default="jpeg2000", description="JPEG 2000, 9/7 wavelet.")
    wavelet_levels: WaveletLevels = 5
    code_block: Literal[4, 8, 16, 32, 64] = Field(
        default=64,
        description="Width and height of a code block, in coefficients. By default, smaller "
        "blocks are tried if 64 cannot reach the rate.",
    )
    progression: Annotated[Literal["quality", "resolution"], Added()] = Field(
        default="quality",
        description='In a recognition task: the whole image improves layer by layer ("quality"), '
        'or each resolution is completed before the next ("resolution").',
    )

    def encoder(self, image: Image) -> Encoder:
        """OpenJPEG truncates its code blocks to the size asked for, usually in one pass."""
        return lambda size: first_within_tolerance(self._attempts(image, size), size)

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a code stream."""
        import imagecodecs

        return imagecodecs.jpeg2k_decode(stream, numthreads=1)

    def embedded(self, image: Image, *, size: float) -> EmbeddedStream:
        """A stream of many quality layers, which a receiver decodes up to its last whole packet."""
        doublings = max(math.log2(size / _FIRST_LAYER_BYTES), 0)
        steps = range(int(_LAYERS_PER_DOUBLING * doublings), 0, -1)
        layers = [size / 2 ** (step / _LAYERS_PER_DOUBLING) for step in steps]
        shift = max(0, _FEWEST_UNSHIFTED_BITS - image.bits_stored)
        stream, ends = codestream.without_packet_lengths(
            self._encode(image, image.pixels, size, shift, self.code_block, layers)
        )
        cuts = [0, *ends]
        return EmbeddedStream(
            stream,
            lambda received: cuts[bisect_right(cuts, received) - 1],
            lambda start: self.decode(codestream.closed(start)),
        )

    def stream_notes(self, stream: bytes) -> tuple[str, ...]:
        """Says so if the image was too small for the levels, or the code blocks are smaller."""
        notes = codestream.level_notes(self.title, stream, self.wavelet_levels)
        block, _ = codestream.code_block_of(stream)
        if block != self.code_block:
            notes += (f"{self.title} used code blocks of {block} × {block} to meet a rate.",)
        return notes

    def _attempts(self, image: Image, size: float) -> Iterator[bytes]:
        """Streams to try in turn, those nearest to the plain settings first."""
        block: int = self.code_block
        shift = max(0, _FEWEST_UNSHIFTED_BITS - image.bits_stored)
        most_shift = 16 - image.bits_stored if image.pixels.ndim == 2 else shift
        yield (stream := self._encode(image, image.pixels, size, shift, block))
        # Every bit plane is in the stream already: finer steps make more of them.
        while size - len(stream) > min(_LONGEST_PASS, size / 4) and shift < most_shift:
            shift = min(shift + 2, most_shift)
            yield (stream := self._encode(image, image.pixels, size, shift, block))
        if abs(size - len(stream)) > _LONGEST_PASS:
            return
        # The next coding pass did not fit. Spend the tolerance on it; failing that, shorten it by
        # shrinking what is not yet coded, which is the same as widening the dead zone a little.
        uncoded = image.pixels.astype(np.float32) - self.decode(stream)
        shrunk = [
            np.rint(image.pixels - share * uncoded).astype(image.pixels.dtype)
            for share in (0, 0.04, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3)
        ]
        if len(stream) < size:
            for pixels in shrunk:
                yield self._encode(image, pixels, size * 1.016, shift, block)
        yield from self._other_budgets(image, image.pixels, size, shift, block)
        # Smaller code blocks have shorter passes. If all passes fit, they would only add headers.
        whole = self._encode(image, image.pixels, 2 * size + _LONGEST_PASS, shift, block)
        if len(whole) < size:
            if shift < most_shift:
                yield self._encode(image, image.pixels, size, most_shift, block)
            return
        for smaller in () if "code_block" in self.model_fields_set else _SMALLER_BLOCKS:
            yield from self._other_budgets(image, image.pixels, size, shift, smaller)
        for pixels in shrunk[1:]:
            yield from self._other_budgets(image, pixels, size, shift, block)

    def _other_budgets(
        self, image: Image, pixels: Pixels, size: float, shift: int, block: int
    ) -> Iterator[bytes]:
        """OpenJPEG can pass its budget by a few bytes, which matters in a stream of hundreds."""
        for share in (1, 1.016, 0.985, 0.97, 0.95):
            yield (stream := self._encode(image, pixels, size * share, shift, block))
            if share != 1 and len(stream) < size:
                return

    def _encode(
        self,
        image: Image,
        pixels: Pixels,
        budget: float,
        shift: int,
        block: int,
        layers: Sequence[float] | None = None,
    ) -> bytes:
        """With ``layers``, the bytes up to each layer but the last, it lists its packets too."""
        from PIL import Image as Pillow

        bits, signed = image.bits_stored, image.signed
        colour = pixels.ndim == 3
        if colour:
            picture = Pillow.fromarray(pixels)
        else:
            samples = codestream.centred(pixels, bits=bits, signed=signed, shift=shift)
            picture = Pillow.fromarray(samples.view("uint16"))
        raw_bytes = pixels.size * (1 if colour else 2)
        file = io.BytesIO()
        picture.save(
            file,
            "JPEG2000",
            no_jp2=True,
            irreversible=True,
            signed=not colour,
            mct=int(colour),
            quality_mode="rates",
            quality_layers=[raw_bytes / size for size in (*(layers or ()), budget)],
            progression="LRCP" if layers is None else _PACKET_ORDERS[self.progression],
            plt=layers is not None,
            num_resolutions=codestream.levels_that_fit(pixels, self.wavelet_levels) + 1,
            codeblock_size=(block, block),
            comment=b" ",
        )
        stream = codestream.without_comment(file.getvalue())
        if colour:
            return stream
        return codestream.declare_precision(stream, bits=bits, signed=signed, shift=shift)
