"""The spatial orientation trees of SPIHT, for an image of any size.

The bands are laid out as a pyramid whose sides double exactly from level to level. Where a band
is smaller than its place, the rest is void. Both ends know which, so no bit is spent on it.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reader.codecs.samples import Floats
from reader.codecs.wtcq.wavelet import band_shapes

VOID = -1


class Trees:
    """Where each band lies among the nodes, which are an array of (planes, rows, columns)."""

    def __init__(self, planes: int, rows: int, columns: int, levels: int) -> None:
        shapes = band_shapes(rows, columns, levels)
        self.root_rows, self.root_columns = (side + side % 2 for side in shapes[0])
        self.shape = planes, self.root_rows << levels, self.root_columns << levels
        self._levels = levels
        self._places = [
            (slice(top, top + height), slice(left, left + width))
            for (top, left), (height, width) in zip(self._corners(), shapes, strict=True)
        ]

    def laid_out(self, pyramids: Sequence[Sequence[NDArray[Any]]], void: int) -> NDArray[np.int32]:
        """Each plane's bands of whole numbers in their places, with ``void`` in the rest."""
        nodes = np.full(self.shape, void, np.int32)
        for plane, bands in zip(nodes, pyramids, strict=True):
            for place, band in zip(self._places, bands, strict=True):
                plane[place] = band
        return nodes

    def bands(self, nodes: Floats) -> list[list[Floats]]:
        """The inverse of ``laid_out``."""
        return [[plane[place] for place in self._places] for plane in nodes]

    def set_maxima(self, magnitudes: NDArray[np.int32]) -> NDArray[np.int32]:
        """The greatest magnitude among each node's descendants, and among all but its offspring.

        These are the paper's sets D and L, along the first axis. An empty set has ``VOID``.
        """
        planes, rows, columns = self.shape
        maxima = np.full((2, planes, rows // 2, columns // 2), VOID, np.int32)
        if not self._levels:
            return np.full((2, *self.shape), VOID, np.int32)
        descendants, beyond = maxima
        for level in range(1, self._levels + 1):
            height, width = rows >> level, columns >> level
            below = np.s_[:, : 2 * height, : 2 * width]
            later = _of_fours(descendants[below]) if level > 1 else np.int32(VOID)
            every = np.maximum(_of_fours(magnitudes[below]), later)
            descendants[:, :height, :width], beyond[:, :height, :width] = every, later
        # In the low-pass band, three of each 2 × 2 group have the group's place in a coarsest band.
        roots = maxima[..., : self.root_rows, : self.root_columns]
        by_band, down, across = roots.copy(), self.root_rows // 2, self.root_columns // 2
        roots[..., ::2, ::2] = VOID
        roots[..., ::2, 1::2] = by_band[..., :down, across:]
        roots[..., 1::2, ::2] = by_band[..., down:, :across]
        roots[..., 1::2, 1::2] = by_band[..., down:, across:]
        return maxima

    def _corners(self) -> Iterator[tuple[int, int]]:
        yield 0, 0
        for level in range(self._levels):
            top, left = self.root_rows << level, self.root_columns << level
            yield from ((top, 0), (0, left), (top, left))


@lru_cache(maxsize=1)
def empty_trees(
    planes: int, rows: int, columns: int, levels: int
) -> tuple[Trees, NDArray[np.int32], NDArray[np.int32]]:
    """What a decoder knows beforehand: the trees, and which nodes and sets are void."""
    trees = Trees(planes, rows, columns, levels)
    zeros = [np.zeros(shape, np.int8) for shape in band_shapes(rows, columns, levels)]
    magnitudes = trees.laid_out([zeros] * planes, VOID)
    return trees, magnitudes, trees.set_maxima(magnitudes)


def _of_fours(nodes: NDArray[np.int32]) -> NDArray[np.int32]:
    pairs = np.maximum(nodes[:, ::2], nodes[:, 1::2])
    return np.maximum(pairs[:, :, ::2], pairs[:, :, 1::2])
