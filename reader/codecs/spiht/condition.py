"""SPIHT (Said and Pearlman 1996) with the 9/7 wavelet and no arithmetic coder.

The stream at any rate is the beginning of the stream at every higher rate.
"""

import struct
from typing import Literal

import numpy as np
from pydantic import Field

from reader.codecs.codestream import levels_that_fit
from reader.codecs.embedded import EmbeddedCodec, EmbeddedStream
from reader.codecs.header import HEADER_BYTES, StreamHeader
from reader.codecs.jpeg2000 import WaveletLevels
from reader.codecs.rated import Encoder
from reader.codecs.samples import decorrelated, from_planes, planes_of, recombined
from reader.core.errors import ReaderError
from reader.images.image import Image, Pixels

_SIGNATURE = b"SP"
_PARAMETERS = struct.Struct(">BfB")  # Levels, the image's mean, the highest bit plane.
_START = HEADER_BYTES + _PARAMETERS.size
_STEPS_PER_VALUE = 8
"""The last bit plane is fine enough for the whole stream to round to the original."""


class Spiht(EmbeddedCodec):
    """Set partitioning in hierarchical trees, an embedded wavelet coder."""

    codec: Literal["spiht"] = Field(
        default="spiht", description="SPIHT, the embedded wavelet coder of Said and Pearlman."
    )
    wavelet_levels: WaveletLevels = 6

    def encoder(self, image: Image) -> Encoder:
        """Transform once; each rate then codes until its bytes are spent."""
        from reader.codecs.spiht.passes import encode_nodes, top_plane
        from reader.codecs.spiht.trees import VOID, Trees
        from reader.codecs.wtcq.wavelet import analyse

        levels, planes = levels_that_fit(image.pixels, self.wavelet_levels), planes_of(image.pixels)
        mean = float(np.rint(planes.mean()))
        pyramids = [analyse(plane, levels) for plane in decorrelated(planes - mean)]
        trees = Trees(len(planes), image.rows, image.columns, levels)
        sizes = [[np.abs(band) * _STEPS_PER_VALUE for band in bands] for bands in pyramids]
        magnitudes = trees.laid_out(sizes, VOID)
        negative = trees.laid_out([[band < 0 for band in bands] for bands in pyramids], 0)
        start = StreamHeader.of(image).to_bytes(_SIGNATURE)
        start += _PARAMETERS.pack(levels, mean, top_plane(magnitudes))

        def encode(size: float) -> bytes:
            return start + encode_nodes(trees, magnitudes, negative, max(round(size) - _START, 0))

        return encode

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a stream, which may be cut at any byte after its header."""
        from reader.codecs.spiht.passes import decode_nodes
        from reader.codecs.spiht.trees import empty_trees
        from reader.codecs.wtcq.wavelet import synthesise

        header = StreamHeader.read(stream, _SIGNATURE)
        if len(stream) < _START:
            raise ReaderError("This SPIHT stream ends within its header. Encode the image again.")
        levels, mean, top = _PARAMETERS.unpack_from(stream, HEADER_BYTES)
        trees, voids, void_sets = empty_trees(header.samples, header.rows, header.columns, levels)
        nodes = decode_nodes(trees, voids, void_sets, top, stream[_START:])
        planes = recombined(np.stack([synthesise(bands) for bands in trees.bands(nodes)]))
        planes /= _STEPS_PER_VALUE
        planes += mean
        return from_planes(planes, header.limits)

    def embedded(self, image: Image, *, size: float) -> EmbeddedStream:
        """Its ordinary stream."""
        return EmbeddedStream(self.encode(image, size=size), _past_header, self.decode)


def _past_header(received: int) -> int:
    return received if received >= _START else 0
