"""Rating one image on a scale."""

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Keystroke
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.scales import number_keys
from reader.kiosk.views.workstation import WorkstationView
from reader.tasks.actions import Undo
from reader.tasks.base import Task


class RatingView(WorkstationView):
    """One question at a time, under the same image."""

    takes_numbers = True

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        return [
            (number_keys(task.presentation.scales), "type the rating"),
            ("← →", "move along the scale"),
            ("Enter", "confirm"),
            *([("Backspace", "previous question")] if task.presentation.scales[1:] else []),
        ]

    def press_key(self, key: Keystroke) -> None:
        scale = self.machine.view.scale
        if key.name == "backspace" and not (scale and self.is_typing(key, scale)):
            self.act(Undo())
        else:
            super().press_key(key)

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        scale, confirm = split(area, [70, 12], painter.px(16))
        self.draw_scale(painter, scale)
        self.draw_confirm(painter, painter.caption("", confirm))

    def draw_tools(self, painter: Painter, area: Rect) -> None:
        if label := self.machine.view.label:
            words, back = split(area, [6, 4], painter.px(5))
            painter.text(label, words, size=13, colour=theme.MUTED)
            painter.button(back, "Back", lambda: self.act(Undo()), size=theme.SMALL)
