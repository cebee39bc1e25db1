"""Why a journal or a lock cannot be used, told so that the right thing is mended."""

import errno
import os
import sqlite3
from pathlib import Path

from reader.core.errors import WriteError
from reader.study.store.manifest import StudyError

_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
_REFUSED = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM)
_CLOSE_IT = "Close the program that has it open, such as a database viewer or a backup"


class StoreError(StudyError):
    """A journal cannot be read or written."""


def is_busy(error: Exception) -> bool:
    """Whether another program's lock on a file is the cause."""
    return _sqlite_code(error) in _BUSY or getattr(error, "errno", None) == errno.EBUSY


def cannot_read(path: Path, error: Exception) -> StoreError:
    """The error for a journal that is locked, forbidden or damaged."""
    if is_busy(error) or _is_held_on_windows(path, error):
        return StoreError(f"{path} is in use by another program. {_CLOSE_IT}, and try again.")
    return StoreError(
        f"{path} cannot be read: {error}. Check its permissions, or restore it from a copy of the "
        "study."
    )


def cannot_write(path: Path, error: Exception) -> StoreError:
    """The error for a file that is held or forbidden, or a disk that is full, read-only or gone."""
    if is_busy(error) or _is_held_on_windows(path, error):
        held = error.filename if isinstance(error, WriteError) else path
        cause = f"{held}: it is in use by another program, or is protected."
        remedy = _CLOSE_IT
    elif _is_refused(error) and path.parent.is_dir() and not _is_on_read_only_disk(path):
        cause = f"{path}: this account may not write to it, or to its folder."
        remedy = "Give this account the right to write there (see docs/installing.md)"
    else:
        reason = getattr(error, "strerror", None) or error
        cause = f"{path}: {reason}. The disk may be full, read-only or disconnected."
        remedy = "Correct the problem with the disk"
    return StoreError(
        f"Cannot write to {cause} Nothing saved earlier is lost. {remedy}, and try again."
    )


def _sqlite_code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _is_refused(error: Exception) -> bool:
    return _sqlite_code(error) in _REFUSED or getattr(error, "errno", None) in (
        errno.EACCES,
        errno.EPERM,
    )


def _is_held_on_windows(path: Path, error: Exception) -> bool:
    # SQLite cannot open, or opens read-only, a file that another program has not agreed to share.
    return os.name == "nt" and _is_refused(error) and path.is_file()


def _is_on_read_only_disk(path: Path) -> bool:
    return hasattr(os, "statvfs") and bool(os.statvfs(path.parent).f_flag & os.ST_RDONLY)
