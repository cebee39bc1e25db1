"""Simple degradations of known strength, as a baseline for codecs and objective metrics."""

import zlib
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from reader.codecs.base import Condition, Context, Level, Processed, checked_levels
from reader.codecs.samples import to_stored
from reader.core.errors import ReaderError
from reader.core.settings import Number, Whole
from reader.images.image import Image


def _odd(size: int) -> int:
    if size % 2 == 0:
        raise ValueError(f"Use an odd size: {size} would shift the image by half a pixel.")
    return size


Size = Annotated[Whole, Field(ge=3, le=255), AfterValidator(_odd)]
Planes = Annotated[Whole, Field(ge=1, le=15)]
Sigma = Annotated[Number, Field(gt=0, le=65_535)]


class MeanFilter(Condition):
    """Each pixel becomes the mean of the square around it. Borders are mirrored."""

    codec: Literal["mean-filter"] = Field(default="mean-filter", description="A mean filter.")
    sizes: Annotated[tuple[Size, ...], AfterValidator(checked_levels)] = Field(
        min_length=1, description="Widths of the square, in pixels; odd, such as [3, 5]."
    )

    def levels(self) -> tuple[Level, ...]:
        """The sizes, smallest first."""
        return tuple(Level(f"{size}x{size}", size) for size in sorted(self.sizes))

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The filtered image."""
        from scipy.ndimage import uniform_filter

        means = uniform_filter(image.pixels.astype(np.float32), int(level.value), axes=(0, 1))
        return Processed(to_stored(means, image.value_range).astype(image.pixels.dtype))


class ZeroedBitPlanes(Condition):
    """The lowest bits of every stored value are set to zero."""

    codec: Literal["bit-planes"] = Field(default="bit-planes", description="Zeroed low bits.")
    planes: Annotated[tuple[Planes, ...], AfterValidator(checked_levels)] = Field(
        min_length=1, description="How many of the lowest bit planes are zeroed, such as [2, 4]."
    )

    def levels(self) -> tuple[Level, ...]:
        """The numbers of planes, fewest first."""
        return tuple(Level(f"{n} plane{'s' * (n > 1)}", n) for n in sorted(self.planes))

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The image with each value rounded down to a multiple of 2^planes."""
        planes = int(level.value)
        if planes >= image.bits_stored:
            raise ReaderError(
                f"{self.title} would zero {planes} planes of an image that has only "
                f"{image.bits_stored} bits stored. Ask for fewer planes."
            )
        return Processed(image.pixels >> planes << planes)


class Noise(Condition):
    """White Gaussian noise is added to the stored values."""

    codec: Literal["noise"] = Field(default="noise", description="Added white Gaussian noise.")
    sigmas: Annotated[tuple[Sigma, ...], AfterValidator(checked_levels)] = Field(
        min_length=1, description="Standard deviations, in stored values, such as [5, 20]."
    )

    def levels(self) -> tuple[Level, ...]:
        """The standard deviations, smallest first."""
        return tuple(Level(f"sigma {sigma:g}", sigma) for sigma in sorted(self.sigmas))

    def process(self, image: Image, level: Level, context: Context) -> Processed:
        """The noisy image. Each image and level has its own noise, fixed by the seed."""
        identity = [zlib.crc32(image.pixels.tobytes()), zlib.crc32(level.label.encode())]
        generator = np.random.default_rng([context.seed % 2**64, *identity])
        noisy = generator.standard_normal(image.pixels.shape, np.float32) * np.float32(level.value)
        noisy += image.pixels
        return Processed(to_stored(noisy, image.value_range).astype(image.pixels.dtype))
