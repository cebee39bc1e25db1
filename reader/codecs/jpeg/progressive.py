"""Progressive JPEG (ITU-T T.81, annex G), which the libraries at hand write only at 8 bits.

The scans of each component are those that libjpeg gives a grey image: spectral selection and
successive approximation together, each with a Huffman table of its own.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reader.codecs.jpeg.frame import END_OF_IMAGE, PROGRESSIVE, Blocks, opening, segment
from reader.codecs.jpeg.huffman import canonical_codes, optimal_table
from reader.core.compiled import compiled

_SCANS = ((0, 0, 0, 1), (1, 5, 0, 2), (6, 63, 0, 2), (1, 63, 2, 1), (0, 0, 1, 0), (1, 63, 1, 0))
"""The first and last coefficient, and the lowest bit sent before (0 for none) and now."""
_NO_SYMBOL = 256
_SIXTEEN_ZEROS = 0xF0
_LONGEST_RUN_OF_BLOCKS = 0x7FFF

_Levels = NDArray[np.int32]
_Tokens = NDArray[np.int32]
"""Rows of a Huffman symbol, the bits that follow its code, and how many those are."""


def write(blocks: Blocks, tables: NDArray[np.int32]) -> bytes:
    """The progressive stream of these blocks under these quantisation tables."""
    components = list(_components(blocks, tables))
    scans = (
        _scan(levels, number, *scan)
        for scan in _SCANS
        for number, levels in enumerate(components, 1)
    )
    return b"".join([opening(blocks, tables, PROGRESSIVE), *scans, END_OF_IMAGE])


def usable(stream: bytes, received: int) -> int:
    """The bytes received, less a marker segment or a stuffed byte that has come only in part."""
    place, whole = 2, 0
    while place < received and stream[place : place + 2] != END_OF_IMAGE:
        is_scan = stream[place + 1] == 0xDA
        place += 2 + int.from_bytes(stream[place + 2 : place + 4])
        if is_scan and place < received:
            place = stream.index(0xFF, place)
            while stream[place + 1] == 0:
                place = stream.index(0xFF, place + 2)
            whole = min(place, received)
    return whole - (whole > 0 and stream[whole - 1] == 0xFF)


def _components(blocks: Blocks, tables: NDArray[np.int32]) -> Iterator[_Levels]:
    """A scan of one component leaves out the blocks that only fill a minimum coded unit."""
    planes = [blocks.coefficients]
    if blocks.colour:
        units = blocks.coefficients.reshape(-(-blocks.rows // 8), -1, 4, 64)
        luma = units[:, :, :2].reshape(len(units), -1, 64)[:, : -(-blocks.columns // 8)]
        planes = [plane.reshape(-1, 64) for plane in (luma, units[:, :, 2], units[:, :, 3])]
    for number, plane in enumerate(planes):
        yield np.rint(plane * (1 / tables[min(number, 1)]).astype(np.float32)).astype(np.int32)


def _scan(levels: _Levels, component: int, first: int, last: int, high: int, low: int) -> bytes:
    if first:
        tokens = _ac_tokens(levels, first, last, low, high > 0)
    else:
        tokens = _dc_tokens(levels[:, 0] >> low, refining=high > 0)
    symbols, values, sizes = tokens.T.astype(np.int64)
    counts = np.bincount(symbols, minlength=_NO_SYMBOL + 1)[:_NO_SYMBOL]
    table = b""
    if counts.any():
        order, of_each_length = optimal_table(counts)
        table = segment(0xC4, bytes([0x10 * (first > 0), *of_each_length, *order]))
        codes, lengths = canonical_codes(order, of_each_length, _NO_SYMBOL + 1)
        values, sizes = codes[symbols] << sizes | values, lengths[symbols] + sizes
    data = np.packbits(_bits(values, sizes)).tobytes().replace(b"\xff", b"\xff\0")
    return table + segment(0xDA, bytes([1, component, 0, first, last, high << 4 | low])) + data


def _dc_tokens(levels: _Levels, *, refining: bool) -> _Tokens:
    if refining:
        columns = [np.full_like(levels, _NO_SYMBOL), levels & 1, np.ones_like(levels)]
    else:
        differences = np.diff(levels, prepend=0)
        sizes = np.frexp(differences)[1]
        columns = [sizes, (differences - (differences < 0)) & (1 << sizes) - 1, sizes]
    return np.stack(columns, axis=1).astype(np.int32)


@compiled
def _bit_length(value: int) -> int:
    size = 0
    while value >> size:
        size += 1
    return size


@compiled
def _ac_tokens(levels: _Levels, first: int, last: int, low: int, refining: bool) -> _Tokens:
    """Figures G.3 to G.9 of the standard.

    Correction bits follow the symbol that passes over their coefficients. So each symbol's row is
    set aside before its corrections are known, and filled in afterwards.
    """
    tokens = np.zeros((2 * np.count_nonzero(levels) + 5 * len(levels) + 1, 3), np.int32)
    tokens[:, 0] = _NO_SYMBOL
    used = ended_blocks = end_row = 0
    for block in levels:
        final = first - 1  # The last coefficient that this scan is the first to show.
        for k in range(first, last + 1):
            magnitude = abs(block[k]) >> low
            if magnitude == 1 or (magnitude and not refining):
                final = k
        if final >= first or ended_blocks == _LONGEST_RUN_OF_BLOCKS:
            ended_blocks = 0
        zeros, row = 0, -1
        for k in range(first, last + 1):
            if k == final + 1:
                if not ended_blocks:
                    end_row, used = used, used + 1
                ended_blocks += 1
                size = _bit_length(ended_blocks) - 1
                tokens[end_row] = size << 4, ended_blocks - (1 << size), size
            elif k <= final and row < 0:
                row, used = used, used + 1
            magnitude = abs(block[k]) >> low
            if refining and magnitude > 1:
                tokens[used] = _NO_SYMBOL, magnitude & 1, 1
                used += 1
            elif magnitude:
                size = _bit_length(magnitude)
                bits = magnitude if block[k] > 0 else (1 << size) - 1 - magnitude
                tokens[row] = zeros << 4 | size, bits, size
                zeros, row = 0, -1
            elif k < final and zeros == 15:
                tokens[row] = _SIXTEEN_ZEROS, 0, 0
                zeros, row = 0, -1
            else:
                zeros += 1
    return tokens[:used]


@compiled
def _bits(values: NDArray[np.int64], sizes: NDArray[np.int64]) -> NDArray[np.uint8]:
    """Each value's bits, the highest first, and then ones up to a whole byte."""
    bits, place = np.ones((sizes.sum() + 7) // 8 * 8, np.uint8), 0
    for index in range(len(values)):
        for shift in range(sizes[index] - 1, -1, -1):
            bits[place] = values[index] >> shift & 1
            place += 1
    return bits
