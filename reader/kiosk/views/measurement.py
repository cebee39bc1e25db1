"""Measuring named lengths with the caliper."""

from collections.abc import Iterator
from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Event, Keystroke, Press
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.render.lengths import Length
from reader.kiosk.tools.caliper import MeasureGesture, describe_length
from reader.kiosk.tools.gesture import Gesture
from reader.kiosk.views.workstation import WorkstationView
from reader.tasks.actions import Action, DrawLine, Skip, Undo
from reader.tasks.base import Task
from reader.tasks.measurement import MeasurementView
from reader.viewer.viewport import Viewport


class CaliperView(WorkstationView):
    """Drag from end to end; drag an end to correct it."""

    keys_during_drag = plays_at_once = drag_scrolls = False
    pan_gesture = "Middle-drag"

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        return [
            ("Drag", "measure, or move an end"),
            ("Enter", "confirm"),
            ("Backspace", "undo"),
            *([("N", "not measurable")] if task.presentation.can_skip else []),
        ]

    @property
    def _state(self) -> MeasurementView:
        view = self.machine.view
        assert isinstance(view, MeasurementView)
        return view

    @property
    def _line(self) -> DrawLine | None:
        return self.gesture.line if isinstance(self.gesture, MeasureGesture) else self._state.line

    def respond(self, event: Event) -> None:
        super().respond(event)
        if isinstance(self.gesture, MeasureGesture):
            self.refresh()  # The panel shows the length too.

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("backspace" | "delete") | Keystroke("z", control=True):
                self.act(Undo())
            case Keystroke("n"):
                self.act(Skip())
            case _:
                super().press_key(key)

    def begin_gesture(self, press: Press) -> Gesture:
        if press.button != "left" or not self.grid.at(press.position):
            return super().begin_gesture(press)
        return self.caliper(press, self._state.line, self.act)

    def act(self, action: Action) -> None:
        before = self._state.line
        super().act(action)
        if self.result is None and (line := self._state.line) and line != before:
            self.reveal(line)

    def bar_ticks(self, viewport: Viewport) -> Iterator[tuple[int, theme.Colour]]:
        lines = [*(line for _, line in self._state.earlier), self._state.line]
        yield from super().bar_ticks(viewport)
        for line in lines:
            if line and line.view == viewport.view:
                yield line.frame, theme.WARNING

    def draw_overlays(self, painter: Painter) -> None:
        lengths = [
            Length(line, f"({number})  {self._describe(line)}", earlier=True)
            for number, line in self._state.earlier
        ]
        lengths += [Length(line, self._describe(line))] if (line := self._line) else []
        self.draw_lengths(lengths)

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        view = self._state
        length, undo, skip, _, confirm = split(area, [22, 12, 20, 10, 16], painter.px(12))
        field = painter.caption(view.label or "Length", length)
        painter.box(field, theme.BLACK, theme.LINE)
        words = self._describe(self._line) if self._line else "–"
        painter.text(words, field, size=theme.LARGE, colour=theme.BRIGHT, align="centre")
        painter.button(painter.caption("", undo), "Undo", partial(self.act, Undo()))
        if view.can_skip:
            press, cell = partial(self.act, Skip()), painter.caption("", skip)
            look: Look = "chosen" if view.skipped else "plain"
            painter.button(cell, "Not measurable", press, key="N", look=look)
        self.draw_confirm(painter, painter.caption("", confirm))

    def _describe(self, line: DrawLine) -> str:
        return describe_length(line, self.cases[0])
