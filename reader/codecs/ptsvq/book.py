"""A code book, and coding images with it in a closed loop."""

import io
import struct
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from reader.codecs.header import HEADER_BYTES, StreamHeader
from reader.codecs.ptsvq.prediction import BLOCK, BORDER, NEIGHBOURS, bordered
from reader.codecs.ptsvq.tree import Nodes, Sums, nearer_word
from reader.codecs.samples import Floats, from_planes, planes_of
from reader.core.compiled import compiled
from reader.core.errors import ReaderError
from reader.images.image import Image, Pixels

_SIGNATURE = b"VQ"
_SUBTREE = struct.Struct(">d")
_FIRST_PIXEL = struct.Struct(">f")
_NEIGHBOURS, _BLOCK = np.array(NEIGHBOURS), np.array(BLOCK)


@dataclass(frozen=True)
class CodeBook:
    """The predictor and the pruned tree of one image set."""

    weights: Floats
    words: Floats
    child: Nodes
    cut_at: Nodes
    choices: Sums
    """A row for each level: its value, its subtree, and its mean bpp over the test images."""

    def to_bytes(self) -> bytes:
        """The arrays, one after another in NumPy's format."""
        file = io.BytesIO()
        for field in fields(self):
            np.save(file, getattr(self, field.name), allow_pickle=False)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """The inverse of ``to_bytes``."""
        file = io.BytesIO(data)
        try:
            return cls(*(np.load(file, allow_pickle=False) for _ in fields(cls)))
        except (ValueError, EOFError):
            raise ReaderError("The PTSVQ code book is damaged. Train it again.") from None


def encode(image: Image, book: CodeBook, subtree: float) -> bytes:
    """Each block's path down the tree.

    Subtree 7.25 codes a quarter of the blocks, evenly spread, with subtree 8 and the rest with 7:
    sharing between neighbours in the sequence gives the rates that lie between theirs.
    """
    header = StreamHeader.of(image)
    stream = header.to_bytes(_SIGNATURE) + _SUBTREE.pack(subtree)
    paths = []
    for plane in planes_of(image.pixels):
        stream += _FIRST_PIXEL.pack(plane[0, 0])
        bits, used = _run(bordered(plane), np.empty(0, np.uint8), header, book, subtree)
        paths.append(bits[:used])
    return stream + np.packbits(np.concatenate(paths)).tobytes()


def decode(stream: bytes, book: CodeBook) -> Pixels:
    """The stored values in a stream."""
    header = StreamHeader.read(stream, _SIGNATURE)
    (subtree,) = _SUBTREE.unpack_from(stream, HEADER_BYTES)
    start = HEADER_BYTES + _SUBTREE.size
    end = start + header.samples * _FIRST_PIXEL.size
    bits = np.unpackbits(np.frombuffer(stream[end:] + b"\0", np.uint8))
    planes = []
    for (first,) in _FIRST_PIXEL.iter_unpack(stream[start:end]):
        plane = bordered(np.full((header.rows, header.columns), first, np.float32))
        bits = bits[_run(plane, bits, header, book, subtree)[1] :]
        planes.append(plane[BORDER : BORDER + header.rows, BORDER : BORDER + header.columns])
    return from_planes(np.stack(planes), header.limits)


def _run(
    plane: Floats, bits: NDArray[np.uint8], header: StreamHeader, book: CodeBook, subtree: float
) -> tuple[NDArray[np.uint8], int]:
    return _code_plane(
        plane, bits, header.limits, book.weights, book.words, book.child, book.cut_at, subtree
    )


@compiled
def _code_plane(
    plane: Floats,
    bits: NDArray[np.uint8],
    limits: tuple[int, int],
    weights: Floats,
    words: Floats,
    child: Nodes,
    cut_at: Nodes,
    subtree: float,
) -> tuple[NDArray[np.uint8], int]:
    """Replace the plane by its decoded values. Follows ``bits``, or makes them if given none.

    One loop serves both directions, so that the two can never predict differently.
    """
    encoding = len(bits) == 0
    if encoding:
        bits = np.empty(1024, np.uint8)
    predicted, residual = np.empty(4, np.float32), np.empty(4, np.float32)
    used = blocks = 0
    for y in range(BORDER, len(plane) - BORDER, 2):
        for x in range(BORDER, plane.shape[1] - BORDER, 2):
            _predict(plane, y, x, weights, predicted)
            for k in range(4):
                residual[k] = plane[y + _BLOCK[k, 0], x + _BLOCK[k, 1]] - predicted[k]
            blocks += 1
            step = int(subtree + blocks * 0.6180339887498949 % 1)
            node = 0
            while child[node] and cut_at[node] >= step:
                if encoding:
                    if used == len(bits):
                        bits = np.concatenate((bits, bits))
                    bits[used] = nearer_word(residual, words, child[node])
                node = child[node] + bits[min(used, len(bits) - 1)]
                used += 1
            for k in range(4):
                value = min(max(np.rint(predicted[k] + words[node, k]), limits[0]), limits[1])
                plane[y + _BLOCK[k, 0], x + _BLOCK[k, 1]] = value
    return bits, min(used, len(bits) - (not encoding))


@compiled
def _predict(plane: Floats, y: int, x: int, weights: Floats, predicted: Floats) -> None:
    mean = np.float32(0)
    for j in range(len(_NEIGHBOURS)):
        mean += plane[y + _NEIGHBOURS[j, 0], x + _NEIGHBOURS[j, 1]]
    mean /= np.float32(len(_NEIGHBOURS))
    for k in range(4):
        predicted[k] = mean
    for j in range(len(_NEIGHBOURS)):
        difference = plane[y + _NEIGHBOURS[j, 0], x + _NEIGHBOURS[j, 1]] - mean
        for k in range(4):
            predicted[k] += weights[j, k] * difference
