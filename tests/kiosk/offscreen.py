"""The kiosk's own loop and scenes on a surface in memory, in simulated time.

A script is a generator. It yields an event, a list of events that arrive together, or seconds to
wait, and goes on once the kiosk has dealt with them and is past any blank.
"""

from collections import deque
from unittest import mock

import pygame

from reader.kiosk.events import Keystroke, Move, Press, Release
from reader.kiosk.loop import Console
from reader.kiosk.monitors import Monitor
from reader.kiosk.screens.cards import Blank
from reader.kiosk.session import SessionRunner
from reader.study.reading.sitting import open_sitting

ENTER, SPACE = Keystroke("enter"), Keystroke("space")


class ScriptOverError(Exception):
    """The script has ended with the kiosk still waiting."""


class MemoryScreen:
    """Stands in for the window. With ``vsync`` a flip waits for the next 60 Hz refresh."""

    scaling, renderer, pixel_ratio, frame_seconds = None, "software", 1.0, 1 / 60
    spread = None

    def __init__(self, size=(1366, 768), *, vsync=False):
        self.size, self.vsync, self.monitor = size, vsync, Monitor(1, size, 60)
        self.surface = pygame.Surface(size, depth=32)
        self.time, self.title, self.on_flip = 0.0, "", lambda: None

    def present(self):
        self.repeat()

    def repeat(self):
        self.time = (int(self.time * 60 + 1e-6) + 1) / 60 if self.vsync else self.time + 0.002
        self.on_flip()

    def set_title(self, title):
        self.title = title

    def paint_covers(self):
        pass

    def take_focus(self):
        pass


class Robot(Console):
    """A console whose input comes from a script."""

    def __init__(self, script, screen=None, *, lockdown=False):
        self.screen = screen or MemoryScreen()
        super().__init__(self.screen, lockdown=lockdown)
        self._input, self._arriving = self, deque()
        self._script, self._resume_at = script(self), 0.0
        self.scene = None

    def now(self):
        return self.screen.time

    def poll(self, now):
        events, self._arriving = list(self._arriving), deque()
        return events

    def stop_repeating(self):
        pass

    def accept_text(self, accept):
        pass

    def send(self, *events):
        self._arriving.extend(events)

    def run(self, scene):
        self.scene = scene
        with mock.patch("pygame.mouse.set_visible", new=bool):
            self.enter(scene)
            while scene.result is None:
                busy = self.step(scene)
                waiting = self._queue or self._arriving or self.now() < self._resume_at
                if scene.result is None and not waiting and not isinstance(scene, Blank):
                    self._advance()
                elif not busy:
                    self.screen.time += max(min(scene.next_wake() - self.now(), 0.02), 1e-6)
        return scene.result

    def _advance(self):
        try:
            step = next(self._script)
        except StopIteration:
            raise ScriptOverError from None
        if isinstance(step, int | float):
            self._resume_at = self.now() + step
        else:
            self.send(*(step if isinstance(step, list) else [step]))

    def play(self, function):
        """Call ``function`` until it returns or the script ends; the script must reach its end."""
        try:
            result = function()
        except ScriptOverError:
            return None
        assert next(self._script, None) is None, "The kiosk ended before the script did"
        return result

    @property
    def title(self):
        return self.screen.title

    def area(self, name, index=0):
        """Where a button lies."""
        areas = [target.area for target in self.painter.targets if target.name == name]
        assert areas, f"No {name!r} among {[target.name for target in self.painter.targets]}"
        return areas[index]

    def click(self, name, index=0, *, double=False):
        position = self.area(name, index).center
        return [Press(position, double=double), Release(position)]

    def pixels(self):
        """The screen as (rows, columns, RGB)."""
        return pygame.surfarray.array3d(self.screen.surface).swapaxes(0, 1)

    def image(self):
        """The grey levels of the upper 80 %."""
        return self.pixels()[: self.screen.size[1] * 4 // 5, :, 0]


def keys(names):
    return [Keystroke(name) for name in names.split()]


def drag(start, end, button="left"):
    return [Press(start, button), Move(end), Release(end, button)]


def read(study, script, screen=None, *, reader="A", correction=None):
    """Run a sitting under a script. Returns how it ended; None if the script ended first."""
    robot = Robot(script, screen)
    with open_sitting(study, reader) as sitting:
        runner = SessionRunner(robot, sitting, correction=correction, may_leave=lambda: True)
        return robot.play(runner.run)
