"""From samples to DCT blocks, and from blocks to a JPEG stream (ITU-T T.81, annexes A and B)."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reader.codecs.jpeg.huffman import code_scan
from reader.codecs.jpeg.quantiser import ZIGZAG
from reader.codecs.samples import Floats, planes_of
from reader.images.image import Pixels

END_OF_IMAGE = b"\xff\xd9"
_BASELINE, _EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2

# ITU-T T.871, without the offsets that the level shift would take away again.
_TO_YCBCR = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)


@dataclass(frozen=True)
class Blocks:
    """An image's DCT coefficients: a row of 64 for each block, both in the order of coding."""

    coefficients: Floats
    rows: int
    columns: int
    bits: int
    colour: bool


def transform(codes: Pixels, *, bits: int) -> Blocks:
    """The DCT of unsigned samples. Colour becomes YCbCr 4:2:2, which is what DICOM expects."""
    rows, columns = codes.shape[:2]
    colour = codes.ndim == 3
    margins = [(0, -rows % 8), (0, -columns % (16 if colour else 8))] + [(0, 0)] * colour
    planes = planes_of(np.pad(codes, margins, mode="edge"))
    planes -= 1 << bits - 1
    if not colour:
        return Blocks(_plane_blocks(planes[0]), rows, columns, bits, colour)
    luma, *chroma = np.einsum("ij,jyx->iyx", _TO_YCBCR, planes)
    units = [_plane_blocks(luma).reshape(-1, 128)]
    units += [_plane_blocks((plane[:, ::2] + plane[:, 1::2]) / 2) for plane in chroma]
    return Blocks(np.hstack(units).reshape(-1, 64), rows, columns, bits, colour)


def write(blocks: Blocks, tables: NDArray[np.int32]) -> bytes:
    """The stream of these blocks under these quantisation tables."""
    order = np.array([0, 0, 1, 2] if blocks.colour else [0], np.int64)
    huffman_tables, scan = code_scan(blocks.coefficients, order, tables)
    count = 3 if blocks.colour else 1
    selectors = b"".join(bytes([number + 1, 0]) for number in range(count))
    return b"".join(
        [
            opening(blocks, tables, _EXTENDED if blocks.bits > 8 else _BASELINE),
            segment(0xC4, huffman_tables),
            segment(0xDA, bytes([count]) + selectors + bytes([0, 63, 0])),
            scan,
            END_OF_IMAGE,
        ]
    )


def opening(blocks: Blocks, tables: NDArray[np.int32], process: int) -> bytes:
    """All that comes before the first Huffman table. ``process`` is the frame's marker."""
    # Each component's number, sampling factors and quantisation table.
    components = [(1, 0x21, 0), (2, 0x11, 1), (3, 0x11, 1)] if blocks.colour else [(1, 0x11, 0)]
    wide = blocks.bits > 8
    quantisation = b"".join(
        bytes([wide << 4 | number]) + table.astype(">u2" if wide else "u1").tobytes()
        for number, table in enumerate(tables[: 1 + blocks.colour])
    )
    frame = struct.pack(">BHHB", blocks.bits, blocks.rows, blocks.columns, len(components))
    frame += b"".join(map(bytes, components))
    return b"\xff\xd8" + segment(0xDB, quantisation) + segment(process, frame)


def _plane_blocks(plane: Floats) -> Floats:
    tiles = plane.reshape(len(plane) // 8, 8, -1, 8).swapaxes(1, 2)
    spectra = fft.dctn(tiles, axes=(2, 3), norm="ortho")
    return np.asarray(spectra.reshape(-1, 64).take(ZIGZAG, axis=1), np.float32)


def segment(marker: int, body: bytes) -> bytes:
    """A marker, the length, and the body."""
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
