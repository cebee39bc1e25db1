"""Spreading jobs over this computer's cores, or over a cluster."""

import os
import queue
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from reader.core.progress import Progress
from reader.core.workers.batches import Argument, Batches, run_batch
from reader.core.workers.interface import Job, LostProcessError, Result, Workers
from reader.core.workers.local import LocalWorkers

__all__ = ["Workers", "core_count", "map_unordered", "open_workers", "run_jobs", "worker_count"]

_CHECK_SECONDS = 0.5


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worker_count(workers: int | Workers | None) -> int:
    """How many jobs can run at once."""
    return workers.count if isinstance(workers, Workers) else workers or core_count()


@contextmanager
def open_workers(
    workers: int | None,
    scheduler: str | None = None,
    *,
    paths: Iterable[str | Path] = (),
    codecs: Iterable[str] = (),
    out: str | Path | None = None,
) -> Iterator[Workers]:
    """This computer's workers, or a Dask cluster's. None of their processes outlasts the block.

    Parameters
    ----------
    workers
        The most jobs to run at once. Default: one for each core, or all that the cluster can.
    scheduler
        The address of a Dask scheduler, or "local" to start one. Default: no cluster.
    paths
        Files and folders that a cluster's workers must see.
    codecs
        The codecs that the jobs use. Those from plug-ins must have the same version on a worker;
        those built in always must.
    out
        A folder in which jobs write. A cluster's workers must share it with this process.

    Yields
    ------
    Workers
        For :func:`map_unordered` and :func:`run_jobs`.

    Raises
    ------
    ReaderError
        Dask is not installed, the scheduler does not answer or has no workers, or a worker cannot
        see a path or has other versions.
    """
    if scheduler is None:
        with closing(LocalWorkers(worker_count(workers))) as local:
            yield local
        return
    from reader.core.workers.connection import open_cluster

    folder = None if out is None else Path(out)
    with open_cluster(
        scheduler, most=workers, cores=core_count(), paths=paths, codecs=codecs, out=folder
    ) as cluster:
        yield cluster


def map_unordered(
    function: Callable[[Argument], Result],
    jobs: Iterable[Argument],
    *,
    workers: int | Workers | None = None,
    if_lost: Callable[[Argument], Result] | None = None,
) -> Generator[Result, None, None]:
    """Yield each job's result once, as it finishes, holding only a few jobs in memory at a time.

    ``function`` must be importable by name. On a cluster a job runs again if its worker is lost,
    so it must do no harm twice. With one local worker everything runs in this process. A job's
    error is raised here. Closing the generator stops the jobs that are running.

    With ``if_lost``, no job runs in this process, and that function gives the result of a job
    whose process ends. Otherwise such a job raises ``ReaderError``.
    """
    if if_lost is None and _is_local(workers) and worker_count(workers) == 1:
        yield from map(function, jobs)
    elif isinstance(workers, Workers):
        yield from _results(workers, function, jobs, if_lost)
    else:
        with open_workers(workers) as own:
            yield from map_unordered(function, jobs, workers=own, if_lost=if_lost)


def run_jobs(
    stage: str,
    function: Callable[[Argument], Result],
    jobs: Sequence[Argument],
    *,
    workers: int | Workers | None,
    progress: Progress,
) -> list[Result]:
    """The results of :func:`map_unordered`, with progress. No job outlasts the call."""
    results: list[Result] = []
    if jobs:
        progress(stage, 0, len(jobs))
        if len(jobs) == 1 and _is_local(workers):
            workers = 1
        with closing(map_unordered(function, jobs, workers=workers)) as finished:
            for result in finished:
                results.append(result)
                progress(stage, len(results), len(jobs))
    return results


def _is_local(workers: int | Workers | None) -> bool:
    return not isinstance(workers, Workers) or workers.is_local


def _results(
    workers: Workers,
    function: Callable[[Argument], Result],
    jobs: Iterable[Argument],
    if_lost: Callable[[Argument], Result] | None,
) -> Iterator[Result]:
    batches = Batches(jobs, workers.batch_seconds)
    running: dict[Job[tuple[list[Result], float]], list[Argument]] = {}
    finished: queue.SimpleQueue[Job[tuple[list[Result], float]]] = queue.SimpleQueue()

    def start(batch: list[Argument]) -> None:
        job = workers.submit(partial(run_batch, function, batch, workers.batch_seconds))
        running[job] = batch
        job.future.add_done_callback(lambda _: finished.put(job))

    results: list[Result] = []
    try:
        while True:
            # The workers get their next jobs first, so that they do not wait for the caller.
            while len(running) < workers.backlog and (batch := batches.take()):
                start(batch)
            yield from results
            results = []
            if not running:
                return
            workers.check()
            try:
                job = finished.get(timeout=_CHECK_SECONDS)
            except queue.Empty:
                continue
            batch = running.pop(job)
            try:
                results, took = job.result()
            except LostProcessError:
                if if_lost is None:
                    raise
                if len(batch) > 1:
                    batches.split(batch)
                else:
                    results = [if_lost(batch[0])]
            else:
                batches.record(batch, len(results), took)
    finally:
        workers.stop(running)
