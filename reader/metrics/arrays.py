"""Checks and small array tools that the measures share."""

import math

import numpy as np
from numpy.typing import NDArray

from reader.core.errors import ReaderError
from reader.metrics.registry import DECIBEL_LIMIT

Pixels = NDArray[np.generic]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_LUMA = np.array([0.299, 0.587, 0.114])


def check_image(pixels: Pixels, name: str = "The image") -> None:
    """Refuse anything but finite numbers of shape (rows, columns) or (rows, columns, 3)."""
    if pixels.size == 0 or not (pixels.ndim == 2 or pixels.shape[2:] == (3,)):
        raise ReaderError(
            f"{name} has shape {pixels.shape}. Give (rows, columns), or (rows, columns, 3) for RGB."
        )
    if pixels.dtype.kind not in "iuf" or (pixels.dtype.kind == "f" and not _finite(pixels)):
        raise ReaderError(f"{name} holds values that are not finite numbers. Replace them first.")


def _finite(pixels: Pixels) -> bool:
    return bool(np.isfinite(pixels).all())


def check_pair(original: Pixels, other: Pixels, mask: Mask | None = None) -> None:
    """Refuse images that cannot be compared pixel for pixel, or a mask that does not fit them."""
    check_image(original, "The original")
    check_image(other, "The other image")
    if original.shape != other.shape:
        raise ReaderError(
            f"The images differ in size: the original is {_size(original)} and the other "
            f"{_size(other)}. Metrics compare pixel with pixel, so give two of the same size."
        )
    if mask is None:
        return
    if mask.shape != original.shape[:2]:
        raise ReaderError(
            f"The mask is {_size(mask)} and the images are {_size(original)}. "
            "Give a mask of the images' size."
        )
    if mask.dtype != np.bool_:
        raise ReaderError("The mask must be boolean. Pass `mask != 0`.")
    if not mask.any():
        raise ReaderError("The mask selects no pixel. Make it non-zero where you want to measure.")


def _size(pixels: Pixels) -> str:
    colour = " in colour" if pixels.ndim == 3 else ""
    return " x ".join(map(str, pixels.shape[1::-1] if pixels.ndim > 1 else pixels.shape)) + colour


def luma(pixels: Pixels) -> Floats:
    """One contiguous plane of floats: grey values as they are, RGB by the weights of Rec. 601."""
    if pixels.ndim == 3:
        return np.asarray(np.asarray(pixels, dtype=np.float64) @ _LUMA)
    return np.ascontiguousarray(pixels, dtype=np.float64)


def inside(values: Pixels, mask: Mask | None) -> Floats:
    """The samples under the mask, as one row of floats.

    Parameters
    ----------
    values
        An image.
    mask
        True inside; None for the whole image.

    Returns
    -------
    Floats
        The samples.
    """
    return np.asarray(values if mask is None else values[mask], dtype=np.float64).ravel()


def mask_or_all(mask: Mask | None, shape: tuple[int, ...]) -> Mask:
    """The mask, or one that selects every pixel."""
    return np.ones(shape[:2], dtype=np.bool_) if mask is None else mask


def quotient(numerator: float, denominator: float, *, both_zero: float = 0.0) -> float:
    """A finite ratio. A zero denominator counts as 1, the least sum that whole levels can have."""
    if denominator == 0:
        return both_zero if numerator == 0 else float(numerator)
    return float(numerator / denominator)


def decibels(signal: float, noise: float) -> float:
    """``10 log10(signal / noise)``; no noise gives ``DECIBEL_LIMIT``, no signal its negative."""
    if noise == 0:
        return DECIBEL_LIMIT
    if signal == 0:
        return -DECIBEL_LIMIT
    return max(-DECIBEL_LIMIT, min(DECIBEL_LIMIT, 10 * math.log10(signal / noise)))


def blocks(plane: Floats, size: int) -> Floats:
    """The whole blocks of a plane, shaped (block rows, block columns, size, size)."""
    down, across = plane.shape[0] // size, plane.shape[1] // size
    return plane[: down * size, : across * size].reshape(down, size, across, size).swapaxes(1, 2)


def block_shares(mask: Mask, size: int) -> Floats:
    """The share of each whole block that the mask selects."""
    return np.asarray(blocks(mask.astype(np.float64), size).mean(axis=(2, 3)))


def pad_to_multiple(plane: Floats, size: int, *, repeat_edge: bool = True) -> Floats:
    """The plane extended down and right to whole blocks, by its edge values or by zeros."""
    extra = [(0, -length % size) for length in plane.shape]
    return np.pad(plane, extra, mode="edge") if repeat_edge else np.pad(plane, extra)
