"""The results of a long run, kept on disk: memory stays flat, and a later run can resume.

Each result is stored under a key that is a digest of all that it was made from. A run takes up the
results whose keys it arrives at, so it cannot meet one from other settings or other files.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reader.core import disk
from reader.core.errors import ReaderError

Row = dict[str, Any]
Place = bytes
"""Rows and messages are given back in the order of their places, whenever they were made."""

_FEW_PAGES = 50
_SETUP = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA temp_store = FILE;
PRAGMA cache_size = -1000;
PRAGMA temp.cache_size = -1000;
CREATE TABLE IF NOT EXISTS results (key TEXT, place BLOB, row TEXT);
CREATE INDEX IF NOT EXISTS results_by_key ON results (key);
CREATE TEMP TABLE taken (key TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TEMP TABLE failures (place BLOB, message TEXT, UNIQUE (place, message));
"""


@dataclass(frozen=True)
class Finished:
    """What a piece of work gave. One with failures is done again by the next run."""

    rows: Sequence[tuple[Place, Row]] = ()
    failures: Sequence[tuple[Place, str]] = ()


class Ledger:
    """An open ledger. ``database`` may be given further tables; temporary ones last one run."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    @contextmanager
    def together(self) -> Iterator[None]:
        """Keep all of the block's writes, or none."""
        self.database.execute("BEGIN")
        try:
            yield
            self.database.execute("COMMIT")
        finally:
            if self.database.in_transaction:
                self.database.rollback()

    def take_up(self, key: str) -> bool:
        """Make an earlier run's result part of this run. Returns whether there is one."""
        found = self.database.execute("SELECT 1 FROM results WHERE key = ?", [key]).fetchone()
        if found:
            self.database.execute("INSERT OR IGNORE INTO taken VALUES (?)", [key])
        return bool(found)

    def save(self, key: str, finished: Finished) -> None:
        """Add a result to this run, and keep it for later ones."""
        key += " incomplete" * bool(finished.failures)
        with self.together():
            self.database.execute("DELETE FROM results WHERE key = ?", [key])
            rows = ((key, place, json.dumps(row, allow_nan=False)) for place, row in finished.rows)
            self.database.executemany("INSERT INTO results VALUES (?, ?, ?)", rows)
            self.take_up(key)
            self.fail(finished.failures)

    def fail(self, failures: Iterable[tuple[Place, str]]) -> None:
        """Add to this run's messages about what it had to leave out."""
        # JSON can hold a file name that is not valid Unicode, and SQLite's text cannot.
        stored = ((place, json.dumps(message)) for place, message in failures)
        self.database.executemany("INSERT OR IGNORE INTO failures VALUES (?, ?)", stored)

    def rows(self) -> Iterator[Row]:
        """This run's rows so far."""
        query = "SELECT row FROM taken CROSS JOIN results USING (key) ORDER BY place"
        return (json.loads(row) for (row,) in self.database.execute(query))

    def count(self) -> int:
        """The number of :meth:`rows`."""
        query = "SELECT count(*) FROM taken CROSS JOIN results USING (key)"
        return int(self.database.execute(query).fetchone()[0])

    def failures(self) -> Iterator[str]:
        """This run's messages so far."""
        query = "SELECT message FROM failures ORDER BY place, message"
        return (json.loads(message) for (message,) in self.database.execute(query))


@contextmanager
def open_ledger(path: Path | None) -> Iterator[Ledger]:
    """The ledger in a file, which one run can use at a time; with no path, a temporary one.

    Raises ``ReaderError`` if the file is in use, is damaged or cannot be written.
    """
    is_idle = False
    if path is not None:
        with disk.writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path or "", timeout=1, isolation_level=None)) as database:
            database.executescript(_SETUP)
            try:
                yield Ledger(database)
            except ReaderError:
                # A mistyped command should leave no file behind.
                has_results = database.execute("SELECT 1 FROM results").fetchone()
                (pages,) = database.execute("PRAGMA page_count").fetchone()
                is_idle = not has_results and pages < _FEW_PAGES
                raise
    except sqlite3.DatabaseError as error:
        raise ReaderError(_explained(path, error)) from error
    finally:
        if path is not None and is_idle:
            disk.discard(path)


def _explained(path: Path | None, error: sqlite3.DatabaseError) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return f"{path} is in use by another run. Wait for that to end, or choose another table."
    if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
        return f"{path} is damaged. Delete it, and the work will start from the beginning."
    return (
        f"Results cannot be saved to {path or 'the temporary folder'}: {error}. Check the "
        "permissions and the free space, also in the temporary folder, and run the command again."
    )
