"""What every view does with its images: draws them, and zooms, moves and windows them."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from pygame import Rect, Surface

from reader.images.window import Window
from reader.kiosk import theme
from reader.kiosk.events import ARROWS, Button, Event, Keystroke, Move, Press, Release, Wheel
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.pictures import Correction
from reader.kiosk.render.canvas import Canvas
from reader.kiosk.render.image import Renderers
from reader.kiosk.tools.gesture import Follow, Gesture
from reader.kiosk.views.base import TrialContext, TrialView
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action
from reader.tasks.layout import place_name
from reader.tasks.machine import Geometry
from reader.tasks.presentation import Presentation
from reader.viewer.arrangement import arrange, spread
from reader.viewer.geometry import Area, Point
from reader.viewer.screen import area_for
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
        self.cases = context.pictures.geometries
        frames = [[series.frames for series in views] for views in context.pictures.series]
        area = self.grid_area(context.console.screen.size)
        self.grids = arrange(self.shown, self.cases, context.cells, area, frames)
        """One for each of an exam's views, unless those lie side by side."""
        for viewport in chain.from_iterable(grid.viewports for grid in self.grids):
            picture = context.pictures.of(viewport)
            viewport.prepared = None if picture.values is None else picture.mapping.window
        self.grid = self.grids[0]
        self.active = self.grid.viewports[0]
        """The viewport that the pointer was last over."""
        self.pointer: Point | None = None
        self.gesture: Gesture | None = None
        self.usage = Usage()
        self._button: Button | None = None
        self._panel_stale = self._readouts_stale = True
        self.lay_out()

    def lay_out(self) -> None:
        """Make all that depends on the monitor. A subclass adds its own."""
        screen = self.context.console.screen
        self._laid_out_for = self._display
        for grid in self.grids:
            spread(grid, self.grid_area(screen.size), screen.size, 2 if screen.spread else 1)
        self.renderers = Renderers(self.context.pictures, self._correction_of)
        self.grid_changed()

    def grid_changed(self) -> None:
        """Make all that depends on the grid on screen. A subclass adds its own."""
        self.canvas = self.new_canvas()
        self._ahead: Iterator[None] | None = None

    def images_area(self, screen: tuple[int, int]) -> Area:
        """The part of a screen of this size that is not the panel's."""
        return area_for(self.shown, screen)

    def grid_area(self, screen: tuple[int, int]) -> Area:
        """The part of that which the viewports share."""
        return self.images_area(screen)

    def turn_to(self, index: int) -> None:
        """Show another of the grids, as the reader last left it."""
        if self.grids[index] is not self.grid:
            self.grid, self.gesture = self.grids[index], None
            self.active = self.viewport_at_pointer
            self.grid_changed()
            self.refresh()

    def series_of(self, viewport: Viewport) -> Geometry:
        """The geometry of what a viewport shows."""
        return self.cases[viewport.slot].view(viewport.view)

    def caption_of(self, viewport: Viewport) -> str:
        """What stands above one of several viewports."""
        labels = self.machine.view.labels
        return labels[viewport.slot] if labels else place_name(viewport.slot)

    def is_picked(self, viewport: Viewport) -> bool:
        """Whether a viewport's caption is lit."""
        return False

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

    def draw_over_images(self, painter: Painter) -> None:
        """Draw all that is in the images' area but the images."""
        self.draw_overlays(painter)
        for viewport in self.grid.viewports if self.grid.heading else ():
            area, shown, height = viewport.area, viewport.shown, self.grid.heading
            caption = Rect(shown.left, shown.top - height, shown.width, height - painter.px(3))
            picked = self.is_picked(viewport)
            painter.surface.fill(theme.CHOSEN if picked else theme.PANEL, caption.inflate(-2, 0))
            painter.text(self.caption_of(viewport), caption, colour=theme.BRIGHT, align="centre")
            # Or two images that are cut off at their sides would run together.
            if area.left and viewport.placement.rect.left < area.left:
                painter.surface.fill(theme.LINE, (area.left, shown.top, 1, shown.height))

    def draw(self, painter: Painter) -> None:
        with painter.across_monitors():
            self.draw_images(painter.surface)
            painter.surface.set_clip(self.grid.area)
            self.draw_over_images(painter)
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
        if self.shown.monitors > 1:
            details["monitors"] = self.grid.monitors
        return replace(conduct, zoom=zooms.pop() if len(zooms) == 1 else None, details=details)

    def entered(self) -> None:
        console = self.context.console
        if self._laid_out_for != self._display:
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

    def likely_next(self) -> Iterable[Viewport]:
        """Viewports as the reader's next move may leave them."""
        return *self.grid.viewports, *self.grid.one_step_away()

    def settle(self) -> None:
        """Resample for the next zoom or slice and the first window, a little at a time."""
        if self._ahead is None:
            self._ahead = chain.from_iterable(
                self.renderers.of(each).prepare(
                    each.shape.size_at(each.camera.zoom),
                    values=len(each.frames) == 1 or each.window is not None,
                )
                for each in self.likely_next()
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

    def point_at(self, position: Point) -> None:
        """Note where the pointer is."""
        self.pointer = position
        if self.gesture is None and self.grid.area.contains(position):
            self.active = self.grid.nearest(position)

    def start_gesture(self, press: Press) -> Gesture:
        """What a press on the images begins."""
        return self.begin_gesture(press)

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
        return viewport.window or self.context.pictures.of(viewport).mapping.window

    def set_windows(self, window: Window | None) -> None:
        """Give every image a window; with None, its prepared one."""
        for viewport in self.grid.viewports:
            if viewport.prepared:
                viewport.window = window
        self.windows_changed()
        self.refresh_images()

    def next_window(self) -> None:
        """Go through the presets, and after the last to the prepared window."""
        viewport, presets = self.viewport_at_pointer, list(self.shown.window_presets.values())
        prepared, window = self.window_of(replace(viewport, window=None)), self.window_of(viewport)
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

    @property
    def _display(self) -> tuple[object, ...]:
        screen = self.context.console.screen
        corrections = self.correction, self.right_correction
        return screen.size, screen.monitor, screen.spread is None, *corrections

    def _correction_of(self, viewport: Viewport) -> Correction:
        on_right = self.grid.monitors > 1 and viewport.area.left >= self.grid.area.width // 2
        return self.right_correction if on_right else self.correction

    def _point(self, event: Press | Move | Release) -> None:
        self.point_at(event.position)
        gesture = self.gesture
        if isinstance(event, Press) and (gesture is None or event.button == self._button):
            on_images = self.grid.area.contains(event.position)
            self.gesture = self.start_gesture(event) if on_images else None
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
        return self.shown.adjust_window and viewport.prepared is not None

    def _drag_window(self, viewport: Viewport, start: Point, end: Point) -> None:
        height = self.grid.area.height
        self._adjust_window(viewport, (end[0] - start[0]) / height, (end[1] - start[1]) / height)

    def _adjust_window(self, viewport: Viewport, across: float, down: float) -> None:
        if self.shown.adjust_window and (prepared := viewport.prepared):
            window = dragged_window(self.window_of(viewport), prepared, across, down)
            self.grid.set_window(viewport, window)
            self.refresh_images()

    def _note_usage(self) -> None:
        several = self.shown.film and len(self.cases) > 1
        for viewport in self.grid.viewports:
            if viewport.shown.clip(self.grid.area).empty:
                continue
            placement, slot = viewport.placement, viewport.slot
            self.usage.note_zoom(placement.across, self.renderers.of(viewport).method(placement))
            if self.context.pictures.of(viewport).levels.ndim == 2:
                cell = self.context.cells[slot] if several and viewport.window else None
                self.usage.note_window(self.window_of(viewport), cell)
