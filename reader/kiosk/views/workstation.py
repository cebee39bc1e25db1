"""The comparison workstation of Slone et al. (Radiology 2000; 215:543), for any one-image task.

The image lies in the upper 80 % of the screen; overview, question and tools lie below.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import pygame
from pygame import Rect, Surface

from reader.kiosk import theme
from reader.kiosk.events import ARROWS, Button, Event, Key, Move, Press, Release, Wheel, scale_steps
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter, Target
from reader.kiosk.pictures import to_surface
from reader.kiosk.stage import Stage
from reader.kiosk.views.base import COMMON_KEYS, TrialContext, TrialView
from reader.kiosk.window import Point
from reader.kiosk.windowing import WINDOW_KEYS, dragged_window
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action, Confirm, Step
from reader.tasks.base import Task
from reader.tasks.viewing import ViewingTask

ZOOMS = (1, 2, 4)


@dataclass
class _Drag:
    button: Button
    start: Point
    last: Point
    moved: bool = False


def _zooms(task: Task) -> tuple[int, ...]:
    assert isinstance(task, ViewingTask)
    return (task.zoom,) if task.zoom_locked or task.size else ZOOMS


class WorkstationView(TrialView):
    """Zoom, pan and window. A subclass adds the answer's keys and controls."""

    sides = 1
    pan_gesture = "Drag"

    def __init__(self, context: TrialContext) -> None:
        super().__init__(context)
        assert isinstance(context.task, ViewingTask)
        painter = context.console.painter
        self.stage = Stage(
            painter.layout.image,
            context.pictures,
            like=painter.surface,
            zoom=context.task.zoom,
            sides=self.sides,
            correction=context.correction,
        )
        self.notice = ""
        """The view's own reason for not taking an action."""
        self._panel_stale = True
        self._zooms = _zooms(context.task)
        self._adjustable = context.pictures.slots[0].values is not None
        self._prepared_window = context.pictures.slots[0].image.mapping.window
        self._drag: _Drag | None = None
        self._overview, self._overview_place = self._fitted_overview(painter)

    @classmethod
    @abstractmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        """The keys that lead to an answer."""

    @abstractmethod
    def draw_controls(self, painter: Painter, area: Rect) -> None:
        """Draw the answer's buttons."""

    @classmethod
    def keys(cls, task: Task) -> list[Hint]:
        zoom = [("+ −", "zoom")] if len(_zooms(task)) > 1 else []
        pan = [(cls.pan_gesture, "move the image"), ("Shift+arrows", "move the image")]
        return [*cls.answer_keys(task), *zoom, *(WINDOW_KEYS if task.adjust_window else ()), *pan]

    def conduct(self) -> Conduct:
        conduct = super().conduct()
        details = dict(conduct.details)
        if window := self.stage.window:
            details |= {"window_center": window.center, "window_width": window.width}
        return replace(conduct, zoom=round(self.stage.magnification, 4), details=details)

    def act(self, action: Action) -> None:
        self.notice = ""
        super().act(action)
        self.refresh()

    def refresh(self) -> None:
        """Have the image and the whole panel drawn again."""
        self.changed = self._panel_stale = True

    def entered(self) -> None:
        self._panel_stale, self._drag = True, None

    def respond(self, event: Event) -> None:
        match event:
            case Key("enter"):
                self.act(Confirm())
            case Key("+" | "-" as sign):
                self._step_zoom(1 if sign == "+" else -1)
            case Wheel(steps, control=True):
                self._step_zoom(1 if steps > 0 else -1)
            case Key("r"):
                self._reset_window()
            case Key(name, control=True) if name in ARROWS:
                self._adjust_window(*(sign / 50 for sign in ARROWS[name]))
            case Key(name, shift=True) if name in ARROWS:
                self.stage.pan(*(sign * self.stage.area.height / 8 for sign in ARROWS[name]))
                self.refresh()
            case Press() | Move() | Release():
                self._point(event)
            case _ if (steps := scale_steps(event)) and self.machine.view.scale:
                self.act(Step(steps))

    def clicked(self) -> None:
        """The image was clicked, not dragged."""

    def draw(self, painter: Painter) -> None:
        self.draw_image(painter)
        if self._panel_stale:
            self._panel_stale = False
            self._draw_panel(painter)

    def draw_image(self, painter: Painter) -> None:
        """Draw the upper part of the screen."""
        self.stage.draw(painter.surface, self.machine.view.slot)

    def draw_tools(self, painter: Painter, area: Rect) -> None:
        """Draw the second row of tools, if the task has one."""

    def _point(self, event: Press | Move | Release) -> None:
        drag = self._drag
        if isinstance(event, Press):
            on_image = self.stage.area.collidepoint(event.position)
            self._drag = _Drag(event.button, event.position, event.position) if on_image else None
        elif drag and isinstance(event, Release):
            self._drag = None
            if drag.button == "left" and not drag.moved:
                self.clicked()
        elif drag and (drag.moved or math.dist(drag.start, event.position) > 4):
            across, down = event.position[0] - drag.last[0], event.position[1] - drag.last[1]
            drag.last, drag.moved = event.position, True
            if drag.button == "right" and self._adjustable:
                self._adjust_window(across / self.stage.area.height, down / self.stage.area.height)
            else:
                self.stage.pan(-across, -down)
                self.refresh()

    def _set_zoom(self, zoom: int) -> None:
        self.stage.zoom = zoom
        self.refresh()

    def _step_zoom(self, steps: int) -> None:
        index = self._zooms.index(self.stage.zoom) + steps
        if 0 <= index < len(self._zooms):
            self._set_zoom(self._zooms[index])

    def _adjust_window(self, across: float, down: float) -> None:
        if self._adjustable:
            window = self.stage.window or self._prepared_window
            self.stage.window = dragged_window(window, self._prepared_window, across, down)
            self.refresh()

    def _reset_window(self) -> None:
        self.stage.window = None
        self.refresh()

    def _draw_panel(self, painter: Painter) -> None:
        layout, view = painter.layout, self.machine.view
        self.draw_progress(painter, layout.panel)
        self._draw_overview(painter)
        question = layout.question.copy()
        if notice := self.notice or view.notice:
            used = painter.text(notice, question, colour=theme.WARNING, align="right")
            question.width = max(question.width - used.width - painter.px(16), 1)
        painter.paragraph(view.question, question, size=theme.LARGE, colour=theme.BRIGHT)
        self.draw_controls(painter, layout.controls)
        self.draw_status(painter, layout.status)
        self._draw_zoom_and_window(painter, layout.tools[0])
        self.draw_tools(painter, layout.tools[1])
        keys = [hint for hint in self.keys(self.context.task) if not hint[0].startswith("Shift")]
        painter.hints([*keys, *COMMON_KEYS], layout.hints)

    def _draw_zoom_and_window(self, painter: Painter, area: Rect) -> None:
        *cells, rest = split(area, [1, 1, 1, 4.2], painter.px(5))
        if len(self._zooms) == 1:
            fixed = f"×{self.stage.magnification:.3g}, fixed"
            painter.text(fixed, cells[0].union(cells[2]), size=13, colour=theme.MUTED)
        else:
            for zoom, cell in zip(ZOOMS, cells, strict=True):
                press, chosen = partial(self._set_zoom, zoom), zoom == self.stage.zoom
                look: Look = "chosen" if chosen else "plain"
                painter.button(cell, f"×{zoom}", press, look=look, size=theme.SMALL)
        if self._adjustable:
            window = self.stage.window or self._prepared_window
            label = f"W {window.width:.5g}  L {window.center:.5g}".replace("-", "−")
            if self.stage.window:
                painter.button(rest, f"{label}  ↺", self._reset_window, size=theme.SMALL)
            else:
                painter.text(label, rest, size=theme.SMALL, colour=theme.MUTED, align="centre")

    def _fitted_overview(self, painter: Painter) -> tuple[Surface, Rect]:
        assert self.context.pictures.overview is not None
        place = Rect((0, 0), self.stage.shape.size).fit(painter.layout.overview)
        place.size = max(place.width, 1), max(place.height, 1)
        small = to_surface(self.context.pictures.overview, self.context.correction)
        overview = pygame.transform.smoothscale(small.convert(painter.surface), place.size)
        overview.fill((190, 190, 190), special_flags=pygame.BLEND_RGB_MULT)
        return overview, place

    def _draw_overview(self, painter: Painter) -> None:
        place, visible = self._overview_place, self.stage.visible
        width, height = self.stage.shape.size
        across, down = place.width / width, place.height / height
        painter.surface.blit(self._overview, place)
        box = Rect(
            place.left + round(visible.left * across),
            place.top + round(visible.top * down),
            max(round(visible.width * across), 3),
            max(round(visible.height * down), 3),
        )
        whole = visible.size == (width, height)
        colour, thickness = (theme.LINE, 1) if whole else (theme.BRIGHT, 1.5)
        pygame.draw.rect(painter.surface, colour, box.clamp(place), painter.px(thickness))

        def drag(position: Point) -> None:
            x, y = position[0] - place.left + 0.5, position[1] - place.top + 0.5
            self.stage.centre_on(x / across, y / down)
            self.refresh()

        painter.targets.append(Target(place, "overview", drag, drags=True))
