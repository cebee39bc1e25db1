"""The frames of one view of one version, in either format, and loading them blind."""

import time
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from reader.images.grey import GreyMapping
from reader.images.image import Pixels
from reader.study.store.chunks import ChunkReader
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StoredView, StudyError, StudyImage
from reader.study.store.stimuli import read_array
from reader.tasks.slices import frames_on_offer

_TIMINGS = 3
_MARGIN = 1.5
"""The time allowed for loading, over what the slowest version's sample predicts."""


class Frames(ABC):
    """Frames by index, from 0, in the order in which they are shown. Arrays are not to be changed.

    Reading one raises ``StimulusError`` if its file is missing or fails its hash.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def values(self, index: int) -> Pixels:
        """A frame's stored values, before the window."""

    @abstractmethod
    def mapping(self, index: int) -> GreyMapping:
        """The prepared window, after the frame's own rescale."""

    def grey_levels(self, index: int) -> NDArray[np.uint8]:
        """A frame as it is shown."""
        return self.mapping(index).apply(self.values(index))


class ArrayFrames(Frames):
    """The one frame of a stimulus that is kept as ``.npy`` files, as in format 1."""

    def __init__(self, layout: StudyPaths, image: StudyImage, version: str) -> None:
        self._layout, self._version = layout, version
        self._stimuli, self._mappings = [image.versions[version]], [image.mapping]

    def __len__(self) -> int:
        return 1

    def values(self, index: int) -> Pixels:
        stimulus = self._stimuli[index]
        if stimulus.values_sha256 is None:
            raise StudyError(f'"{self._version}" is kept only as grey levels. Use `grey_levels`.')
        return read_array(self._layout.stored_values(stimulus.id), stimulus.values_sha256)

    def mapping(self, index: int) -> GreyMapping:
        return self._mappings[index]

    def grey_levels(self, index: int) -> NDArray[np.uint8]:
        stimulus = self._stimuli[index]
        return read_array(self._layout.grey_levels(stimulus.id), stimulus.sha256)


class ChunkedFrames(Frames):
    """A view that is read as it is asked for, with one chunk in memory.

    The time that a frame takes depends on its content, so readers are shown :class:`HeldFrames`.
    """

    def __init__(self, layout: StudyPaths, view: StoredView) -> None:
        self._layout, self._view, self._mappings = layout, view, view.mappings()
        self._starts = [0, *accumulate(chunk.frames for chunk in view.chunks)]
        self._open: tuple[int, ChunkReader] | None = None

    def __len__(self) -> int:
        return self._starts[-1]

    def values(self, index: int) -> Pixels:
        index = range(len(self))[index]
        number, opened = bisect_right(self._starts, index) - 1, self._open
        if opened is None or opened[0] != number:
            opened = self._open = number, ChunkReader(self._layout, self._view.chunks[number])
        return opened[1][index - self._starts[number]]

    def mapping(self, index: int) -> GreyMapping:
        return self._mappings[index]


class HeldFrames(ChunkedFrames):
    """A view with some frames in memory and expanded, so that each is as quick to fetch."""

    def __init__(self, layout: StudyPaths, view: StoredView, held: range) -> None:
        super().__init__(layout, view)
        self._held = {index: ChunkedFrames.values(self, index) for index in held}
        self._open = None

    def values(self, index: int) -> Pixels:
        return self._held[index] if index in self._held else super().values(index)


def open_frames(layout: StudyPaths, image: StudyImage, version: str, view: int = 0) -> Frames:
    """One view of a version, of which nothing is read yet."""
    views = image.versions[version].views
    if not 0 <= view < max(len(views), 1):
        raise StudyError(f"{image.id} has no view {view}. Views are counted from 0.")
    return ChunkedFrames(layout, views[view]) if views else ArrayFrames(layout, image, version)


def hold_frames(
    layout: StudyPaths,
    image: StudyImage,
    versions: Sequence[str],
    slice_range: tuple[int, int] | None = None,
    *,
    now: Callable[[], float] = time.perf_counter,
    wait: Callable[[float], object] = time.sleep,
) -> list[tuple[Frames, ...]]:
    """Every view of some versions of a case, in memory, after a time that does not tell which.

    Compressed frames load at a speed that depends on their content. So a sample of every version
    of the case is timed, and each version asked for is given the time that the slowest would need.
    """
    if not image.versions[versions[0]].views:
        return [(ArrayFrames(layout, image, version),) for version in versions]

    def on_offer(version: str) -> Iterator[tuple[StoredView, range]]:
        for number, view in enumerate(image.versions[version].views):
            yield view, frames_on_offer(slice_range, view.geometry, image.geometry.view(number))

    distinct = {stimulus.sha256: name for name, stimulus in image.versions.items()}.values()
    slowest = max(
        sum(len(held) * _seconds_a_frame(layout, view, now) for view, held in on_offer(version))
        for version in distinct
    )
    deadline = now() + _MARGIN * slowest * len(versions)
    loaded: list[tuple[Frames, ...]] = [
        tuple(HeldFrames(layout, view, held) for view, held in on_offer(version))
        for version in versions
    ]
    wait(max(deadline - now(), 0))
    return loaded


def _seconds_a_frame(layout: StudyPaths, view: StoredView, now: Callable[[], float]) -> float:
    """The least of a few timings: one cold read, multiplied over a series, would be a long wait."""
    chunk, seconds = max(view.chunks, key=lambda chunk: chunk.size), []
    for _ in range(_TIMINGS):
        start = now()
        try:
            list(ChunkReader(layout, chunk))
        except StudyError:
            return 0  # Damage stops only the trials that show it.
        seconds.append(now() - start)
    return min(seconds) / chunk.frames
