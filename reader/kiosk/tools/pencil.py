"""The grease pencil: what a stroke means, and how marks are picked up and moved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from pygame import Vector2

from reader.kiosk.tools.gesture import Gesture
from reader.tasks.actions import Action, AddMark, MoveMark, SelectMark
from reader.tasks.machine import Geometry
from reader.tasks.marking import Mark
from reader.viewer.geometry import Placement, Point
from reader.viewer.grid import Grid

_Act = Callable[[Action], None]


def circle_of(stroke: Sequence[Point]) -> tuple[Point, float]:
    """The centre and radius that a stroke stands for.

    A stroke that goes round something is the circle of its bounding box. One that runs straight,
    even out and partly back, is a radius from where it began.
    """
    start, end = Vector2(stroke[0]), Vector2(stroke[-1])
    reach = max((Vector2(point) - start for point in stroke), key=Vector2.length)
    if not reach:
        return stroke[0], 0
    aside = max(abs(reach.cross(Vector2(point) - start)) for point in stroke) / reach.length() ** 2
    closed = start.distance_to(end) < reach.length() / 2
    if aside < (0.1 if closed else 0.3):
        return stroke[0], start.distance_to(end)
    xs, ys = zip(*stroke, strict=True)
    centre = (min(xs) + max(xs)) // 2, (min(ys) + max(ys)) // 2
    return centre, (max(xs) - min(xs) + max(ys) - min(ys)) / 4


def mark_at(grid: Grid, marks: Sequence[Mark], position: Point, reach: int) -> int | None:
    """The mark whose centre or ring is within ``reach`` pixels of the pointer."""
    distances, under = {}, grid.at(position)
    for index, mark in enumerate(marks):
        viewport = grid.viewports[mark.slot]
        if under in (viewport, None):
            placement = viewport.placement
            distance = math.dist(placement.to_screen((mark.x, mark.y)), position)
            distances[index] = min(distance, abs(distance - mark.radius * placement.across))
    near = [index for index, distance in distances.items() if distance <= reach]
    return min(near, key=distances.__getitem__, default=None)


class Stroke(Gesture):
    """A new mark. It belongs to the image under its centre."""

    follows_trail = True

    def __init__(
        self, start: Point, shake: int, grid: Grid, images: Sequence[Geometry], act: _Act
    ) -> None:
        super().__init__(start, shake)
        self._grid, self._images, self._act = grid, images, act

    @property
    def mark(self) -> Mark | None:
        """What the stroke would leave if it ended now."""
        centre, radius = circle_of(self.path)
        viewport = self._grid.at(centre)
        if viewport is None:
            return None
        placement = viewport.placement
        mark = Mark(viewport.slot, *placement.to_image(centre), radius / placement.across)
        return mark.shrunk_into(self._images[mark.slot])

    def finish(self) -> None:
        if mark := self.mark:
            self._act(AddMark(mark.slot, mark.x, mark.y, mark.radius))


class Carry(Gesture):
    """A mark picked up: a click selects it, and a drag moves it within its image."""

    def __init__(
        self,
        start: Point,
        shake: int,
        *,
        index: int,
        mark: Mark,
        placement: Placement,
        image: Geometry,
        act: _Act,
    ) -> None:
        super().__init__(start, shake)
        self.index, self.mark = index, mark
        self._placement, self._image, self._act = placement, image, act
        self._held = placement.to_screen((mark.x, mark.y))

    def finish(self) -> None:
        moved = MoveMark(self.index, self.mark.x, self.mark.y)
        self._act(moved if self.dragging else SelectMark(self.index))

    def _dragged(self) -> None:
        (x0, y0), (x1, y1) = self.path[0], self.path[-1]
        x, y = self._placement.to_image((self._held[0] + x1 - x0, self._held[1] + y1 - y0))
        self.mark = replace(self.mark, x=x, y=y).moved_into(self._image)
