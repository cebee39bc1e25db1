"""Screens that ask for a code, a reason or a PIN."""

from collections.abc import Callable, Sequence
from functools import partial

from pygame import Rect

from reader.core.errors import ReaderError
from reader.core.typesetting.breaks import without_last_letter
from reader.kiosk import theme
from reader.kiosk.events import Composing, Event, Keystroke, Typed
from reader.kiosk.layout import split
from reader.kiosk.loop import Console
from reader.kiosk.painter import Look, Painter
from reader.kiosk.screens.cards import CONTINUE, Block, Card, CardButton
from reader.protocol.phrases import Verbatim
from reader.study.reading.access import LONGEST_PIN, Access

CANCEL = CardButton("Cancel", ("escape",))
UNATTENDED_SECONDS = 60.0
"""A screen that is meant for one person goes away after so long without input."""

_COLUMNS, _MOST_OFFERS = 6, 24


def cancel_choice(console: Console) -> CardButton:
    """Under lock-down Esc does nothing, so Tab takes its place."""
    return CardButton(CANCEL.label, ("tab",)) if console.lockdown else CANCEL


class Prompt(Card):
    """A field. ``check`` raises ``ReaderError`` to refuse an entry, and its message is shown."""

    longest = 200
    takes_text = True

    def __init__(
        self,
        heading: str,
        text: str,
        check: Callable[[str], object],
        *,
        other: CardButton,
        above: str = "",
        offers: Sequence[str] = (),
        patience: float | None = UNATTENDED_SECONDS,
    ) -> None:
        """``offers`` are entries to click; they are left out if there are many."""
        timeout = (patience, other) if patience else None
        choices = (CONTINUE, other)
        super().__init__(heading, text, choices, above=above, on_close=other, timeout=timeout)
        self.entry = self._composing = ""
        self._check, self._offers = check, offers if len(offers) <= _MOST_OFFERS else ()

    def handle(self, event: Event) -> None:
        match event:
            case Typed(text):
                self._composing = ""
                self.add(text)
            case Composing(text):
                self._composing, self.changed = text, True
            case Keystroke() if self._composing:
                pass  # It is the input method's.
            case Keystroke("backspace"):
                self.erase()
            case _:
                super().handle(event)

    def add(self, text: str) -> None:
        """Type at the end of the field."""
        self.entry, self.notice, self.changed = (self.entry + text)[: self.longest], "", True

    def erase(self) -> None:
        """Take back the last character."""
        self.entry, self.changed = without_last_letter(self.entry), True

    def choose(self, choice: CardButton) -> None:
        if choice is not CONTINUE:
            super().choose(choice)
        elif self.entry.strip():
            try:
                self._check(self.entry)
                super().choose(choice)
            except ReaderError as error:
                self.entry, self.notice, self.changed = "", str(error), True

    def blocks(self, painter: Painter, width: int) -> list[Block]:
        rows = -(-len(self._offers) // _COLUMNS)
        offers: Block = (rows * painter.px(46), partial(self._draw_offers, painter))
        field: Block = (painter.px(52), lambda area: self.draw_field(painter, area, self.entry))
        return [field, offers] if rows else [field]

    def draw_field(self, painter: Painter, area: Rect, shown: str) -> None:
        """The entry so far, or its end, and the caret."""
        painter.field(area, shown, self._composing)

    def _draw_offers(self, painter: Painter, area: Rect) -> None:
        cells = split(Rect(area.topleft, (area.width, painter.px(40))), [1] * 6, painter.px(6))
        for index, offer in enumerate(self._offers):
            cell = cells[index % _COLUMNS].move(0, index // _COLUMNS * painter.px(46))
            look: Look = "chosen" if offer == self.entry else "plain"
            painter.button(
                self.placed(painter, cell, area),
                Verbatim(offer),
                partial(self._take, offer),
                look=look,
            )

    def _take(self, offer: str) -> None:
        self.entry = ""
        self.add(offer)


class PinPrompt(Prompt):
    """Digits, shown as dots, from any row of keys or from a pad on the screen."""

    longest = LONGEST_PIN
    type_ahead = True
    takes_text = False

    def handle(self, event: Event) -> None:
        match event:
            case Keystroke(digit=int(digit)) | Keystroke(printed_digit=int(digit)):
                self.add(str(digit))
            case Typed() | Composing():
                pass
            case _:
                super().handle(event)

    def blocks(self, painter: Painter, width: int) -> list[Block]:
        def draw_pad(area: Rect) -> None:
            *cells, last = split(area, [1] * 11, painter.px(6))
            for digit, cell in zip("1234567890", cells, strict=True):
                painter.button(cell, digit, partial(self.add, digit), size=theme.LARGE)
            painter.button(last, "←", self.erase, size=theme.LARGE)

        dots = " ".join("●" * len(self.entry))
        field: Block = (painter.px(52), lambda area: self.draw_field(painter, area, dots))
        return [field, (painter.px(52), draw_pad)]


def admit(console: Console, access: Access, reader: str | None, *, purpose: str) -> bool:
    """Ask for a reader's PIN, or with None the supervisor's, if one is set. False if given up."""
    if not access.has_pin(reader):
        return True
    prompt = PinPrompt(
        "Supervisor’s PIN" if reader is None else "Your PIN",
        purpose,
        partial(access.check, reader),
        other=cancel_choice(console),
        above="" if reader is None else f"Reader {reader}",
    )
    prompt.title = "supervisor pin" if reader is None else "reader pin"
    return console.run(prompt) is CONTINUE
