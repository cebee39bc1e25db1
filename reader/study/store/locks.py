"""Locks that keep two programs from doing the same work. They end with their process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from reader.study.store.journal import cannot_write
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StudyError


class BusyError(StudyError):
    """Another program holds the lock."""


@contextmanager
def reader_lock(layout: StudyPaths, reader: str) -> Iterator[None]:
    """Held while a reader's session is running."""
    busy = f'Reader "{reader}" has a session running on this study. Finish or close it first.'
    with _held(layout.answers(reader).with_suffix(".lock"), busy):
        yield


@contextmanager
def folder_lock(layout: StudyPaths) -> Iterator[None]:
    """Held while a study is being prepared, amended or merged into."""
    busy = f"Another program is preparing or changing {layout.folder}. Wait for it to finish."
    with _held(layout.folder / "study.lock", busy):
        yield


@contextmanager
def _held(path: Path, busy: str) -> Iterator[None]:
    lock = FileLock(path, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise BusyError(busy) from None
    except OSError as error:
        raise cannot_write(path.parent, error) from None
    try:
        yield
    finally:
        lock.release()
