"""Locks that keep two programs from doing the same work. They end with their process."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from reader.core import disk
from reader.study.store.failures import cannot_write
from reader.study.store.journal import settle
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import StudyError


class BusyError(StudyError):
    """Another program holds the lock."""


@contextmanager
def reader_lock(layout: StudyPaths, reader: str) -> Iterator[None]:
    """Held while a reader's session is running."""
    busy = f'Reader "{reader}" has a session running on this study. Finish or close it first.'
    with _held(layout.answers(reader).with_suffix(".lock"), busy):
        settle(layout.folder)
        yield


@contextmanager
def folder_lock(layout: StudyPaths) -> Iterator[None]:
    """Held while a study is being prepared, amended or merged into."""
    busy = f"Another program is preparing or changing {layout.folder}. Wait for it to finish."
    with _held(layout.folder / "study.lock", busy):
        settle(layout.folder)
        yield


def unwritable(layout: StudyPaths) -> list[Path]:
    """The folders, journals and locks of a study to which this account cannot write."""
    folders = [layout.folder, layout.folder / "answers"]
    files = [
        path for folder in folders for end in ("sqlite", "lock") for path in folder.glob(f"*.{end}")
    ]
    return [path for path in (*folders, *files) if path.exists() and not os.access(path, os.W_OK)]


@contextmanager
def _held(path: Path, busy: str) -> Iterator[None]:
    lock = FileLock(path, timeout=0, thread_local=False)
    try:
        disk.make_shared_folder(path.parent)
        lock.acquire()
    except Timeout:
        raise BusyError(busy) from None
    except OSError as error:
        raise cannot_write(path if path.exists() else path.parent, error) from None
    try:
        disk.share_like_folder(path)
        yield
    finally:
        lock.release()
