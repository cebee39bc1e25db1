"""What the mouse does between a press and its release."""

import math
from collections.abc import Callable

from reader.viewer.geometry import Point


class Gesture:
    """It is a click until the pointer has gone further than a hand shakes.

    A gesture changes the answer only in :meth:`finish`, so one that is interrupted leaves nothing.
    """

    follows_trail = False
    """Whether it needs every position of the pointer, and not just the latest."""

    def __init__(self, start: Point, shake: int) -> None:
        self.path, self._shake = [start], shake

    @property
    def dragging(self) -> bool:
        """Whether it is no longer a click."""
        return len(self.path) > 1

    def move(self, position: Point) -> None:
        """Follow the pointer."""
        if self.dragging or math.dist(self.path[0], position) > self._shake:
            self.path.append(position)
            self._dragged()

    def finish(self) -> None:
        """The button has come up."""

    def _dragged(self) -> None:
        """The path has grown."""


class Follow(Gesture):
    """A drag that acts as it goes. ``step`` is given each move's start and end."""

    def __init__(
        self,
        start: Point,
        shake: int,
        step: Callable[[Point, Point], None],
        *,
        click: Callable[[], None] = lambda: None,
        end: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(start, shake)
        self._step, self._click, self._end = step, click, end

    def _dragged(self) -> None:
        self._step(self.path[-2], self.path[-1])

    def finish(self) -> None:
        (self._end if self.dragging else self._click)()
