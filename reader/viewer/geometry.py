"""Positions on the screen and in an image, and the one mapping between them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation

Point = tuple[int, int]
"""A pixel of the screen."""
Place = tuple[float, float]
"""A position in image pixels; the centre of the top left pixel is (0, 0)."""


class Area(NamedTuple):
    """A rectangle of whole pixels. The right and bottom edges lie outside it."""

    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        """The first column beyond it."""
        return self.left + self.width

    @property
    def bottom(self) -> int:
        """The first row below it."""
        return self.top + self.height

    @property
    def topleft(self) -> Point:
        """Its first pixel."""
        return self.left, self.top

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.width, self.height

    @property
    def center(self) -> Point:
        """Its middle pixel."""
        return self.left + self.width // 2, self.top + self.height // 2

    @property
    def empty(self) -> bool:
        """Whether it holds no pixel."""
        return self.width <= 0 or self.height <= 0

    @property
    def slices(self) -> tuple[slice, slice]:
        """Its rows and columns, to index an array with."""
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def contains(self, point: Point) -> bool:
        """Whether a pixel lies inside."""
        return self.left <= point[0] < self.right and self.top <= point[1] < self.bottom

    def nearest(self, point: Point) -> Point:
        """The pixel inside that is nearest to another."""
        x, y = min(point[0], self.right - 1), min(point[1], self.bottom - 1)
        return max(x, self.left), max(y, self.top)

    def clip(self, other: "Area") -> "Area":
        """What it shares with another; perhaps nothing."""
        left, top = max(self.left, other.left), max(self.top, other.top)
        right, bottom = min(self.right, other.right), min(self.bottom, other.bottom)
        return Area(left, top, max(right - left, 0), max(bottom - top, 0))

    def without(self, other: "Area") -> list["Area"]:
        """The strips of it that lie outside another."""
        hole = self.clip(other)
        if hole.empty:
            return [self]
        strips = (
            Area(self.left, self.top, self.width, hole.top - self.top),
            Area(self.left, hole.bottom, self.width, self.bottom - hole.bottom),
            Area(self.left, hole.top, hole.left - self.left, hole.height),
            Area(hole.right, hole.top, self.right - hole.right, hole.height),
        )
        return [strip for strip in strips if not strip.empty]

    def moved(self, across: int, down: int) -> "Area":
        """The same size, elsewhere."""
        return Area(self.left + across, self.top + down, self.width, self.height)


@dataclass(frozen=True)
class ImageShape:
    """The part of an image that can be seen, and the screen pixels that it takes at zoom 1."""

    part: Area
    size: tuple[float, float]
    resized: bool = False
    """Whether it is resampled to ``size`` once, and zooms replicate the result."""

    @classmethod
    def of(cls, image: Geometry, shown: Presentation) -> Self:
        """The shape that a task gives to an image."""
        left, top, right, bottom = shown.region_bounds(image.rows, image.columns)
        part = Area(left, top, right - left, bottom - top)
        if shown.film:
            return cls(part, (part.width, part.height * image.aspect))
        aspect = image.aspect if shown.true_shape or shown.zoom == "fit" else 1
        width, height = part.width * max(1 / aspect, 1), part.height * max(aspect, 1)
        if shown.zoom == "fit":
            return cls(part, (width, height))
        factor = shown.size / max(width, height) if shown.size else 1
        size = max(round(width * factor), 1), max(round(height * factor), 1)
        return cls(part, size, resized=size != part.size)

    def size_at(self, zoom: float) -> tuple[int, int]:
        """The screen pixels that it takes."""
        return max(round(self.size[0] * zoom), 1), max(round(self.size[1] * zoom), 1)

    def zoom_to_fit(self, area: Area) -> float:
        """The largest zoom at which an area holds all of it."""
        return min(area.width / self.size[0], area.height / self.size[1])


@dataclass(frozen=True)
class Placement:
    """A part of an image, spread evenly over a rectangle that may reach beyond the screen."""

    part: Area
    rect: Area

    @property
    def across(self) -> float:
        """Screen pixels to a column: the magnification."""
        return self.rect.width / self.part.width

    @property
    def down(self) -> float:
        """Screen pixels to a row."""
        return self.rect.height / self.part.height

    @property
    def exact(self) -> bool:
        """Whether each of the image's pixels is a whole block of the screen's."""
        return self.across.is_integer() and self.down.is_integer()

    def to_image(self, position: Point) -> Place:
        """What lies at the centre of a screen pixel, or else the nearest place on the image."""
        x = min(max((position[0] + 0.5 - self.rect.left) / self.across, 0), self.part.width)
        y = min(max((position[1] + 0.5 - self.rect.top) / self.down, 0), self.part.height)
        return self.part.left + x - 0.5, self.part.top + y - 0.5

    def to_screen(self, place: Place) -> Point:
        """The screen pixel that holds a place."""
        x = (place[0] + 0.5 - self.part.left) * self.across
        y = (place[1] + 0.5 - self.part.top) * self.down
        return self.rect.left + math.floor(x), self.rect.top + math.floor(y)
