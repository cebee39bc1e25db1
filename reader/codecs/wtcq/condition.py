"""The wavelet coder of Slone et al. (2000): 9/7 wavelet, trellis quantiser, arithmetic coder.

The paper names the method and gives no parameters. The trellis, the contexts and the format of
the stream are this project's. One step size serves every band, which minimises squared error.
"""

import math
import struct
from functools import cache
from typing import Literal

import numpy as np
from pydantic import Field

from reader.codecs.codestream import levels_that_fit
from reader.codecs.header import HEADER_BYTES, StreamHeader
from reader.codecs.jpeg2000 import WaveletLevels
from reader.codecs.rated import Codec, Encoder
from reader.codecs.samples import (
    Floats,
    decorrelated,
    from_planes,
    pixel_count,
    planes_of,
    recombined,
)
from reader.codecs.search import USUAL_SLOPE, first_step, search_size
from reader.images.image import Image, Pixels

_SIGNATURE = b"WT"
_PARAMETERS = struct.Struct(">Bff")  # Levels, the image's mean, the step.
_STEP_BOUNDS = (0.01, 1e6)


class Wtcq(Codec):
    """Wavelet coding with trellis-coded quantisation."""

    codec: Literal["wtcq"] = Field(default="wtcq", description="Slone's wavelet coder.")
    wavelet_levels: WaveletLevels = 6

    def encoder(self, image: Image) -> Encoder:
        """Transform once; each rate then searches the step."""
        from reader.codecs.wtcq.bands import encode_pyramids
        from reader.codecs.wtcq.wavelet import analyse

        levels = levels_that_fit(image.pixels, self.wavelet_levels)
        planes = planes_of(image.pixels)
        mean = float(np.rint(planes.mean()))
        planes -= mean
        pyramids = [analyse(plane, levels) for plane in decorrelated(planes)]
        tile = max(1 << levels, 64)
        header = StreamHeader.of(image).to_bytes(_SIGNATURE)

        def attempt(step: float) -> bytes:
            step = float(np.float32(step))
            return header + _PARAMETERS.pack(levels, mean, step) + encode_pyramids(pyramids, step)

        def encode(size: float) -> bytes:
            start = first_step(image.pixels, 8 * size / pixel_count(image.pixels)) / 2
            slope = USUAL_SLOPE
            if min(image.rows, image.columns) >= 16 * tile:
                start, slope = _estimate(pyramids, tile, size, start)
            return search_size(
                attempt, len, size, start=start, slope=slope, bounds=_STEP_BOUNDS, aim=0.015
            )

        return encode

    def decode(self, stream: bytes) -> Pixels:
        """The stored values in a stream."""
        from reader.codecs.wtcq.bands import decode_pyramids
        from reader.codecs.wtcq.wavelet import band_shapes, synthesise

        header = StreamHeader.read(stream, _SIGNATURE)
        levels, mean, step = _PARAMETERS.unpack_from(stream, HEADER_BYTES)
        pyramids = decode_pyramids(
            stream[HEADER_BYTES + _PARAMETERS.size :],
            band_shapes(header.rows, header.columns, levels),
            count=header.samples,
            step=step,
        )
        planes = recombined(np.stack(list(map(synthesise, pyramids))))
        planes += mean
        return from_planes(planes, header.limits)


def _estimate(
    pyramids: list[list[Floats]], tile: int, size: float, start: float
) -> tuple[float, float]:
    """The step for ``size``, and the slope of log size on log step, from an eighth of the image."""
    from reader.codecs.wtcq.bands import encode_pyramids
    from reader.codecs.wtcq.wavelet import sample_tiles

    samples = [sample_tiles(bands, height=tile, across=8) for bands in pyramids]
    share = sum(band.size for band in samples[0]) / sum(band.size for band in pyramids[0])

    @cache
    def size_at(step: float) -> float:
        return len(encode_pyramids(samples, step)) / share

    step = search_size(float, size_at, size, start=start, bounds=_STEP_BOUNDS, aim=0.1)
    slope = min(math.log(size_at(1.1 * step) / size_at(step), 1.1), -0.1)
    return step * math.pow(size / size_at(step), 1 / slope), slope
