"""Hiding parts of an image, alike in all its versions: shutters, and regions blacked out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from reader.core.settings import Settings, Whole
from reader.images.grey import GreyMapping
from reader.images.image import Cover, Image, Pixels


class Region(Settings):
    """A rectangle of pixels. The image's top-left pixel is at 0, 0."""

    x: Whole = Field(ge=0, description="The region's first column.")
    y: Whole = Field(ge=0, description="Its first row.")
    width: Whole = Field(ge=1, description="Its width in pixels. It may run past the edge.")
    height: Whole = Field(ge=1, description="Its height in pixels. It may run past the edge.")


def blacked_out(image: Image, regions: Sequence[Region]) -> Image:
    """The image without what the regions held, so that no codec can carry a trace of it."""
    mask = np.zeros((image.rows, image.columns), np.bool_)
    for region in regions:
        mask[region.y : region.y + region.height, region.x : region.x + region.width] = True
    if not mask.any():
        return image
    # The darkest value that is left changes neither the image's range nor a codec's mapping.
    left = image.pixels if mask.all() else image.pixels[~mask]
    pixels = image.pixels.copy()
    pixels[mask] = 0 if image.samples == 3 else left.max() if _falls(image) else left.min()
    return replace(image, pixels=pixels, covers=(*image.covers, Cover(mask)))


def shown_levels(image: Image, mapping: GreyMapping, pixels: Pixels) -> NDArray[np.uint8]:
    """The grey levels of ``pixels``, a version of the image, under the image's covers."""
    levels = mapping.apply(pixels)
    for cover in image.covers:
        levels[cover.mask] = cover.level
    return levels


def covered_values(image: Image, mapping: GreyMapping, pixels: Pixels) -> Pixels:
    """The stored values of a version, made flat under the covers, so that no window shows more."""
    if not image.covers:
        return pixels
    covered = pixels.copy()
    for cover in image.covers:
        covered[cover.mask] = _nearest_value(image, mapping, cover.level)
    return covered


def _nearest_value(image: Image, mapping: GreyMapping, level: int) -> int:
    """Of the values within the image's range that look most like a level, the outermost."""
    if image.samples == 3:
        return level
    values: NDArray[Any] = np.arange(int(image.pixels.min()), int(image.pixels.max()) + 1)
    if _falls(image) != (level > 127):
        values = values[::-1]
    return int(values[np.abs(mapping.apply(values).astype(int) - level).argmin()])


def _falls(image: Image) -> bool:
    """Whether higher stored values are darker."""
    steps = image.steps
    luts = (steps.modality_lut, steps.presentation_lut)
    reversals = [lut.entries[0] > lut.entries[-1] for lut in luts if lut]
    return sum([steps.inverted, steps.slope < 0, *reversals]) % 2 == 1
