"""Keeping a copy of a table that holds someone's own work, before a run replaces it."""

import os
import shutil
from itertools import count
from pathlib import Path

from reader.core import disk
from reader.core.digests import file_digest
from reader.core.files import outside_transaction, writing_atomically
from reader.core.ledger import Ledger

_TABLES = """
CREATE TABLE IF NOT EXISTS tables_written (digest TEXT);
CREATE TABLE IF NOT EXISTS tables_kept (name BLOB PRIMARY KEY);
"""


class TableKeeper:
    """Knows, by digests in the ``ledger``, whether the file at ``path`` is as a run left it."""

    def __init__(self, path: Path, ledger: Ledger) -> None:
        self._path, self._ledger, self._sql = path, ledger, ledger.database.execute
        ledger.database.executescript(_TABLES)

    def expect(self, before: str | None, after: str) -> None:
        """Note the digests on both sides of a write that is to come, since it may fail."""
        with self._ledger.together():
            self._sql("DELETE FROM tables_written")
            self._sql("INSERT INTO tables_written VALUES (?), (?)", [before, after])

    def make_way(self, new: str) -> None:
        """Copy the file if it is no run's, nor has the digest ``new``. Raises ``WriteError``."""
        with disk.writing_to(self._path):
            old = file_digest(self._path) if self._path.is_file() else None
            is_ours = self._sql("SELECT 1 FROM tables_written WHERE digest = ?", [old]).fetchone()
            if old not in (None, new) and not is_ours and self._path.stat().st_size:
                self._keep(old)
        self.expect(old if is_ours else None, new)

    def take_notices(self) -> list[str]:
        """A sentence for each copy not yet told of, also from a run that was interrupted."""
        names = [name for (name,) in self._sql("SELECT name FROM tables_kept ORDER BY rowid")]
        self._sql("DELETE FROM tables_kept")
        return [
            f"{self._path.name} had been edited, or came from elsewhere, and has been replaced. "
            f"Its earlier content is in {self._path.with_name(os.fsdecode(name))}."
            for name in names
        ]

    def _keep(self, content: str | None) -> None:
        path = self._path
        copies = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in count(1))
        copy = next(
            each
            for each in copies
            if not os.path.lexists(each) or (each.is_file() and file_digest(each) == content)
        )
        with outside_transaction(), path.open("rb") as source, writing_atomically(copy) as file:
            shutil.copyfileobj(source, file)
        disk.keep_permissions(path, copy)
        self._sql("INSERT OR IGNORE INTO tables_kept VALUES (?)", [os.fsencode(copy.name)])
