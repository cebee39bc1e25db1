"""Two images that take turns in one place, by hand or automatically."""

from dataclasses import replace
from functools import partial

from pygame import Rect, Surface

from reader.kiosk import theme
from reader.kiosk.events import Event, Keystroke, Move, Press, scale_steps
from reader.kiosk.flicker import FlickerTimer
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.views.base import TrialContext
from reader.kiosk.views.workstation import WorkstationView
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action, Choose, MarkBest, Toggle
from reader.tasks.base import Task
from reader.tasks.machine import Flicker
from reader.viewer.viewport import Viewport

FIRST_LOOK_SECONDS = 0.05
"""An answer waits so long after an image first appears: enough for any monitor to show it."""

_RATES = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30)


def flicker_keys(task: Task) -> list[Hint]:
    """The keys of automatic flicker, if the task has it."""
    return [("A", "auto flicker"), ("S F", "slower, faster")] if task.presentation.flicker else []


class FlickeringView(WorkstationView):
    """Takes no answer about an image that has not been on the screen."""

    wheel_zooms = False

    def __init__(self, context: TrialContext) -> None:
        self.timer = FlickerTimer(frame_seconds=context.console.screen.frame_seconds, vsync=False)
        super().__init__(context)
        limit = self.shown.max_flicker
        self.seen: set[int] = set()
        """The slots that have been presented."""
        start, fixed = self.shown.flicker, self.shown.fixed_flicker
        slower = (rate for rate in _RATES if rate < limit)
        self._rates = sorted({start, limit, *slower}) if start and not fixed else []
        self._rate = context.preferences.flicker_rates.get(context.task.title, start)
        self.automatic = bool(start) and (fixed or context.preferences.automatic_flicker)
        self._presented_pair, self._looked_at = self.pair, 0.0
        self._toggles = 0
        self._timed_change = False
        self._label_area = Rect(0, 0, 0, 0)
        self._label_stale = False

    @property
    def pair(self) -> tuple[int, int]:
        """The slots that take turns."""
        pair = self.machine.view.pair
        assert pair is not None
        return pair

    @property
    def seen_both(self) -> bool:
        """Whether both have reached the screen."""
        return self.seen.issuperset(self.pair)

    def viewports_at(self, slot: int) -> list[Viewport]:
        """The viewports as they are while one of the pair is on screen."""
        return [replace(self.viewport, slot=slot)]

    def lay_out(self) -> None:
        screen = self.context.console.screen
        self.timer.frame_seconds, self.timer.vsync = screen.frame_seconds, screen.vsync
        super().lay_out()

    def grid_changed(self) -> None:
        super().grid_changed()
        self._sides = self.canvas, self.new_canvas()
        self._prepare_both()

    def draw_images(self, screen: Surface) -> None:
        """Each side has a canvas of its own, so that a toggle is one plain copy."""
        self.canvas = self._sides[self.pair.index(self.machine.view.slot)]
        super().draw_images(screen)

    def conduct(self) -> Conduct:
        conduct, timer = super().conduct(), self.timer
        details = {
            **conduct.details,
            "late_frames": timer.late_frames,
            "flicker_rate": self._rate if timer.intervals_ms else None,
            "flicker_interval_ms": timer.mean_interval_ms,
            "flicker_intervals_ms": list(timer.intervals_ms),
        }
        return replace(conduct, toggles=self._toggles, details=details)

    def act(self, action: Action) -> None:
        if isinstance(action, Choose | MarkBest) and not self.seen_both:
            self.notice = Flicker.SEE_BOTH
            self.refresh()
        else:
            super().act(action)

    def toggle(self) -> None:
        """The reader's own toggle. It also stops automatic flicker for this trial."""
        if self.automatic:
            self.set_automatic(False)
        if self.notice or self.machine.view.notice:
            self.notice = ""
            self.refresh()
        self._change_image()

    def clicked(self, press: Press) -> None:
        if press.button == "left":
            self.toggle()

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("space"):
                self.toggle()
            case Keystroke("a") if self._rates:
                self._switch_automatic()
            case Keystroke("s" | "f" as name) if self._rates:
                self._step_rate(1 if name == "f" else -1)
            case _:
                super().press_key(key)

    def entered(self) -> None:
        super().entered()
        self.set_automatic(self.automatic)

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        if self.result is None and self.timer.due(now):
            # The machine forgets its notice at any action, but the reader has yet to read it.
            self.notice = self.notice or self.machine.view.notice
            self._timed_change = True
            self._change_image()

    def presented(self, now: float) -> None:
        super().presented(now)
        self.timer.flipped(now, changed=self._timed_change)
        self._timed_change, self.wake_at = False, self.timer.wake_at
        slot = self.machine.view.slot
        if slot not in self.seen or self.pair != self._presented_pair:
            self._looked_at = now + FIRST_LOOK_SECONDS
        self.seen.add(slot)
        self._presented_pair = self.pair

    def defers(self, event: Event, now: float) -> bool:
        browsing = len(self.seen) > 1 and (scale_steps(event) or isinstance(event, Move))
        return now < self._looked_at and not browsing

    def settle(self) -> None:
        if not self.scrolling and (self.gesture is None or self.automatic):
            self._prepare_both()

    def draw(self, painter: Painter) -> None:
        super().draw(painter)
        if self._label_stale:
            self.draw_label(painter, self._label_area)

    def draw_label(self, painter: Painter, area: Rect) -> None:
        """Name the image on screen. This is all that a toggle changes in the panel."""
        self._label_area, self._label_stale = area, False
        painter.clear(area, theme.PANEL)
        painter.button(area, self.machine.view.label, self.toggle, look="outline", size=17)

    def draw_tools(self, painter: Painter, area: Rect) -> None:
        if not self._rates:
            return
        switch, slower, rate, faster = split(area, [3.24, 1, 2.08, 1], painter.px(5))
        look: Look = "chosen" if self.automatic else "plain"
        painter.button(switch, "Auto flicker", self._switch_automatic, look=look, size=theme.SMALL)
        painter.button(slower, "−", partial(self._step_rate, -1))
        painter.text(f"{self._rate:g} / s", rate, size=13, align="centre")
        painter.button(faster, "+", partial(self._step_rate, 1))

    def _prepare_both(self) -> None:
        for canvas, slot in zip(self._sides, self.pair, strict=True):
            canvas.prepare(self.viewports_at(slot))

    def _change_image(self) -> None:
        self.machine.act(Toggle())
        self._toggles += 1
        self.changed = self._label_stale = True
        if self.notice == Flicker.SEE_BOTH:
            self.notice = ""
            self.refresh()

    def set_automatic(self, automatic: bool) -> None:
        """Start or stop automatic flicker."""
        self.automatic = automatic
        self.timer.run_at(self._rate if automatic else None)
        self.every_frame = automatic and self.context.console.screen.vsync
        self.refresh()

    def _switch_automatic(self) -> None:
        self.context.preferences.automatic_flicker = not self.automatic
        self.set_automatic(not self.automatic)

    def _step_rate(self, steps: int) -> None:
        assert self._rate is not None
        index = min(max(self._rates.index(self._rate) + steps, 0), len(self._rates) - 1)
        self._rate = self._rates[index]
        self.context.preferences.flicker_rates[self.context.task.title] = self._rate
        self.set_automatic(self.automatic)
