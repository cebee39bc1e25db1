"""Making the frames of a progressive transmission, each from a prefix of one stream."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from reader.codecs.embedded import EmbeddedCodec, EmbeddedStream
from reader.codecs.samples import mean_squared_error
from reader.core.errors import ReaderError
from reader.core.limits import MAX_CASE_BYTES, MAX_TRANSMITTED_FRAMES
from reader.images.covers import shown_levels
from reader.images.grey import GreyMapping
from reader.images.image import Image
from reader.protocol.model import Protocol
from reader.study.build.sources import Source
from reader.study.store.chunks import ChunkWriter, frames_per_chunk, write_chunks
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Chunk, Progression
from reader.study.store.progressions import NOTHING_YET
from reader.tasks.declarations import Transmission


def transmission_of(protocol: Protocol, image_set: str, condition: str) -> Transmission | None:
    """How an image set is transmitted under the condition of this title, if it is."""
    for task in protocol.tasks:
        if task.transmission and image_set in protocol.sets_shown_in(task):
            used = (each.title for each in protocol.conditions if task.uses(each))
            return task.transmission if condition in used else None
    return None


def planned_frames(protocol: Protocol, source: Source) -> list[int]:
    """The frames of each transmitted version of an image. Raises if one would have too many."""
    info, counts = source.info, []
    for arm in protocol.arms:
        transmission = transmission_of(protocol, source.image_set, arm.factor)
        if transmission and (bpp := arm.level.target_bpp(source.basis_bits)):
            counts.append(_frame_count(bpp * info.rows * info.columns / 8, transmission))
            _require_few(counts[-1], info.rows * info.columns * info.samples, arm.id, source)
    return counts


def make_progression(
    layout: StudyPaths,
    codec: EmbeddedCodec,
    image: Image,
    mapping: GreyMapping,
    *,
    bpp: float,
    transmission: Transmission,
) -> Progression:
    """Code an image once, at ``bpp``, and store the stream with what each frame shows of it."""
    stream = codec.embedded(image, size=bpp * image.rows * image.columns / 8)
    size, original = len(stream.content), shown_levels(image, mapping, image.pixels)
    numbers = range(1, _frame_count(size, transmission) + 1)
    received = [min(transmission.bytes_by(number), size) for number in numbers]
    frames, step = _frames(stream, received, image, mapping), frames_per_chunk(*original.shape[:2])
    chunks: list[Chunk] = []
    errors = []
    for _ in numbers[::step]:
        writer = ChunkWriter()
        for levels in islice(frames, step):
            writer.add(levels)
            errors.append(float(f"{mean_squared_error(levels, original):.5g}"))
        chunks.append(writer.write(layout))
    (kept,) = write_chunks(layout, [np.frombuffer(stream.content, np.uint8)[None]])
    return Progression(stream=kept, received=(*received,), errors=(*errors,), chunks=(*chunks,))


def _frames(
    stream: EmbeddedStream, received: list[int], image: Image, mapping: GreyMapping
) -> Iterator[NDArray[np.uint8]]:
    levels, decoded = np.full(image.pixels.shape, NOTHING_YET, np.uint8), 0
    for count in map(stream.usable, received):
        if count != decoded:
            levels, decoded = (
                shown_levels(image, mapping, stream.decode(stream.content[:count])),
                count,
            )
        yield levels


def _frame_count(size: float, transmission: Transmission) -> int:
    count = max(math.floor(size / transmission.bytes_per_frame), 1)
    return count + (transmission.bytes_by(count) < math.floor(size))


def _require_few(frames: int, samples: int, version: str, source: Source) -> None:
    most = min(MAX_TRANSMITTED_FRAMES, MAX_CASE_BYTES // samples)
    if frames > most:
        raise ReaderError(
            f'{source.file_name} would take {frames:,} frames to arrive under "{version}", and the '
            f"most for an image of its size is {most:,}. Raise the task's `bits_per_second`, or "
            "lower its `frames_per_second` or the condition's rate."
        )
