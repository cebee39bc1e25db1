"""Local workers for an interface, which stays alive meanwhile and can cancel anything."""

import subprocess
import sys

from reader.core.workers.child import relay
from reader.core.workers.interface import Job
from reader.core.workers.local import Child, LocalWorkers

__all__ = ["Background", "Job", "relay"]


class Background(LocalWorkers):
    """No job waits for another, and nothing that a job prints reaches the screen."""

    _lost = "The work ended without warning, perhaps for lack of memory."

    def __init__(self) -> None:
        super().__init__(sys.maxsize)
        self._most_idle = 2

    def _start_child(self) -> Child:
        return Child(stderr=subprocess.DEVNULL)
