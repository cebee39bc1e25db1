"""Which part of the film is on the screen, and so where each image lies, to the pixel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pygame import Rect

from reader.kiosk.window import Point
from reader.study.store.manifest import StudyImage
from reader.tasks.film import Box, Film

Place = tuple[float, float]
"""A position in image pixels; the centre of the top left pixel is (0, 0)."""

MAGNIFICATIONS = (0.125, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 16)
_WORTH_SHRINKING = 0.85
"""An image gives up this share of its size, at most, to be shown without resampling."""
_LEAST_STEP = 1.1
_SURROUND = 0.012


@dataclass(frozen=True)
class Placement:
    """An image on the screen. Its rectangle may reach beyond it."""

    image: StudyImage
    rect: Rect

    @classmethod
    def at(cls, image: StudyImage, magnification: float, centre: Place) -> "Placement":
        """In true shape, with ``magnification`` screen pixels to a column."""
        width = max(round(image.columns * magnification), 1)
        height = max(round(image.rows * image.aspect * magnification), 1)
        left, top = round(centre[0] - width / 2), round(centre[1] - height / 2)
        return cls(image, Rect(left, top, width, height))

    @property
    def across(self) -> float:
        """Screen pixels to a column: the magnification."""
        return self.rect.width / self.image.columns

    @property
    def down(self) -> float:
        """Screen pixels to a row."""
        return self.rect.height / self.image.rows

    @property
    def exact(self) -> bool:
        """Whether each of the image's pixels is a whole block of the screen's."""
        return self.across.is_integer() and self.down.is_integer()

    def to_image(self, position: Place) -> Place:
        """What lies at the centre of a screen pixel, or else the nearest place on the image."""
        x = (position[0] + 0.5 - self.rect.left) / self.across
        y = (position[1] + 0.5 - self.rect.top) / self.down
        return min(max(x, 0), self.image.columns) - 0.5, min(max(y, 0), self.image.rows) - 0.5

    def to_screen(self, place: Place) -> Point:
        """The screen pixel that holds a place."""
        x, y = (place[0] + 0.5) * self.across, (place[1] + 0.5) * self.down
        return self.rect.left + math.floor(x), self.rect.top + math.floor(y)

    def magnified(self, factor: float, about: Point) -> "Placement":
        """Enlarged about a screen pixel, to the nearest whole magnification if there is one."""
        wanted = self.across * factor
        large = Placement.at(self.image, round(wanted) or wanted, (0, 0))
        x, y = large.to_screen(self.to_image(about))
        return Placement(self.image, large.rect.move(about[0] - x, about[1] - y))


class Viewpoint:
    """A film in an area of the screen. It starts with the whole page on show."""

    def __init__(
        self, film: Film, images: Sequence[StudyImage], cells: Sequence[int], area: Rect
    ) -> None:
        self.film, self.cells, self.area = film, cells, area
        self._images = images
        self._boxes = [
            film.picture(cell, rows=image.rows, columns=image.columns, aspect=image.aspect)
            for image, cell in zip(images, cells, strict=True)
        ]
        room = 1 - 2 * _SURROUND
        self._page_scale = room * min(area.width / film.width, area.height / film.height)
        self.scale = self._page_scale
        """Screen pixels to an inch of film."""
        self.origin: Point = (0, 0)
        self.placements: list[Placement] = []
        self.show_page()

    @property
    def whole_page(self) -> bool:
        """Whether all of the film is on show."""
        return self.scale == self._page_scale

    @property
    def middle_slot(self) -> int:
        """The image in the middle of the screen, or the nearest to it."""
        return self.nearest_slot(self.area.center)

    def on_screen(self, box: Box) -> Rect:
        """Where a part of the film lies."""
        left, top, width, height = (round(length * self.scale) for length in box)
        return Rect(self.origin[0] + left, self.origin[1] + top, width, height)

    def slot_at(self, position: Point) -> int | None:
        """The image that is seen at a screen pixel."""
        if not self.area.collidepoint(position):
            return None
        under = (n for n, each in enumerate(self.placements) if each.rect.collidepoint(position))
        return next(under, None)

    def nearest_slot(self, position: Point) -> int:
        """The image at a screen pixel, or else the one whose centre is nearest."""
        distances = [math.dist(each.rect.center, position) for each in self.placements]
        slot = self.slot_at(position)
        return distances.index(min(distances)) if slot is None else slot

    def show_page(self) -> None:
        """Fit the film to the area."""
        self._centre_on(Box(0, 0, self.film.width, self.film.height), self._page_scale)

    def show_image(self, slot: int) -> None:
        """Centre one image, at the largest whole magnification that fits if there is one."""
        image = self._images[slot]
        fit = min(self.area.width / image.columns, self.area.height / (image.rows * image.aspect))
        scale = self._scale_for(slot, math.floor(fit) or fit)
        self._centre_on(self._boxes[slot], max(scale, self._page_scale * 1.0001))

    def zoom(self, steps: int, about: Point) -> None:
        """Go one magnification up or down, keeping what is at a screen pixel in its place."""
        slot = self.nearest_slot(about)
        ladder = [self._scale_for(slot, magnification) for magnification in MAGNIFICATIONS]
        ladder = [scale for scale in ladder if scale > self._page_scale * _LEAST_STEP]
        larger = [scale for scale in ladder if scale > self.scale * _LEAST_STEP]
        smaller = [scale for scale in ladder if scale < self.scale / _LEAST_STEP]
        if steps < 0 and not smaller:
            self.show_page()
        elif steps < 0 or larger:
            place = self.placements[slot].to_image(about)
            before = self.placements[slot].to_screen(place)
            self._set(smaller[-1] if steps < 0 else larger[0], self.origin)
            after = self.placements[slot].to_screen(place)
            self.pan(before[0] - after[0], before[1] - after[1])

    def pan(self, across: int, down: int) -> None:
        """Slide an enlarged film, but never away from the middle of the screen."""
        if not self.whole_page:
            x, y = self.area.center
            left = max(self.origin[0] + across, round(x - self.film.width * self.scale))
            top = max(self.origin[1] + down, round(y - self.film.height * self.scale))
            self._set(self.scale, (min(left, x), min(top, y)))

    def _scale_for(self, slot: int, magnification: float) -> float:
        return magnification * self._images[slot].columns / self._boxes[slot].width

    def _centre_on(self, box: Box, scale: float) -> None:
        x, y = box.centre
        self._set(
            scale, (self.area.centerx - round(x * scale), self.area.centery - round(y * scale))
        )

    def _set(self, scale: float, origin: Point) -> None:
        self.scale, self.origin, self.placements = scale, origin, []
        for image, box in zip(self._images, self._boxes, strict=True):
            fit = scale * box.width / image.columns
            whole = math.floor(fit + 1e-9)
            centre = round(box.centre[0] * scale), round(box.centre[1] * scale)
            placed = Placement.at(image, whole if whole >= _WORTH_SHRINKING * fit else fit, centre)
            self.placements.append(Placement(image, placed.rect.move(origin)))
