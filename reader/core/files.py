"""Writing files so that a failure or a crash leaves the old content or the new, never a mixture."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from reader.core import disk
from reader.core.change import PARTIAL_SUFFIX, Change, recover

__all__ = [
    "PARTIAL_SUFFIX",
    "outside_transaction",
    "remove",
    "transaction",
    "write_atomically",
    "writing_atomically",
]

_open_change: ContextVar[Change | None] = ContextVar("open_change", default=None)


@contextmanager
def transaction(folder: str | Path) -> Iterator[Change]:
    """Make the block's writes and removals take effect together, when it ends, or not at all.

    It covers what this thread does through this module. Until the block ends, reading gives the
    old files. A transaction inside another is part of it.

    Parameters
    ----------
    folder
        The folder that holds the files. It is made if need be. If the program dies, the next
        transaction on this folder first undoes what was done inside it.

    Yields
    ------
    Change
        Its ``staged(path)`` is a file for a worker process to write in place of ``path``, and
        its ``drafting()`` a folder in which a whole set of files can be built.

    Raises
    ------
    WriteError
        A file cannot be written, or another program holds it for over two seconds. Nothing has
        changed, as after any other error in the block.
    """
    if (outer := _open_change.get()) is not None:
        yield outer
        return
    recover(Path(folder))
    change = Change(Path(folder))
    with change.applying(), _using(change):
        yield change


@contextmanager
def outside_transaction() -> Iterator[None]:
    """Let the block's writes take effect at once, as a cache's should, even in a transaction."""
    with _using(None):
        yield


def write_atomically(path: Path, content: bytes, *, shared: bool = False) -> None:
    """Put ``content`` at ``path``, as :func:`writing_atomically` does."""
    with writing_atomically(path, shared=shared) as file:
        file.write(content)


@contextmanager
def writing_atomically(path: Path, *, shared: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only if the block ends without an error.

    Folders are made as needed. The file is on disk when the block, or the transaction around it,
    ends. A ``shared`` file can be written by every account that can write to its folder.
    A failure raises ``WriteError``.
    """
    path = Path(os.path.realpath(path))
    change = _open_change.get()
    if change is not None and not change.is_temporary(path):
        with disk.writing_to(path), change.staged(path, shared=shared).open("wb") as file:
            yield file
        return
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    made = [] if path.parent.is_dir() else disk.missing_folders(path.parent)
    try:
        with disk.writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                disk.keep_permissions(path, partial)
            if shared:
                disk.share_like_folder(partial)
        disk.patiently(path, lambda: partial.replace(path))
    except BaseException:
        disk.discard(partial)
        for folder in reversed(made):
            with suppress(OSError):
                folder.rmdir()
        raise
    disk.sync_folder(path.parent)


def remove(path: Path) -> None:
    """Remove a file if it exists; in a transaction, when that ends. Raises ``WriteError``."""
    change = _open_change.get()
    if change is not None and not change.is_temporary(path):
        change.remove(path)
    else:
        disk.patiently(path, lambda: path.unlink(missing_ok=True))


@contextmanager
def _using(change: Change | None) -> Iterator[None]:
    token = _open_change.set(change)
    try:
        yield
    finally:
        _open_change.reset(token)
