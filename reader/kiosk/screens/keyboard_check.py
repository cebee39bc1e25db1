"""A screen on which the keys that trials use are pressed, to see that each arrives."""

from pygame import Rect

from reader.kiosk.events import Event, Keystroke
from reader.kiosk.layout import split
from reader.kiosk.painter import Look, Painter
from reader.kiosk.screens.cards import Block, Card, CardButton

_CAPS = {
    "1": "1",
    "6": "6",
    "+": "+",
    "-": "-",
    "a": "A",
    "p": "P",
    "space": "Space",
    "left": "←",
    "enter": "Enter",
}
_STOP = CardButton("Stop", ("escape",))
_PATIENCE_SECONDS = 20.0


class KeyboardCheck(Card):
    """Each key lights up as it arrives. It ends when all have, or when nothing is pressed."""

    def __init__(self) -> None:
        super().__init__(
            "Keyboard check",
            "Type each of these as you would in a letter, with Shift if your keyboard needs it. "
            "If one stays dark, or another lights up in its place, press Esc.",
            (_STOP,),
            on_close=_STOP,
            timeout=(_PATIENCE_SECONDS, _STOP),
        )
        self.pressed: set[str] = set()

    @property
    def lacking(self) -> list[str]:
        """The keys that have not arrived, as they are printed."""
        return [cap for name, cap in _CAPS.items() if name not in self.pressed]

    def handle(self, event: Event) -> None:
        if isinstance(event, Keystroke) and event.name not in _STOP.keys:
            self.pressed.add(event.name)
            self.changed, self.result = True, None if self.lacking else _STOP
        else:
            super().handle(event)

    def blocks(self, painter: Painter, width: int) -> list[Block]:
        def draw(area: Rect) -> None:
            cells = split(area, [1] * len(_CAPS), painter.px(6))
            for (name, cap), cell in zip(_CAPS.items(), cells, strict=True):
                look: Look = "chosen" if name in self.pressed else "outline"
                painter.button(cell, cap, lambda: None, look=look)

        return [(painter.px(52), draw)]
