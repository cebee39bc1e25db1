"""Workers on this computer: child processes, each kept for the next job so libraries load once."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Collection
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from reader.core.errors import explain
from reader.core.progress import Progress, no_progress
from reader.core.workers.interface import CANCELLED, Job, JobOutcome, Result, Workers

# Ctrl-C is the parent's to handle. A user's script is not run again, so it needs no main guard.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, lambda *_: None); "
    "from reader.core.workers.child import serve; serve()"
)
_GRACE_SECONDS = 2.0


class Child:
    """The parent's end of a worker process. ``options`` are those of ``subprocess.Popen``."""

    def __init__(self, **options: Any) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *(str(Path(path).absolute()) for path in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **options,
        )
        self._sending = threading.Lock()

    def ask(
        self, request: bytes, cancelled: Callable[[], bool], progress: Progress
    ) -> JobOutcome | None:
        """Have a pickled job done. None if the process ends first."""
        assert self.process.stdout is not None
        finished = threading.Event()
        self._send(request)
        watcher = threading.Thread(target=self._watch, args=(cancelled, finished), daemon=True)
        watcher.start()
        try:
            while (message := pickle.load(self.process.stdout))[0] == "progress":
                progress(*message[1])
        except (EOFError, pickle.UnpicklingError):
            self.end()
            return None
        except BaseException:
            self.end()
            raise
        finally:
            finished.set()
            watcher.join()
        outcome: JobOutcome = message
        return outcome

    def kill(self) -> None:
        """End the process, and leave its pipes to the thread that reads them."""
        self.process.kill()
        self.process.wait()

    def end(self) -> None:
        """End the process and close its pipes."""
        self.kill()
        for stream in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                stream.close()

    def _send(self, message: object) -> None:
        assert self.process.stdin is not None
        with self._sending, suppress(OSError, ValueError):
            self.process.stdin.write(pickle.dumps(message))
            self.process.stdin.flush()

    def _watch(self, cancelled: Callable[[], bool], finished: threading.Event) -> None:
        while not finished.wait(0.05):
            if cancelled():
                self._send(None)
                if not finished.wait(_GRACE_SECONDS):
                    self.kill()
                return


class LocalWorkers(Workers):
    """Up to ``count`` processes, started as jobs need them, that work in ``folder``."""

    is_local = True
    _lost = (
        "A worker process ended without warning, perhaps for lack of memory. "
        "Run the command again with fewer workers (--workers 1)."
    )

    def __init__(self, count: int, *, folder: str | None = None) -> None:
        self.count, self._most_idle, self._folder = count, count, folder
        self._free = threading.Semaphore(count)
        self._idle: list[Child] = []
        self._all: set[Child] = set()
        self._lock = threading.Lock()
        self._closed = False

    def submit(
        self, work: Callable[[], Result], *, progress: Progress = no_progress
    ) -> Job[Result]:
        """Start ``work``, which must be importable by name, or a ``partial`` of such a function.

        Give it ``relay`` as its progress callback; ``progress`` is then called, on a thread.
        """
        job: Job[Result] = Job()

        def run() -> None:
            try:
                job.settle(self.run(pickle.dumps(work), job.cancelled.is_set, progress))
            except Exception as error:
                job.settle(("failed", explain(error), b""))

        threading.Thread(target=run, daemon=True).start()
        return job

    def run(
        self, request: bytes, cancelled: Callable[[], bool], progress: Progress = no_progress
    ) -> JobOutcome:
        """Wait for a free process, and have it do a pickled job."""
        with self._free:
            if cancelled() or (child := self._take()) is None:
                return CANCELLED
            try:
                outcome = child.ask(request, cancelled, progress) or ("lost", self._lost, b"")
            finally:
                self._give_back(child)
        return CANCELLED if outcome[0] != "done" and cancelled() else outcome

    def check(self) -> None:
        """A local job always ends, if only with the error that its process was lost."""

    def stop(self, jobs: Collection[Job[Any]]) -> None:
        """Cancel jobs, and return when none of them runs any more."""
        for job in jobs:
            job.cancel()
        wait([job.future for job in jobs])

    def close(self) -> None:
        """End every process now. Files are written atomically, so none is left half-written."""
        with self._lock:
            self._closed, children, idle, self._idle = True, list(self._all), self._idle, []
        for child in children:
            child.kill()
        for child in idle:
            child.end()

    def _start_child(self) -> Child:
        return Child(cwd=self._folder)

    def _take(self) -> Child | None:
        with self._lock:
            if self._closed:
                return None
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            child = self._idle.pop() if self._idle else self._start_child()
            self._all.add(child)
            return child

    def _give_back(self, child: Child) -> None:
        with self._lock:
            wanted = len(self._idle) < self._most_idle and not self._closed
            if wanted and child.process.poll() is None:
                self._idle.append(child)
                return
            self._all.discard(child)
        child.end()
