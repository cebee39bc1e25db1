"""Two images and two answers: 2afc, original-revealed, same-different and ranking."""

from functools import partial

from pygame import Rect

from reader.kiosk.events import Keystroke
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.views.base import Exit
from reader.kiosk.views.flickering import FlickeringView, flicker_keys
from reader.tasks.actions import Action, Choose, Undo
from reader.tasks.base import Task


class PairView(FlickeringView):
    """Pick one of two answers, and perhaps a confidence."""

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        shown = task.presentation
        first, second = shown.options
        return [
            ("Space", "other image"),
            ("1 2", f"{first} or {second}"),
            *([("← → Wheel", "confidence")] if shown.scales else []),
            ("Enter", "confirm"),
            *flicker_keys(task),
        ]

    def press_key(self, key: Keystroke) -> None:
        if key.name in ("1", "2") and not key.control:
            self.act(Choose(int(key.name) - 1))
        else:
            super().press_key(key)

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        view = self.machine.view
        weights = [13, 25, 31, 11] if view.scale else [16, 40, 8, 16]
        label, options, scale, confirm = split(area, weights, painter.px(16))
        self.draw_label(painter, painter.caption("Displayed", label))
        cells = split(painter.caption("Your answer", options), [1, 1], painter.px(4))
        for index, (option, cell) in enumerate(zip(view.options, cells, strict=True)):
            look: Look = "chosen" if index == view.chosen else "plain"
            press = partial(self.act, Choose(index))
            painter.button(cell, option, press, key=str(index + 1), look=look)
        self.draw_scale(painter, scale)
        self.draw_confirm(painter, painter.caption("", confirm))


class RankingView(PairView):
    """A run of comparisons. A blank parts them, so that none flickers against the one before."""

    def press_key(self, key: Keystroke) -> None:
        if key.name == "backspace":
            self.act(Undo())
        else:
            super().press_key(key)

    def act(self, action: Action) -> None:
        before = self.machine.draft
        super().act(action)
        if self.result is None and self.machine.draft != before:
            self.seen.clear()
            self.leave(Exit.BLANK)
