"""The screens of a display check: a pattern in the image area, a question in the panel."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from pygame import Rect

from reader.core.errors import ReaderError
from reader.kiosk import theme
from reader.kiosk.layout import split
from reader.kiosk.painter import Painter
from reader.kiosk.pictures import Correction, Levels, to_surface
from reader.kiosk.screens.cards import CONTINUE, Block, Card, CardButton
from reader.kiosk.screens.prompts import Prompt

YES, NO = CardButton("Yes", ("1", "y")), CardButton("No", ("2", "n"))
SKIP = CardButton("Skip", ("tab",))
QUIT = CardButton("Quit", ("escape",))

Drawing = Callable[[int, int], Levels]


def _draw_frame(card: Card, painter: Painter, drawing: Drawing, correction: Correction) -> Rect:
    """The pattern, the question and the buttons. Returns the room left for a field."""
    layout = painter.layout
    painter.clear(layout.panel, theme.PANEL)
    painter.surface.blit(to_surface(drawing(*layout.image.size), correction), layout.image)
    area = Rect(0, 0, layout.panel.width - painter.px(48), painter.px(34))
    area.midbottom = layout.panel.centerx, layout.panel.centery - painter.px(22)
    painter.text(card.text, area, size=theme.LARGE, colour=theme.BRIGHT)
    row = Rect(area.left, area.bottom + painter.px(8), area.width, painter.px(44))
    cells = split(row, [1] * 6, painter.px(12))
    for choice, cell in zip(card.choices, cells[-len(card.choices) :], strict=True):
        painter.button(cell, choice.label, partial(card.choose, choice), key=choice.cap, once=True)
    below = Rect(area.left, row.bottom + painter.px(8), area.width, painter.px(20))
    colour = theme.WARNING if card.notice else theme.MUTED
    painter.text(card.notice or card.heading, below, colour=colour)
    return cells[0].union(cells[1])


class Judgement(Card):
    """A pattern to say yes or no to."""

    def __init__(self, heading: str, text: str, drawing: Drawing, correction: Correction) -> None:
        super().__init__(heading, text, (YES, NO, QUIT), on_close=QUIT)
        self._drawing, self._correction = drawing, correction

    def draw(self, painter: Painter) -> None:
        _draw_frame(self, painter, self._drawing, self._correction)


class Measurement(Prompt):
    """Something to measure with an instrument, and a field for the number."""

    longest = 12

    def __init__(
        self, heading: str, text: str, drawing: Drawing, take: Callable[[float], object]
    ) -> None:
        super().__init__(heading, text, lambda t: take(_number(t)), other=QUIT, patience=None)
        self.choices = (CONTINUE, SKIP, QUIT)
        self._drawing = drawing

    def draw(self, painter: Painter) -> None:
        self.draw_field(painter, _draw_frame(self, painter, self._drawing, None), self.entry)


def _number(text: str) -> float:
    if not re.fullmatch(r"\d*[.,]?\d+", text.strip()):
        raise ReaderError(f'"{text}" is not a number. Type one such as 12.5.')
    return float(text.replace(",", "."))


class FindingsCard(Card):
    """A card with a table of findings."""

    def __init__(
        self,
        heading: str,
        text: str,
        rows: Sequence[tuple[str, str]],
        choices: Sequence[CardButton],
    ) -> None:
        super().__init__(heading, text, choices, on_close=QUIT)
        self._rows = rows

    def blocks(self, painter: Painter, width: int) -> list[Block]:
        step = painter.px(30)

        def draw(area: Rect) -> None:
            for index, (name, finding) in enumerate(self._rows):
                row = Rect(area.left, area.top + index * step, area.width, step)
                left, right = split(row, [1, 5], 0)
                painter.text(name, left, colour=theme.MUTED)
                painter.text(finding, right)

        return [(step * len(self._rows), draw)]
