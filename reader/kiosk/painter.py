"""Text, buttons and key hints. Drawing a button also makes it something to click."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pygame import Rect, Surface

from reader.core.typesetting import breaks
from reader.core.typesetting.fonts import FontChain
from reader.core.typesetting.lines import Line, line_of
from reader.kiosk import theme
from reader.kiosk.layout import layout_for
from reader.kiosk.lettering import lettering, line_width
from reader.kiosk.theme import Colour
from reader.kiosk.window import Screen
from reader.protocol.phrases import Phrasebook, Verbatim
from reader.viewer.geometry import Point

Align = Literal["start", "left", "centre", "right"]
"""``start`` is the side on which the text's own script begins."""
Look = Literal["plain", "chosen", "primary", "outline", "dim"]
Hint = tuple[str, str]
"""Keys, with a space between them, and what they do."""

_LOOKS: dict[Look, tuple[Colour, Colour, Colour]] = {
    "plain": (theme.RAISED, theme.LINE, theme.TEXT),
    "chosen": (theme.CHOSEN, theme.ACCENT, theme.BRIGHT),
    "primary": (theme.RAISED, theme.ACCENT, theme.BRIGHT),
    "outline": (theme.BLACK, theme.LINE, theme.TEXT),
    "dim": (theme.PANEL, theme.RAISED, theme.FAINT),
}
_LEADING = 1.45


@dataclass(frozen=True)
class ClickTarget:
    """Something to click. One that ``drags`` is called again as the pointer moves."""

    area: Rect
    name: str
    press: Callable[[Point], object]
    drags: bool = False
    once: bool = False
    """Whether the second press of a double click is ignored."""


class Painter:
    """Draws on the screen's surface. Rectangles are in pixels, sizes of type in layout units.

    Every text is put into the room's language by ``phrases``, unless it is ``Verbatim``.
    """

    def __init__(self, screen: Screen) -> None:
        self._screen, self._across = screen, False
        self.layout = layout_for(screen.size)
        self.targets: list[ClickTarget] = []
        self.fonts, self.phrases = FontChain(), Phrasebook({})

    @property
    def surface(self) -> Surface:
        """What the next flip will show."""
        return (self._across and self._screen.spread) or self._screen.surface

    @contextmanager
    def across_monitors(self) -> Iterator[None]:
        """Meanwhile ``surface`` takes in the second monitor, if there is one."""
        self._across = True
        try:
            yield
        finally:
            self._across = False

    def px(self, units: float) -> int:
        """Layout units as pixels: at least one."""
        return max(round(units * self.layout.unit), 1)

    def clear(self, area: Rect | None = None, colour: Colour = theme.BLACK) -> None:
        """Fill an area, or the screen, and forget what could be clicked in it."""
        self.surface.fill(colour, area or self.surface.get_rect())
        # With the screen go those that hang over its edge, or they would outlive their scene.
        self.targets = [each for each in self.targets if area and not area.contains(each.area)]

    def box(self, area: Rect, fill: Colour, border: Colour | None = None) -> None:
        """A box with round corners."""
        if area.width > 0 and area.height > 0:
            radius = min(self.px(6), area.height // 2, area.width // 2)
            box = theme.rounded_box(area.size, radius, fill, border or fill, self.px(1))
            self.surface.blit(box, area)

    def width(self, text: str, size: float = theme.BODY) -> int:
        """The pixels that a line takes."""
        return line_width(self._line(text), self.fonts, self.px(size))

    def right_to_left(self, text: str) -> bool:
        """Whether a text, in the room's language, is read from right to left."""
        return self._line(text).right_to_left

    def lettering(self, text: str, pixels: int, colour: Colour) -> Surface:
        """One line on a clear ground, in type of so many pixels."""
        return lettering(self._line(text), self.fonts, pixels, colour)

    def text(
        self,
        text: str,
        area: Rect,
        *,
        size: float = theme.BODY,
        colour: Colour = theme.TEXT,
        align: Align = "left",
        bold: bool = False,
    ) -> Rect:
        """One line, made smaller and then cut short if it must be. Returns where it lies."""
        return self._draw(self._line(text), area, self.px(size), colour, align, bold=bold)

    def wrap(self, text: str, width: int, size: float) -> list[Line]:
        """The lines of a text. A word that is wider than a line is broken."""
        return list(_wrapped(str(self.phrases.say(text)), self.fonts, self.px(size), width))

    def height(self, text: str, width: int, size: float) -> int:
        """The pixels that a paragraph takes from top to bottom."""
        return len(self.wrap(text, width, size)) * self.px(size * _LEADING)

    def paragraph(
        self,
        text: str,
        area: Rect,
        *,
        size: float = theme.BODY,
        colour: Colour = theme.TEXT,
        align: Align = "start",
    ) -> None:
        """Wrapped text, centred from top to bottom, in the largest type up to ``size`` to fit."""
        text = self.phrases.say(text)
        if len(text.splitlines()) * self.px(11 * 1.2) > area.height:
            text = Verbatim(
                " ".join(text.split())
            )  # Better to lose the breaks than the last lines.
        lines = self.wrap(text, area.width, size)
        while size > 9 and len(lines) * self.px(size * 1.2) > area.height:
            size -= 1
            lines = self.wrap(text, area.width, size)
        lines = lines[: max(area.height // self.px(size * 1.2), 1)]
        step = min(self.px(size * _LEADING), area.height // max(len(lines), 1))
        top = area.centery - step * len(lines) // 2
        for index, line in enumerate(lines):
            row = Rect(area.left, top + index * step, area.width, step)
            self._draw(line, row, self.px(size), colour, align)

    def field(self, area: Rect, text: str, composing: str = "", *, size: float = 20) -> None:
        """A box with what has been typed, or its end, and a caret. ``composing`` is underlined."""
        self.box(area, theme.PANEL, theme.FAINT)
        pixels, thick = self.px(size), self.px(2)
        inside = Rect(0, 0, area.width - self.px(32), min(self.px(size * 1.4), area.height))
        inside.center = area.center
        line = line_of(text + composing)
        while line.text and line_width(line, self.fonts, pixels) > inside.width:
            line = line.part(1 + len(line.text) // 50, len(line.text))
        place = self._draw(line, inside, pixels, theme.BRIGHT, "start")
        under = min(self.width(Verbatim(composing), size), place.width)
        caret = place.left - 2 * thick if line.right_to_left else place.right + thick
        start = place.left if line.right_to_left else place.right - under
        self.surface.fill(theme.ACCENT, (caret, inside.top, thick, inside.height))
        self.surface.fill(theme.ACCENT, (start, inside.bottom, under, self.px(1)))

    def keycap(self, key: str, left: int, middle: int, colour: Colour = theme.TEXT) -> Rect:
        """A key's name in a small box."""
        cap = Rect(left, middle - self.px(10), self._cap_width(key), self.px(20))
        self.box(cap, theme.PANEL, theme.LINE)
        self.text(key, cap, size=11, colour=colour, align="centre")
        return cap

    def keycaps(self, keys: str, left: int, middle: int) -> int:
        """A row of keys. Returns its right edge."""
        for key in keys.split():
            left = self.keycap(key, left, middle).right + self.px(3)
        return left

    def keycaps_width(self, keys: str) -> int:
        """The pixels that a row of keys takes."""
        return sum(self._cap_width(key) + self.px(3) for key in keys.split())

    def button(
        self,
        area: Rect,
        label: str,
        press: Callable[[], object],
        *,
        key: str = "",
        look: Look = "plain",
        size: float = theme.BODY,
        once: bool = False,
    ) -> None:
        """A button. A dim one can still be clicked, so that the reader is told what is missing."""
        fill, border, colour = _LOOKS[look]
        self.box(area, fill, border)
        inside = area.inflate(-min(self.px(12), area.width // 6), -self.px(4))
        cap = self._cap_width(key) + self.px(8) if key else 0
        spare = inside.width - cap - self.width(label, size)
        if key and spare >= 0:
            left = inside.left + spare // 2
            self.keycap(key, left, area.centery, theme.FAINT if look == "dim" else theme.MUTED)
            inside.update(left + cap, inside.top, inside.right - left - cap, inside.height)
            self.text(label, inside, size=size, colour=colour)
        elif spare + cap >= 0 or breaks.is_one_word(self._line(label).text):
            self.text(label, inside, size=size, colour=colour, align="centre")
        else:
            self.paragraph(label, inside, size=size, colour=colour, align="centre")
        self.targets.append(ClickTarget(area, label, lambda _: press(), once=once))

    def caption(self, text: str, area: Rect) -> Rect:
        """A small heading at the top of an area. Returns the rest of the area."""
        heading = Rect(area.topleft, (area.width, self.px(18)))
        self.text(text, heading, size=theme.SMALL, colour=theme.MUTED, align="start")
        return Rect(area.left, area.top + self.px(21), area.width, area.height - self.px(21))

    def hints(self, hints: Sequence[Hint], area: Rect) -> None:
        """As many hints as fit in an area. The last is always among them."""
        gap = self.px(18)
        widths = [
            self.keycaps_width(keys) + self.px(3) + self.width(meaning, theme.SMALL)
            for keys, meaning in hints
        ]
        rows = max(area.height // self.px(24), 1)
        place, full = Rect(area.topleft, (0, area.height // rows)), False
        for index, (keys, meaning) in enumerate(hints):
            last = index == len(hints) - 1
            if rows > 1 and place.left + widths[index] > area.right:
                place.topleft, rows = (area.left, place.bottom), rows - 1
            needed = place.left + widths[index] + gap + widths[-1]
            full |= rows == 1 and needed > area.right
            if last or not full:
                start = self.keycaps(keys, place.left, place.centery) + self.px(3)
                words = Rect(start, place.top, widths[index], place.height)
                self.text(meaning, words, size=theme.SMALL, colour=theme.MUTED)
                place.left += widths[index] + gap

    def _cap_width(self, key: str) -> int:
        return max(self.width(key, 11) + self.px(10), self.px(20))

    def _line(self, text: str) -> Line:
        return line_of(str(self.phrases.say(text)))

    def _draw(
        self,
        line: Line,
        area: Rect,
        pixels: int,
        colour: Colour,
        align: Align,
        *,
        bold: bool = False,
    ) -> Rect:
        while line_width(line, self.fonts, pixels, bold=bold) > area.width:
            if pixels > self.px(10):
                pixels -= 1
            elif len(line.text) > 2:
                line = line_of(breaks.without_last_letter(line.text.removesuffix("…")) + "…")
            else:
                break
        drawn = lettering(line, self.fonts, pixels, colour, bold=bold)
        place = drawn.get_rect(center=area.center)
        if align == "right" or (align == "start" and line.right_to_left):
            place.right = area.right
        elif align != "centre":
            place.left = area.left
        self.surface.blit(drawn, place)
        return place


@lru_cache(maxsize=128)
def _wrapped(text: str, fonts: FontChain, pixels: int, width: int) -> tuple[Line, ...]:
    def lines(paragraph: Line) -> list[Line]:
        def fits(start: int, end: int) -> bool:
            return line_width(paragraph.part(start, end), fonts, pixels) <= width

        return [paragraph.part(*span) for span in breaks.wrap(paragraph.text, fits)]

    # Other spaces are meant: they forbid a break, or have the width of a Han character.
    paragraphs = (re.sub(r"[ \t]+", " ", each).strip(" ") for each in text.strip().splitlines())
    return tuple(line for paragraph in paragraphs for line in lines(line_of(paragraph)))
