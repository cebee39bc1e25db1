"""Watching, and failing, every step by which a command changes files.

Steps are caught below the product: by Python's audit events, at ``os.fsync`` and at SQLite's
statements. So a write that goes around ``reader.core.files`` is caught too.
"""

import errno
import os
import sqlite3
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

_PATHS_IN_EVENT = {"os.mkdir": 1, "os.remove": 1, "os.rmdir": 1, "os.rename": 2, "os.link": 2}
_watchers = []


@dataclass(frozen=True)
class Step:
    kind: str
    paths: tuple[Path, ...]


def _audit(event, arguments):
    if not _watchers:
        return
    if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        _step("open", arguments[:1])
    elif event in _PATHS_IN_EVENT and not (event == "os.mkdir" and Path(arguments[0]).is_dir()):
        _step(event.removeprefix("os."), arguments[: _PATHS_IN_EVENT[event]])


@cache
def _listen():
    """Not on import: a hook cannot be removed, and it slows every test in its process."""
    sys.addaudithook(_audit)


def _step(kind, names):
    if not _watchers:
        return
    paths = tuple(Path(os.fsdecode(n)).absolute() for n in names if not isinstance(n, int))
    root, watcher = _watchers.pop()  # The watcher's own writes are not steps.
    try:
        if kind == "sync" or any(path.is_relative_to(root) for path in paths):
            watcher(Step(kind, paths))
    finally:
        _watchers.append((root, watcher))


class _Connection(sqlite3.Connection):
    def __init__(self, path, **options):
        super().__init__(path, **options)
        self.path = path

    def execute(self, statement, *values):
        if statement.startswith(("BEGIN", "COMMIT")):
            self._step(statement.split()[0].lower())
        return super().execute(statement, *values)

    def executescript(self, script):
        self._step("script")
        return super().executescript(script)

    def _step(self, kind):
        try:
            _step(kind, [self.path])
        except OSError as error:
            raise sqlite3.OperationalError(error.strerror) from None


@contextmanager
def watching(root, watcher):
    """Call ``watcher`` before each step under ``root``. If it raises, the step fails."""
    _listen()
    connect, fsync = sqlite3.connect, os.fsync

    def watched_fsync(descriptor):
        _step("sync", [])
        fsync(descriptor)

    with (
        mock.patch("sqlite3.connect", lambda *a, **k: connect(*a, factory=_Connection, **k)),
        mock.patch("os.fsync", watched_fsync),
        mock.patch("reader.core.disk.RETRY_SECONDS", 0),
    ):
        _watchers.append((root, watcher))
        try:
            yield
        finally:
            _watchers.pop()


def disk_full_at(number):
    """A watcher that fails the step with this number, counted from 0."""
    steps = iter(range(sys.maxsize))

    def watcher(step):
        if next(steps) == number:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), *map(str, step.paths[:1]))

    return watcher


def holding(path):
    """A watcher that treats a file as Windows does while a spreadsheet has it open."""

    def watcher(step):
        if path in step.paths and step.kind in ("open", "remove", "rename", "link"):
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

    return watcher
