"""Resampling for magnifications that are not whole. Any part can be made without the rest."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reader.viewer.geometry import Area

AREA = "area"


def resample(pixels: NDArray[Any], size: tuple[int, int], part: Area, method: str) -> NDArray[Any]:
    """A part of the image as it would be at a width and height.

    With ``"area"`` each new pixel is the mean of the image over the rectangle that it covers, so
    every pixel counts equally, and a whole magnification is plain replication. Other methods are
    Pillow's, for grey levels only; their kernels widen as an image is reduced.
    """
    rows, columns = pixels.shape[:2]
    if method != AREA:
        from PIL import Image

        across, down = columns / size[0], rows / size[1]
        right, bottom = min(part.right * across, columns), min(part.bottom * down, rows)
        box = part.left * across, part.top * down, right, bottom
        kernel = Image.Resampling[method.upper()]
        return np.asarray(Image.fromarray(pixels).resize(part.size, kernel, box))
    if size[0] >= columns and size[1] >= rows:
        return _enlarged(pixels, size, part)
    first, last = part.left * columns // size[0], -(-part.right * columns // size[0])
    means = _mean_along_rows(pixels[:, first:last], rows, size[1], part.top, part.bottom)
    turned = np.ascontiguousarray(means.swapaxes(0, 1))
    means = _mean_along_rows(turned, columns, size[0], part.left, part.right, first)
    return np.ascontiguousarray(np.rint(means, out=means).astype(pixels.dtype).swapaxes(0, 1))


def _enlarged(pixels: NDArray[Any], size: tuple[int, int], part: Area) -> NDArray[Any]:
    """The area filter where a new pixel covers at most two each way, and most rows are copies."""
    left, right, across = _neighbours(pixels.shape[1], size[0], part.left, part.right)
    upper, lower, down = _neighbours(pixels.shape[0], size[1], part.top, part.bottom)
    colour = (1,) * (pixels.ndim - 2)
    source = pixels[upper[0] : lower[-1] + 1].astype(np.float32)
    wide = _between(source.take(left, 1), source.take(right, 1), across.reshape(-1, *colour))
    upper, mixed = upper - upper[0], np.flatnonzero(down)
    blend = _between(
        wide[upper[mixed]], wide[upper[mixed] + 1], down[mixed].reshape(-1, 1, *colour)
    )
    made = np.rint(wide, out=wide).astype(pixels.dtype)[upper]
    made[mixed] = np.rint(blend, out=blend)
    return np.asarray(made)


@lru_cache(maxsize=256)
def _neighbours(
    old: int, new: int, start: int, stop: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """The first and last old pixel under each new one, and the share of it that is the last's."""
    edge = np.arange(start, stop, dtype=np.int64) * old
    first = edge // new
    share = (edge + old - (first + 1) * new).clip(0) / old
    return first.astype(np.intp), (first + (share > 0)).astype(np.intp), share.astype(np.float32)


def _between(
    first: NDArray[np.float32], second: NDArray[np.float32], share: NDArray[np.float32]
) -> NDArray[np.float32]:
    """So much of the way from one to the other. ``second`` is overwritten."""
    second -= first
    second *= share
    second += first
    return second


def _mean_along_rows(
    pixels: NDArray[Any], old: int, new: int, start: int, stop: int, first: int = 0
) -> NDArray[np.float32]:
    """Rows ``start`` to ``stop`` of ``new``. ``pixels`` holds ``old`` rows from ``first`` on."""
    # In units of 1 / (old × new) of the height, every edge is a whole number.
    upper = np.arange(start, stop) * old
    lower, row = upper + old, upper // new
    means = np.zeros((stop - start, *pixels.shape[1:]), np.float32)
    while (overlap := np.minimum(lower, (row + 1) * new) - np.maximum(upper, row * new)).max() > 0:
        weight = (overlap.clip(0) / old).astype(np.float32).reshape(-1, *[1] * (pixels.ndim - 1))
        means += pixels[np.minimum(row - first, len(pixels) - 1)] * weight
        row = row + 1
    return means
