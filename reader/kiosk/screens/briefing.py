"""The instruction screen, on which the viewing distance is entered too."""

from collections.abc import Sequence
from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Event, Keystroke, scale_steps
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.screens.cards import Block, Card, CardButton, text_block
from reader.kiosk.views.base import Preferences
from reader.tasks.base import Task

START = CardButton("Start", ("enter",))
ACKNOWLEDGE = CardButton("I have read this and can take part", ("y",))
"""Not on Enter, which a reader presses without reading."""

_NEAREST_CM, _FARTHEST_CM, _USUAL_CM = 5, 500, 50


def photosensitivity_notice(task: Task) -> str | None:
    """The warning for a task that flickers by itself."""
    shown = task.presentation
    if shown.flicker is None:
        return None
    return (
        f"Photosensitivity: the image changes by itself, up to {shown.max_flicker:g} times per "
        "second. If you have epilepsy or are sensitive to flicker, tell the coordinator before "
        "you start. Stop at once if you feel unwell."
    )


def acknowledgement_card(task: Task, leave: CardButton, *, above: str) -> Card:
    """The photosensitivity notice on a screen of its own."""
    text = photosensitivity_notice(task) or ""
    return Card("Flickering images", text, (ACKNOWLEDGE, leave), above=above, on_close=leave)


class Briefing(Card):
    """What to do, the keys, and any warnings. One Enter starts."""

    text_first = True

    def __init__(
        self,
        task: Task,
        preferences: Preferences,
        *,
        heading: str,
        above: str,
        text: str,
        keys: Sequence[Hint],
        remarks: Sequence[str],
        warning: str | None,
        leave: CardButton,
        distances: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(heading, text, (START, leave), above=above, keys=keys, on_close=leave)
        self.title = "instructions"
        self._preferences, self._remarks = preferences, remarks
        shown = task.presentation
        self._flickers = shown.flicker is not None and not shown.fixed_flicker
        if distances:
            near, far = distances
            self._remarks = [*remarks, f"Keep your eyes {near:g} to {far:g} cm from the screen."]
        self._distances = distances or (_NEAREST_CM, _FARTHEST_CM)
        self._warnings = [text for text in (photosensitivity_notice(task), warning) if text]
        self._typed: str | None = None

    def handle(self, event: Event) -> None:
        match event:
            case Keystroke(digit=int(digit)) | Keystroke(printed_digit=int(digit)):
                self._type(((self._typed or "") + str(digit))[:3])
            case Keystroke("backspace" | "delete"):
                self._type(self._distance[:-1])
            case Keystroke("a") if self._flickers:
                self._switch_flicker()
            case _ if steps := scale_steps(event):
                self._step(steps)
            case _:
                super().handle(event)

    def choose(self, choice: CardButton) -> None:
        if choice is START and self._typed is not None:
            distance, self._typed = float(self._typed) if self._typed else None, None
            if distance is not None and not _NEAREST_CM <= distance <= _FARTHEST_CM:
                self.notice = f"A viewing distance is {_NEAREST_CM} to {_FARTHEST_CM} cm."
                self.changed = True
                return
            self._preferences.viewing_distance_cm = distance
            near, far = self._distances
            # Taken at the second Enter: a refusal would only get a false number typed.
            if distance is not None and not near <= distance <= far:
                self.notice = "That distance is outside the range. Change it, or press Start again."
                self.changed = True
                return
        super().choose(choice)

    def blocks(self, painter: Painter, width: int) -> list[Block]:
        remarks = [" ".join(self._remarks)] if self._remarks else []
        return [
            *(text_block(painter, text, width, colour=theme.MUTED) for text in remarks),
            *(text_block(painter, text, width, colour=theme.WARNING) for text in self._warnings),
            (painter.px(36), partial(self._draw_settings, painter)),
        ]

    @property
    def _distance(self) -> str:
        distance = self._preferences.viewing_distance_cm
        return self._typed if self._typed is not None else f"{distance:g}" if distance else ""

    def _type(self, text: str) -> None:
        self._typed, self.notice, self.changed = text, "", True

    def _step(self, steps: int) -> None:
        distance = float(self._distance) + 5 * steps if self._distance else _USUAL_CM
        self._type(f"{min(max(distance, _NEAREST_CM), _FARTHEST_CM):g}")

    def _switch_flicker(self) -> None:
        self._preferences.automatic_flicker = not self._preferences.automatic_flicker
        self.changed = True

    def _draw_settings(self, painter: Painter, area: Rect) -> None:
        cells = split(area, [21, 4, 11, 4, 9, 23], painter.px(6))
        words, less, field, more, _, switch = (self.placed(painter, cell, area) for cell in cells)
        painter.text("Viewing distance (optional)", words, colour=theme.MUTED, align="start")
        painter.button(less, "−", partial(self._step, -1))
        painter.box(field, theme.BLACK, theme.LINE)
        colour = theme.BRIGHT if self._distance else theme.FAINT
        shown = f"{self._distance} cm" if self._distance else "type in cm"
        painter.text(shown, field, colour=colour, align="centre")
        painter.button(more, "+", partial(self._step, 1))
        if self._flickers:
            on = self._preferences.automatic_flicker
            label = "Auto flicker is on" if on else "Auto flicker is off"
            look: Look = "chosen" if on else "plain"
            painter.button(switch, label, self._switch_flicker, key="A", look=look)
