"""A trial's pixels: read, checked against their hashes and shaped, ahead of the trial.

Every slot takes the same path. Nothing is shared or skipped because it is the original.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pygame
from numpy.typing import NDArray

from reader.images.grey import GreyMapping
from reader.images.image import Pixels
from reader.images.window import Window
from reader.study.store.folder import Study
from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation
from reader.tasks.trial import ORIGINAL, Slot, Trial
from reader.viewer.geometry import Area, ImageShape
from reader.viewer.resampling import resample
from reader.viewer.windowing import padding_of

Levels = NDArray[np.uint8]
Correction = tuple[int, ...] | None
"""What a monitor is sent for each of the 256 grey levels; None if it needs no correction."""

_OVERVIEW_SIDE = 400
_OVERVIEW_REDUCTION = 4
"""The overview is at least so much smaller, or it would be a second look at the image."""
_GREYS = [(level, level, level) for level in range(256)]


@dataclass(frozen=True, eq=False)
class Picture:
    """The part of one slot that can be seen. It holds no truth and names no version."""

    geometry: Geometry
    mapping: GreyMapping
    shape: ImageShape
    interpolation: str
    levels: Levels
    values: Pixels | None = None
    """The stored values, if the window can be changed. Their padding is the original's."""

    @cached_property
    def value_range(self) -> tuple[int, int]:
        """The lowest and highest of ``values``."""
        assert self.values is not None
        return int(self.values.min()), int(self.values.max())

    def windowed(self, window: Window | None) -> Levels:
        """The grey levels in another window; with None, as they were prepared."""
        if window is None or self.values is None:
            return self.levels
        levels = self.mapping.with_window(window).apply(self.values)
        return _resized(levels, self.shape, self.interpolation)


@dataclass(frozen=True, eq=False)
class Pictures:
    """All of a trial's slots."""

    slots: tuple[Picture, ...]
    reference: Levels | None = None
    """A small copy of the original, in a task that shows the original anyway."""

    def overview(self, slot: int) -> Levels:
        """A small copy that tells nothing which the slots on show do not."""
        return _reduced(self.slots[slot].levels) if self.reference is None else self.reference


def load_picture(study: Study, shown: Presentation, slot: Slot) -> Picture:
    """One slot, shaped for a task. Raises ``StimulusError`` if a file fails its hash."""
    image = study.images[slot.image]
    geometry = image.geometry
    shape = ImageShape.of(geometry, shown)
    levels, values = study.grey_levels(slot.image, slot.version), None
    if shown.changes_window and levels.ndim == 2:
        original = study.stored_values(slot.image, ORIGINAL)
        padding = padding_of(original, image.padding, image.modality)
        values = np.where(padding, original, study.stored_values(slot.image, slot.version))
        values = values[shape.part.slices]
    levels = _resized(np.ascontiguousarray(levels[shape.part.slices]), shape, shown.interpolation)
    return Picture(geometry, image.mapping, shape, shown.interpolation, levels, values)


def load_pictures(study: Study, trial: Trial) -> Pictures:
    """Everything that a trial can show."""
    shown = study.protocol.task(trial.task).presentation
    slots = tuple(load_picture(study, shown, slot) for slot in trial.slots)
    if not shown.reference_on_show:
        return Pictures(slots)
    original = study.grey_levels(trial.slots[0].image, ORIGINAL)
    return Pictures(slots, _reduced(original[slots[0].shape.part.slices]))


def _resized(levels: Levels, shape: ImageShape, interpolation: str) -> Levels:
    size = shape.size_at(1)
    return resample(levels, size, Area(0, 0, *size), interpolation) if shape.resized else levels


def _reduced(levels: Levels) -> Levels:
    rows, columns = levels.shape[:2]
    step = max(max(rows, columns) // _OVERVIEW_SIDE, _OVERVIEW_REDUCTION)
    down, across = min(step, rows), min(step, columns)
    whole = levels[: rows - rows % down, : columns - columns % across]
    bands = whole.reshape(-1, down, *whole.shape[1:]).sum(axis=1, dtype=np.uint32)
    sums = bands.reshape(len(bands), -1, across, *whole.shape[2:]).sum(axis=2)
    return np.asarray(sums // (down * across), dtype=np.uint8)


def to_surface(levels: Levels, correction: Correction = None) -> pygame.Surface:
    """Grey levels as an 8-bit surface that shares their memory, or colour as a 24-bit one."""
    size = levels.shape[1], levels.shape[0]
    if levels.ndim == 3:
        colours = levels if correction is None else np.array(correction, np.uint8)[levels]
        return pygame.image.frombuffer(np.ascontiguousarray(colours).data, size, "RGB")
    surface = pygame.image.frombuffer(np.ascontiguousarray(levels).data, size, "P")
    surface.set_palette([_GREYS[level] for level in correction] if correction else _GREYS)
    return surface


class Loader:
    """Loads one trial ahead, on a second thread."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="pictures")
        self._ahead: tuple[Trial, Future[Pictures]] | None = None

    def prefetch(self, trial: Trial) -> Future[Pictures]:
        """Start on a trial, unless that has been done."""
        if self._ahead is None or self._ahead[0] != trial:
            self._ahead = trial, self._pool.submit(load_pictures, self._study, trial)
        return self._ahead[1]

    def take(self, trial: Trial) -> Pictures:
        """A trial's pictures, as soon as they are ready. The loader keeps no hold on them."""
        future, self._ahead = self.prefetch(trial), None
        return future.result()

    def close(self) -> None:
        """End the thread."""
        self._pool.shutdown(cancel_futures=True)
