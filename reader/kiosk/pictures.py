"""A trial's pixels: read, checked against their hashes and shaped, ahead of the trial.

Every slot takes the same path. Nothing is shared or skipped because it is the original.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pygame
from numpy.typing import NDArray

from reader.images.image import Pixels
from reader.images.window import Window
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyImage
from reader.tasks.base import Task
from reader.tasks.trial import ORIGINAL, Slot, Trial
from reader.tasks.viewing import ViewingTask

Levels = NDArray[np.uint8]
Correction = tuple[int, ...] | None
"""What a monitor is sent for each of the 256 grey levels; None if it needs no correction."""

_OVERVIEW_SIDE = 400
_OVERVIEW_REDUCTION = 4
"""The overview is at least so much smaller, or it would be a second look at the original."""


@dataclass(frozen=True)
class Shape:
    """The part of an image on show, and the width and height that it is given at ×1."""

    part: tuple[int, int, int, int]
    """Left, top, width and height."""
    size: tuple[int, int]
    interpolation: str = "nearest"

    @classmethod
    def of(cls, image: StudyImage, task: Task) -> "Shape":
        """The task's region and size. Lengths are measured on an image in its true shape."""
        if not isinstance(task, ViewingTask):
            return cls((0, 0, image.columns, image.rows), (image.columns, image.rows))
        left, top, right, bottom = task.region_bounds(image.rows, image.columns)
        aspect = image.spacing[0] / image.spacing[1] if task.needs_spacing and image.spacing else 1
        width, height = (right - left) * max(1 / aspect, 1), (bottom - top) * max(aspect, 1)
        factor = task.size / max(width, height) if task.size else 1
        size = max(round(width * factor), 1), max(round(height * factor), 1)
        return cls((left, top, right - left, bottom - top), size, task.interpolation)

    def apply(self, levels: Levels) -> Levels:
        """Crop, then resample if the size differs."""
        left, top, width, height = self.part
        part = np.ascontiguousarray(levels[top : top + height, left : left + width])
        if self.size == (width, height):
            return part
        from PIL import Image

        method = Image.Resampling[self.interpolation.upper()]
        return np.asarray(Image.fromarray(part).resize(self.size, method))


@dataclass(frozen=True, eq=False)
class Picture:
    """One slot. ``values`` are the stored values, kept only if the window can be adjusted."""

    image: StudyImage
    shape: Shape
    levels: Levels
    values: Pixels | None = None

    def windowed(self, window: Window | None) -> Levels:
        """The grey levels in another window; with None, as they were prepared."""
        if window is None or self.values is None:
            return self.levels
        return self.shape.apply(self.image.mapping.with_window(window).apply(self.values))


@dataclass(frozen=True, eq=False)
class Pictures:
    """All of a trial's slots. A task with an overview has a small copy of the original too."""

    slots: tuple[Picture, ...]
    overview: Levels | None = None


def load_picture(study: Study, task: Task, slot: Slot) -> Picture:
    """One slot, shaped for a task. Raises ``StimulusError`` if a file fails its hash."""
    image = study.images[slot.image]
    shape = Shape.of(image, task)
    levels = shape.apply(study.grey_levels(slot.image, slot.version))
    adjustable = task.adjust_window and levels.ndim == 2
    values = study.stored_values(slot.image, slot.version) if adjustable else None
    return Picture(image, shape, levels, values)


def load_pictures(study: Study, trial: Trial) -> Pictures:
    """Everything that a trial can show."""
    task = study.protocol.task(trial.task)
    slots = tuple(load_picture(study, task, slot) for slot in trial.slots)
    if not isinstance(task, ViewingTask):
        return Pictures(slots)
    left, top, width, height = slots[0].shape.part
    original = study.grey_levels(trial.slots[0].image, ORIGINAL)
    return Pictures(slots, _reduced(original[top : top + height, left : left + width]))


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
    surface.set_palette([(level, level, level) for level in correction or range(256)])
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
