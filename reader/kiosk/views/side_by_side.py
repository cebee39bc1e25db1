"""Choosing between versions, or ranking them, while all are on the screen."""

from functools import partial

from pygame import Rect

from reader.kiosk.events import Keystroke
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.views.workstation import WorkstationView
from reader.tasks.actions import Choose, Undo
from reader.tasks.base import Task
from reader.tasks.ranking import OrderView
from reader.viewer.viewport import Viewport


class _OptionsView(WorkstationView):
    """A digit or a button picks an option. A click on an image, where drags begin, does not."""

    def press_key(self, key: Keystroke) -> None:
        if key.digit is not None and not key.control:
            self.act(Choose(key.digit - 1))
        else:
            super().press_key(key)

    def is_chosen(self, option: int) -> bool:
        """Whether an option's button is lit."""
        return option == self.machine.view.chosen

    def draw_options(self, painter: Painter, area: Rect, caption: str) -> None:
        """A button for each."""
        options = self.machine.view.options
        cells = split(painter.caption(caption, area), [1] * len(options), painter.px(4))
        for index, (option, cell) in enumerate(zip(options, cells, strict=True)):
            look: Look = "chosen" if self.is_chosen(index) else "plain"
            press = partial(self.act, Choose(index))
            painter.button(cell, option, press, key=str(index + 1), look=look)


class ChoiceView(_OptionsView):
    """Two images and two answers, and perhaps a confidence."""

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        shown = task.presentation
        return [
            ("1 2", " or ".join(shown.options)),
            *([("← →", "confidence")] if shown.scales else []),
            ("Enter", "confirm"),
        ]

    def is_picked(self, viewport: Viewport) -> bool:
        view = self.machine.view
        return view.options == view.labels and view.chosen == viewport.slot

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        weights = [30, 38, 12] if self.machine.view.scale else [44, 20, 16]
        options, scale, confirm = split(area, weights, painter.px(16))
        self.draw_options(painter, options, "Your answer")
        self.draw_scale(painter, scale)
        self.draw_confirm(painter, painter.caption("", confirm))


class OrderingView(_OptionsView):
    """The images are picked from best to worst, and each shows its rank."""

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        return [("1–4", "next best"), ("Backspace", "undo"), ("Enter", "confirm")]

    @property
    def _order(self) -> tuple[int, ...]:
        view = self.machine.view
        assert isinstance(view, OrderView)
        return view.order

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("backspace" | "delete") | Keystroke("z", control=True):
                self.act(Undo())
            case _:
                super().press_key(key)

    def is_chosen(self, option: int) -> bool:
        return option in self._order

    def is_picked(self, viewport: Viewport) -> bool:
        return self.is_chosen(viewport.slot)

    def caption_of(self, viewport: Viewport) -> str:
        name = super().caption_of(viewport)
        if viewport.slot not in self._order:
            return name
        return f"{name}    Rank {self._order.index(viewport.slot) + 1}"

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        options, undo, confirm = split(area, [56, 10, 14], painter.px(16))
        self.draw_options(painter, options, "Best first")
        look: Look = "plain" if self._order else "dim"
        painter.button(painter.caption("", undo), "Undo", partial(self.act, Undo()), look=look)
        self.draw_confirm(painter, painter.caption("", confirm))
