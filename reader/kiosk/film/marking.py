"""A reader's page: marks, their confidence, and leaving for good."""

import math
from collections.abc import Sequence
from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import ARROWS, Event, Keystroke, Press
from reader.kiosk.film.viewbox import HASTE_SECONDS, Viewbox, tool_keys
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.views.base import TrialContext, redo_keys
from reader.tasks.actions import Cancel, Choose, Confirm
from reader.tasks.base import Task
from reader.tasks.machine import Geometry
from reader.tasks.marking import describe_count
from reader.viewer.film_page import FilmPage

_BUTTON = 132
_WITHOUT_FILM = {
    "Leave page": "Finish case",
    "leave the page": "finish the case",
    "move the film": "move the image",
}


def _is_on_film(task: Task, cases: Sequence[Geometry]) -> bool:
    """Whether a trial is a page of images, and not one series or exam."""
    rules = task.page_rules
    return bool(rules and rules.cells > 1) or all(case.is_single_image for case in cases)


class MarkingView(Viewbox):
    """Leaving is asked for, and confirmed only once the question has been shown for a moment."""

    def __init__(self, context: TrialContext) -> None:
        super().__init__(context)
        self._may_confirm = False

    @classmethod
    def keys_for(cls, task: Task, cases: Sequence[Geometry]) -> list[Hint]:
        keys = super().keys_for(task, cases)
        if _is_on_film(task, cases):
            return keys
        kept = (hint for hint in keys if hint[0] not in ("Space", "Arrows"))
        return [(key, _WITHOUT_FILM.get(meaning, meaning)) for key, meaning in kept]

    @classmethod
    def briefing_for(cls, task: Task, cases: Sequence[Geometry]) -> str:
        if task.instructions or _is_on_film(task, cases):
            return task.briefing
        search = "Look through each case, and mark every finding. A case may have none, or several."
        return search + " You cannot return to a case once you have left it." * (not task.redo)

    def _worded(self, text: str) -> str:
        on_film = len(self.cases) > 1 or not self.browsable
        return text if on_film else _WITHOUT_FILM.get(text, text)

    @classmethod
    def keys(cls, task: Task) -> list[Hint]:
        return [
            ("Click", "mark"),
            ("Drag", "circle, or move a mark"),
            *((f"1–{scale.high:g}", "confidence") for scale in task.presentation.scales),
            ("Enter", "leave the page"),
            *redo_keys(task),
            ("Space", "one image or all"),
            *tool_keys(task),
            ("Arrows", "from image to image"),
        ]

    def entered(self) -> None:
        super().entered()
        if self.state.leaving:
            self._stay()

    def handle(self, event: Event) -> None:
        match event:
            case Keystroke("enter") if self.state.leaving:
                self._confirm()
            case Keystroke(name) if self.state.leaving and name not in ("p", "?"):
                self._stay()
            case Press(position) if self.state.leaving and self.panel.film.collidepoint(position):
                self._stay()
            case _:
                super().handle(event)

    def press_key(self, key: Keystroke) -> None:
        page = self.grid if isinstance(self.grid, FilmPage) else None
        match key:
            case Keystroke("enter"):
                self._confirm()
            case Keystroke(digit=int(digit), control=False):
                self.act(Choose(digit - 1))
            case Keystroke("space") if page and page.whole_page:
                page.show_image(self.viewport_at_pointer.slot)
                self.refresh()
            case Keystroke("space"):
                self.show_page()
            case Keystroke(name, shift=False, control=False) if page and name in ARROWS:
                self._show_neighbour(page, *ARROWS[name])
            case _:
                super().press_key(key)

    def presented(self, now: float) -> None:
        super().presented(now)
        if self.state.leaving and not self._may_confirm:
            self.wake_at = min(self.wake_at, now + HASTE_SECONDS)

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        if now >= self.wake_at:
            self.wake_at, self._may_confirm = math.inf, True
            self.context.console.screen.set_title(f"{self.title} – leave?")
            self.refresh()

    def prompt_line(self) -> tuple[str, theme.Colour]:
        state = self.state
        if state.notice:
            return state.notice, theme.WARNING
        if state.scale and state.selected is not None and state.value is None:
            return (
                f"How sure are you? 1 is unlikely, {state.scale.high:g} is certain.",
                theme.BRIGHT,
            )
        so_far = f"  {describe_count(len(state.marks))} so far." if state.marks else ""
        return state.question + so_far, theme.BRIGHT

    def draw_controls(self, painter: Painter) -> None:
        if not self.state.leaving:
            super().draw_controls(painter)
            return
        panel = self.panel
        words = panel.words.union(panel.readout)
        painter.text(self.state.question, words, size=theme.LARGE, colour=theme.WARNING)
        # Far from the button that asked, where a second click finds Stay.
        leave = Rect(panel.tools.topleft, (painter.px(1.5 * _BUTTON), panel.tools.height))
        look: Look = "primary" if self._may_confirm else "dim"
        redo = self.context.task.redo
        label = self._worded("Leave page") if redo else "Confirm and leave"
        painter.button(leave, label, self._confirm, look=look, once=True)
        painter.button(self._last_button(painter), "Stay", self._stay, once=True)
        meaning = self._worded("leave the page") if redo else "confirm and leave"
        painter.hints([("Enter", meaning), ("Backspace", "stay")], panel.hints)

    def draw_answer(self, painter: Painter, area: Rect) -> None:
        state, last = self.state, self._last_button(painter)
        look: Look = "primary" if state.ready else "dim"
        painter.button(last, self._worded("Leave page"), self._confirm, look=look, once=True)
        if state.scale is None:
            return
        count = int(state.scale.high)
        width = min(last.left - area.left - painter.px(20), painter.px(96 + 48 * count))
        row = Rect(area.topleft, (width, area.height))
        title, *cells = split(row, [2.2, *[1] * count], painter.px(4))
        painter.text(state.scale.title, title, size=13, colour=theme.MUTED)
        for option, cell in enumerate(cells):
            usable: Look = "dim" if state.selected is None else "plain"
            choose, chosen = partial(self.act, Choose(option)), state.value == option + 1
            painter.button(cell, str(option + 1), choose, look="chosen" if chosen else usable)

    def _last_button(self, painter: Painter) -> Rect:
        area, width = self.panel.answer, painter.px(_BUTTON)
        return Rect(area.right - width, area.top, width, area.height)

    def _confirm(self) -> None:
        if not self.state.leaving:
            self.show_page()  # No page is left unseen, and a mark without confidence is found.
            self.act(Confirm())
        elif self._may_confirm:
            self.act(Confirm())

    def _stay(self) -> None:
        self.wake_at, self._may_confirm = math.inf, False
        self.context.console.screen.set_title(self.title)
        self.act(Cancel())

    def _show_neighbour(self, page: FilmPage, across: int, down: int) -> None:
        slot = 0
        if not page.whole_page:
            slot, cells = page.nearest(page.area.center).slot, list(page.cells)
            below = cells[slot] + down * page.film.columns
            slot = (cells.index(below) if below in cells else slot) + across
        page.show_image(min(max(slot, 0), len(page.cells) - 1))
        self.refresh()
