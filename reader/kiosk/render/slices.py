"""The strip under a series: an exam's views, the slice's number, the position bar and cine."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.painter import ClickTarget, Painter
from reader.tasks.machine import Geometry
from reader.viewer.geometry import Point


def describe_slice(series: Geometry, frame: int) -> str:
    """Its number, as the export gives it."""
    return f"{'Frame' if series.frame_rate else 'Slice'} {frame + 1} of {series.frames}"


def draw_position_bar(
    painter: Painter,
    area: Rect,
    *,
    index: int,
    seen: NDArray[np.bool_],
    ticks: Iterable[tuple[int, theme.Colour]],
    flag_unseen: bool,
    go_to: Callable[[int], object],
) -> None:
    """A cell for each stop, lighter once it has been on screen, with a thumb at ``index``."""
    surface, count = painter.surface, len(seen)
    track = Rect(area.left, 0, area.width, painter.px(6))
    track.centery = area.centery

    def cells(start: int, stop: int, height: int, least: int = 1) -> Rect:
        left, right = (track.left + n * track.width // count for n in (start, stop))
        box = Rect(left, 0, right - left, height).inflate(max(least - right + left, 0), 0)
        box.centery = track.centery
        return box.clamp(area)

    surface.fill(theme.MUTED if flag_unseen else theme.FAINT, track)
    edges = np.flatnonzero(np.diff(~seen, prepend=False, append=False)).tolist()
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        surface.fill(theme.RAISED, cells(start, stop, track.height, painter.px(2)))
    for stop, colour in ticks:
        middle = cells(stop, stop + 1, painter.px(14))
        surface.fill(colour, middle.inflate(painter.px(3) - middle.width, 0).clamp(area))
    thumb = cells(index, index + 1, painter.px(18))
    surface.fill(theme.BRIGHT, thumb.inflate(painter.px(4) - thumb.width, 0).clamp(area))

    def drag(position: Point) -> None:
        go_to((position[0] - track.left) * count // track.width)

    painter.targets.append(ClickTarget(area, "position bar", drag, drags=True))
