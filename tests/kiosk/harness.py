"""A private X server, and the real program on it, driven with xdotool.

    with Desktop((1366, 768)) as desktop:
        kiosk = desktop.start("run", study.path, "--reader", "A")
        desktop.wait_for("instructions")
        desktop.key("Return")
        desktop.wait_for("trial 1")

Wait on what can be seen (the window's title, its pixels, the journal), never for a fixed time.
"""

import os
import select
import struct
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from tests.support import PROJECT, READER, tool

PATIENCE = 60


def wait_until(condition, what="the condition", timeout=PATIENCE):
    """Poll until ``condition`` gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, (
            f"Timed out waiting for {what() if callable(what) else what}"
        )
        time.sleep(0.01)
    return result


class Desktop:
    """Xvfb, with openbox if ``managed``. Whatever it starts ends with it.

    ``second`` is the size of a second monitor at the same place, like a mirrored one.
    """

    def __init__(self, size=(1366, 768), *, managed=False, second=None):
        self.size, self._managed, self._second = size, managed, second
        self._programs = []
        self._servers = []

    def __enter__(self):
        tool("xdotool")
        self._folder = tempfile.TemporaryDirectory(prefix="xvfb-")
        self.frame_buffer = Path(self._folder.name) / "Xvfb_screen0"
        read, write = os.pipe()
        options = f"-screen 0 {self.size[0]}x{self.size[1]}x24 -nolisten tcp -noreset -nocursor"
        if self._second:
            options += f" -screen 1 {self._second[0]}x{self._second[1]}x24"
        command = [tool("Xvfb"), "-displayfd", str(write), "-fbdir", self._folder.name]
        self._servers.append(
            subprocess.Popen(
                [*command, *options.split()], pass_fds=[write], stderr=subprocess.DEVNULL
            )
        )
        os.close(write)
        try:
            with os.fdopen(read) as pipe:
                assert select.select([pipe], [], [], PATIENCE)[0], "Xvfb did not start"
                number = int(pipe.readline())
            hidden = ("WAYLAND_DISPLAY", "SDL_VIDEODRIVER", "SDL_FRAMEBUFFER_ACCELERATION")
            self.env = {k: v for k, v in os.environ.items() if k not in hidden} | {
                "DISPLAY": f":{number}",
                "READER_RENDERER": "software",
                "LC_ALL": "C.UTF-8",
                "PYTHONPATH": str(PROJECT),
                # Display profiles and openbox's settings must not be the developer's own.
                "HOME": self._folder.name,
                "XDG_CONFIG_HOME": self._folder.name,
                "READER_DISPLAYS": str(Path(self._folder.name) / "displays"),
            }
            if self._managed:
                self._start_openbox()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error):
        self.reset()
        for server in reversed(self._servers):
            server.terminate()
            server.wait()
        self._folder.cleanup()

    def _start_openbox(self):
        ready = Path(self._folder.name) / "openbox-ready"
        command = [tool("openbox"), "--sm-disable", "--startup", f"touch {ready}"]
        self._servers.append(subprocess.Popen(command, env=self.env, stderr=subprocess.DEVNULL))
        wait_until(ready.exists, "openbox")

    def reset(self):
        """Kill what was started, so that the next test can use the same server."""
        for program in self._programs:
            program.kill()
            with suppress(ValueError):
                program.communicate()
        if self._programs:
            self._programs.clear()
            wait_until(lambda: not self.title(), "the window to go")

    def start(self, *arguments, env=None, command=READER, **options):
        """Start ``reader`` with these arguments. Returns the ``Popen``."""
        program = subprocess.Popen(
            [*command, *map(str, arguments)],
            env=self.env | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **options,
        )
        self._programs.append(program)
        return program

    def finish(self, program):
        """Wait for a program's end. Returns its status, output and error output."""
        output, errors = program.communicate(timeout=PATIENCE)
        assert "Traceback" not in errors, errors
        return program.returncode, output, errors

    def run(self, program, *arguments):
        """Run an X client to its end, and return what it printed."""
        command = [tool(program), *map(str, arguments)]
        done = subprocess.run(
            command, env=self.env, capture_output=True, encoding="utf-8", timeout=PATIENCE
        )
        return done.stdout.strip()

    def xdotool(self, *arguments):
        return self.run("xdotool", *arguments)

    def key(self, *names):
        """Press and release keys, by their X names."""
        self.xdotool("key", *names)

    def type(self, text):
        """Type a text, with Enter for each line's end."""
        for line in text.splitlines(keepends=True):
            self.xdotool("type", "--", line.rstrip("\n"))
            if line.endswith("\n"):
                self.key("Return")

    def click(self, position, button=1, repeat=1):
        """Buttons 4 and 5 turn the wheel away from and towards the reader."""
        self.xdotool("mousemove", *position, "click", "--repeat", repeat, "--delay", 20, button)

    def drag(self, *positions, button=1):
        """Press at the first position, move through the rest, and release."""
        moves = [word for position in positions[1:] for word in ("mousemove", *position)]
        self.xdotool("mousemove", *positions[0], "mousedown", button, *moves, "mouseup", button)

    def title(self):
        """The title of the scene on show, such as ``trial 2 of 8``; empty with no window."""
        name = self.xdotool("search", "--class", "^reader$", "getwindowname", "%@")
        titles = [line for line in name.splitlines() if line.startswith("reader: ")]
        return titles[0].removeprefix("reader: ") if titles else ""

    def wait_for(self, *titles):
        """Wait for a scene whose title starts with these words. Returns the title."""

        def shown():
            title = self.title()
            if any(f"{title} ".startswith(f"{wanted} ") for wanted in titles):
                return title
            if self._programs and all(each.poll() is not None for each in self._programs):
                raise AssertionError(
                    f"It ended before {titles}: {self._programs[-1].stderr.read()}"
                )
            if not title:
                time.sleep(0.1)  # Each look starts a program, which slows the one awaited.
            return None

        return wait_until(shown, lambda: f"{titles}; the title is {self.title()!r}")

    def screenshot(self):
        """The X server's own frame buffer, as (rows, columns, RGB)."""
        content = self.frame_buffer.read_bytes()
        header = struct.unpack(">25I", content[:100])
        width, height, line, start = header[4], header[5], header[12], header[0] + 12 * header[19]
        rows = np.frombuffer(content, np.uint8, height * line, start).reshape(height, -1, 4)
        return rows[:, :width, 2::-1]

    def wait_for_pixels(self, expected, corner=(0, 0)):
        """Wait until the screen, from ``corner``, equals a grey or RGB array exactly."""
        wanted = expected if expected.ndim == 3 else expected[..., None]
        (left, top), (rows, columns) = corner, expected.shape[:2]

        def wrong():
            return np.count_nonzero(
                self.screenshot()[top : top + rows, left : left + columns] != wanted
            )

        wait_until(lambda: not wrong(), lambda: f"exact pixels; {wrong()} values differ")

    def save(self, path):
        """Write a screenshot to look at."""
        from PIL import Image

        Image.fromarray(self.screenshot()).save(path)
