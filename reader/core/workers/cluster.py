"""Workers on a Dask cluster, as the driver sees them. ``node`` is the other side."""

import asyncio
import pickle
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Collection, Coroutine, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count
from typing import Any

from distributed import KilledWorker

from reader.core.errors import ReaderError, explain
from reader.core.workers import node
from reader.core.workers.fitness import Requirements
from reader.core.workers.interface import CANCELLED, Job, JobOutcome, Result, Workers

FIRST_WORKER_SECONDS = 10.0
NEXT_WORKER_SECONDS = 300.0
"""How long to wait when every worker has gone: a batch system may start others."""

_LOOK_SECONDS = 1.0
_STOP_SECONDS = 15.0
_LEAST_BATCH_SECONDS = 0.5
_MOST_TASKS_PER_SECOND = 100
_TRIES = 3
_MOST_NAMED = 5
_AGAIN = "Then run the command again."


class _Call:
    """Makes a call as it is unpickled.

    A task of ``pickle.loads`` on this needs no reader on the scheduler. On a worker that lacks
    reader it fails as any task may, where otherwise it would break the worker's connection.
    """

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return self._call


class _ClusterJob(Job[Result]):
    def __init__(self, cluster: "Cluster", number: int) -> None:
        super().__init__()
        self._cluster, self.number = cluster, number
        self.task: Any = None

    def cancel(self) -> None:
        self._cluster.stop([self])


class Cluster(Workers):
    """The workers of a Dask ``client``. Each must meet ``wanted`` before it is given work.

    ``most`` limits the jobs that run at once.
    """

    is_local = False

    def __init__(self, client: Any, address: str, wanted: Requirements, most: int | None) -> None:
        self._client, self._address, self._wanted, self._most = client, address, wanted, most
        self._name, self._numbers = uuid.uuid4().hex, count()
        self._admissions: dict[str, asyncio.Future[None]] = {}
        self._looked = self._last_staffed = time.monotonic()
        self.count = 1

    def start(self) -> None:
        """Wait briefly for a first worker, and admit all. Raises if one is unfit or none comes."""
        while not (addresses := self._look()):
            if self._looked - self._last_staffed > FIRST_WORKER_SECONDS:
                raise ReaderError(
                    f"The Dask scheduler at {self._address} has no workers. Start some with "
                    f"`dask worker {self._address}`, or wait until they have started. {_AGAIN}"
                )
            time.sleep(0.1)
        self._wait_for(self._admit(addresses))

    @property
    def backlog(self) -> int:
        """None to spare: Dask would queue it on one worker, and another may be free sooner."""
        return self.count

    @property
    def batch_seconds(self) -> float:
        """Long enough to dwarf Dask's cost per task, and for one scheduler to feed all workers."""
        return max(_LEAST_BATCH_SECONDS, self.count / _MOST_TASKS_PER_SECOND)

    def submit(self, work: Callable[[], Result]) -> Job[Result]:
        """Start ``work``. It runs again elsewhere if its worker is lost, but ends only once."""
        job: _ClusterJob[Result] = _ClusterJob(self, next(self._numbers))
        call = pickle.dumps(_Call(node.run_job, self._name, job.number, pickle.dumps(work)))
        asyncio.run_coroutine_threadsafe(self._follow(job, call), self._client.loop.asyncio_loop)
        return job

    def check(self) -> None:
        """Count the workers again. Raises if the scheduler has gone, or has long had none."""
        if time.monotonic() - self._looked < _LOOK_SECONDS or self._look():
            return
        if self._looked - self._last_staffed > NEXT_WORKER_SECONDS:
            raise ReaderError(
                f"The Dask scheduler at {self._address} has lost all its workers. "
                f"Start new ones. {_AGAIN}"
            )

    def stop(self, jobs: Collection[Job[Any]]) -> None:
        """Cancel jobs, and return when none of them runs on any worker that answers."""
        unfinished = [j for j in jobs if isinstance(j, _ClusterJob) and not j.future.done()]
        for job in unfinished:
            job.cancelled.set()

        async def stop() -> None:
            await self._client.cancel([job.task for job in unfinished if job.task])
            numbers = [job.number for job in unfinished]
            await self._client.run(node.stop, self._name, numbers, on_error="ignore")

        if unfinished:
            self._try(stop)

    def close(self) -> None:
        """End this run's processes on every worker. The cluster itself goes on."""

        async def end() -> None:
            await asyncio.gather(*self._admissions.values(), return_exceptions=True)
            await self._client.run(node.end, self._name, on_error="ignore")

        self._try(end)

    def _look(self) -> list[str]:
        try:
            threads: Mapping[str, int] = self._client.nthreads()
        except Exception as error:
            raise self._scheduler_lost() from error
        self._looked = time.monotonic()
        if threads:
            self._last_staffed, total = self._looked, sum(threads.values())
            self.count = min(total, self._most or total)
        return list(threads)

    async def _follow(self, job: _ClusterJob[Any], call: bytes) -> None:
        try:
            job.settle(await self._outcome(job, call))
        except ChildProcessError as error:
            job.settle(CANCELLED if job.cancelled.is_set() else ("lost", self._why(error), b""))
        except BaseException as error:
            job.settle(CANCELLED if job.cancelled.is_set() else ("failed", self._why(error), b""))
        finally:
            job.task = None  # Dask keeps a result for as long as its future lives.

    async def _outcome(self, job: _ClusterJob[Any], call: bytes) -> JobOutcome:
        while not job.cancelled.is_set():
            key = f"reader-{uuid.uuid4().hex}"
            job.task = self._client.submit(pickle.loads, call, key=key, retries=_TRIES - 1)
            try:
                answer: JobOutcome | str = await job.task
            except (ImportError, AttributeError):
                await self._admit(list(await self._client.nthreads()))
                raise
            if not isinstance(answer, str):
                if answer == CANCELLED:
                    continue  # Unless the job was cancelled here, Dask has only moved it.
                return answer
            admission = self._admissions.get(answer)
            if admission is None or admission.done():
                admission = self._admissions[answer] = asyncio.ensure_future(self._admit([answer]))
            await admission
        return CANCELLED

    async def _admit(self, addresses: list[str]) -> None:
        answers = await self._client.run(
            node.admit, self._name, self._wanted, workers=addresses, on_error="return"
        )
        if not any(answers.values()):
            return
        if any(isinstance(answer, OSError) for answer in answers.values()):
            await asyncio.sleep(_LOOK_SECONDS)  # One that has just died is not unfit.
        present = (await self._client.scheduler.identity(n_workers=-1))["workers"]
        refused: dict[str, list[str]] = defaultdict(list)
        for address, answer in sorted(answers.items()):
            if answer and address in present:
                refused[_described(answer)].append(_title(address, present[address]["name"]))
        if refused:
            raise _refusal(refused)

    def _why(self, error: BaseException) -> str:
        if isinstance(error, KilledWorker | ChildProcessError):
            last = error.last_worker.name if isinstance(error, KilledWorker) else error
            return (
                f'The same job ended its process each time it was tried, last on worker "{last}", '
                f"perhaps for lack of memory. Give each worker more memory. {_AGAIN}"
            )
        if isinstance(error, OSError | CancelledError) or self._client.status != "running":
            return str(self._scheduler_lost())
        return explain(error)

    def _scheduler_lost(self) -> ReaderError:
        return ReaderError(
            f"The connection to the Dask scheduler at {self._address} was lost. "
            f"Check that the cluster is running. {_AGAIN}"
        )

    def _wait_for(self, steps: Coroutine[Any, Any, None], seconds: float | None = None) -> None:
        try:
            asyncio.run_coroutine_threadsafe(steps, self._client.loop.asyncio_loop).result(seconds)
        except OSError as error:
            raise self._scheduler_lost() from error

    def _try(self, steps: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Tidying must not hide the error that led to it. Workers also tidy up by themselves."""
        if self._client.status == "running":
            with suppress(Exception):
                self._wait_for(steps(), _STOP_SECONDS)


def _title(address: str, name: object) -> str:
    return address if name == address else f'"{name}" ({address})'


def _described(answer: list[str] | Exception) -> str:
    if isinstance(answer, OSError):
        return f"It does not answer ({answer})."
    if isinstance(answer, Exception):
        return f"It lacks reader, or has another version: {answer}."
    return " ".join(answer)


def _refusal(refused: Mapping[str, list[str]]) -> ReaderError:
    lines = ["These workers of the cluster cannot be used, and were given no work:"]
    for reasons, titles in refused.items():
        more = f" and {len(titles) - _MOST_NAMED:,} more" if titles[_MOST_NAMED:] else ""
        lines.append(f"  {', '.join(titles[:_MOST_NAMED])}{more}: {reasons}")
    lines.append(
        "Every worker needs the same software as this computer, and the same files at the same "
        f"paths. Correct these workers or stop them. {_AGAIN}"
    )
    return ReaderError("\n".join(lines))
