"""Reaching a Dask scheduler, or starting one on this computer."""

import logging
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from reader.core import disk
from reader.core.errors import ReaderError
from reader.core.files import PARTIAL_SUFFIX
from reader.core.installation import DISTRIBUTION
from reader.core.workers.fitness import requirements
from reader.core.workers.interface import Workers

LOCAL = "local"
CONNECT_SECONDS = 10.0

_ADDRESS = re.compile(r"((?!https?:|inproc:)[a-z]+://)?([\w.-]+|\[[\w:.%]+\]):(?P<port>\d{1,5})")
_LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    # Dask always opens an HTTP port. With no routes it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask's watch over its own process costs time that the jobs should have.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing": False,
    # A computer that wakes from sleep has not lost its worker.
    "distributed.scheduler.worker-ttl": None,
}


@contextmanager
def open_cluster(
    scheduler: str,
    *,
    most: int | None,
    cores: int,
    paths: Iterable[str | Path],
    codecs: Iterable[str],
    out: Path | None,
) -> Iterator[Workers]:
    """The cluster's side of ``open_workers``. A local cluster runs ``most`` or ``cores`` jobs."""
    address = checked_scheduler(scheduler)
    import distributed

    from reader.core.workers.cluster import Cluster

    with ExitStack() as stack:
        stack.enter_context(_dask_silenced())
        target = address
        if address == LOCAL:
            target, most = stack.enter_context(_local_cluster(most or cores)), None
        try:
            client = distributed.Client(  # type: ignore[no-untyped-call]
                target, timeout=CONNECT_SECONDS, set_as_default=False, name="reader"
            )
        except Exception as error:
            # Dask puts its own objects and the error's number before the system's words.
            why = re.split(r"[:\]] ", str(error.__cause__ or "") or str(error))[-1]
            raise ReaderError(
                f"No Dask scheduler answers at {address} ({why}). Check the address, that the "
                "scheduler is running, and that this computer may reach its port."
            ) from error
        stack.callback(client.close)
        unless_started = stack.enter_context(ExitStack())
        unless_started.callback(_remove_if_empty, disk.missing_folders(out)[::-1] if out else ())
        marker = stack.enter_context(_marker_in(out)) if out else None
        cluster = Cluster(client, address, requirements(paths, codecs, marker), most)
        stack.enter_context(closing(cluster)).start()
        unless_started.pop_all()
        yield cluster


def checked_scheduler(scheduler: str) -> str:
    """The address, tidied. Raises ``ReaderError`` if it is none, or Dask is not installed."""
    address = _checked_address(scheduler)
    try:
        import_module("distributed")
    except ImportError as error:
        raise ReaderError(
            f"A cluster needs the package Dask distributed, which cannot be loaded ({error}). "
            f'Install {DISTRIBUTION} with its extra "cluster", as docs/cluster.md describes, '
            "or leave out --scheduler."
        ) from error
    return address


def _checked_address(scheduler: str) -> str:
    address = scheduler.strip()
    if address.casefold() == LOCAL:
        return LOCAL
    if (found := _ADDRESS.fullmatch(address)) and 0 < int(found["port"]) < 2**16:
        return address
    raise ReaderError(
        f'"{scheduler}" is not the address of a Dask scheduler. Give the one that the scheduler '
        f'prints as it starts, in the form tcp://HOST:PORT, or "{LOCAL}".'
    )


@contextmanager
def _local_cluster(count: int) -> Iterator[Any]:
    """One Dask worker in this process is enough: its threads only wait for child processes."""
    import dask.config
    from distributed import LocalCluster

    with (
        tempfile.TemporaryDirectory(prefix="reader-") as scratch,
        dask.config.set(_LOCAL_SETTINGS | {"temporary-directory": scratch}),
        LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=1,
            threads_per_worker=count,
            processes=False,
            protocol="tcp",
            host=_LOOPBACK,
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs, with a traceback, each failure that the user is told of in plain words."""
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


@contextmanager
def _marker_in(folder: Path) -> Iterator[Path]:
    """A new file, which tells a shared folder from a worker's own folder of the same name."""
    marker = folder / f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}"
    with disk.writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        marker.touch()
    try:
        yield marker
    finally:
        disk.discard(marker)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
