"""Whether there is a screen, and which monitors it has."""

import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pygame

from reader.core.errors import ReaderError

_HINTS = {
    "SDL_WINDOWS_DPI_AWARENESS": "permonitorv2",
    "SDL_WINDOWS_NO_CLOSE_ON_ALT_F4": "1",
    "SDL_ALLOW_ALT_TAB_WHILE_GRABBED": "0",
    "SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS": "0",
    "SDL_VIDEO_X11_WMCLASS": "reader",
    "SDL_VIDEO_WAYLAND_WMCLASS": "reader",
    "SDL_IME_SHOW_UI": "1",
    "SDL_NO_SIGNAL_HANDLERS": "1",
}
_LINUX_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
_UNSEEN_DRIVERS = ("dummy", "offscreen", "evdev")


class ScreenError(ReaderError):
    """There is no screen, or not the one that was asked for."""


@dataclass(frozen=True)
class Monitor:
    """A monitor as the desktop reports it. Numbers count from 1."""

    number: int
    size: tuple[int, int]
    refresh_hz: int = 0
    """0 if unknown."""
    largest_mode: tuple[int, int] | None = None
    """The most pixels that it offers: as a rule, the panel's own."""
    in_pixels: bool = True
    """False where the desktop may count its size in larger units."""

    @property
    def key(self) -> str:
        """What its display profile is saved under."""
        return f"{platform.node()}-{self.number}-{self.size[0]}x{self.size[1]}"

    def __str__(self) -> str:
        rate = f", {self.refresh_hz} Hz" if self.refresh_hz else ""
        return f"Monitor {self.number}: {self.size[0]} × {self.size[1]}{rate}"


@contextmanager
def video() -> Iterator[None]:
    """SDL's video system, and no other: sound is never started. Uses can be nested."""
    if pygame.display.get_init():
        yield
        return
    if sys.platform == "linux" and not any(map(os.environ.get, _LINUX_SCREENS)):
        raise _no_screen()  # SDL would probe for Wayland, and complain on standard error.
    os.environ.update(_HINTS)
    try:
        pygame.display.init()
    except pygame.error:
        raise _no_screen() from None
    try:
        yield
    finally:
        pygame.display.quit()


def list_monitors() -> tuple[Monitor, ...]:
    """The monitors; none if there is no screen that a person could see."""
    try:
        with video():
            if pygame.display.get_driver() in _UNSEEN_DRIVERS:
                return ()
            sizes = pygame.display.get_desktop_sizes()
            rates = pygame.display.get_desktop_refresh_rates()
            in_pixels = pygame.display.get_driver() not in ("cocoa", "wayland")
            return tuple(
                Monitor(index + 1, size, rate, _largest_mode(index), in_pixels)
                for index, (size, rate) in enumerate(zip(sizes, rates, strict=True))
            )
    except ScreenError:
        return ()


def has_screen() -> bool:
    """Whether a window could be opened."""
    return bool(list_monitors())


def choose_monitor(number: int | None = None) -> Monitor:
    """The monitor with this number, or the first."""
    monitors = list_monitors()
    if not monitors:
        raise _no_screen()
    if number is not None and not 1 <= number <= len(monitors):
        raise ScreenError(
            f"There is no monitor {number}. Choose from: {'; '.join(map(str, monitors))}."
        )
    return monitors[(number or 1) - 1]


def _largest_mode(index: int) -> tuple[int, int] | None:
    modes = pygame.display.list_modes(display=index)
    return max(modes, key=lambda mode: mode[0] * mode[1], default=None) if modes else None


def _no_screen() -> ScreenError:
    return ScreenError(
        "There is no screen to open a window on. Run this at the workstation's own desktop "
        "(on Linux, DISPLAY or WAYLAND_DISPLAY must be set)."
    )
