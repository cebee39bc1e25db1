"""The entropy coding of sequential JPEG (ITU-T T.81, annexes C, F and K.2)."""

import heapq

import numpy as np
from numpy.typing import NDArray

from reader.core.compiled import compiled

AC = 256
"""Added to a symbol of the AC table, so that one array holds both tables."""

_END_OF_BLOCK, _SIXTEEN_ZEROS = AC, AC + 0xF0
_LONGEST_CODE = 16
_BIT_LENGTH = np.frexp(np.arange(1 << 15))[1].astype(np.uint8)


def code_scan(
    coefficients: NDArray[np.float32], components: NDArray[np.int64], tables: NDArray[np.int32]
) -> tuple[bytes, bytes]:
    """Quantise and code blocks. Returns the body of the DHT segment, and the scan's data.

    ``components`` says which component each block of a minimum coded unit belongs to.
    """
    tokens = np.empty(coefficients.size, np.uint32)
    counts = np.zeros(2 * AC, np.int64)
    reciprocals = (1 / tables).astype(np.float32)
    tokens = tokens[: _tokenise(coefficients, components, reciprocals, _BIT_LENGTH, tokens, counts)]
    codes, lengths = np.zeros(2 * AC, np.int64), np.zeros(2 * AC, np.int64)
    segment = b""
    for identifier, part in ((0x00, slice(0, AC)), (0x10, slice(AC, None))):
        symbols, of_each_length = optimal_table(counts[part])
        segment += bytes([identifier, *of_each_length, *symbols])
        codes[part], lengths[part] = canonical_codes(symbols, of_each_length, AC)
    bits = int(counts @ (lengths + np.arange(2 * AC) % 16))
    data = np.empty((bits + 7) // 8, np.uint8)
    _pack(tokens, codes, lengths, data)
    return segment, data.tobytes().replace(b"\xff", b"\xff\0")


def canonical_codes(
    symbols: list[int], of_each_length: list[int], size: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The code and its length for each of ``size`` symbols; 0 for one that the table lacks."""
    codes, lengths = np.zeros(size, np.int64), np.zeros(size, np.int64)
    code, waiting = 0, iter(symbols)
    for length, count in enumerate(of_each_length, start=1):
        for _ in range(count):
            symbol = next(waiting)
            codes[symbol], lengths[symbol] = code, length
            code += 1
        code <<= 1
    return codes, lengths


def optimal_table(counts: NDArray[np.int64]) -> tuple[list[int], list[int]]:
    """The symbols from commonest to rarest, and how many codes have each length from 1 to 16."""
    symbols = sorted(map(int, np.flatnonzero(counts)), key=lambda symbol: -counts[symbol])
    # One more, rarest of all, takes the code of all ones, which no symbol may have.
    weights = [int(counts[symbol]) for symbol in symbols] + [0]
    depths = [0] * len(weights)
    heap = [(weight, [index]) for index, weight in enumerate(weights)]
    heapq.heapify(heap)
    while len(heap) > 1:
        first, second = heapq.heappop(heap), heapq.heappop(heap)
        for index in first[1] + second[1]:
            depths[index] += 1
        heapq.heappush(heap, (first[0] + second[0], first[1] + second[1]))
    of_length = [depths.count(n) for n in range(max(*depths, _LONGEST_CODE) + 1)]
    for length in range(len(of_length) - 1, _LONGEST_CODE, -1):
        while of_length[length]:
            shorter = max(n for n in range(length - 1) if of_length[n])
            of_length[length] -= 2
            of_length[length - 1] += 1
            of_length[shorter + 1] += 2
            of_length[shorter] -= 1
    of_length[max(n for n, count in enumerate(of_length) if count)] -= 1
    return symbols, of_length[1 : _LONGEST_CODE + 1]


@compiled
def _token(symbol: int, value: int, size: int) -> int:
    """A symbol in the high half, and the bits that follow its code in the low half."""
    return symbol << 16 | (value + (value >> 31)) & (1 << size) - 1


@compiled
def _tokenise(
    coefficients: NDArray[np.float32],
    components: NDArray[np.int64],
    reciprocals: NDArray[np.float32],
    bit_length: NDArray[np.uint8],
    tokens: NDArray[np.uint32],
    counts: NDArray[np.int64],
) -> int:
    used = 0
    last_dc = np.zeros(3, np.int64)
    levels, places = np.empty(64, np.int32), np.empty(64, np.int64)
    for block in range(len(coefficients)):
        component = components[block % len(components)]
        table = min(component, 1)
        for k in range(64):
            levels[k] = np.rint(coefficients[block, k] * reciprocals[table, k])
        difference = levels[0] - last_dc[component]
        last_dc[component] = levels[0]
        size = bit_length[abs(difference)]
        tokens[used] = _token(size, difference, size)
        used += 1
        # Listing the non-zero places first avoids a branch that cannot be predicted.
        found = 0
        for k in range(1, 64):
            places[found] = k
            found += levels[k] != 0
        previous = 0
        for index in range(found):
            place = places[index]
            run = place - previous - 1
            for _ in range(run >> 4):
                tokens[used] = _SIXTEEN_ZEROS << 16
                used += 1
            size = bit_length[abs(levels[place])]
            tokens[used] = _token(AC + (run & 15) * 16 + size, levels[place], size)
            used += 1
            previous = place
        if previous < 63:
            tokens[used] = _END_OF_BLOCK << 16
            used += 1
    for index in range(used):
        counts[tokens[index] >> 16] += 1
    return used


@compiled
def _pack(
    tokens: NDArray[np.uint32],
    codes: NDArray[np.int64],
    lengths: NDArray[np.int64],
    data: NDArray[np.uint8],
) -> None:
    waiting = count = written = 0
    for token in tokens:
        symbol = token >> 16
        size = symbol & 15
        waiting = (waiting << lengths[symbol] | codes[symbol]) << size | token & 0xFFFF
        count += lengths[symbol] + size
        if count >= 32:
            for _ in range(4):
                count -= 8
                data[written] = waiting >> count & 0xFF
                written += 1
    waiting, count = waiting << 7 | 0x7F, count + 7
    while count >= 8:
        count -= 8
        data[written] = waiting >> count & 0xFF
        written += 1
