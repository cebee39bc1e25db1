"""A worker process. It does job after job, and ends when its parent does, however that ends."""

import os
import pickle
import queue
import threading
import time
import traceback
from contextlib import suppress
from typing import IO

from reader.core.errors import CancelledError, ReaderError, explain
from reader.core.process import tune_process
from reader.core.progress import Progress
from reader.core.workers.interface import JobOutcome, pickled_error

_REPORT_SECONDS = 0.1

_cancelled = threading.Event()
_reports: "queue.SimpleQueue[bytes]" = queue.SimpleQueue()


class _Relay:
    """The progress callback of work in a child: it reports to the parent and obeys a cancel."""

    def __init__(self) -> None:
        self._last = ("", 0.0)

    def __call__(self, stage: str, done: int, total: int) -> None:
        if _cancelled.is_set():
            raise CancelledError("Cancelled.")
        now = time.monotonic()
        if stage != self._last[0] or done == total or now - self._last[1] > _REPORT_SECONDS:
            self._last = (stage, now)
            _reports.put(pickle.dumps(("progress", (stage, done, total))))


relay: Progress = _Relay()


def serve() -> None:
    """Do jobs until the parent's pipe closes."""
    tune_process()
    # The pipes get private descriptors, so that nothing printed, and no grandchild, touches them.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    threading.Thread(target=_listen, args=(orders, requests), daemon=True).start()
    threading.Thread(target=_speak, args=(answers,), daemon=True).start()
    while True:
        _reports.put(pickle.dumps(_outcome(requests.get())))


def _outcome(request: bytes) -> JobOutcome:
    try:
        return "done", "", pickle.dumps(pickle.loads(request)())
    except Exception as error:
        message = explain(error)
        if not isinstance(error, ReaderError | OSError):
            error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return "failed", message, pickled_error(error)


def _listen(orders: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            if (request := pickle.load(orders)) is None:
                _cancelled.set()
            else:
                _cancelled.clear()
                requests.put(request)
    os._exit(0)


def _speak(answers: IO[bytes]) -> None:
    with suppress(OSError):
        while True:
            answers.write(_reports.get())
            answers.flush()
