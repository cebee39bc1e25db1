"""The comparison workstation of Slone et al. (Radiology 2000; 215:543), for any one-image task.

The image lies in the upper 80 % of the screen; overview, question and tools lie below.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import partial

from pygame import Rect, Surface

from reader.kiosk import theme
from reader.kiosk.events import Keystroke, Wheel, scale_steps
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.render.overview import Overview
from reader.kiosk.scales import draw_scale
from reader.kiosk.views.annotating import AnnotatedView
from reader.kiosk.views.base import COMMON_KEYS, TrialContext, redo_keys
from reader.kiosk.views.viewing import window_keys
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action, Advance, ClearValue, Confirm, SetValue, Step
from reader.tasks.base import Task
from reader.tasks.machine import Scale
from reader.tasks.presentation import Presentation
from reader.tasks.typed_number import TypedNumber
from reader.viewer.geometry import Point
from reader.viewer.viewport import Viewport


def _signed(shown: Presentation) -> bool:
    """Whether + and − begin a number, and so cannot zoom."""
    return any(scale.low < 0 for scale in shown.scales)


def _traits(viewport: Viewport) -> tuple[float, ...]:
    window = viewport.prepared
    return *viewport.shape.size, *((window.width, window.center) if window else ())


class WorkstationView(AnnotatedView):
    """One viewport, or several side by side. A subclass adds the answer's keys and controls."""

    keys_during_drag = True
    pan_gesture = "Drag"
    wheel_zooms = True
    """Over the image. Where it does not, it moves the scale from anywhere but in a series."""
    takes_numbers = False
    """Whether digits name a value of the scale."""

    def __init__(self, context: TrialContext) -> None:
        super().__init__(context)
        self._typed = TypedNumber()
        self._scale_area = Rect(0, 0, 0, 0)

    @property
    def viewport(self) -> Viewport:
        """The one that the readouts describe.

        Of versions side by side it is the same whatever their places, or its zoom and window would
        tell which lies where.
        """
        return self.active if len(self.cases) == 1 else max(self.grid.viewports, key=_traits)

    @property
    def _overviewed(self) -> Viewport:
        return self.active if len(self.cases) == 1 else self.grid.viewports[0]

    @classmethod
    @abstractmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        """The keys that lead to an answer."""

    @abstractmethod
    def draw_controls(self, painter: Painter, area: Rect) -> None:
        """Draw the answer's buttons."""

    def draw_tools(self, painter: Painter, area: Rect) -> None:
        """Draw the second row of tools, if the task has one."""

    @classmethod
    def keys(cls, task: Task) -> list[Hint]:
        shown, zoom = task.presentation, []
        if not (shown.zoom_locked or shown.size):
            signs = "Ctrl+plus Ctrl+minus" if _signed(shown) else "+ −"
            zoom = [(f"Wheel {signs}" if cls.wheel_zooms else signs, "zoom")]
            zoom += [("F", "fit")] if shown.zoom == "fit" else []
        pan = [(cls.pan_gesture, "move the image"), ("Shift+arrows", "move the image")]
        return [*cls.answer_keys(task), *redo_keys(task), *zoom, *window_keys(shown), *pan]

    def grid_changed(self) -> None:
        super().grid_changed()
        self._last_overview: tuple[tuple[int, int, int], Overview] | None = None
        self.follow_machine()
        self.canvas.prepare(self.grid.viewports)  # Now, while the screen is blank.
        self._overview()

    def draw_images(self, screen: Surface) -> None:
        self.follow_machine()
        super().draw_images(screen)

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        drawn = self._last_overview
        if self.browsable and drawn and drawn[0] != self._overview_key and not self.scrolling:
            self.refresh_images()

    def over_images(self, pointer: Point) -> bool:
        return super().over_images(pointer) or self.painter.layout.overview.collidepoint(pointer)

    def conduct(self) -> Conduct:
        conduct = super().conduct()
        if window := self.viewport.window:
            last = {"window_center": window.center, "window_width": window.width}
            return replace(conduct, details={**conduct.details, **last})
        return conduct

    def act(self, action: Action) -> None:
        typed = self._typed
        if isinstance(action, Confirm | Advance) and typed.text and not typed.begun:
            # A lone sign or point has left the earlier value standing, which is not what is meant.
            self.notice = f"{typed.text.replace('-', '−')} is not on the scale."
            self.refresh()
            return
        typed.text = ""
        super().act(action)

    def press_key(self, key: Keystroke) -> None:
        scale = self.machine.view.scale
        if key.name == "enter":
            self.act(Confirm())
        elif key.name == "f" and self.viewport.free and not self.viewport.locked:
            self._zoom_to(self.viewport.fit)
        elif scale and self.is_typing(key, scale):
            self._type(key, scale)
        elif scale and (steps := scale_steps(key)) and not self.is_scrolling_arrow(key):
            self.act(Step(steps))
        else:
            super().press_key(key)

    def is_typing(self, key: Keystroke, scale: Scale) -> bool:
        """Whether a key is part of a number."""
        if key.control or not self.takes_numbers:
            return False
        if key.name == "backspace":
            text = self._typed.text
            return bool(text) and (scale.continuous or len(text) > 1 or not self._typed.begun)
        sign = key.name in ("+", "-") and _signed(self.shown)
        return sign or key.name == "." or key.digit is not None

    def turn_wheel(self, wheel: Wheel) -> None:
        on_image = self.pointer is not None and self.over_images(self.pointer)
        if (self.wheel_zooms or self.browsable) and (on_image or self.gesture):
            super().turn_wheel(wheel)
        elif wheel.control:
            self.zoom(1 if wheel.steps > 0 else -1, None)
        elif self.machine.view.scale and self._wheel_is_for_scale():
            self.act(Step(wheel.steps))

    def draw_scale(self, painter: Painter, area: Rect) -> None:
        """Draw the machine's scale."""
        view, self._scale_area = self.machine.view, area

        def pick(value: float) -> None:
            self.act(SetValue(value))

        if view.scale:
            draw_scale(painter, area, view.scale, view.value, pick, typed=self._typed.text)

    def draw_panel(self, painter: Painter) -> None:
        layout, view = painter.layout, self.machine.view
        self.draw_progress(painter, layout.panel)
        question = layout.question.copy()
        if notice := self.notice or view.notice:
            used = painter.text(notice, question, colour=theme.WARNING, align="right")
            question.width = max(question.width - used.width - painter.px(16), 1)
        painter.paragraph(view.question, question, size=theme.LARGE, colour=theme.BRIGHT)
        self.draw_controls(painter, layout.controls)
        self.draw_status(painter, layout.status)
        self.draw_tools(painter, layout.tools[1])
        painter.hints(self.footer(), layout.hints)

    def footer(self) -> list[Hint]:
        """The keys that the last line of the panel names."""
        short = (hint for hint in self.hints() if not hint[0].startswith(("Shift+arrows", "Ctrl")))
        return [*short, *COMMON_KEYS]

    def draw_readouts(self, painter: Painter) -> None:
        layout = painter.layout
        painter.clear(layout.overview, theme.PANEL)
        painter.clear(layout.tools[0], theme.PANEL)
        self._overview().draw(painter, self._overviewed, self._centre_on)
        *cells, rest = split(layout.tools[0], [1, 1, 1, 4.2], painter.px(5))
        self._draw_zooms(painter, cells)
        self._draw_window(painter, rest)

    def _type(self, key: Keystroke, scale: Scale) -> None:
        typed, now = self._typed, self.context.console.now()
        if key.name == "backspace":
            typed.erase(now)
        else:
            typed.add(key.name, scale, now)
        text, value = typed.text, typed.value(scale)
        if typed.begun or key.name == "backspace":
            self.act(ClearValue() if value is None else SetValue(value))
        typed.text, number = text, text.replace("-", "−")
        if value is None and text:
            self.notice = f"{number} is not on the scale." if typed.begun else f"Typed: {number}"
        self.refresh()

    def _zoom_to(self, zoom: float) -> None:
        self.grid.zoom_to(self.viewport, zoom)
        self.refresh_images()

    def _centre_on(self, across: float, down: float) -> None:
        self.grid.centre_on(self.viewport, across, down)
        self.refresh_images()

    def _wheel_is_for_scale(self) -> bool:
        """A reader who has just clicked a zoom button turns the wheel to zoom."""
        if not (self.wheel_zooms or self.browsable):
            return True
        return self.pointer is not None and self._scale_area.collidepoint(self.pointer)

    def follow_machine(self) -> None:
        """Give the viewport the slot that the machine has on screen."""
        if not self.shown.side_by_side:
            self.viewport.slot = self.machine.view.slot

    @property
    def _overview_key(self) -> tuple[int, int, int]:
        pair, viewport = self.machine.view.pair, self._overviewed
        # It must not change with a toggle.
        return pair[0] if pair else viewport.slot, viewport.view, viewport.frame

    def _overview(self) -> Overview:
        key = self._overview_key
        if self._last_overview is None or self._last_overview[0] != key:
            viewport = replace(self._overviewed, slot=key[0])
            levels = self.context.pictures.overview(viewport)
            room = self.painter.layout.overview
            self._last_overview = key, Overview(levels, viewport.shape, room, self.correction)
        return self._last_overview[1]

    def _draw_zooms(self, painter: Painter, cells: list[Rect]) -> None:
        viewport = self.viewport
        magnification = f"{round(viewport.placement.across, 2):g}"
        if viewport.locked:
            fixed = f"×{magnification}, fixed"
            painter.text(fixed, cells[0].union(cells[2]), size=13, colour=theme.MUTED)
            return
        zooms = {f"×{zoom}": zoom for zoom in viewport.zooms}
        if viewport.free:
            zooms = {"Fit": viewport.fit, "×1": 1}
            readout = f"×{magnification}"
            painter.text(readout, cells[2], size=theme.SMALL, colour=theme.MUTED, align="centre")
        for (label, zoom), cell in zip(zooms.items(), cells, strict=False):
            look: Look = "chosen" if zoom == viewport.camera.zoom else "plain"
            painter.button(cell, label, partial(self._zoom_to, zoom), look=look, size=theme.SMALL)

    def _draw_window(self, painter: Painter, area: Rect) -> None:
        if self.viewport.prepared is None:
            return
        label = self.describe_window(self.viewport)
        if self.shown.window_presets:
            painter.button(area, label, self.next_window, size=theme.SMALL)
        elif self.viewport.window:
            painter.button(area, f"{label}  ↺", partial(self.set_windows, None), size=theme.SMALL)
        else:
            painter.text(label, area, size=theme.SMALL, colour=theme.MUTED, align="centre")
