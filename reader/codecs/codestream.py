"""Reading and editing the main header of a JPEG 2000 code stream (ITU-T T.800, annex A).

The libraries used code only 8 or 16 bits per sample. DICOM wants the stream's precision to be the
image's stored bits, which also makes every decoder clip to the right range. So samples are coded
signed, centred on zero and multiplied by a power of two, and the header then says what they were.
"""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from reader.images.image import Pixels

_SIZ, _COD, _QCD, _QCC, _COM, _SOT, _SOD = 0x51, 0x52, 0x5C, 0x5D, 0x64, 0x90, 0x93
_SOT_BYTES = 12
_END_OF_STREAM = b"\xff\xd9"


def centred(pixels: Pixels, *, bits: int, signed: bool, shift: int) -> Pixels:
    """Samples after the standard's level shift (G.1), times 2^``shift``, as int16."""
    samples = pixels.astype(np.uint16, order="C")
    samples -= 0 if signed else 1 << bits - 1  # Wrapping round here gives two's complement.
    samples <<= shift
    return samples.view(np.int16)


def declare_precision(stream: bytes, *, bits: int, signed: bool, shift: int) -> bytes:
    """Make a 16-bit stream of ``centred`` samples decode to the original ones.

    A step is 2^(precision − exponent), and a band has guard bits + exponent − 1 bit planes (E.1).
    Moving what the shift leaves over from the exponents to the guard bits keeps both right.
    """
    spare = 16 - bits - shift
    edited = bytearray(stream)
    for marker, start, end in _segments(stream):
        if marker == _SIZ:
            for place in range(start + 40, end, 3):
                edited[place] = bits - 1 | signed << 7
        elif marker in (_QCD, _QCC):
            style = start + (4 if marker == _QCD else 5)
            edited[style] += spare << 5
            for place in range(style + 1, end, 2):
                edited[place] -= spare << 3
    return bytes(edited)


def without_comment(stream: bytes) -> bytes:
    """Drop the encoder's signature, which would count towards the rate."""
    for marker, start, end in _segments(stream):
        if marker == _COM:
            return stream[:start] + stream[end:]
    return stream


def without_packet_lengths(stream: bytes) -> tuple[bytes, list[int]]:
    """A stream of one tile-part without its PLT segments (A.7.3), and where each packet ends."""
    tile = _tile_start(stream)
    place, lengths, length = tile + _SOT_BYTES, [], 0
    while stream[place + 1] != _SOD:
        end = place + 2 + int.from_bytes(stream[place + 2 : place + 4])
        for byte in stream[place + 5 : end]:
            length = length << 7 | byte & 0x7F
            if byte < 0x80:
                lengths.append(length)
                length = 0
        place = end
    bare = closed(stream[: tile + _SOT_BYTES] + stream[place : -len(_END_OF_STREAM)])
    return bare, list(accumulate(lengths, initial=tile + _SOT_BYTES + 2))[1:]


def closed(prefix: bytes) -> bytes:
    """A stream that is cut after a packet, with the tile's length and the end marker to suit."""
    tile = _tile_start(prefix)
    length = (len(prefix) - tile).to_bytes(4)
    return prefix[: tile + 6] + length + prefix[tile + 10 :] + _END_OF_STREAM


def level_notes(title: str, stream: bytes, asked: int) -> tuple[str, ...]:
    """A note if the stream has fewer wavelet levels than were asked for."""
    used = next(stream[start + 9] for marker, start, _ in _segments(stream) if marker == _COD)
    if used == asked:
        return ()
    return (f"{title} used {used} wavelet levels, as the image is too small for {asked}.",)


def code_block_of(stream: bytes) -> tuple[int, int]:
    """The width and height of the stream's code blocks."""
    start = next(start for marker, start, _ in _segments(stream) if marker == _COD)
    return 4 << stream[start + 10], 4 << stream[start + 11]


def levels_that_fit(pixels: Pixels, asked: int) -> int:
    """No more levels than the shorter side can be halved."""
    return min(asked, int(min(pixels.shape[:2])).bit_length() - 1)


def _tile_start(stream: bytes) -> int:
    return max(end for _, _, end in _segments(stream))


def _segments(stream: bytes) -> Iterator[tuple[int, int, int]]:
    start = 2
    while stream[start + 1] != _SOT:
        end = start + 2 + int.from_bytes(stream[start + 2 : start + 4])
        yield stream[start + 1], start, end
        start = end
