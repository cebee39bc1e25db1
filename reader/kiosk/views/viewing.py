"""What every view does with its images: draws them, and zooms, moves and windows them."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from pygame import Surface

from reader.images.window import Window
from reader.kiosk.events import ARROWS, Button, Event, Keystroke, Move, Press, Release, Wheel
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.render.canvas import Canvas
from reader.kiosk.render.image import ImageRenderer
from reader.kiosk.tools.gesture import Follow, Gesture
from reader.kiosk.views.base import TrialContext, TrialView
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action
from reader.tasks.presentation import Presentation
from reader.viewer.geometry import Point
from reader.viewer.screen import area_for, grid_for
from reader.viewer.usage import Usage
from reader.viewer.viewport import Viewport
from reader.viewer.windowing import dragged_window

_SHAKE = 4
_LOOK_SECONDS = 0.25
"""A window that is held so long in the course of a drag has been used."""
_AHEAD_SECONDS = 0.004


def window_keys(shown: Presentation) -> list[Hint]:
    """The keys that change the window, if a task allows that."""
    presets = len(shown.window_presets)
    return [
        *([("W", "next window")] if presets else []),
        *([("Right-drag", "window and level")] if shown.adjust_window else []),
        *([("R", "reset the window")] if shown.changes_window else []),
        *([(f"Ctrl+1–{presets}", "window presets")] if presets > 1 else []),
        *([("Ctrl+arrows", "window and level")] if shown.adjust_window else []),
    ]


class ImageView(TrialView):
    """A grid of viewports above a panel. Nothing in this class gives the machine an action."""

    keys_during_drag = False

    def __init__(self, context: TrialContext, shown: Presentation | None = None) -> None:
        super().__init__(context)
        self.shown = shown or context.task.presentation
        self.painter, self.pictures = context.console.painter, context.pictures.slots
        shapes = [picture.shape for picture in self.pictures]
        self.grid = grid_for(self.shown, shapes, context.cells, context.console.screen.size)
        self.pointer: Point | None = None
        self.gesture: Gesture | None = None
        self.usage = Usage()
        self._button: Button | None = None
        self._panel_stale = self._readouts_stale = True
        self.lay_out()

    def lay_out(self) -> None:
        """Make all that depends on the monitor. A subclass adds its own."""
        screen = self.context.console.screen
        self._laid_out_for = screen.size, screen.monitor, self.correction
        self.grid.lay_out(area_for(self.shown, screen.size))
        self.renderers = [ImageRenderer(picture, self.correction) for picture in self.pictures]
        self.canvas = self.new_canvas()
        self._ahead: Iterator[None] | None = None

    def new_canvas(self) -> Canvas:
        """A place to draw the grid."""
        return Canvas(self.grid.area, self.renderers)

    @abstractmethod
    def draw_panel(self, painter: Painter) -> None:
        """Draw the lower part of the screen."""

    @abstractmethod
    def draw_readouts(self, painter: Painter) -> None:
        """Clear and draw those parts of the panel that follow zoom, pan and window."""

    def draw_images(self, screen: Surface) -> None:
        """Draw the upper part of the screen."""
        self.canvas.show(screen, self.grid.viewports)

    def draw_overlays(self, painter: Painter) -> None:
        """Draw what lies on the images."""

    def draw(self, painter: Painter) -> None:
        self.draw_images(painter.surface)
        painter.surface.set_clip(self.grid.area)
        self.draw_overlays(painter)
        painter.surface.set_clip(None)
        if self._panel_stale:
            self.draw_panel(painter)
        if self._panel_stale or self._readouts_stale:
            self.draw_readouts(painter)
        self._panel_stale = self._readouts_stale = False

    def refresh(self) -> None:
        self.changed = self._panel_stale = True
        self._ahead = None

    def refresh_images(self) -> None:
        """Have only the images and the readouts drawn again."""
        self.changed = self._readouts_stale = True
        self._ahead = None

    def act(self, action: Action) -> None:
        super().act(action)
        self.refresh()

    def conduct(self) -> Conduct:
        conduct = super().conduct()
        zooms = {round(placement.across, 4) for placement in self.grid.placements}
        details = {**conduct.details, **self.usage.details()}
        return replace(conduct, zoom=zooms.pop() if len(zooms) == 1 else None, details=details)

    def entered(self) -> None:
        console = self.context.console
        if self._laid_out_for != (console.screen.size, console.screen.monitor, self.correction):
            self.lay_out()
        self._panel_stale, self.gesture, self.pointer = True, None, console.pointer

    def presented(self, now: float) -> None:
        super().presented(now)
        if self.gesture is None:
            self._note_usage()

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        if self.gesture and idle >= _LOOK_SECONDS:
            self._note_usage()

    def settle(self) -> None:
        """Resample for the next zoom and the first window, a little at a time."""
        if self._ahead is None:
            likely = (*self.grid.viewports, *self.grid.one_step_away())
            self._ahead = chain.from_iterable(
                self.renderers[each.slot].prepare(each.shape.size_at(each.camera.zoom))
                for each in likely
            )
        now = self.context.console.now
        until = now() + _AHEAD_SECONDS
        for _ in self._ahead if self.gesture is None else ():
            if now() >= until:
                break

    def respond(self, event: Event) -> None:
        match event:
            case Press() | Move() | Release():
                self._point(event)
            case _ if self.gesture and not self.keys_during_drag:
                pass
            case Wheel():
                self.pointer = event.position or self.pointer
                self.turn_wheel(event)
            case Keystroke():
                self.press_key(event)

    def turn_wheel(self, wheel: Wheel) -> None:
        """Zoom about the pointer."""
        self.zoom(1 if wheel.steps > 0 else -1, self.pointer)

    def press_key(self, key: Keystroke) -> None:
        """Take a key. A subclass takes its own, and passes on the rest."""
        match key:
            case Keystroke("+" | "-" as sign):
                free = self.viewport_at_pointer.free
                self.zoom(1 if sign == "+" else -1, self.pointer if free else None)
            case Keystroke("r"):
                self.set_windows(None)
            case Keystroke("w"):
                self.next_window()
            case Keystroke(digit=int(digit), control=True):
                for window in list(self.shown.window_presets.values())[digit - 1 : digit]:
                    self.set_windows(window)
            case Keystroke(name, control=True) if name in ARROWS:
                self._adjust_window(self.viewport_at_pointer, *(n / 50 for n in ARROWS[name]))
                self.windows_changed()
            case Keystroke(name, shift=True) if name in ARROWS:
                across, down = (-n * (self.grid.area.height // 8) for n in ARROWS[name])
                self._pan(self.viewport_at_pointer, (0, 0), (across, down))

    def begin_gesture(self, press: Press) -> Gesture:
        """The right button changes the window where it may; any other drag moves the image."""
        start, viewport = press.position, self.grid.nearest(press.position)
        click = partial(self.clicked, press)
        if press.button == "right" and self._adjustable(viewport):
            step = partial(self._drag_window, viewport)
            return Follow(start, self.shake, step, click=click, end=self.windows_changed)
        return Follow(start, self.shake, partial(self._pan, viewport), click=click)

    def clicked(self, press: Press) -> None:
        """A button went down and up on the images, with no drag."""

    def windows_changed(self) -> None:
        """The reader has finished a change of window."""

    @property
    def shake(self) -> int:
        """The pixels that a hand may move in a click."""
        return self.painter.px(_SHAKE)

    @property
    def viewport_at_pointer(self) -> Viewport:
        """The viewport that keys act on."""
        return self.grid.nearest(self.pointer or self.grid.area.center)

    def zoom(self, direction: int, about: Point | None) -> None:
        """Go one zoom in or out, about a point if that is on the images, or else the middle."""
        self.grid.zoom(direction, about if about and self.grid.area.contains(about) else None)
        self.refresh_images()

    def window_of(self, viewport: Viewport) -> Window:
        """The window in force."""
        return viewport.window or self.pictures[viewport.slot].mapping.window

    def set_windows(self, window: Window | None) -> None:
        """Give every image a window; with None, its prepared one."""
        for viewport in self.grid.viewports:
            if self.pictures[viewport.slot].values is not None:
                viewport.window = window
        self.windows_changed()
        self.refresh_images()

    def next_window(self) -> None:
        """Go through the presets, and after the last to the prepared window."""
        viewport, presets = self.viewport_at_pointer, list(self.shown.window_presets.values())
        prepared, window = self.pictures[viewport.slot].mapping.window, self.window_of(viewport)
        turns = presets if prepared in presets else [*presets, prepared]
        index = (turns.index(window) + 1) % len(turns) if window in turns else 0
        if presets:
            self.set_windows(presets[index] if index < len(presets) else None)

    def describe_window(self, viewport: Viewport) -> str:
        """Width and level, after the name of the preset that has them."""
        window = self.window_of(viewport)
        names = [name for name, preset in self.shown.window_presets.items() if preset == window]
        numbers = f"W {window.width:.5g}  L {window.center:.5g}".replace("-", "−")
        return "  ".join([*filter(str.isalpha, names[:1]), numbers])

    def _point(self, event: Press | Move | Release) -> None:
        self.pointer, gesture = event.position, self.gesture
        if isinstance(event, Press) and (gesture is None or event.button == self._button):
            on_images = self.grid.area.contains(event.position)
            self.gesture = self.begin_gesture(event) if on_images else None
            self._button = event.button
        elif gesture is not None:
            trail = event.trail if isinstance(event, Move) and gesture.follows_trail else ()
            for position in (*trail, event.position):
                if position != gesture.path[-1]:
                    gesture.move(position)
            self.changed |= gesture.dragging
            if isinstance(event, Release) and event.button == self._button:
                self.gesture = None
                gesture.finish()

    def _pan(self, viewport: Viewport, start: Point, end: Point) -> None:
        self.grid.pan(viewport, end[0] - start[0], end[1] - start[1])
        self.refresh_images()

    def _adjustable(self, viewport: Viewport) -> bool:
        return self.shown.adjust_window and self.pictures[viewport.slot].values is not None

    def _drag_window(self, viewport: Viewport, start: Point, end: Point) -> None:
        height = self.grid.area.height
        self._adjust_window(viewport, (end[0] - start[0]) / height, (end[1] - start[1]) / height)

    def _adjust_window(self, viewport: Viewport, across: float, down: float) -> None:
        if self._adjustable(viewport):
            prepared = self.pictures[viewport.slot].mapping.window
            window = dragged_window(self.window_of(viewport), prepared, across, down)
            self.grid.set_window(viewport, window)
            self.refresh_images()

    def _note_usage(self) -> None:
        several = len(self.grid.viewports) > 1
        for viewport in self.grid.viewports:
            if viewport.shown.clip(self.grid.area).empty:
                continue
            placement, slot = viewport.placement, viewport.slot
            self.usage.note_zoom(placement.across, self.renderers[slot].method(placement))
            if self.pictures[slot].levels.ndim == 2:
                cell = self.context.cells[slot] if several and viewport.window else None
                self.usage.note_window(self.window_of(viewport), cell)
