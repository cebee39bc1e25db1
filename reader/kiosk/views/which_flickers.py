"""Two panels that change together, in one of which the image does not differ."""

import math
from dataclasses import replace

from pygame import Rect, Surface

from reader.kiosk import theme
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.views.base import TrialContext
from reader.kiosk.views.flickering import FlickeringView
from reader.kiosk.views.side_by_side import ChoiceView
from reader.tasks.actions import Toggle
from reader.tasks.base import Task
from reader.tasks.layout import place_name
from reader.viewer.viewport import Viewport

_TIME_UP = "The viewing time is over. Give your answer."


class WhichFlickersView(FlickeringView, ChoiceView):
    """A change is one copy of the whole image area, so it treats both panels alike."""

    def __init__(self, context: TrialContext) -> None:
        super().__init__(context)
        # A redo gives no second look. A trial that is resumed in a later sitting starts afresh.
        used = context.earlier.get("seconds", 0) if any(context.can_step) else 0
        self._allowed: float = (self.shown.viewing_seconds or math.inf) - used
        self._time_up = False
        if self._allowed <= 0:
            self._end_viewing()

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        return ChoiceView.answer_keys(task)

    def viewports_at(self, slot: int) -> list[Viewport]:
        panels = enumerate(self.grid.viewports)
        return [replace(each, slot=slot and slot + place) for place, each in panels]

    def follow_machine(self) -> None:
        wanted = self.viewports_at(self.machine.view.slot)
        for viewport, now in zip(self.grid.viewports, wanted, strict=True):
            viewport.slot = now.slot

    def caption_of(self, viewport: Viewport) -> str:
        return place_name(self.grid.viewports.index(viewport))

    def is_picked(self, viewport: Viewport) -> bool:
        return self.machine.view.chosen == self.grid.viewports.index(viewport)

    def toggle(self) -> None:
        """The reader has no control of the flicker."""

    def draw_label(self, painter: Painter, area: Rect) -> None:
        """Nothing outside the panels changes with them."""

    def entered(self) -> None:
        super().entered()
        if self._time_up:
            self.set_automatic(False)

    def next_wake(self) -> float:
        left = math.inf if self._time_up else self._allowed - self.seconds
        return min(super().next_wake(), self.context.console.now() + left)

    def tick(self, now: float, idle: float) -> None:
        if not self._time_up and self.seconds >= self._allowed:
            self._end_viewing()
        super().tick(now, idle)

    def draw_images(self, screen: Surface) -> None:
        if self._time_up:
            screen.fill(theme.BLACK, self.grid.area)
        else:
            super().draw_images(screen)

    def draw_overlays(self, painter: Painter) -> None:
        if self._time_up:
            area = Rect(self.grid.area)
            painter.text(_TIME_UP, area, size=theme.LARGE, colour=theme.MUTED, align="centre")

    def _end_viewing(self) -> None:
        self._time_up = True
        self.play(False)
        self.set_automatic(False)
        if not self.seen_both:  # Or no answer could ever be given.
            self.machine.act(Toggle())
            self.seen.update(self.pair)
