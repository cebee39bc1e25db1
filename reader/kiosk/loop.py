"""The event loop. One scene is on screen at a time, and runs until it has a result."""

import math
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

import pygame

from reader.core.errors import ReaderError
from reader.kiosk.events import Desktop, Event, Input, Keystroke, Move, Press, Release, Wheel
from reader.kiosk.layout import layout_for
from reader.kiosk.monitors import Monitor, choose_monitor, list_monitors, video
from reader.kiosk.painter import ClickTarget, Painter
from reader.kiosk.window import Screen
from reader.viewer.geometry import Point

Result = TypeVar("Result")

_POLL_SECONDS = 0.005


class TerminatedError(ReaderError):
    """The program was told to stop, by Ctrl-C in its terminal or by the system."""


class Scene(ABC, Generic[Result]):
    """One screen. Set ``changed`` to be drawn again, and ``result`` to end. Times are seconds."""

    title = ""
    """For the window's title. It must give nothing away."""
    type_ahead = False
    """Whether input from before the scene was on screen counts."""
    takes_text = False
    """Whether input methods are on, and text arrives."""

    def __init__(self) -> None:
        self.result: Result | None = None
        self.changed = True
        self.wake_at = math.inf
        """When :meth:`tick` is next due."""
        self.every_frame = False
        """Whether to flip at each refresh, changed or not. For use with vsync only."""

    @abstractmethod
    def draw(self, painter: Painter) -> None:
        """Draw. The surface keeps the last drawing, but is black after :meth:`entered`."""

    def handle(self, event: Event) -> None:
        """Take an event that no button has taken."""

    def defers(self, event: Event, now: float) -> bool:
        """Whether an event, and all behind it, must wait a moment in the queue."""
        return False

    def hurries(self, event: Event) -> bool:
        """Whether a run of such events is drawn once, so that it never lags behind the hand."""
        return False

    def next_wake(self) -> float:
        """When :meth:`tick` is next due, for a scene with other clocks besides ``wake_at``."""
        return self.wake_at

    def entered(self) -> None:
        """Called each time that the scene comes on screen, and if the screen has been wiped."""

    def presented(self, now: float) -> None:
        """Called after each flip."""

    def tick(self, now: float, idle: float) -> None:
        """Called by ``wake_at`` and often before, with the seconds since the last input."""

    def settle(self) -> None:
        """Work ahead; called when nothing else is waiting."""


class Console:
    """A screen with its keyboard and mouse."""

    def __init__(self, screen: Screen, *, lockdown: bool = False) -> None:
        self.screen, self.lockdown = screen, lockdown
        self.painter = Painter(screen)
        self.focused = True
        """True until the desktop says otherwise: with no window manager it says nothing."""
        self.terminated = False
        self.pointer: Point | None = None
        """Where the pointer was last seen."""
        self.screen_changes: list[tuple[Point, Monitor]] = []
        """The size and monitor after each change, until the session has logged it."""
        self._input = Input(screen)
        self._queue: deque[Event] = deque()
        self._dragged: ClickTarget | None = None
        self._clicked = False
        self._last_input = self.now()

    @staticmethod
    def now() -> float:
        """Seconds on the clock that times the screen."""
        return time.perf_counter()

    def run(self, scene: Scene[Result]) -> Result:
        """Show a scene until it has a result. A scene can be run again."""
        self.enter(scene)
        while scene.result is None:
            if not self.step(scene):
                time.sleep(max(min(scene.next_wake() - self.now(), _POLL_SECONDS), 0))
        return scene.result

    def enter(self, scene: Scene[Result]) -> None:
        """Put a scene on screen. What was typed or clicked before it could be seen is dropped."""
        scene.result, self._dragged, self._clicked = None, None, False
        self._input.accept_text(scene.takes_text)
        self._redraw(scene)
        self._collect()
        self._input.stop_repeating()
        if not scene.type_ahead:
            self._queue = deque(event for event in self._queue if isinstance(event, Desktop))
        self.screen.present()
        self._last_input = self.now()
        scene.presented(self._last_input)
        self.screen.set_title(scene.title)

    def step(self, scene: Scene[Result]) -> bool:
        """Take one event and show what it changed. Returns whether there is more to do at once."""
        if self.terminated:
            raise TerminatedError("Stopped. Every confirmed answer is saved.")
        self._input.accept_text(scene.takes_text)
        self._collect()
        if self._has_work(scene):
            hurried = scene.hurries(self._queue[0])
            self._dispatch(scene, self._queue.popleft())
            while hurried and self._has_work(scene) and scene.hurries(self._queue[0]):
                self._dispatch(scene, self._queue.popleft())
            self._show(scene)
        if scene.result is None:
            now = self.now()
            scene.tick(now, now - self._last_input)
        shown = self._show(scene)
        if scene.result is not None or self._has_work(scene):
            return True
        scene.settle()
        if scene.every_frame and not shown:
            self.screen.repeat()
            scene.presented(self.now())
        return scene.every_frame

    def _has_work(self, scene: Scene[Result]) -> bool:
        return bool(self._queue) and not scene.defers(self._queue[0], self.now())

    def _redraw(self, scene: Scene[Result]) -> None:
        with self.painter.across_monitors():
            self.painter.clear()
        scene.entered()
        scene.changed = False
        scene.draw(self.painter)

    def _show(self, scene: Scene[Result]) -> bool:
        if not scene.changed or scene.result is not None:
            return False
        scene.changed = False
        scene.draw(self.painter)
        self.screen.present()
        scene.presented(self.now())
        return True

    def _collect(self) -> None:
        for event in self._input.poll(self.now()):
            if isinstance(event, Desktop):
                self._note(event)
            else:
                self._last_input = self.now()
            if isinstance(event, Press | Release | Move | Wheel):
                self.pointer = event.position or self.pointer
            if isinstance(event, Keystroke | Press | Move):
                # The pointer would hide part of the image from a reader who uses the keys.
                pygame.mouse.set_visible(not isinstance(event, Keystroke))
                self.focused = self.focused or not isinstance(event, Move)
            if self.lockdown and (event is Desktop.CLOSE or _is_escape(event)):
                continue
            self._enqueue(event)

    def _enqueue(self, event: Event) -> None:
        last = self._queue[-1] if self._queue else None
        if isinstance(event, Move) and isinstance(last, Move):
            self._queue[-1] = Move(event.position, (*last.trail, last.position))
        elif not (isinstance(event, Desktop) and event is last):
            self._queue.append(event)  # SDL reports a close twice, and an exposure in pieces.

    def _note(self, event: Desktop) -> None:
        if event in (Desktop.FOCUS_LOST, Desktop.FOCUS_GAINED):
            self.focused = event is Desktop.FOCUS_GAINED
        if event is Desktop.FOCUS_LOST and self.lockdown:
            self.screen.take_focus()
        if event is Desktop.RESIZED:
            self.screen.refit()
            self.painter.layout = layout_for(self.screen.size)
            self.screen_changes.append((self.screen.size, self.screen.monitor))
            # Positions that are still waiting were meant for the screen as it was.
            self._queue = deque(each for each in self._queue if isinstance(each, Desktop))
            self._dragged = self.pointer = None

    def _dispatch(self, scene: Scene[Result], event: Event) -> None:
        self._clicked |= isinstance(event, Press) and not event.double
        match event:
            case Press() if not self._clicked:
                pass  # The rest of a double click that ended the scene before.
            case Desktop.EXPOSED | Desktop.RESIZED:
                self.screen.paint_covers()
                scene.handle(event)
                if scene.result is None:
                    self._redraw(scene)
                    scene.changed = True
            case Press(position, "left", double) if target := self._target_at(position):
                self._dragged = target if target.drags else None
                if not (double and target.once):
                    target.press(position)
            case Move(position) if self._dragged:
                self._dragged.press(position)
            case Release(_, "left") if self._dragged:
                self._dragged = None
            case _:
                scene.handle(event)

    def _target_at(self, position: tuple[int, int]) -> ClickTarget | None:
        under = (t for t in reversed(self.painter.targets) if t.area.collidepoint(position))
        return next(under, None)


def _is_escape(event: Event) -> bool:
    return isinstance(event, Keystroke) and event.name == "escape"


@contextmanager
def open_console(monitor: int | None = None, *, lockdown: bool = False) -> Iterator[Console]:
    """Fill a monitor, by default the first. SIGTERM and Ctrl-C raise ``TerminatedError``."""
    with video():
        screen = Screen(choose_monitor(monitor))
        try:
            console = Console(screen, lockdown=lockdown)
            if lockdown:
                screen.lock(list_monitors())
            with _stopping_between_events(console):
                yield console
        finally:
            screen.close()


@contextmanager
def _stopping_between_events(console: Console) -> Iterator[None]:
    def stop(*_: object) -> None:
        console.terminated = True

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    earlier = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
