"""Stored values: their range, and how computed values are brought back into it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reader.images.image import Pixels

Floats = NDArray[np.float32]

# Orthonormal, so that an error counts alike in each plane.
_DECORRELATE = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(
    np.float32
)


def smallest_type(limits: tuple[int, int]) -> type[np.integer[Any]]:
    """The first of uint8, uint16 and int16 that holds these limits."""
    if limits[0] < 0:
        return np.int16
    return np.uint8 if limits[1] <= 255 else np.uint16


def to_stored(values: NDArray[np.floating[Any]], limits: tuple[int, int]) -> Pixels:
    """Round and clip, so that an overshoot at an edge never wraps round."""
    rounded: NDArray[np.floating[Any]] = np.rint(values)
    np.clip(rounded, *limits, out=rounded)
    return rounded.astype(smallest_type(limits))


def pixel_count(pixels: Pixels) -> int:
    """Rows times columns."""
    return int(pixels.shape[0] * pixels.shape[1])


def mean_squared_error(first: Pixels, second: Pixels) -> float:
    """The mean squared difference, in stored values."""
    total = 0.0
    for start in range(0, len(first), 64):  # A strip at a time stays in the processor's cache.
        rows = slice(start, start + 64)
        difference = np.subtract(first[rows], second[rows], dtype=np.float32)
        total += float(np.square(difference, out=difference).sum())
    return total / first.size


def planes_of(pixels: Pixels) -> Floats:
    """The image as (samples, rows, columns)."""
    return np.moveaxis(np.atleast_3d(pixels), 2, 0).astype(np.float32, order="C")


def from_planes(planes: Floats, limits: tuple[int, int]) -> Pixels:
    """The inverse of ``planes_of``, rounded and clipped."""
    pixels = planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, 2)
    return np.ascontiguousarray(to_stored(pixels, limits))


def decorrelated(planes: Floats) -> Floats:
    """Red, green and blue as their mean and two differences; one grey plane as it is."""
    return _mixed(planes, _DECORRELATE)


def recombined(planes: Floats) -> Floats:
    """The inverse of ``decorrelated``."""
    return _mixed(planes, _DECORRELATE.T)


def _mixed(planes: Floats, matrix: Floats) -> Floats:
    return planes if len(planes) == 1 else np.einsum("ij,jyx->iyx", matrix, planes)
