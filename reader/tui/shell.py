"""What every screen can count on: the working folder, background work and a scratch folder."""

import asyncio
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from textual.app import App
from textual.dom import DOMNode
from textual.worker import Worker, WorkType

from reader.core.background import Background, Job
from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.errors import ReaderError
from reader.tui.text import printable

Result = TypeVar("Result")

CLOSING_SECONDS = 5


class Shell(App[None]):
    """The app, as far as its screens need to know it."""

    def __init__(
        self, root: str | Path, background: Background, *, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        super().__init__()
        self.root, self.background, self.clock = Path(root).absolute(), background, clock
        self.opened: list[Path] = []
        """Protocols and studies from elsewhere, which the home screen lists too."""
        self.kiosk: subprocess.Popen[bytes] | None = None
        self.monitor = 1
        self._scratch: list[Path] = []

    def scratch_folder(self) -> Path:
        """A new temporary folder. :meth:`clean_up` removes it, if nothing has by then."""
        self._scratch.append(Path(tempfile.mkdtemp(prefix="reader-")))
        return self._scratch[-1]

    def clean_up(self) -> None:
        """Close the reading window, whose answers are on disk, and remove temporary folders."""
        if self.kiosk is not None:
            self.kiosk.terminate()
            try:
                self.kiosk.wait(CLOSING_SECONDS)
            except subprocess.TimeoutExpired:
                self.kiosk.kill()
                self.kiosk.wait()
        for folder in self._scratch:
            shutil.rmtree(folder, ignore_errors=True)

    def say(self, message: str) -> None:
        """Show a passing message."""
        self.notify(printable(message), markup=False)


def shell(node: DOMNode) -> Shell:
    """The app that a widget is in."""
    app = node.app
    assert isinstance(app, Shell)
    return app


def start(node: DOMNode, steps: WorkType[None], *, group: str) -> None:
    """Run steps for as long as a widget lives, in place of any earlier ones of the group."""
    node.workers.add_worker(Worker(node, steps, group=group), exclusive=True)


async def outcome(job: Job[Result]) -> Result:
    """A job's result. If the wait is cancelled, so is the job."""
    try:
        return await asyncio.wrap_future(job.future)
    except asyncio.CancelledError:
        job.cancel()
        raise


class Latest:
    """Background work of which only the newest request matters. One job runs at a time."""

    def __init__(self, node: DOMNode, name: str, *, delay: float = 0) -> None:
        self._node, self._name, self._delay = node, name, delay
        self._running: Callable[[], bool] = bool
        self.busy = False

    def request(
        self, work: Callable[[], Result], show: Callable[[Result | ReaderError], None]
    ) -> None:
        """Do ``work``, in place of any earlier request, and pass on its result or failure."""

        async def run() -> None:
            await asyncio.sleep(self._delay)
            while self._running():
                await asyncio.sleep(0.05)
            job = shell(self._node).background.submit(work)
            self._running = job.future.running
            result: Result | ReaderError
            try:
                result = await outcome(job)
            except ReaderError as error:
                result = error
            self.busy = False
            if self._node.is_running:
                show(result)

        self.busy = True
        start(self._node, run, group=self._name)

    def cancel(self) -> None:
        """Drop the request."""
        self.busy = False
        self._node.workers.cancel_group(self._node, self._name)
