"""An image that builds up until the reader stops it."""

import math
from dataclasses import replace
from functools import partial

from pygame import Surface

from reader.kiosk import theme
from reader.kiosk.events import Keystroke, Press
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.views.base import COMMON_KEYS, Exit, TrialContext, redo_keys
from reader.kiosk.views.viewing import ImageView
from reader.tasks.actions import Choose, Confirm, Receive, Stop
from reader.tasks.base import Task
from reader.tasks.recognition import RecognitionView
from reader.viewer.timetable import Timetable

_COMPLETE = "The image is complete."
_SHOWN_AGAIN = "This trial was interrupted. It is shown again, and marked in the results."


class TransmissionView(ImageView):
    """Shows no time, byte count or overview: nothing but the image says how much has arrived."""

    keys_during_drag = True

    def __init__(self, context: TrialContext) -> None:
        self._timetable: Timetable | None = None
        super().__init__(context)
        self.active.frame = self._state.frame
        self.canvas.prepare([self.active])

    @classmethod
    def keys(cls, task: Task) -> list[Hint]:
        shown = task.presentation
        first, second = shown.options
        return [
            ("Space Click", "stop the image"),
            ("1 2", f"{first} or {second}"),
            ("Enter", "confirm"),
            *redo_keys(task),
            *([] if shown.zoom_locked or shown.size else [("Wheel + −", "zoom")]),
        ]

    @property
    def _state(self) -> RecognitionView:
        view = self.machine.view
        assert isinstance(view, RecognitionView)
        return view

    @property
    def _complete(self) -> bool:
        return self.active.frame == self.active.frames[-1]

    def grid_changed(self) -> None:
        super().grid_changed()
        self._next_canvas = self.new_canvas()

    def entered(self) -> None:
        super().entered()
        self.act(Receive())  # On disk before any frame is seen.

    def presented(self, now: float) -> None:
        super().presented(now)
        if not self._state.running:
            return
        if self._timetable is None:
            screen, transmission = self.context.console.screen, self.shown.transmission
            assert transmission is not None
            self._timetable = Timetable(
                first=self.active.frame,
                last=self.active.frames[-1],
                period=1 / transmission.frames_per_second,
                start=now,
                refresh=screen.frame_seconds,
                vsync=screen.vsync,
            )
        elif self.active.frame > self._timetable.frame:
            self._timetable.advanced(now)
        self.wake_at = self._timetable.wake_at

    def tick(self, now: float, idle: float) -> None:
        timetable = self._timetable
        # A reader who watches the image arrive touches nothing, and is not idle.
        super().tick(now, min(idle, now - timetable.shown_at) if timetable else idle)
        if self.result is None and timetable and now >= timetable.wake_at:
            self.active.frame = timetable.frame + 1
            self.canvas, self._next_canvas = self._next_canvas, self.canvas
            self.changed = True
            if self._complete:
                self.refresh()

    def settle(self) -> None:
        """Draw the next frame ahead, so that showing it is one plain copy."""
        if self._timetable and not self._complete and self.gesture is None:
            self._next_canvas.prepare([replace(self.active, frame=self.active.frame + 1)])

    def leave(self, why: Exit) -> None:
        self._halt(interrupted=True)
        super().leave(why)

    def stop(self) -> None:
        """The reader's own stop. It does not count before the first frame has come."""
        if self.active.frame:
            self._halt(interrupted=False)

    def choose(self, option: int) -> None:
        """Give an answer, which stops the image too."""
        self.stop()
        self.act(Choose(option))

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("space", repeated=False):
                self.stop()
            case Keystroke("1" | "2" as name, control=False, repeated=False):
                self.choose(int(name) - 1)
            case Keystroke("enter"):
                self.act(Confirm())
            case _:
                super().press_key(key)

    def clicked(self, press: Press) -> None:
        if press.button == "left":
            self.stop()

    def draw_images(self, screen: Surface) -> None:
        if self._state.hidden:
            screen.fill(theme.BLACK, self.grid.area)
        else:
            super().draw_images(screen)

    def draw_panel(self, painter: Painter) -> None:
        layout, view = painter.layout, self._state
        self.draw_progress(painter, layout.panel)
        question = layout.question.copy()
        if notice := self.notice or view.notice or self._remark():
            used = painter.text(notice, question, colour=theme.WARNING, align="right")
            question.width = max(question.width - used.width - painter.px(16), 1)
        painter.paragraph(view.question, question, size=theme.LARGE, colour=theme.BRIGHT)
        stop, options, confirm = split(layout.controls, [20, 44, 16], painter.px(16))
        look: Look = "dim" if view.stopped else "primary"
        painter.button(painter.caption("", stop), "Stop", self.stop, key="Space", look=look)
        cells = split(painter.caption("Your answer", options), [1, 1], painter.px(4))
        for index, (option, cell) in enumerate(zip(view.options, cells, strict=True)):
            look = "chosen" if index == view.chosen else "plain"
            painter.button(cell, option, partial(self.choose, index), key=str(index + 1), look=look)
        self.draw_confirm(painter, painter.caption("", confirm))
        self.draw_status(painter, layout.status)
        painter.hints([*self.hints(), *COMMON_KEYS], layout.hints)

    def draw_readouts(self, painter: Painter) -> None:
        """There are none."""

    def _remark(self) -> str:
        if self._state.stopped:
            return ""
        return _COMPLETE if self._complete else _SHOWN_AGAIN * self._state.shown_again

    def _halt(self, *, interrupted: bool) -> None:
        kept, self._timetable, self.wake_at = self._timetable, None, math.inf
        if kept is not None:
            stop = Stop(
                frame=kept.frame,
                seconds=self.context.console.now() - kept.start,
                late_frames=kept.late_frames,
                delay_ms=1000 * kept.delay,
                longest_delay_ms=1000 * kept.longest_delay,
                interrupted=interrupted,
            )
            self.act(stop)
