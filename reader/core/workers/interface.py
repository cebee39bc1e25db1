"""What every kind of workers offers: start a job, wait for it, stop it."""

import pickle
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, Literal, TypeVar

from reader.core.errors import CancelledError, ReaderError

Result = TypeVar("Result")

JobOutcome = tuple[Literal["done", "failed", "lost", "cancelled"], str, bytes]
"""How a job ended, a message for the user, and the pickled result or error."""

CANCELLED: JobOutcome = ("cancelled", "Cancelled.", b"")


class LostProcessError(ReaderError):
    """A job's process ended before the job did: it crashed, or was killed."""


class Job(Generic[Result]):
    """Work under way. ``future`` ends with its result, or with a plain ``ReaderError``."""

    def __init__(self) -> None:
        self.future: Future[Result] = Future()
        self.future.set_running_or_notify_cancel()
        self.cancelled = threading.Event()
        self._raised = b""

    def cancel(self) -> None:
        """Stop at the next report of progress, or by force if the job does not end soon."""
        self.cancelled.set()

    def result(self) -> Result:
        """Wait for the result. A failure raises the very error that the work raised."""
        if self.future.exception() and self._raised:
            raise pickle.loads(self._raised)
        return self.future.result()

    def settle(self, outcome: JobOutcome) -> None:
        """End the job. Only its workers call this."""
        kind, message, payload = outcome
        if kind == "done":
            self.future.set_result(pickle.loads(payload))
        elif kind == "cancelled":
            self.future.set_exception(CancelledError(message))
        elif kind == "lost":
            self.future.set_exception(LostProcessError(message))
        else:
            # Kept pickled, because loading it may import libraries that a screen has no use for.
            self._raised = payload
            self.future.set_exception(ReaderError(message))


class Workers(ABC):
    """Where jobs run. Close it after use."""

    count: int
    """How many jobs can run at once. On a cluster it changes as workers come and go."""

    is_local: bool
    """Whether a job may as well run in this process."""

    @property
    def batch_seconds(self) -> float:
        """Shorter jobs are best sent together, in batches of about this length."""
        return 0.0

    @property
    def backlog(self) -> int:
        """How many jobs to keep submitted, so that no worker waits for its next."""
        return 2 * self.count

    @abstractmethod
    def submit(self, work: Callable[[], Result]) -> Job[Result]:
        """Start ``work``, which must be importable by name, or a ``partial`` of such a function."""

    @abstractmethod
    def check(self) -> None:
        """Raise ``ReaderError`` if jobs can no longer end. Call it now and then while waiting."""

    @abstractmethod
    def stop(self, jobs: Collection[Job[Any]]) -> None:
        """Cancel jobs, and return when none of them runs any more."""

    @abstractmethod
    def close(self) -> None:
        """End every process that was started for the jobs."""


def pickled_error(error: Exception) -> bytes:
    """An error as another process can raise it; empty if it would not arrive as it was."""
    with suppress(Exception):
        pickled = pickle.dumps(error)
        if str(pickle.loads(pickled)) == str(error):
            return pickled
    return b""
