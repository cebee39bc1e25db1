"""The caliper: drag from end to end, or drag an end to correct it."""

import math
from collections.abc import Callable

from reader.kiosk.render.lengths import ends_on_screen
from reader.kiosk.tools.gesture import Gesture
from reader.tasks.actions import DrawLine
from reader.tasks.machine import Geometry
from reader.viewer.geometry import Point
from reader.viewer.viewport import Viewport

REACH = 8
"""How near to an end a press takes hold of it, in layout units."""
_SHAKE = 2
"""Pixels. A drag no longer than this is a click, and leaves the line alone."""


def describe_length(line: DrawLine, image: Geometry) -> str:
    """Millimetres, or pixels across where the spacing is unknown."""
    across, down = line.x1 - line.x0, line.y1 - line.y0
    image = image.view(line.view)
    millimetres = image.millimetres(across, down)
    if millimetres is None:
        return f"{math.hypot(across, down * image.aspect):.1f} px"
    return f"{millimetres:.1f} mm"


def grabbed_end(line: DrawLine, viewport: Viewport, position: Point, reach: int) -> int | None:
    """Which end a press takes hold of, if it is near one."""
    if not viewport.shows(line):
        return None
    distances = [math.dist(end, position) for end in ends_on_screen(line, viewport.placement)]
    return distances.index(min(distances)) if min(distances) <= reach else None


class MeasureGesture(Gesture):
    """A line being drawn. It starts at the far end of ``line`` if the press is on the other."""

    def __init__(
        self,
        start: Point,
        viewport: Viewport,
        line: DrawLine | None,
        reach: int,
        done: Callable[[DrawLine], None],
    ) -> None:
        super().__init__(start, _SHAKE)
        self.viewport, self._done = viewport, done
        self.given = self.line = line
        """``line`` is as it is now: the one given, until the pointer moves."""
        self._anchor = viewport.to_image(start)
        if line and (end := grabbed_end(line, viewport, start, reach)) is not None:
            self._anchor = (line.x0, line.y0) if end else (line.x1, line.y1)

    def finish(self) -> None:
        if self.dragging and self.line:
            self._done(self.line)

    def _dragged(self) -> None:
        viewport = self.viewport
        end = viewport.to_image(self.path[-1])
        self.line = DrawLine(*self._anchor, *end, viewport.view, viewport.frame)
