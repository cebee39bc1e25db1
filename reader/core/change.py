"""Replacing several files together, so that a failure or a crash leaves all old or all new.

New content is staged beside each file. Each old file is then set aside and the new one put in its
place, and only when all are in place are the old ones removed. A record in the folder lists every
step before it is taken, so that :func:`recover` can undo the work of a program that died.
"""

import errno
import json
import os
import re
import shutil
import stat
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from reader.core import disk
from reader.core.errors import ReaderError, WriteError, explain

PARTIAL_SUFFIX = ".partial"

_RECORD = re.compile(r"\.([0-9a-f]{16})\.change")
_SWAP_SECONDS = 10

Happened = Callable[[str], bool]
"""Whether the outside event with this name took place."""


@dataclass(frozen=True)
class DecidingEvent:
    """An outside event, such as a database's commit, with which the files stand or fall."""

    name: str
    make: Callable[[], None]
    happened: Happened


@dataclass
class _File:
    path: Path
    new: Path
    old: Path
    removed: bool = False
    existed: bool = False
    shared: bool = False
    drafted: bool = False


class Change:
    """Files that are replaced or removed together. ``files.transaction`` makes one."""

    def __init__(self, folder: Path, name: str | None = None) -> None:
        self.folder = Path(os.path.realpath(folder))
        self.decision: DecidingEvent | None = None
        self._name = name or uuid.uuid4().hex[:16]
        self._record = self.folder / f".{self._name}.change"
        self._lock = self.folder / f".{self._name}.lock"
        self._draft = self.folder / f".{self._name}.draft"
        self._files: dict[Path, _File] = {}
        self._folders: list[Path] = []
        self._swapping = self._done = False

    def staged(self, path: Path, *, shared: bool = False) -> Path:
        """A temporary file, for the caller or a worker to write, that will become ``path``.

        A ``shared`` file can be written by every account that can write to its folder.
        """
        return self._to_write(Path(os.path.realpath(path)), shared=shared).new

    def remove(self, path: Path) -> None:
        """Have ``path`` removed with the rest of the change, if it exists."""
        path = Path(os.path.realpath(path.parent)) / path.name
        if path in self._files or os.path.lexists(path):
            with disk.writing_to(path):
                self._listed(path).removed = True

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """An empty folder, whose files take the same places in the change's folder afterwards.

        It is for work that reads what it writes, or is done by SQLite or by other processes.
        Its files are moved as they are, so whoever writes them syncs them.
        """
        self._note("draft")
        with disk.writing_to(self.folder):
            self._draft.mkdir()
        disk.share_like_folder(self._draft)
        yield self._draft
        for made in sorted(self._draft.rglob("*")):
            if made.is_file() and made.suffix != ".lock":
                self._adopt(made, self.folder / made.relative_to(self._draft))

    def _adopt(self, made: Path, path: Path) -> None:
        # A link is replaced, not followed: it may lead to the files that the draft was made from.
        path = Path(os.path.realpath(path.parent)) / path.name
        file = self._to_write(path, shared=bool(made.parent.stat().st_mode & stat.S_IWGRP))
        file.drafted = True
        disk.patiently(path, lambda: made.replace(file.new))

    def _to_write(self, path: Path, *, shared: bool) -> _File:
        with disk.writing_to(path):
            for folder in disk.missing_folders(path.parent):
                self._note("folder", self._relative(folder))
                self._folders.append(folder)
                folder.mkdir(exist_ok=True)
                if shared:
                    disk.share_like_folder(folder)
            file = self._listed(path)
        file.removed, file.shared, file.drafted = False, shared, False
        return file

    def is_temporary(self, path: Path) -> bool:
        """Whether ``path`` came from :meth:`staged`, or lies in the draft."""
        return path.name.startswith(f".{self._name}-") or path.is_relative_to(self._draft)

    @contextmanager
    def applying(self) -> Iterator[None]:
        """Put in place whatever the block stages, unless it or any later step fails."""
        made = disk.missing_folders(self.folder)
        try:
            with disk.writing_to(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
            with self._locked(0):
                try:
                    yield
                    self._swap()
                except BaseException as error:
                    if not self._settle_after(error):
                        raise
                else:
                    self._tidy()
        finally:
            if not self._done:
                _remove_empty(made)

    def _listed(self, path: Path) -> _File:
        if path not in self._files:
            self._note("file", self._relative(path))
            self._add(path)
        return self._files[path]

    def _add(self, path: Path) -> None:
        stem = f".{self._name}-{len(self._files)}"
        new, old = (path.with_name(stem + suffix) for suffix in (PARTIAL_SUFFIX, ".old"))
        self._files[path] = _File(path, new, old)

    def _relative(self, path: Path) -> str:
        inside = path.is_relative_to(self.folder)
        return (path.relative_to(self.folder) if inside else path).as_posix()

    def _note(self, *entry: object, sync: bool = False) -> None:
        with disk.writing_to(self.folder), self._record.open("ab") as record:
            if not record.tell():
                disk.share_like_folder(self._record)
            record.write(json.dumps(entry).encode() + b"\n")
            if sync:
                record.flush()
                os.fsync(record.fileno())

    def _swap(self) -> None:
        files = list(self._files.values())
        for file in files:
            with disk.writing_to(file.path):
                _make_ready(file)
        event = self.decision and self.decision.name
        self._note("swap", [file.existed for file in files], event, sync=True)
        disk.sync_folder(self.folder)
        self._swapping = True
        for file in files:
            _put_in_place(file)
        self._sync_folders()
        if self.decision:
            self.decision.make()
        else:
            self._note("done", sync=True)
        self._done = True

    def _settle_after(self, error: BaseException) -> bool:
        """Undo a change that failed. Returns whether it had in fact been made."""
        try:
            if self._swapping and self.decision and self.decision.happened(self.decision.name):
                self._done = True
                self._tidy()
                return isinstance(error, Exception)
            self._undo()
        except (OSError, ReaderError) as second:
            raise ReaderError(
                f"A change to {self.folder} failed and could not be undone. Run the command again "
                f"when this is corrected, and it will be undone first. {explain(second)}"
            ) from error
        if isinstance(error, WriteError):
            error.undone = True
        return False

    def _undo(self) -> None:
        if self._swapping:
            # A "done" that was written but could not be synced must not outlive the undoing.
            with suppress(OSError):
                self._note("undo")
            for file in reversed(self._files.values()):
                _put_back(file)
            self._sync_folders()
        self._tidy()

    def _tidy(self) -> None:
        gone = [disk.discard(path) for f in self._files.values() for path in (f.new, f.old)]
        shutil.rmtree(self._draft, ignore_errors=True)
        if not self._done:
            _remove_empty(self._folders)
        if all(gone) and not self._draft.exists() and disk.discard(self._record):
            return
        # Later changes must not be undone in this one's name.
        with suppress(OSError):
            self._note("done", sync=True)

    def _sync_folders(self) -> None:
        for folder in {path.parent for path in (*self._files, *self._folders)}:
            disk.sync_folder(folder)

    @contextmanager
    def _locked(self, seconds: float) -> Iterator[None]:
        """Held for as long as the change is at work, which tells it from one that died."""
        from filelock import FileLock, Timeout

        lock = FileLock(self._lock, timeout=seconds, thread_local=False)
        with disk.writing_to(self.folder):
            try:
                lock.acquire()
            except Timeout:
                raise _AtWorkError from None
        try:
            disk.share_like_folder(self._lock)
            yield
        finally:
            with suppress(OSError):
                lock.release()
            disk.discard(self._lock)

    def _read(self) -> str | None:
        """Take up a record. Returns the name of the event that decides it, if one does."""
        self._files, self._folders, event = {}, [], None
        self._swapping = self._done = False
        with suppress(FileNotFoundError):
            # What follows the last line's end was cut short, and so was never acted on.
            for line in self._record.read_bytes().split(b"\n")[:-1]:
                match _parsed(line):
                    case ["file", str(name)]:
                        self._add(self.folder / name)
                    case ["folder", str(name)]:
                        self._folders.append(self.folder / name)
                    case ["swap", list(existed), said]:
                        self._swapping, event = True, said if isinstance(said, str) else None
                        for file, flag in zip(self._files.values(), existed, strict=False):
                            file.existed = flag
                    case ["done" | "undo" as word]:
                        self._done = word == "done"
        # A record may have come with a copied folder, so it has no say outside that folder.
        self._files = {path: f for path, f in self._files.items() if self._holds(path)}
        self._folders = list(filter(self._holds, self._folders))
        return event

    def _holds(self, path: Path) -> bool:
        return Path(os.path.realpath(path.parent)).is_relative_to(self.folder)

    def _recover(self, happened: Happened | None) -> None:
        self._read()
        unsettled = self._swapping and not self._done
        try:
            with self._locked(_SWAP_SECONDS if unsettled else 0):
                event = self._read()
                if event and not self._done:
                    if happened is None:
                        return
                    self._done = happened(event)
                if self._done:
                    self._tidy()
                else:
                    self._undo()
        except _AtWorkError:
            pass
        except OSError as error:
            if unsettled:
                raise ReaderError(
                    f"A change to {self.folder} was interrupted, and must be undone by a command "
                    f"from an account that can write there. {explain(error)}"
                ) from error


class _AtWorkError(Exception):
    """The program that makes a change is still running."""


def recover(folder: Path, happened: Happened | None = None) -> None:
    """Undo, or finish, the changes that programs which died have left in a folder.

    A change that hangs on a :class:`DecidingEvent` is left alone unless ``happened`` is given.
    """
    names: list[str] = []
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208
    for match in filter(None, map(_RECORD.fullmatch, names)):
        Change(folder, match[1])._recover(happened)


def _parsed(line: bytes) -> object:
    try:
        return json.loads(line)
    except ValueError:
        return None


def _make_ready(file: _File) -> None:
    if file.path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    file.existed = os.path.lexists(file.path)
    if not file.removed and not file.drafted:
        disk.sync_file(file.new)
        if file.existed:
            disk.keep_permissions(file.path, file.new)
        if file.shared:
            disk.share_like_folder(file.new)


def _put_in_place(file: _File) -> None:
    if file.existed and (file.removed or not _linked(file)):
        disk.patiently(file.path, lambda: file.path.replace(file.old))
    if not file.removed:
        disk.patiently(file.path, lambda: file.new.replace(file.path))


def _linked(file: _File) -> bool:
    """Keep the old file under a second name, so that its own name is never missing."""
    # On Windows a second name of a file that is held open could not be removed again.
    if os.name != "nt":
        with suppress(OSError):
            os.link(file.path, file.old)
            return True
    return False


def _put_back(file: _File) -> None:
    if not file.existed:
        if os.path.lexists(file.path):
            disk.patiently(file.path, file.path.unlink)
    elif os.path.lexists(file.old) and not _is_same(file.old, file.path):
        disk.patiently(file.path, lambda: file.old.replace(file.path))


def _is_same(first: Path, second: Path) -> bool:
    with suppress(OSError):
        return first.samefile(second)
    return False


def _remove_empty(folders: list[Path]) -> None:
    for folder in reversed(folders):
        with suppress(OSError):
            folder.rmdir()
