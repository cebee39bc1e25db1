"""A trial's pixels: read, checked against their hashes and shaped, ahead of the trial.

Every slot takes the same path. Nothing is shared or skipped because it is the original.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
import pygame
from numpy.typing import NDArray

from reader.images.grey import GreyMapping
from reader.images.image import Pixels
from reader.images.window import Window
from reader.study.reading.aids import overlay_of
from reader.study.store.folder import Study
from reader.study.store.frames import Frames
from reader.study.store.manifest import StudyImage
from reader.study.store.progressions import NOTHING_YET, hold_progression, last_frame
from reader.tasks.machine import Geometry
from reader.tasks.overlay import Overlay
from reader.tasks.presentation import Presentation
from reader.tasks.slices import views_on_offer
from reader.tasks.trial import ORIGINAL, Slot, Trial
from reader.viewer.geometry import Area, ImageShape
from reader.viewer.resampling import AREA, resample
from reader.viewer.viewport import Viewport
from reader.viewer.windowing import padding_of

Levels = NDArray[np.uint8]
Correction = tuple[int, ...] | None
"""What a monitor is sent for each of the 256 grey levels; None if it needs no correction."""

_MOST_HELD = 1_100_000_000
"""Bytes of series in memory. A trial that would pass this waits until the last is let go."""
_OVERVIEW_SIDE = 400
_OVERVIEW_REDUCTION = 4
"""The overview is at least so much smaller, or it would be a second look at the image."""
_GREYS = [(level, level, level) for level in range(256)]


@dataclass(frozen=True, eq=False)
class Picture:
    """The part of one frame that can be seen. It holds no truth and names no version."""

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


class PictureSeries:
    """One view of one slot. A frame becomes a ``Picture`` when it is asked for."""

    def __init__(self, frames: range, make: Callable[[int], Picture]) -> None:
        self.frames = frames
        """Those that the reader can reach."""
        self.picture = lru_cache(maxsize=3)(make)
        self.first = self.picture(frames.start)


@dataclass(frozen=True, eq=False)
class Pictures:
    """All of a trial's slots, each with its views."""

    geometries: tuple[Geometry, ...]
    series: tuple[tuple[PictureSeries, ...], ...]
    reference: Callable[[int, int], Picture] | None = None
    """The original at a view and frame, in a task that shows the original anyway."""
    overlays: tuple[Overlay | None, ...] = ()
    """By slot."""

    @property
    def slots(self) -> tuple[Picture, ...]:
        """The first picture of each slot."""
        return tuple(views[0].first for views in self.series)

    def of(self, viewport: Viewport) -> Picture:
        """What a viewport shows."""
        return self.series[viewport.slot][viewport.view].picture(viewport.frame)

    def overview(self, viewport: Viewport) -> Levels:
        """A small copy that tells nothing which the slots on screen do not."""
        reference = self.reference
        picture = reference(viewport.view, viewport.frame) if reference else self.of(viewport)
        return _reduced(picture.levels)


def load_slots(study: Study, shown: Presentation, slots: Sequence[Slot]) -> Pictures:
    """Slots, shaped for a task. Raises ``StimulusError`` if a file fails its hash."""
    held = {}
    for image in dict.fromkeys(slot.image for slot in slots):
        versions = [slot.version for slot in slots if slot.image == image]
        held[image] = iter(study.hold(image, versions, shown.slice_range))
    series = tuple(_series_of(study, shown, slot, next(held[slot.image])) for slot in slots)
    geometries = tuple(study.images[slot.image].geometry_of(slot.version) for slot in slots)
    originals = [n for n, slot in enumerate(slots) if slot.version == ORIGINAL]
    if not (shown.reference_on_show and originals and len(set(geometries)) == 1):
        return Pictures(geometries, series)
    original = series[originals[0]]
    return Pictures(geometries, series, lambda view, frame: original[view].picture(frame))


def load_pictures(study: Study, trial: Trial) -> Pictures:
    """Everything that a trial can show."""
    shown = study.protocol.task(trial.task).presentation
    if shown.transmission:
        return _transmitted(study, shown, trial.slots[0])
    pictures = load_slots(study, shown, trial.slots)
    return replace(pictures, overlays=tuple(overlay_of(study, slot) for slot in trial.slots))


def _transmitted(study: Study, shown: Presentation, slot: Slot) -> Pictures:
    """Frame 0 is empty, and the last one stays until the case's longest transmission ends."""
    image = study.images[slot.image]
    geometry, mapping = image.geometry, image.mapping
    shape, held = (
        ImageShape.of(geometry, shown),
        hold_progression(study.layout, image, slot.version),
    )

    def picture(frame: int) -> Picture:
        stored = held.values(min(max(frame, 1), len(held)) - 1)[shape.part.slices]
        levels = np.ascontiguousarray(stored, np.uint8)
        levels = levels if frame else np.full_like(levels, NOTHING_YET)
        levels = _resized(levels, shape, shown.interpolation)
        return Picture(geometry, mapping, shape, shown.interpolation, levels)

    return Pictures((geometry,), ((PictureSeries(range(last_frame(image) + 1), picture),),))


def _series_of(
    study: Study, shown: Presentation, slot: Slot, views: Sequence[Frames]
) -> tuple[PictureSeries, ...]:
    image = study.images[slot.image]
    case = image.geometry_of(slot.version)
    if shown.film and not case.is_single_image:
        shown = replace(shown, interpolation=AREA)  # No other filter keeps up with the wheel.

    def picture(view: int, frame: int) -> Picture:
        frames, geometry = views[view], case.view(view)
        shape, levels, values = ImageShape.of(geometry, shown), frames.grey_levels(frame), None
        if shown.changes_window and levels.ndim == 2:
            values = frames.values(frame)
            if not image.versions[slot.version].views:  # Format 2 has its padding alike already.
                original = study.stored_values(slot.image, ORIGINAL)
                padding = padding_of(original, image.padding, image.modality)
                values = np.where(padding, original, values)
            values = values[shape.part.slices]
        levels = np.ascontiguousarray(levels[shape.part.slices])
        levels = _resized(levels, shape, shown.interpolation)
        return Picture(geometry, frames.mapping(frame), shape, shown.interpolation, levels, values)

    offered = views_on_offer(shown.slice_range, case, image.geometry_of(ORIGINAL))
    return tuple(PictureSeries(frames, partial(picture, n)) for n, frames in enumerate(offered))


def held_bytes(study: Study, trial: Trial) -> int:
    """The memory that a trial's series would take in their largest versions, whichever it has."""
    shown = study.protocol.task(trial.task).presentation
    slice_range = shown.slice_range

    def of(image: StudyImage, version: str) -> int:
        offered = views_on_offer(slice_range, image.geometry_of(version), image.geometry)
        views = zip(image.versions[version].views, offered, strict=False)
        if (sent := image.versions[version].progression) and shown.transmission:
            return sent.frames * image.rows * image.columns
        return sum(view.held_bytes * len(frames) // view.frames for view, frames in views)

    images = (study.images[slot.image] for slot in trial.slots)
    return sum(max(of(image, version) for version in image.versions) for image in images)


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

    def look_ahead(self, present: Trial, upcoming: Trial) -> None:
        """Start on the next trial, if there is room for both."""
        if held_bytes(self._study, present) + held_bytes(self._study, upcoming) <= _MOST_HELD:
            self.prefetch(upcoming)

    def take(self, trial: Trial) -> Pictures:
        """A trial's pictures, as soon as they are ready. The loader keeps no hold on them."""
        future, self._ahead = self.prefetch(trial), None
        return future.result()

    def close(self) -> None:
        """End the thread."""
        self._pool.shutdown(cancel_futures=True)
