"""The panel under a film. It is lower than other tasks', since a page needs all the height."""

from dataclasses import dataclass
from typing import Self

from pygame import Rect

from reader.kiosk.painter import Painter
from reader.viewer.screen import film_area

_MARGIN, _STATUS, _READOUT, _TOOLS = 14, 262, 190, 536


@dataclass(frozen=True)
class Panel:
    """Three rows: words, readout and status; tools and answer; keys."""

    film: Rect
    """All of the screen above the panel."""
    whole: Rect
    words: Rect
    readout: Rect
    status: Rect
    tools: Rect
    answer: Rect
    hints: Rect

    @classmethod
    def of(cls, painter: Painter) -> Self:
        """The arrangement for a painter's screen."""
        screen, px = painter.surface.get_rect(), painter.px
        top, end = film_area(screen.size).bottom, screen.width - px(_MARGIN)

        def row(left: int, right: int, upper: int, height: int) -> Rect:
            return Rect(left, top + px(upper), right - left, px(height))

        start, status = px(_MARGIN), end - px(_STATUS)
        readout, tools = status - px(_READOUT), start + px(_TOOLS)
        return cls(
            film=Rect(0, 0, screen.width, top),
            whole=Rect(0, top, screen.width, screen.bottom - top),
            words=row(start, readout, 8, 26),
            readout=row(readout, status - px(_MARGIN), 8, 26),
            status=row(status, end, 8, 26),
            tools=row(start, tools, 40, 32),
            answer=row(tools + px(20), end, 40, 32),
            hints=row(start, end, 78, 22),
        )
