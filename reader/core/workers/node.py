"""What runs on a Dask worker. It hands each job to a child process, as a local run does.

So a job starts in the driver's working folder, can be stopped by force, and cannot stall or crash
the Dask worker. Each run has children of its own. The driver is the process that submits the jobs.
"""

import asyncio
import pickle
import threading
import time
from collections.abc import Collection
from functools import partial
from os import X_OK, access
from typing import Any

from distributed import get_worker

from reader.core.workers.fitness import Requirements, faults
from reader.core.workers.interface import JobOutcome
from reader.core.workers.local import LocalWorkers

_IDLE_SECONDS = 60.0
"""A run with no job for so long is dropped, since its driver may have been killed."""


class _Run:
    def __init__(self, workers: LocalWorkers) -> None:
        self.workers = workers
        self.running: set[int] = set()
        self.stopped: set[int] = set()
        self.last_used = time.monotonic()
        self.ended = threading.Event()


_runs: dict[tuple[str, str], _Run] = {}
"""By the Dask worker's address, since several can share a process, and the run's name."""
_lock = threading.Lock()


async def admit(name: str, wanted: Requirements, dask_worker: Any) -> list[str]:
    """This worker's faults. If it has none, it takes the jobs of run ``name`` from now on."""
    folder = wanted["working_folder"] if access(wanted["working_folder"], X_OK) else None
    workers = LocalWorkers(dask_worker.state.nthreads, folder=folder)
    # A new child has the code that is on disk now, which an old Dask worker may not.
    request = pickle.dumps(partial(faults, wanted))
    kind, message, payload = await asyncio.to_thread(workers.run, request, bool)
    found: list[str] = pickle.loads(payload) if kind == "done" else [f"It failed: {message}"]
    place, run = (dask_worker.address, name), _Run(workers)
    with _lock:
        admitted = not found and _runs.setdefault(place, run) is run
    if admitted:
        threading.Thread(target=_keep, args=(place, run), daemon=True).start()
    else:
        workers.close()
    return found


def run_job(name: str, number: int, request: bytes) -> JobOutcome | str:
    """A job's outcome, or this worker's address if it has yet to be admitted.

    The loss of the job's process is raised, so that Dask tries again.
    """
    worker: Any = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with _lock:
        if (run := _runs.get((worker.address, name))) is None:
            return str(worker.address)
        run.running.add(number)
    try:
        # Dask marks a task as cancelled when its driver has gone, too.
        outcome = run.workers.run(
            request, lambda: number in run.stopped or task.state == "cancelled"
        )
    finally:
        run.last_used = time.monotonic()
        run.running.discard(number)
    if outcome[0] == "lost":
        raise ChildProcessError(worker.name)
    return outcome


async def stop(name: str, numbers: Collection[int], dask_worker: Any) -> None:
    """Cancel some jobs of a run, and return when none of them runs here."""
    if run := _runs.get((dask_worker.address, name)):
        run.stopped.update(numbers)
        while not run.stopped.isdisjoint(run.running.copy()):
            await asyncio.sleep(0.02)


def end(name: str, dask_worker: Any) -> None:
    """End a run's processes."""
    with _lock:
        run = _runs.pop((dask_worker.address, name), None)
    if run:
        run.ended.set()
        run.workers.close()


def _keep(place: tuple[str, str], run: _Run) -> None:
    while not run.ended.wait(_IDLE_SECONDS / 4):
        with _lock:
            if not run.running and time.monotonic() - run.last_used > _IDLE_SECONDS:
                _runs.pop(place, None)
                break
    run.workers.close()
