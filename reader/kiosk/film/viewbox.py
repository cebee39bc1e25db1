"""A film on the viewbox with its tools: pencil, caliper and magnifier."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

from pygame import Rect

from reader.images.window import Window
from reader.kiosk import theme
from reader.kiosk.events import Event, Keystroke, Move, Press
from reader.kiosk.film.panel import Panel
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.render.canvas import Canvas
from reader.kiosk.render.film import draw_film, draw_lens
from reader.kiosk.render.lengths import Length, draw_lengths, ends_on_screen
from reader.kiosk.tools.caliper import REACH, MeasureGesture, describe_length, grabbed_end
from reader.kiosk.tools.gesture import Gesture
from reader.kiosk.tools.pencil import Stroke
from reader.kiosk.views.annotating import AnnotatedView
from reader.kiosk.views.base import COMMON_KEYS, TrialContext
from reader.kiosk.views.viewing import window_keys
from reader.tasks.actions import Action, Cancel, DrawLine, EraseMark, Undo
from reader.tasks.base import Task
from reader.tasks.marking import Mark, MarkingMachine, PageView
from reader.tasks.presentation import Presentation
from reader.viewer.film_page import FilmPage
from reader.viewer.geometry import Area, Placement, Point
from reader.viewer.viewport import Viewport

HASTE_SECONDS = 0.5
"""A decision this soon after its question came on screen is a key or button pressed twice."""

_MEASURING = "Caliper: drag to measure. C returns to the pencil."


def tool_keys(task: Task) -> list[Hint]:
    """The keys that every film has."""
    return [
        ("Wheel + −", "zoom"),
        ("M", "magnifier"),
        ("C", "caliper"),
        ("Right-click Del", "erase a mark"),
        ("Backspace", "undo"),
        ("Middle-drag", "move the film"),
        ("Shift+arrows", "move the film"),
        *window_keys(task.presentation),
    ]


class Viewbox(AnnotatedView):
    """A subclass adds its words, its answer's buttons and their keys."""

    machine: MarkingMachine
    plays_at_once = drag_scrolls = False

    def __init__(self, context: TrialContext, shown: Presentation | None = None) -> None:
        super().__init__(context, shown)
        self._lines: list[tuple[int, DrawLine]] = []
        """The caliper's, each with its slot. They are not recorded."""
        self._measuring = self._magnifying = False
        for slot, (center, width) in self.machine.windows.items():
            self.grids[0].viewports[slot].window = Window(center=center, width=width)
        self.canvas.prepare(self.grid.viewports)  # Now, while the screen is blank.

    @classmethod
    def panel_area(cls, painter: Painter) -> Rect:
        return Panel.of(painter).whole

    @property
    def state(self) -> PageView:
        """The marks, and which is selected."""
        return self.machine.view

    @abstractmethod
    def prompt_line(self) -> tuple[str, theme.Colour]:
        """The panel's first line."""

    @abstractmethod
    def draw_answer(self, painter: Painter, area: Rect) -> None:
        """Draw the buttons beside the tools."""

    def lay_out(self) -> None:
        super().lay_out()
        self.panel = Panel.of(self.painter)

    def new_canvas(self) -> Canvas:
        if not isinstance(self.grid, FilmPage):
            return super().new_canvas()
        images = [self.series_of(viewport) for viewport in self.grid.viewports]
        film = partial(draw_film, self.painter, self.grid, images, self.context.caption)
        return Canvas(self.grid.area, self.renderers, film)

    def annotations(self) -> tuple[Mark, ...]:
        return self.state.marks

    def act(self, action: Action) -> None:
        """Go to a mark that is undone or asked about, so that nothing changes out of sight."""
        before = self.state
        super().act(action)
        after = self.state
        changed = [mark for mark in after.marks if mark not in before.marks]
        changed += [mark for mark in before.marks if mark not in after.marks]
        if after.notice and after.selected is not None and not self.notice:
            changed = [after.marks[after.selected]]
        if changed:
            self.reveal(changed[0])

    def respond(self, event: Event) -> None:
        self.changed |= self._magnifying and isinstance(event, Move)
        super().respond(event)

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("m"):
                self._switch_magnifier()
            case Keystroke("c"):
                self._take_tool(measuring=not self._measuring)
            case Keystroke("f" | "home"):
                self.show_page()
            case Keystroke("delete"):
                self._erase(self.state.selected)
            case Keystroke("backspace") | Keystroke("z", control=True):
                self._undo()
            case _:
                super().press_key(key)

    def show_page(self) -> None:
        """Zoom out to the whole film."""
        self.grid.show_page()
        self.refresh()

    def begin_gesture(self, press: Press) -> Gesture:
        if press.button != "left":
            return super().begin_gesture(press)
        if self._measuring:
            return self._begin_measuring(press.position)
        return self.pencil(press, self.state.marks, self.act)

    def clicked(self, press: Press) -> None:
        if press.button == "right":
            self._erase(self.mark_at(self.state.marks, press.position))

    def windows_changed(self) -> None:
        first_views = (each for each in self.grids[0].viewports if each.view == 0)
        changed = ((each.slot, each.window) for each in first_views if each.window)
        self.machine.windows = {slot: (window.center, window.width) for slot, window in changed}
        self.act(Cancel())  # Any action has the draft saved.

    def draw_overlays(self, painter: Painter) -> None:
        gesture, pointer = self.gesture, self.pointer
        for viewport in self.grid.viewports:
            with self.within(viewport):
                self.draw_overlay(viewport, viewport.placement)
        if isinstance(gesture, Stroke) and gesture.dragging:
            self.draw_stroke()
        elif self._magnifying and not self.state.leaving and pointer:
            self._draw_lens(painter, pointer)

    def draw_overlay(self, viewport: Viewport, placement: Placement) -> None:
        """Draw what lies on one image, on the film or under the magnifier."""
        state, gesture, painter, lines = self.state, self.gesture, self.painter, self._lines
        self.draw_marks_on(viewport, placement, state.marks, state.selected)
        if isinstance(gesture, MeasureGesture) and gesture.line:
            lines = self._with_line(gesture.viewport.slot, gesture.given, gesture.line)
        lengths = [
            Length(line, describe_length(line, self.cases[slot]), earlier=number < len(lines))
            for number, (slot, line) in enumerate(lines, 1)
            if slot == viewport.slot and viewport.shows(line)
        ]
        others = [
            ends_on_screen(line, other.placement)
            for slot, line in lines
            for other in self.grid.viewports
            if other is not viewport and other.slot == slot and other.shows(line)
        ]
        draw_lengths(painter, lengths, placement, Area(*painter.surface.get_clip()), others)

    def draw_panel(self, painter: Painter) -> None:
        self.draw_progress(painter, self.panel.whole)
        self.draw_status(painter, self.panel.status)
        self.draw_controls(painter)

    def draw_controls(self, painter: Painter) -> None:
        """Draw all of the panel but the status."""
        panel = self.panel
        words, colour = (self.notice, theme.WARNING) if self.notice else self.prompt_line()
        if self._measuring and not (self.notice or self.state.notice):
            words, colour = _MEASURING, theme.WARNING
        painter.text(words, panel.words, size=16, colour=colour)
        self.draw_answer(painter, panel.answer)
        painter.hints([*self.hints(), *COMMON_KEYS], panel.hints)

    def draw_readouts(self, painter: Painter) -> None:
        if not self.state.leaving:
            readout = self.panel.readout
            painter.clear(readout, theme.PANEL)
            painter.text(self._readout(), readout, size=13, colour=theme.MUTED, align="right")
            painter.clear(self.panel.tools, theme.PANEL)
            self._draw_tools(painter)

    def _draw_lens(self, painter: Painter, centre: Point) -> None:
        if viewport := self.grid.at(centre):
            large, renderer = (
                viewport.magnified(self.shown.magnifier, centre),
                self.renderers.of(viewport),
            )
            self.usage.note_zoom(large.across, renderer.method(large))
            overlay = partial(self.draw_overlay, viewport, large)
            draw_lens(painter, viewport, renderer, large, centre, overlay)

    def _draw_tools(self, painter: Painter) -> None:
        state = self.state
        cells = split(self.panel.tools, [7, 7, 9, 0.4, 6, 6, 0.4, 3.4, 4.4, 3.4], painter.px(4))
        switches: tuple[tuple[str, Callable[[], None], bool], ...] = (
            ("Pencil", partial(self._take_tool, measuring=False), not self._measuring),
            ("Caliper", partial(self._take_tool, measuring=True), self._measuring),
            ("Magnifier", self._switch_magnifier, self._magnifying),
        )
        for cell, (label, switch, on) in zip(cells, switches, strict=False):
            painter.button(cell, label, switch, look="chosen" if on else "plain", size=13)
        enlarged = not self.grid.whole_page
        buttons: tuple[tuple[int, str, Callable[[], None], bool], ...] = (
            (4, "Erase", partial(self._erase, state.selected), state.selected is not None),
            (5, "Undo", self._undo, state.can_undo or bool(self._lines)),
            (7, "−", partial(self.zoom, -1, None), enlarged),
            (8, "Fit", self.show_page, enlarged),
            (9, "+", partial(self.zoom, 1, None), True),
        )
        for index, label, press, usable in buttons:
            painter.button(cells[index], label, press, look="plain" if usable else "dim", size=13)

    def _readout(self) -> str:
        zoom = f"×{self.grid.nearest(self.grid.area.center).placement.across:.3g}"
        changed = [each for each in (self.viewport_at_pointer, *self.grid.viewports) if each.window]
        return f"{self.describe_window(changed[0])}    {zoom}" if changed else zoom

    def _begin_measuring(self, start: Point) -> Gesture:
        viewport, reach = self.grid.nearest(start), self.painter.px(REACH)
        lines = (line for slot, line in reversed(self._lines) if slot == viewport.slot)
        held = next((n for n in lines if grabbed_end(n, viewport, start, reach) is not None), None)

        def keep(line: DrawLine) -> None:
            self._lines = self._with_line(viewport.slot, held, line)
            self.refresh()

        return MeasureGesture(start, viewport, held, reach, keep)

    def _with_line(
        self, slot: int, old: DrawLine | None, new: DrawLine
    ) -> list[tuple[int, DrawLine]]:
        return [*(each for each in self._lines if each != (slot, old)), (slot, new)]

    def _undo(self) -> None:
        if self._lines:
            self._lines.pop()
            self.refresh()
        else:
            self.act(Undo())

    def _erase(self, index: int | None) -> None:
        if index is not None:
            self.act(EraseMark(index))

    def _take_tool(self, *, measuring: bool) -> None:
        self._measuring, self._lines = measuring, []
        self.refresh()

    def _switch_magnifier(self) -> None:
        self._magnifying = not self._magnifying
        self.refresh()
