"""One image in one area of the screen."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

from reader.images.window import Window
from reader.tasks.marking import Mark
from reader.tasks.presentation import Presentation
from reader.viewer.camera import WHOLE_ZOOMS, Camera, free_zooms
from reader.viewer.geometry import Area, ImageShape, Place, Placement, Point


class OnFrame(Protocol):
    """Anything that lies on one frame of one view."""

    @property
    def view(self) -> int: ...

    @property
    def frame(self) -> int: ...


@dataclass(eq=False)
class Viewport:
    """Which slot, view and frame an area shows, through what camera and in what window.

    With whole zooms the image moves by whole pixels of its own, and its edges stay at the area's.
    A ``free`` viewport starts fitted, and any place of an enlarged image can come to its middle.
    """

    area: Area
    shape: ImageShape
    slot: int = 0
    frame: int = 0
    camera: Camera = field(default_factory=Camera)
    window: Window | None = None
    """The reader's own; None is the window that was prepared."""
    free: bool = False
    locked: bool = False
    view: int = 0
    frames: range = range(1)
    """Those that the reader can reach."""
    positions: tuple[float, ...] | None = None
    prepared: Window | None = None
    """The window that was prepared, if the reader can change it."""

    @classmethod
    def at_start(cls, area: Area, shape: ImageShape, shown: Presentation, slot: int = 0) -> Self:
        """As a trial of a task opens."""
        camera = Camera(shape.zoom_to_fit(area) if shown.zoom == "fit" else shown.zoom)
        locked = shown.zoom_locked or bool(shown.size)
        return cls(area, shape, slot, camera=camera, free=shown.zoom == "fit", locked=locked)

    @property
    def fit(self) -> float:
        """The zoom at which the image just fills the area."""
        return self.shape.zoom_to_fit(self.area)

    @property
    def zooms(self) -> tuple[float, ...]:
        """The zooms that the reader can choose, rising."""
        if self.locked:
            return (self.camera.zoom,)
        return free_zooms(self.fit) if self.free else WHOLE_ZOOMS

    @property
    def placement(self) -> Placement:
        """Where all of the image would lie, were the area no limit."""
        size = self.shape.size_at(self.camera.zoom)
        return Placement(self.shape.part, Area(self._start(0), self._start(1), *size))

    @property
    def shown(self) -> Area:
        """The screen pixels that hold the image."""
        (left, width), (top, height) = self._opening(0), self._opening(1)
        return self.placement.rect.clip(self.area if self.free else Area(left, top, width, height))

    @property
    def share_shown(self) -> float:
        """How much of the image is on the screen, from 0 to 1."""
        shown, whole = self.shown, self.placement.rect
        return shown.width * shown.height / (whole.width * whole.height)

    def holds(self, mark: Mark) -> bool:
        """Whether a mark lies on any frame of its series."""
        return (mark.slot, mark.view) == (self.slot, self.view)

    def shows(self, item: OnFrame) -> bool:
        """Whether something that belongs to its slot lies on the frame on screen."""
        return (item.view, item.frame) == (self.view, self.frame)

    def to_image(self, position: Point) -> Place:
        """What lies at the centre of a screen pixel, or else the nearest place on screen."""
        return self.placement.to_image(self.shown.nearest(position))

    def magnified(self, factor: float, about: Point) -> Placement:
        """As under a lens at a screen pixel: at the nearest whole magnification above 0."""
        placement = self.placement
        wanted = placement.across * factor
        large = Area(0, 0, *self.shape.size_at(round(wanted) or wanted))
        x, y = Placement(placement.part, large).to_screen(placement.to_image(about))
        return Placement(placement.part, large.moved(about[0] - x, about[1] - y))

    def centre_on(self, across: float, down: float) -> None:
        """Bring a place, given in fractions of the image, as near to the middle as it may come."""
        self.camera = replace(self.camera, centre=(self._limit(across, 0), self._limit(down, 1)))

    def pan(self, across: float, down: float) -> None:
        """Move the image by so many screen pixels."""
        self.centre_on(*self.camera.centre)
        (x, y), (width, height) = self.camera.centre, self.placement.rect.size
        self.centre_on(x - across / width, y - down / height)

    def zoom_to(self, zoom: float, about: Point | None = None) -> None:
        """Change the zoom, keeping what is at a screen pixel, or else in the middle, in place."""
        if about is None:
            self.camera = replace(self.camera, zoom=zoom)
            return
        about = self.shown.nearest(about)
        place = self.placement.to_image(about)
        self.camera = Camera(zoom)
        x, y = self.placement.to_screen(place)
        self.pan(about[0] - x, about[1] - y)

    def move_to(self, area: Area) -> None:
        """Take another area. An image that was fitted is fitted again."""
        fitted = self.free and self.camera.zoom == self.fit
        self.area = area
        if fitted or (self.free and self.camera.zoom < min(self.fit, 1)):
            self.camera = Camera(self.fit)

    @property
    def _grain(self) -> int:
        return 1 if self.free else int(self.camera.zoom)

    def _length(self, axis: int) -> int:
        return self.shape.size_at(self.camera.zoom)[axis]

    def _opening(self, axis: int) -> tuple[int, int]:
        """The start and length, along one axis, of the most that the area can show."""
        room = self.area.size[axis]
        length = min(self._length(axis), room - room % self._grain)
        return self.area.topleft[axis] + (room - length) // 2, length

    def _limit(self, fraction: float, axis: int) -> float:
        loose = self.free and self.camera.zoom > self.fit
        margin = 0 if loose else self._opening(axis)[1] / self._length(axis) / 2
        return min(max(fraction, margin), 1 - margin)

    def _start(self, axis: int) -> int:
        start, length = self._opening(axis)
        hidden = self._limit(self.camera.centre[axis], axis) * self._length(axis) - length / 2
        steps = round(hidden / self._grain, 6)
        # Rounding halves to even would make a free image move two pixels at a time.
        return start - (math.floor(steps + 0.5) if self.free else self._grain * round(steps))
