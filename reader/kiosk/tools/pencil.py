"""The grease pencil: what a stroke means, and how marks are picked up and moved."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from pygame import Vector2

from reader.kiosk.tools.gesture import Gesture
from reader.tasks.actions import Action, AddMark, MoveMark, SelectMark
from reader.tasks.machine import Geometry
from reader.tasks.marking import Mark
from reader.viewer.geometry import Placement, Point
from reader.viewer.grid import Grid
from reader.viewer.viewport import Viewport

_Act = Callable[[Action], None]
_NEIGHBOURS = 2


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


def slices_away(mark: Mark, series: Geometry) -> int:
    """How many slices from its own a mark still shows: two, or as far as its circle is wide."""
    if not (series.positions and series.spacing):
        return _NEIGHBOURS
    reach, own = mark.radius * series.spacing[1], series.positions[mark.frame]
    inside = (n for n, position in enumerate(series.positions) if abs(position - own) <= reach)
    return max(_NEIGHBOURS, *(abs(n - mark.frame) for n in inside))


def mark_at(
    grid: Grid,
    marks: Sequence[Mark],
    position: Point,
    reach: int,
    counts: Callable[[Viewport, Mark], bool],
) -> int | None:
    """Of the marks that count, the one whose centre or ring is within ``reach`` of the pointer."""
    distances, under = {}, grid.at(position)
    for (index, mark), viewport in product(enumerate(marks), grid.viewports):
        if under in (viewport, None) and viewport.holds(mark) and counts(viewport, mark):
            placement = viewport.placement
            distance = math.dist(placement.to_screen((mark.x, mark.y)), position)
            distances[index] = min(distance, abs(distance - mark.radius * placement.across))
    near = [index for index, distance in distances.items() if distance <= reach]
    return min(near, key=distances.__getitem__, default=None)


class Stroke(Gesture):
    """A new mark. It belongs to the image under its centre."""

    follows_trail = True

    def __init__(
        self,
        start: Point,
        shake: int,
        grid: Grid,
        series_of: Callable[[Viewport], Geometry],
        act: _Act,
    ) -> None:
        super().__init__(start, shake)
        self._grid, self._series_of, self._act = grid, series_of, act

    @property
    def mark(self) -> Mark | None:
        """What the stroke would leave if it ended now."""
        centre, radius = circle_of(self.path)
        viewport = self._grid.at(centre)
        if viewport is None:
            return None
        placement = viewport.placement
        mark = Mark(viewport.slot, *placement.to_image(centre), radius / placement.across)
        mark = replace(mark, view=viewport.view, frame=viewport.frame)
        return mark.shrunk_into(self._series_of(viewport))

    def finish(self) -> None:
        if mark := self.mark:
            self._act(AddMark(mark.slot, mark.x, mark.y, mark.radius, mark.view, mark.frame))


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
