"""Single steps on the file system, made to bear with other programs and other accounts."""

import errno
import os
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from reader.core.errors import WriteError

RETRY_SECONDS = 2.0
"""Long enough for a virus scanner to let go of a file. A spreadsheet never does."""


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Report a failure as one of ``path``, whichever temporary file met it."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), str(path)) from error


def patiently(path: Path, step: Callable[[], object]) -> None:
    """Take a step that replaces or removes ``path``, waiting while another program holds it."""
    deadline, pause = time.monotonic() + RETRY_SECONDS, 0.01
    with writing_to(path):
        while True:
            try:
                step()
            except OSError as error:
                if not _is_held(path, error):
                    raise
                if time.monotonic() >= deadline:
                    raise WriteError(errno.EBUSY, error.strerror, str(path)) from error
                time.sleep(pause)
                pause = min(2 * pause, 0.2)
            else:
                return


def _is_held(path: Path, error: OSError) -> bool:
    # Windows and its shares answer "access denied" for a file that is open.
    if isinstance(error, PermissionError):
        return os.access(path.parent, os.W_OK)
    return error.errno in (errno.EBUSY, errno.ETXTBSY)


def discard(path: Path) -> bool:
    """Remove a temporary file if that can be done, and say whether it is gone."""
    with suppress(OSError):
        if os.name == "nt":  # Windows does not remove a read-only file.
            path.chmod(stat.S_IWRITE)
        path.unlink()
    return not os.path.lexists(path)


def missing_folders(folder: Path) -> list[Path]:
    """The folders that would have to be made for ``folder`` to exist, outermost first."""
    return [each for each in (*reversed(folder.parents), folder) if not os.path.lexists(each)]


def sync_file(path: Path) -> None:
    """Put a file's content on disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Put a folder's list of names on disk, where the system can."""
    # Windows cannot open a folder, and some network shares cannot sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def keep_permissions(old: Path, new: Path) -> None:
    """Give a file the mode and owners of the one that it will replace, as far as is allowed."""
    if hasattr(os, "chown"):
        found = old.stat()
        for owner in ((-1, found.st_gid), (found.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, *owner)
        # Some shares and memory sticks have no modes to set.
        with suppress(PermissionError):
            shutil.copymode(old, new)


def share_like_folder(path: Path) -> None:
    """Let the accounts that may write to a folder write to this entry of it, whatever the umask.

    They could replace it anyway. Only its owner can do this, and a read-only entry stays so.
    On Windows an entry inherits its folder's permissions.
    """
    if not hasattr(os, "chown"):
        return
    with suppress(OSError):
        folder, entry = path.parent.stat(), path.lstat()
        if folder.st_mode & stat.S_ISVTX or not entry.st_mode & stat.S_IWUSR or path.is_symlink():
            return
        if folder.st_mode & stat.S_IWGRP and entry.st_gid != folder.st_gid:
            os.chown(path, -1, folder.st_gid)
        wanted = folder.st_mode & (0o2077 if path.is_dir() else 0o066)
        if folder.st_mode & 0o022 and wanted & ~entry.st_mode:
            path.chmod(stat.S_IMODE(entry.st_mode) | wanted)


def make_shared_folder(folder: Path) -> None:
    """Make a folder, if it is missing, in which its parent's writers can write."""
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        share_like_folder(folder)
