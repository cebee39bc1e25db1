"""The sorting and refinement passes of SPIHT, with each decision written as one plain bit.

The decoder follows the encoder's path by reading where that wrote, so one function serves both.

References
----------
Said A, Pearlman WA. A new, fast, and efficient image codec based on set partitioning in
hierarchical trees. IEEE Trans Circuits Syst Video Technol 1996; 6:243-250.
"""

import numpy as np
from numpy.typing import NDArray

from reader.codecs.samples import Floats
from reader.codecs.spiht.trees import VOID, Trees
from reader.core.compiled import compiled

_Nodes = NDArray[np.int32]
_ALL_DESCENDANTS, _BEYOND_OFFSPRING = 0, 1
_PLACE, _WRITING = 0, 1
_ENDED = -1


def encode_nodes(trees: Trees, magnitudes: _Nodes, negative: _Nodes, size: int) -> bytes:
    """The first ``size`` bytes, or all if there are fewer, from the highest bit plane down."""
    top = top_plane(magnitudes)
    # A node takes a sign, and in each plane a bit of its own and less than one for its sets.
    bits = np.zeros(min(8 * size, magnitudes.size * (2 * top + 4)), np.uint8)
    cursor, maxima = np.array([0, 1]), trees.set_maxima(magnitudes)
    roots = trees.root_rows, trees.root_columns
    _walk(magnitudes, negative.ravel(), maxima, roots, top, bits, cursor)
    return np.packbits(bits[: cursor[_PLACE]]).tobytes()


def decode_nodes(trees: Trees, voids: _Nodes, void_sets: _Nodes, top: int, data: bytes) -> Floats:
    """Each coefficient, at the middle of the interval that ``data`` leaves it in."""
    bits, roots = (
        np.unpackbits(np.frombuffer(data, np.uint8)),
        (trees.root_rows, trees.root_columns),
    )
    values = _walk(voids, voids.ravel(), void_sets, roots, top, bits, np.array([0, 0]))
    return values.reshape(trees.shape)


def top_plane(magnitudes: _Nodes) -> int:
    """The highest bit plane that holds a one, from 0."""
    return max(int(magnitudes.max()).bit_length() - 1, 0)


@compiled
def _bit(bits: NDArray[np.uint8], cursor: NDArray[np.int64], known: bool) -> int:
    """Write what the encoder knows, or read it. ``_ENDED`` once the bits have run out."""
    place = cursor[_PLACE]
    if place == len(bits):
        return _ENDED
    if cursor[_WRITING]:
        bits[place] = known
    cursor[_PLACE] += 1
    return int(bits[place])


@compiled
def _sort_node(
    magnitude: int, negative: int, step: int, bits: NDArray[np.uint8], cursor: NDArray[np.int64]
) -> float:
    """A node's first value if it is significant and its sign has come; otherwise 0."""
    if _bit(bits, cursor, magnitude >= step) != 1:
        return 0.0
    sign = _bit(bits, cursor, negative == 1)
    return 0.0 if sign == _ENDED else (1.5 - 3.0 * sign) * step


@compiled
def _refinement(
    magnitude: int, step: int, bits: NDArray[np.uint8], cursor: NDArray[np.int64]
) -> float:
    """What a significant node's next bit adds to its magnitude; 0 if that has not come."""
    bit = _bit(bits, cursor, magnitude & step != 0)
    return 0.0 if bit == _ENDED else (bit - 0.5) * step


@compiled
def _first_offspring(row: int, column: int, roots: tuple[int, int]) -> tuple[int, int]:
    if row < roots[0] and column < roots[1]:
        return row + row % 2 * (roots[0] - 1), column + column % 2 * (roots[1] - 1)
    return 2 * row, 2 * column


@compiled
def _walk(
    nodes: _Nodes,
    negative: _Nodes,
    maxima: _Nodes,
    roots: tuple[int, int],
    top: int,
    bits: NDArray[np.uint8],
    cursor: NDArray[np.int64],
) -> Floats:
    """The paper's three lists are ``pending`` (LIP), ``sets`` (LIS) and ``significant`` (LSP)."""
    planes, rows, columns = nodes.shape
    magnitudes, values = nodes.ravel(), np.zeros(nodes.size, np.float32)
    pending, significant = np.empty(nodes.size, np.int32), np.empty(nodes.size, np.int32)
    sets = np.empty((maxima.size, 4), np.int64)
    pendings = significants = set_count = 0
    for plane, row, column in np.ndindex(planes, roots[0], roots[1]):
        pending[pendings] = (plane * rows + row) * columns + column
        pendings += nodes[plane, row, column] != VOID
        sets[set_count] = _ALL_DESCENDANTS, plane, row, column
        set_count += maxima[_ALL_DESCENDANTS, plane, row, column] != VOID
    for bit_plane in range(top, -1, -1):
        step, earlier, kept = 1 << bit_plane, significants, 0
        for node in pending[:pendings]:
            values[node] = _sort_node(magnitudes[node], negative[node], step, bits, cursor)
            significant[significants] = pending[kept] = node
            significants += values[node] != 0
            kept += values[node] == 0
        pendings, kept, index = kept, 0, 0
        while index < set_count:
            kind, plane, row, column = sets[index]
            index += 1
            if _bit(bits, cursor, maxima[kind, plane, row, column] >= step) != 1:
                sets[kept] = kind, plane, row, column
                kept += 1
                continue
            upper, left = _first_offspring(row, column, roots)
            for child in range(4):
                y, x = upper + child // 2, left + child % 2
                node = (plane * rows + y) * columns + x
                if kind == _BEYOND_OFFSPRING:
                    sets[set_count] = _ALL_DESCENDANTS, plane, y, x
                    set_count += maxima[_ALL_DESCENDANTS, plane, y, x] != VOID
                elif magnitudes[node] != VOID:
                    values[node] = _sort_node(magnitudes[node], negative[node], step, bits, cursor)
                    significant[significants] = pending[pendings] = node
                    significants += values[node] != 0
                    pendings += values[node] == 0
            if kind == _ALL_DESCENDANTS:
                sets[set_count] = _BEYOND_OFFSPRING, plane, row, column
                set_count += maxima[_BEYOND_OFFSPRING, plane, row, column] != VOID
        set_count = kept
        for node in significant[:earlier]:
            change = _refinement(magnitudes[node], step, bits, cursor)
            values[node] += np.sign(values[node]) * change
        if cursor[_PLACE] == len(bits):
            break
    return values
