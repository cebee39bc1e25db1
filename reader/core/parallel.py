"""Spreading jobs over the machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from reader.core.errors import ReaderError
from reader.core.progress import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_WORKERS_ON_WINDOWS = 61
"""A process pool there waits on at most 63 handles, and needs two for itself."""


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Where jobs run. ``count`` is how many of them can run at once."""

    def __init__(self, count: int) -> None:
        self.count = count


@contextmanager
def open_workers(
    workers: int | None,
    scheduler: str | None = None,
    *,
    paths: Iterable[str | Path] = (),
    codecs: Iterable[str] = (),
) -> Iterator[Workers]:
    """This machine's workers, or those of the Dask cluster at ``scheduler``.

    ``paths`` are the files and folders that jobs use, and ``codecs`` the codecs, by name.
    """
    if scheduler is not None:
        raise ReaderError("This version of reader cannot use a cluster. Leave out --scheduler.")
    yield Workers(workers or core_count())


def worker_count(workers: int | Workers | None) -> int:
    """How many jobs can run at once."""
    return workers.count if isinstance(workers, Workers) else workers or core_count()


def map_unordered(
    function: Callable[[Job], Result], jobs: Iterable[Job], *, workers: int | Workers | None = None
) -> Generator[Result, None, None]:
    """Yield each job's result as it finishes, holding only a few jobs in memory at a time.

    ``function`` must be importable by name. With one worker everything runs in this process.
    """
    workers = worker_count(workers)
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    if workers == 1:
        yield from map(function, jobs)
        return
    waiting = iter(jobs)
    running: set[Future[Result]] = set()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        while True:
            more = list(islice(waiting, workers + 1 - len(running)))
            with _main_module_hidden():
                running.update(pool.submit(function, job) for job in more)
            if not running:
                return
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for future in finished:
                yield future.result()
    except BrokenProcessPool as error:
        raise ReaderError(
            "A worker process ended without warning, perhaps for lack of memory. "
            "Run the command again with fewer workers (--workers 1)."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def run_jobs(
    stage: str,
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    *,
    workers: int | Workers | None,
    progress: Progress,
) -> list[Result]:
    """The results of :func:`map_unordered`, with progress. No worker outlasts the call."""
    results: list[Result] = []
    if jobs:
        progress(stage, 0, len(jobs))
        workers = min(worker_count(workers), len(jobs))
        with closing(map_unordered(function, jobs, workers=workers)) as finished:
            for result in finished:
                results.append(result)
                progress(stage, len(results), len(jobs))
    return results


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keep new workers from re-running a user's script that has no ``__main__`` guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _start_worker() -> None:
    # The workers fill the cores already, so numerical libraries should start no threads.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Ctrl-C is the parent's to handle; a worker ends with its parent, however that ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
