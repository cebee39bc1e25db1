"""Runs of frames on disk, compressed without loss. docs/formats.md gives the layout."""

import json
import struct
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from reader.core.digests import digest, file_digest
from reader.core.files import writing_atomically
from reader.images.image import Pixels
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Chunk
from reader.study.store.stimuli import read_checked

_SIGNATURE = b"RDRCHNK1"
_HEADER_LENGTH = struct.Struct("<I")
_MOST_FRAMES = 16
_MOST_PIXELS = 1 << 22


def frames_per_chunk(rows: int, columns: int) -> int:
    """How many frames of a size go together. It bounds the memory that a worker needs."""
    return min(max(_MOST_PIXELS // (rows * columns), 1), _MOST_FRAMES)


class ChunkWriter:
    """Compresses frames as they come, and then writes them as one file."""

    def __init__(self) -> None:
        self._entries: list[tuple[str, tuple[int, ...], int]] = []
        self._streams: list[bytes] = []

    def add(self, values: Pixels) -> None:
        """Append a frame."""
        self._streams.append(_compressed(values))
        self._entries.append((values.dtype.name, values.shape, len(self._streams[-1])))

    def write(self, layout: StudyPaths) -> Chunk:
        """Put the file on disk, under its hash. Versions with the same values share it."""
        header = json.dumps(self._entries, separators=(",", ":")).encode()
        parts = [_SIGNATURE, _HEADER_LENGTH.pack(len(header)), header, *self._streams]
        chunk = Chunk(sha256=digest(*parts), frames=len(self._entries), size=sum(map(len, parts)))
        if not is_whole(layout, chunk):
            with writing_atomically(layout.chunk(chunk.sha256)) as file:
                file.writelines(parts)
        return chunk


def write_chunks(layout: StudyPaths, frames: Sequence[Pixels]) -> tuple[Chunk, ...]:
    """Write frames that are all at hand."""
    step, chunks = frames_per_chunk(*frames[0].shape[:2]), []
    for start in range(0, len(frames), step):
        writer = ChunkWriter()
        for values in frames[start : start + step]:
            writer.add(values)
        chunks.append(writer.write(layout))
    return tuple(chunks)


def stored_size(values: Pixels) -> int:
    """The bytes that a frame takes in a chunk."""
    return len(_compressed(values))


def is_whole(layout: StudyPaths, chunk: Chunk) -> bool:
    """Whether a chunk's file is there and has its hash."""
    path = layout.chunk(chunk.sha256)
    return path.is_file() and file_digest(path) == chunk.sha256


class ChunkReader:
    """A chunk in memory, still compressed. Raises ``StimulusError`` if it fails its hash."""

    def __init__(self, layout: StudyPaths, chunk: Chunk) -> None:
        content = memoryview(read_checked(layout.chunk(chunk.sha256), chunk.sha256))
        (length,) = _HEADER_LENGTH.unpack_from(content, len(_SIGNATURE))
        start = len(_SIGNATURE) + _HEADER_LENGTH.size + length
        self._frames: list[tuple[memoryview, str, list[int]]] = []
        for dtype, shape, size in json.loads(bytes(content[start - length : start])):
            self._frames.append((content[start : start + size], dtype, shape))
            start += size

    def __getitem__(self, index: int) -> Pixels:
        return _expanded(*self._frames[index])

    def __iter__(self) -> Iterator[Pixels]:
        return (_expanded(*frame) for frame in self._frames)


def _compressed(values: Pixels) -> bytes:
    import imagecodecs

    unsigned = np.ascontiguousarray(values).view(f"u{values.itemsize}")
    differences, step = np.empty_like(unsigned), unsigned[0, 0].size
    # As one long row, which is quicker. Each row's first pixel is then put right.
    flat = unsigned.ravel()
    np.subtract(flat[step:], flat[:-step], out=differences.ravel()[step:])
    differences[:, 0] = unsigned[:, 0]
    if values.itemsize == 1:
        return bytes(imagecodecs.zstd_encode(differences.tobytes(), level=1))
    # The offset keeps the high byte at 0 for small differences of either sign.
    differences += 128
    planes = np.empty((2, *values.shape), np.uint8)
    planes[0] = differences
    planes[1] = np.right_shift(differences, 8, out=differences)
    content = cast(bytes, planes.ravel().data)  # Any buffer will do, and this is no copy.
    return bytes(imagecodecs.zstd_encode(content, level=1))


def _expanded(stream: memoryview, dtype: str, shape: Sequence[int]) -> Pixels:
    import imagecodecs

    differences = np.frombuffer(imagecodecs.zstd_decode(bytes(stream)), np.uint8)
    if np.dtype(dtype).itemsize == 2:
        low, high = differences.reshape(2, -1)
        differences = np.left_shift(high, 8, dtype=np.uint16)
        differences |= low
        differences -= 128
    values: Pixels = imagecodecs.delta_decode(differences.reshape(shape), axis=1).view(dtype)
    values.flags.writeable = False
    return values
