"""The one window, and the only module that knows how pixels reach it.

Everything is drawn on one surface of the monitor's own size. With a graphics card it is copied to
the screen in step with the refresh; without, by the processor. A side-by-side task can add a second
monitor: the surface is then the left half of one that is twice as wide.
"""

import math
import os
import statistics
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import pygame
from pygame._sdl2 import sdl2, video

from reader.kiosk import foreground
from reader.kiosk.monitors import Monitor, ScreenError, list_monitors
from reader.kiosk.scaling import scaling_warning
from reader.viewer.geometry import Point

_CENTRED_ON_MONITOR = 0x2FFF0000  # SDL_WINDOWPOS_CENTERED_DISPLAY(0)
_PLAIN_COPY_DRIVERS = ("x11", "windows", "dummy")
_CLICK_THROUGH = "SDL_MOUSE_FOCUS_CLICKTHROUGH"
"""Or the click that moves the focus from one monitor to the other would be lost."""
_ASSUMED_HZ = 60
_RAISE_SECONDS = 0.25


def follows_refresh(intervals: Sequence[float], refresh_hz: int) -> bool:
    """Whether flips at these intervals, in seconds, wait for the monitor.

    Where it has no vsync, SDL sleeps whole milliseconds, which makes 62.5 Hz of 60. The desktop
    rounds the true rate, so that lies within 1.2 Hz of what it reports.
    """
    if not refresh_hz or not intervals:
        return False
    typical = statistics.median(intervals)
    steady = [interval for interval in intervals if abs(interval - typical) < 0.25 * typical]
    if len(steady) < 0.8 * len(intervals):
        return False
    return abs(1 / statistics.fmean(steady) - refresh_hz) <= 1.2


class Screen:
    """A window that fills one monitor. Draw on ``surface``, then :meth:`present`."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self._raise_at = math.inf
        self._covers: dict[int, pygame.Window] = {}
        self._second: pygame.Window | None = None
        self._halves = 0, 1
        """Those of ``spread`` that the first window and the second show."""
        self.spread: pygame.Surface | None = None
        """Both monitors from left to right, if there are two."""
        self._card: tuple[video.Renderer, video.Texture] | None = None
        if pygame.display.get_driver() in _PLAIN_COPY_DRIVERS:
            os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
        try:
            self._window = _filling(monitor, "reader")
            self.surface = self._accelerated_surface() or self._window.get_surface()
        except pygame.error as error:
            raise ScreenError(
                f"No window could be opened on monitor {monitor.number}: {error}. Try another "
                "with --monitor, or set READER_RENDERER=software."
            ) from None
        self._window.set_icon(_icon())
        self._own_surface = self.surface
        self.size: Point = self.surface.get_size()
        self._window_size, self._monitor_number = self._window.size, monitor.number

    @property
    def outdated(self) -> bool:
        """Whether the desktop has given the window another size or monitor."""
        return (self._window.size, self._monitor_number) != (self._window_size, self.monitor.number)

    def moved_to(self, number: int) -> None:
        """Note the monitor that the desktop has put the window on."""
        self._monitor_number = number

    def refit(self) -> None:
        """Take on the window's present size and monitor. What was drawn is lost."""
        self.give_up_second()
        monitors = {monitor.number: monitor for monitor in list_monitors()}
        self.monitor = monitors.get(self._monitor_number, self.monitor)
        self.surface = self._surface_on(self._card[0]) if self._card else self._window.get_surface()
        self.size = self.surface.get_size()
        self._window_size, self._monitor_number = self._window.size, self.monitor.number
        for measured in ("scaling", "vsync", "_timed_flips"):
            self.__dict__.pop(measured, None)

    def spread_over(self, monitor: Monitor) -> bool:
        """Add a monitor. Returns False if it mirrors this one or has other pixels."""
        window = self._covers.get(monitor.number) or _filling(monitor, "second monitor")
        if _overlap(self._window, window) or window.get_surface().get_size() != self.size:
            if monitor.number not in self._covers:
                window.destroy()
            self.take_focus()
            return False
        self._second, self._own_surface = window, self.surface
        self._halves = (1, 0) if window.position[0] < self._window.position[0] else (0, 1)
        self.spread = pygame.Surface((2 * self.size[0], self.size[1]), depth=32)
        self.surface = self.spread.subsurface((0, 0), self.size)
        os.environ[_CLICK_THROUGH] = "1"
        self._window.grab_mouse, window.grab_keyboard = False, bool(self._covers)
        self.take_focus()
        return True

    def give_up_second(self) -> None:
        """Go back to one monitor. What was drawn is lost."""
        if (window := self._second) is None:
            return
        self._second = self.spread = None
        self.surface, self._halves = self._own_surface, (0, 1)
        os.environ.pop(_CLICK_THROUGH, None)
        if window in self._covers.values():
            self._window.grab_mouse, window.grab_keyboard = True, False
            self.paint_covers()
        else:
            window.destroy()
        self.take_focus()

    @property
    def second_is_left(self) -> bool:
        """Whether the monitor that was added shows the left half, and with it the panel."""
        return self._halves[1] == 0

    def is_first(self, window: pygame.Window | None) -> bool:
        """Whether an event's window is the one on the monitor that was chosen."""
        return window is None or window.id == self._window.id

    def offset_of(self, window: pygame.Window | None) -> int | None:
        """Where a window's left edge lies on the surface; None for a cover on another monitor."""
        if window is None or self.is_first(window):
            return self._halves[0] * self.size[0]
        is_second = self._second is not None and window.id == self._second.id
        return self._halves[1] * self.size[0] if is_second else None

    @property
    def renderer(self) -> str:
        """``accelerated`` or ``software``."""
        return "accelerated" if self._card else "software"

    @property
    def pixel_ratio(self) -> float:
        """Pixels for each of the desktop's units: 2 on a Retina display."""
        return self.size[0] / self._window_size[0]

    @cached_property
    def scaling(self) -> str | None:
        """Why one pixel drawn may not be one pixel of the monitor, if there is a sign of that."""
        return scaling_warning(self.monitor, self.size, pygame.display.get_driver())

    @cached_property
    def vsync(self) -> bool:
        """Whether flips were measured to follow the refresh. SDL's own word is not taken."""
        return bool(self._card) and follows_refresh(self._timed_flips, self.monitor.refresh_hz)

    @property
    def frame_seconds(self) -> float:
        """One refresh: as measured where there is vsync, or else as reported."""
        if self.vsync:
            return statistics.median(self._timed_flips)
        return 1 / (self.monitor.refresh_hz or _ASSUMED_HZ)

    def present(self) -> None:
        """Show what has been drawn."""
        own = self.surface
        if self.spread and self._second:
            own, other = (
                self.spread.subsurface((half * self.size[0], 0), self.size) for half in self._halves
            )
            self._second.get_surface().blit(other)
            self._second.flip()
            if not self._card:
                self._own_surface.blit(own)
        if self._card:
            self._card[1].update(own)
        self.repeat()

    def repeat(self) -> None:
        """Show the last picture again. With vsync, this takes one refresh."""
        if self._card:
            renderer, texture = self._card
            renderer.clear()
            texture.draw(dstrect=self.surface.get_rect())
            renderer.present()
        else:
            self._window.flip()

    def measure_flips(self, count: int) -> list[float]:
        """The seconds between ``count`` + 1 flips in a row."""
        times = []
        for _ in range(count + 1):
            self.repeat()
            times.append(time.perf_counter())
        return [later - earlier for earlier, later in pairwise(times)]

    def set_title(self, title: str) -> None:
        """Say what is on screen, for task bars and screen readers."""
        self._window.title = f"reader: {title}"

    def lock(self, monitors: Sequence[Monitor]) -> None:
        """Grab keyboard and pointer, and black out the other monitors."""
        others = [monitor for monitor in monitors if monitor.number != self.monitor.number]
        for monitor in others:
            if _overlap(self._window, cover := _filling(monitor, "cover")):
                cover.destroy()  # A mirrored monitor: its cover would hide the reading too.
            else:
                self._covers[monitor.number] = cover
        for window in (*self._covers.values(), self._window):
            window.always_on_top = True
        self.paint_covers()
        self._window.grab_keyboard = self._window.grab_mouse = True
        self.take_focus()
        self._raise_at = 0 if sys.platform == "win32" else math.inf

    def keep_in_front(self, now: float) -> None:
        """Under lock-down, rise again. Windows tells no one when another window covers theirs."""
        if now >= self._raise_at:
            self._raise_at = now + _RAISE_SECONDS
            for window in (*self._covers.values(), self._window):
                foreground.raise_above_all(window.handle)
            foreground.take_foreground(self._window.handle)

    def paint_covers(self) -> None:
        """Paint the other monitors black again."""
        for cover in (each for each in self._covers.values() if each is not self._second):
            cover.get_surface().fill("black")
            cover.flip()

    def take_focus(self) -> None:
        """Come to the front. The grabs hold only while the window has the focus."""
        self._window.restore()
        self._window.focus()
        # With no window manager no one answers that request. Only X11 has this direct way.
        with suppress(pygame.error):
            self._window.focus(input_only=True)

    def close(self) -> None:
        """Destroy every window."""
        self.give_up_second()
        self._card = None
        for window in (*self._covers.values(), self._window):
            window.destroy()

    @cached_property
    def _timed_flips(self) -> list[float]:
        # A driver queues the first few without waiting.
        return self.measure_flips(4 + max(self.monitor.refresh_hz // 4, 10))[4:]

    def _accelerated_surface(self) -> pygame.Surface | None:
        if not _wants_acceleration():
            return None
        try:
            return self._surface_on(video.Renderer(self._window, accelerated=1, vsync=True))
        except (pygame.error, sdl2.error):
            return None

    def _surface_on(self, renderer: video.Renderer) -> pygame.Surface:
        renderer.set_viewport(None)
        size = renderer.get_viewport().size
        texture = video.Texture(renderer, size, depth=32, streaming=True, scale_quality=0)
        texture.blend_mode = pygame.BLENDMODE_NONE
        self._card = renderer, texture
        return pygame.Surface(size, depth=32)


def _filling(monitor: Monitor, title: str) -> pygame.Window:
    return pygame.Window(
        title,
        monitor.size,
        (_CENTRED_ON_MONITOR + monitor.number - 1,) * 2,
        fullscreen_desktop=True,
        borderless=True,
        allow_high_dpi=True,
    )


def _overlap(first: pygame.Window, second: pygame.Window) -> bool:
    return pygame.Rect(first.position, first.size).colliderect(second.position, second.size)


def _icon() -> pygame.Surface:
    icon = pygame.Surface((32, 32))
    pygame.draw.aacircle(icon, "gray80", (16, 16), 12, 4)
    return icon


def _wants_acceleration() -> bool:
    choice = os.environ.get("READER_RENDERER", "")
    if choice:
        return choice == "accelerated"
    # With no graphics card OpenGL is imitated, at a tenth of the speed of a plain copy.
    devices = Path("/dev")
    has_card = (devices / "dri").exists() or (devices / "nvidiactl").exists()
    return sys.platform != "linux" or has_card or pygame.display.get_driver() != "x11"
