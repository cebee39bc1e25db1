"""Running the kiosk as a child process, and coming back afterwards."""

import subprocess
import sys
import tempfile
from pathlib import Path

from textual.app import ComposeResult

from reader.core.errors import ReaderError
from reader.core.stopping import StoppableProcess
from reader.tui import jobs
from reader.tui.controls import Push, Words
from reader.tui.dialogs import Ask, Waiting
from reader.tui.page import Page
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.shell import CLOSING_SECONDS, shell


class ReadingDialog(Waiting[int]):
    """Stands in front while the reading window is open. Gives the kiosk's exit status."""

    loss = "The reading window will be closed. Every answer given so far is saved."

    def __init__(self, heading: str, process: "subprocess.Popen[bytes]") -> None:
        super().__init__(heading, classes="opaque")
        self._process = process
        self.stopped = False

    def body(self) -> ComposeResult:
        yield Words("The reading window is open. This screen comes back when it closes.")

    def buttons(self) -> ComposeResult:
        yield Push("Close the reading window…", self.action_cancel, id="cancel")

    def on_mount(self) -> None:
        self.set_interval(0.1, self._poll)

    def _poll(self) -> None:
        if (status := self._process.poll()) is not None:
            self.answer(status)

    def action_cancel(self) -> None:
        self.app.push_screen(Ask("Close it?", self.loss, ["Leave it open", "Close"]), self._stop_if)

    def _stop_if(self, answer: str | None) -> None:
        if answer == "Close":
            self.stopped = True
            self._process.terminate()
            self.set_timer(CLOSING_SECONDS, self._process.kill)


async def choose_monitor(page: Page, heading: str, message: str, *, always: bool = True) -> None:
    """Ask on which monitor to start; without ``always``, only if there are several."""
    app = shell(page)
    monitors = await page.wait_for("Looking for monitors", jobs.monitors)
    label = monitors.get(app.monitor) or next(iter(monitors.values()))
    if always or len(monitors) > 1:
        entry = PromptField("Monitor", label, choices=list(monitors.values()))
        (label,) = await page.ask(PromptDialog(heading, message, [entry], "Start"))
    app.monitor = next(number for number in monitors if monitors[number] == label)


async def run_session(
    page: Page, study: Path, reader: str | None, heading: str, *, override: str | None = None
) -> None:
    """Run a reader's next session, or with None the sign-in screen, on the chosen monitor.

    If the kiosk refuses or fails, this raises what it said.
    """
    app = shell(page)
    app.clear_notifications()
    options = {"reader": reader, "monitor": app.monitor, "override": override}
    command = [sys.executable, "-m", "reader", "run", str(study)]
    command += [f"--{name}={value}" for name, value in options.items() if value is not None]
    with tempfile.TemporaryFile() as said:
        app.kiosk = StoppableProcess(command, app.scratch_folder(), errors=said)
        reading = ReadingDialog(heading, app.kiosk)
        status = await page.ask(reading)
        said.seek(0)
        message = said.read().decode(errors="replace").replace("\r", "").strip()
    if status and not reading.stopped:
        silent = f"The reading window ended with status {status}. The answers so far are saved."
        raise ReaderError(message[-3000:].removeprefix("Error: ") or silent)
