"""Asking a child process to stop, in a way that lets it finish its writing on Windows too.

There ``Popen.terminate`` ends a process on the spot. So the parent makes a file instead, and the
child, which watches for it, sends itself SIGTERM.
"""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO

_VARIABLE = "READER_STOP_FILE"
_LOOK_SECONDS = 0.2


class StoppableProcess(subprocess.Popen[bytes]):
    """A child that calls :func:`stop_when_asked`. ``folder`` is a private one, for the request."""

    def __init__(self, command: Sequence[str], folder: Path, *, errors: IO[bytes]) -> None:
        self._request = folder / "stop"
        super().__init__(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            env=os.environ | {"PYTHONIOENCODING": "utf-8", _VARIABLE: str(self._request)},
        )

    def terminate(self) -> None:
        """Ask it to stop. ``kill`` still ends it by force."""
        try:
            self._request.touch()
        except OSError:
            super().terminate()


def stop_when_asked() -> None:
    """Raise SIGTERM in this process when its parent asks. Otherwise this does nothing."""

    def watch(request: Path) -> None:
        while not request.exists():
            time.sleep(_LOOK_SECONDS)
        signal.raise_signal(signal.SIGTERM)

    if named := os.environ.pop(_VARIABLE, None):
        threading.Thread(target=watch, args=(Path(named),), daemon=True).start()
