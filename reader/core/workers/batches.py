"""Sending short jobs several at a time, where each sending has a cost worth sharing."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Generic, TypeVar

from reader.core.workers.interface import Result

Argument = TypeVar("Argument")

MOST_IN_BATCH = 64


def run_batch(
    function: Callable[[Argument], Result], batch: Sequence[Argument], seconds: float
) -> tuple[list[Result], float]:
    """The results of a batch's first jobs, and the time that they took.

    No job begins after twice ``seconds``, so that slow jobs go back to be shared out. A job that
    fails after others have succeeded goes back too, and raises its error when it comes first.
    """
    began = time.monotonic()
    results = [function(batch[0])]
    for job in batch[1:]:
        if time.monotonic() - began > 2 * seconds:
            break
        try:
            results.append(function(job))
        except Exception:
            break
    return results, time.monotonic() - began


class Batches(Generic[Argument]):
    """Draws jobs in batches that should take about ``seconds``; one by one if that is 0."""

    def __init__(self, jobs: Iterable[Argument], seconds: float) -> None:
        self._jobs, self._seconds = iter(jobs), seconds
        self._returned: deque[Argument] = deque()
        self._alone: deque[Argument] = deque()
        self._size = 1

    def take(self) -> list[Argument]:
        """The next batch; empty if no job is waiting."""
        if self._alone:
            return [self._alone.popleft()]
        batch = [self._returned.popleft() for _ in range(min(self._size, len(self._returned)))]
        return batch + list(islice(self._jobs, self._size - len(batch)))

    def split(self, batch: Sequence[Argument]) -> None:
        """Take back a whole batch, and give out each of its jobs alone."""
        self._alone.extend(batch)

    def record(self, batch: Sequence[Argument], done: int, took: float) -> None:
        """Take back the jobs that a batch left undone, and size the next batches by its pace."""
        self._returned.extend(batch[done:])
        fitting = int(self._seconds * done / max(took, 1e-6))
        self._size = max(min(fitting, 2 * self._size, MOST_IN_BATCH), 1)
