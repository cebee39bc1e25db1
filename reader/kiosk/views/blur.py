"""Matching: the test image against one grade of blur or noise at a time."""

from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Keystroke
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.views.base import Exit, TrialContext
from reader.kiosk.views.flickering import FlickeringView, flicker_keys
from reader.tasks.actions import Action, MarkBest, SetValue, Step
from reader.tasks.base import Task
from reader.tasks.matching import MatchingView


class BlurMatchView(FlickeringView):
    """Step through the grades and mark the best."""

    takes_numbers = True

    def __init__(self, context: TrialContext) -> None:
        super().__init__(context)
        self._confirmed = self._state.best
        self._warned = False

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        return [
            ("Space", "other image"),
            ("← → Wheel", "grade"),
            ("M", "mark as best"),
            *([("H", "half a grade higher")] if task.presentation.half_grades else []),
            ("Enter", "confirm"),
            *([("PgUp PgDn", "previous, next")] if task.can_revisit else []),
            *flicker_keys(task),
        ]

    @property
    def _state(self) -> MatchingView:
        view = self.machine.view
        assert isinstance(view, MatchingView)
        return view

    def act(self, action: Action) -> None:
        self._warned = False
        super().act(action)
        # A step made while the test image stays on show would seem to do nothing.
        if isinstance(action, Step | SetValue) and not self.automatic and self._state.slot == 0:
            self.toggle()

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("m" | "h" as name):
                self.act(MarkBest(half=name == "h"))
            case Keystroke("pageup" | "pagedown" as name, repeated=False):
                self._go(Exit.PREVIOUS if name == "pageup" else Exit.NEXT)
            case _:
                super().press_key(key)

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        view = self._state
        assert view.scale is not None
        label, scale, marks, confirm = split(area, [12, 44, 16, 10], painter.px(12))
        self.draw_label(painter, painter.caption("Displayed", label))
        self.draw_scale(painter, scale)
        best = "Nothing marked" if view.best is None else f"Best: grade {view.best:g}"
        row = painter.caption(best, marks)
        whole, half = split(row, [3, 1.2], painter.px(4)) if view.half_grades else (row, None)
        painter.button(whole, "Mark as best", partial(self.act, MarkBest()), size=13)
        if half:
            painter.button(half, "+½", partial(self.act, MarkBest(half=True)), size=13)
        if view.best is not None:
            mark = Rect(0, scale.bottom + painter.px(3), painter.px(18), painter.px(4))
            pitch = (scale.width + painter.px(4)) / view.scale.high
            mark.centerx = scale.left + round((view.best - 0.5) * pitch) - painter.px(2)
            painter.box(mark, theme.WARNING)
        self.draw_confirm(painter, painter.caption("", confirm))

    def draw_status(self, painter: Painter, area: Rect) -> None:
        if not self.context.task.can_revisit:
            super().draw_status(painter, area)
            return
        back, on, rest = split(area, [1, 1, 9], painter.px(5))
        steps = zip((back, on), ("←", "→"), (Exit.PREVIOUS, Exit.NEXT), strict=True)
        for (cell, label, way), allowed in zip(steps, self.context.can_step, strict=True):
            painter.button(cell, label, partial(self._go, way), look="plain" if allowed else "dim")
        super().draw_status(painter, rest)

    def _go(self, way: Exit) -> None:
        best = self._state.best
        if not self.context.task.can_revisit:
            self.notice = "This study does not allow going back."
        elif not self.context.can_step[way is Exit.NEXT]:
            forward = "Mark a grade and confirm it first."
            self.notice = forward if way is Exit.NEXT else "There is no earlier trial."
        elif self._warned or (best is not None and best == self._confirmed):
            self.leave(way)
        else:
            self._warned = True
            problem = "Nothing is marked" if best is None else "Your mark is not confirmed"
            self.notice = f"{problem}. Press again to leave."
        self.refresh()
