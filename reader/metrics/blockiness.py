"""Blockiness: how much more an image changes across the lines of an 8 x 8 grid than between them.

Smutek 2005 says only that two of Giusto's measures use the DCT and two the Sobel operator; the
formulas are ours. Each tool gives a relative and an absolute measure:

- An image's contrast (on - off) / (on + off) between its activity on the grid and off it, from -1
  to 1. The measure is the other image's contrast less the original's.
- The step that processing added, in pixel values: at each place, by how much the other image's step
  exceeds the original's, if it does. The measure is the mean on the grid less that off it. Steps
  that shrank count as 0, so lost detail does not hide new block edges.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from reader.metrics.arrays import Floats, Mask, mask_or_all, quotient
from reader.metrics.pair import Pair

_BLOCK = 8
_STEP_BASIS = fft.dct(np.eye(_BLOCK), axis=0, norm="ortho")[[3, 5, 7]]
_DCT_OF_UNIT_STEP = _STEP_BASIS[:, _BLOCK // 2 :].sum(axis=1)
_SOBEL_OF_UNIT_STEP = 4

_Responses = Callable[[Floats, Mask], tuple[Floats, Floats]]
"""A tool's responses across the vertical grid lines and between them, a row for each place."""


def measure_dct(pair: Pair) -> dict[str, float]:
    """Activity is the size of DCT coefficients 3, 5 and 7 of runs of 8 pixels.

    A step in the middle of a run excites these, and a ramp hardly does. Runs centred on a grid line
    are compared with runs within a block.
    """
    return {"blockiness_dct": _gain(pair, _dct_responses)}


def measure_sobel(pair: Pair) -> dict[str, float]:
    """Activity is the size of the Sobel gradient across the grid: beside a line, and elsewhere."""
    return {"blockiness_sobel": _gain(pair, _sobel_responses)}


def measure_dct_step(pair: Pair) -> dict[str, float]:
    """A run's step is the least-squares fit to its DCT coefficients 3, 5 and 7."""
    weights = _DCT_OF_UNIT_STEP / (_DCT_OF_UNIT_STEP @ _DCT_OF_UNIT_STEP)
    return {"blockiness_dct_step": _step(pair, _dct_responses, weights)}


def measure_sobel_step(pair: Pair) -> dict[str, float]:
    """A pixel's step is a quarter of its Sobel gradient across the grid."""
    weights = np.array([1 / _SOBEL_OF_UNIT_STEP])
    return {"blockiness_sobel_step": _step(pair, _sobel_responses, weights)}


def _gain(pair: Pair, responses: _Responses) -> float:
    contrasts = []
    for plane in pair.planes:
        on, off = _means([np.abs(x).sum(axis=1) for x in _both_ways(plane, pair.mask, responses)])
        contrasts.append(quotient(on - off, on + off))
    return contrasts[1] - contrasts[0]


def _step(pair: Pair, responses: _Responses, weights: Floats) -> float:
    before, after = (
        [np.abs(rows @ weights) for rows in _both_ways(plane, pair.mask, responses)]
        for plane in pair.planes
    )
    on, off = _means([np.maximum(new - old, 0) for old, new in zip(before, after, strict=True)])
    return on - off


def _both_ways(plane: Floats, mask: Mask | None, responses: _Responses) -> list[Floats]:
    """The responses on the grid and those off it, across both columns and rows."""
    mask = mask_or_all(mask, plane.shape)
    directions = responses(plane, mask), responses(plane.T, mask.T)
    return [np.concatenate(part) for part in zip(*directions, strict=True)]


def _means(sizes: list[Floats]) -> tuple[float, float]:
    """The mean on the grid and that off it; zeros if the image lacks either."""
    on_grid, off_grid = sizes
    if on_grid.size == 0 or off_grid.size == 0:
        return 0.0, 0.0
    return float(on_grid.mean()), float(off_grid.mean())


def _dct_responses(plane: Floats, mask: Mask) -> tuple[Floats, Floats]:
    def runs_from(start: int) -> Floats:
        stop = start + max(0, plane.shape[1] - start) // _BLOCK * _BLOCK
        whole = mask[:, start:stop].reshape(-1, _BLOCK).all(axis=1)
        runs = plane[:, start:stop].reshape(-1, _BLOCK)[whole]
        return np.asarray((runs - runs[:, :1]) @ _STEP_BASIS.T)

    return runs_from(_BLOCK // 2), runs_from(0)


def _sobel_responses(plane: Floats, mask: Mask) -> tuple[Floats, Floats]:
    across = plane[:, 2:] - plane[:, :-2]
    gradient = across[:-2] + 2 * across[1:-1] + across[2:]
    beside_line = np.isin(np.arange(1, plane.shape[1] - 1) % _BLOCK, (0, _BLOCK - 1))
    interior = mask[1:-1, 1:-1]
    return gradient[interior & beside_line][:, None], gradient[interior & ~beside_line][:, None]
