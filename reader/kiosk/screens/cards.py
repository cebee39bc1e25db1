"""Screens of words and buttons: pause, help, breaks, messages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Desktop, Event, Keystroke
from reader.kiosk.layout import split
from reader.kiosk.loop import Scene
from reader.kiosk.painter import Align, Hint, Look, Painter
from reader.kiosk.theme import Colour

Block = tuple[int, Callable[[Rect], object]]
"""A height in pixels, and what draws that much of a card."""

_WIDTH, _GAP = 760, 20


@dataclass(frozen=True)
class CardButton:
    """A button, and the keys that press it. The first key is named on it."""

    label: str
    keys: tuple[str, ...] = ()

    @property
    def cap(self) -> str:
        """The first key as it is printed."""
        return self.keys[0].replace("escape", "esc").title() if self.keys else ""


CONTINUE = CardButton("Continue", ("enter",))


_STILL_SECONDS = 1.0


class Card(Scene[CardButton]):
    """A heading, text and a row of buttons, in the middle of a black screen."""

    text_first = False
    """Whether the table of keys gives way to a long text."""

    def __init__(
        self,
        heading: str,
        text: str = "",
        choices: Sequence[CardButton] = (CONTINUE,),
        *,
        above: str = "",
        keys: Sequence[Hint] = (),
        on_close: CardButton | None = None,
        timeout: tuple[float, CardButton] | None = None,
    ) -> None:
        """``timeout`` is seconds without input, and the choice that is then made."""
        super().__init__()
        self.title = heading.lower()
        self.heading, self.text, self.choices, self.above = heading, text, choices, above
        self.notice = ""
        self._keys, self._on_close, self._timeout = keys, on_close, timeout

    def choose(self, choice: CardButton) -> None:
        """Press a button."""
        self.result = choice

    def handle(self, event: Event) -> None:
        if event is Desktop.CLOSE:
            self.result = self._on_close
        elif isinstance(event, Keystroke):
            for choice in self.choices:
                if event.name in choice.keys:
                    self.choose(choice)

    def tick(self, now: float, idle: float) -> None:
        if self._timeout and idle >= self._timeout[0]:
            self.result = self._timeout[1]

    def blocks(self, painter: Painter, width: int) -> list[Block]:
        """What a subclass puts between the text and the buttons."""
        return []

    def draw(self, painter: Painter) -> None:
        painter.clear()
        screen, width, gap = painter.surface.get_rect(), painter.px(_WIDTH), painter.px(_GAP)
        head: list[Block] = [(painter.px(68), partial(self._draw_heading, painter))]
        table, rest = self._key_table(painter), self.blocks(painter, width)
        rest.append((painter.px(76), partial(self._draw_choices, painter)))
        if self.text:
            room = screen.height - sum(height + gap for height, _ in (*head, *rest)) - 2 * gap
            beside_keys = room - sum(height + gap for height, _ in table)
            if self.text_first and painter.height(self.text, width, 13) > beside_keys:
                table, beside_keys = [], room
            head.append(text_block(painter, self.text, width, size=17, most=beside_keys))
        blocks = [*head, *table, *rest]
        top = max((screen.height - sum(height + gap for height, _ in blocks) + gap) * 9 // 20, 0)
        for height, draw in blocks:
            draw(Rect(screen.centerx - width // 2, top, width, height))
            top += height + gap

    def placed(self, painter: Painter, part: Rect, area: Rect) -> Rect:
        """A part of an area, mirrored if the card is read from right to left."""
        if self._side(painter) == "left":
            return part
        return Rect(area.left + area.right - part.right, part.top, *part.size)

    def _side(self, painter: Painter) -> Align:
        return "right" if painter.right_to_left(self.heading) else "left"

    def _draw_heading(self, painter: Painter, area: Rect) -> None:
        upper = Rect(area.topleft, (area.width, painter.px(22)))
        painter.text(self.above, upper, colour=theme.ACCENT, align=self._side(painter))
        lower = Rect(upper.bottomleft, (area.width, area.height - upper.height))
        painter.text(
            self.heading, lower, size=theme.TITLE, colour=theme.BRIGHT, align=self._side(painter)
        )

    def _key_table(self, painter: Painter) -> list[Block]:
        rows, step, margin = math.ceil(len(self._keys) / 2), painter.px(27), painter.px(14)

        def draw(area: Rect) -> None:
            painter.box(area, theme.PANEL)
            columns = split(area.inflate(-2 * margin, -2 * margin), [1, 1], margin)
            widest = max(painter.px(112), *(painter.keycaps_width(keys) for keys, _ in self._keys))
            for index, (keys, meaning) in enumerate(self._keys):
                column = columns[index // rows]
                middle = column.top + index % rows * step + step // 2
                caps = Rect(column.left, middle - step // 2, painter.keycaps_width(keys), step)
                left = column.left + widest + margin
                words = Rect(left, caps.top, column.right - left, step)
                caps, words = self.placed(painter, caps, area), self.placed(painter, words, area)
                painter.keycaps(keys, caps.left, middle)
                painter.text(meaning, words, colour=theme.MUTED, align=self._side(painter))

        return [(rows * step + 2 * margin, draw)] if rows else []

    def _draw_choices(self, painter: Painter, area: Rect) -> None:
        cell = Rect(area.topleft, (0, painter.px(46)))
        for index, choice in enumerate(self.choices):
            cell = Rect(cell.right + painter.px(12) * bool(index), cell.top, 0, cell.height)
            cell.width = max(painter.width(choice.label, 15) + painter.px(86), painter.px(150))
            look: Look = "primary" if "enter" in choice.keys else "plain"
            press = partial(self.choose, choice)
            place = self.placed(painter, cell, area)
            painter.button(
                place, choice.label, press, key=choice.cap, look=look, size=15, once=True
            )
        below = Rect(area.left, area.bottom - painter.px(20), area.width, painter.px(20))
        painter.text(self.notice, below, colour=theme.WARNING, align=self._side(painter))


def text_block(
    painter: Painter,
    text: str,
    width: int,
    *,
    size: float = theme.BODY,
    colour: Colour = theme.TEXT,
    most: float = math.inf,
) -> Block:
    """A paragraph, in smaller type if it would be higher than ``most`` pixels."""
    height = int(min(painter.height(text, width, size), most))
    return height, lambda area: painter.paragraph(text, area, size=size, colour=colour)


class BreakCard(Card):
    """A break that cannot be cut short."""

    def __init__(self, seconds: float, leave: CardButton, *, above: str) -> None:
        super().__init__("Time for a break", choices=(leave,), above=above, on_close=leave)
        self._seconds, self._leave = seconds, leave
        self._ends: float | None = None
        self._write(seconds)

    def tick(self, now: float, idle: float) -> None:
        self._ends = self._ends or now + self._seconds
        self._write(self._ends - now)

    def _write(self, left: float) -> None:
        minutes, seconds = divmod(math.ceil(left), 60)
        text = f"Rest your eyes. You can continue in {minutes}:{seconds:02}."
        if left <= 0:
            text, self.choices = "Continue when you are ready.", (CONTINUE, self._leave)
        self.changed |= text != self.text
        self.text = text


class Blank(Scene[bool]):
    """An empty image area that takes no input. ``meanwhile`` runs once it is on screen."""

    title = "blank"

    def __init__(self, seconds: float, panel: Rect, meanwhile: Callable[[], object]) -> None:
        super().__init__()
        self._seconds, self._panel, self._meanwhile = seconds, panel, meanwhile
        self.began: float | None = None
        self.interrupted = False
        """Whether the reader asked to pause."""
        self._worked = False

    def draw(self, painter: Painter) -> None:
        painter.clear(self._panel, theme.PANEL)

    def handle(self, event: Event) -> None:
        pause = isinstance(event, Keystroke) and event.name in ("p", "escape")
        self.interrupted |= pause or event is Desktop.CLOSE

    def presented(self, now: float) -> None:
        if self.began is None:
            self.began, self.wake_at = now, now + self._seconds

    def tick(self, now: float, idle: float) -> None:
        if not self._worked:
            self._worked = True
            self._meanwhile()
        elif now >= self.wake_at:
            self.result = True


class WaryCard(Card):
    """Takes a letter only after the keyboard has been still: the reader may be typing a word."""

    _still = False

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        self._still |= idle >= _STILL_SECONDS

    def handle(self, event: Event) -> None:
        if isinstance(event, Keystroke):
            still, self._still = self._still, False
            if len(event.name) == 1 and not still:
                return
        super().handle(event)
