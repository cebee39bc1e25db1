"""An append-only, hash-chained record in one SQLite file.

Each record's hash covers the hash of the one before it. Copies of a journal that grew apart form a
tree, so merging them is a union that rewrites nothing and gives one result in any order.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from reader.core.digests import data_digest
from reader.core.files import write_atomically
from reader.study.store.manifest import StudyError

_SCHEMA = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS records (
    hash TEXT PRIMARY KEY, previous TEXT NOT NULL, time TEXT NOT NULL, kind TEXT NOT NULL,
    session INTEGER NOT NULL, trial INTEGER NOT NULL, body TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS by_time ON records (time, hash);
CREATE INDEX IF NOT EXISTS by_kind ON records (kind, session, trial, time);
CREATE TRIGGER IF NOT EXISTS no_update BEFORE UPDATE ON records
    BEGIN SELECT RAISE(ABORT, 'records are only ever added'); END;
CREATE TRIGGER IF NOT EXISTS no_delete BEFORE DELETE ON records
    BEGIN SELECT RAISE(ABORT, 'records are only ever added'); END;
COMMIT;
"""
_INSERT = "INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?, ?, ?, ?)"


class StoreError(StudyError):
    """A journal cannot be read or written."""


@dataclass(frozen=True, slots=True)
class Record:
    """One entry. ``session`` and ``trial`` are 0 where they do not apply."""

    hash: str
    previous: str
    stamp: str
    kind: str
    session: int
    trial: int
    text: str

    @property
    def time(self) -> datetime:
        """When it was written, in UTC."""
        return datetime.fromisoformat(self.stamp)

    @property
    def body(self) -> dict[str, Any]:
        """What was recorded."""
        body: dict[str, Any] = json.loads(self.text)
        return body

    @property
    def intact(self) -> bool:
        """Whether the content still has its hash."""
        fields = [self.previous, self.stamp, self.kind, self.session, self.trial, self.text]
        return all(isinstance(f, str | int) for f in fields) and data_digest(fields) == self.hash


class Journal:
    """A journal file. One that does not exist reads as empty, and is made by the first write.

    ``root`` is what the first record chains to; it ties the journal to its study and owner.
    """

    def __init__(self, path: Path, root: str, *, durable: bool = True) -> None:
        self.path, self.root, self._durable = path, root, durable
        self._connection: sqlite3.Connection | None = None
        self._has_schema = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file."""
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def records(self, *kinds: str, session: int | None = None) -> list[Record]:
        """Records in order of time: all, or those of some kinds or of one session."""
        marks = ", ".join("?" * len(kinds))
        tests = [f"kind IN ({marks})"] * bool(kinds) + ["session = ?"] * (session is not None)
        values = [*kinds] if session is None else [*kinds, session]
        query = f"SELECT * FROM records WHERE {' AND '.join(tests) or 1} ORDER BY time, hash"
        return [Record(*row) for row in self._query(query, values)]

    def of_trial(self, kind: str, session: int, trial: int) -> list[Record]:
        """One trial's records of a kind, in order of time."""
        query = "SELECT * FROM records WHERE kind=? AND session=? AND trial=? ORDER BY time, hash"
        return [Record(*row) for row in self._query(query, (kind, session, trial))]

    def last(self) -> Record | None:
        """The latest record."""
        rows = self._query("SELECT * FROM records ORDER BY time DESC, hash DESC LIMIT 1", ())
        return Record(*rows[0]) if rows else None

    def tally(self, *kinds: str) -> dict[int, tuple[int, datetime]]:
        """For each session: how many trials have a record of these kinds, and the latest's time."""
        rows = self._query(
            "SELECT session, COUNT(DISTINCT trial), MAX(time) FROM records "
            f"WHERE kind IN ({', '.join('?' * len(kinds))}) GROUP BY session",
            kinds,
        )
        return {session: (count, datetime.fromisoformat(time)) for session, count, time in rows}

    def append(
        self,
        kind: str,
        time: datetime,
        body: Mapping[str, object],
        session: int = 0,
        trial: int = 0,
    ) -> Record:
        """Add a record. It is on disk when this returns, or a ``StoreError`` is raised."""
        text = json.dumps(body, separators=(",", ":"), allow_nan=False)
        with self._transaction() as connection:
            last = self.last()
            if last is not None:
                time = max(time, last.time + timedelta(microseconds=1))
            stamp = time.astimezone(UTC).isoformat(timespec="microseconds")
            fields = (last.hash if last else self.root, stamp, kind, session, trial, text)
            row = (data_digest(fields), *fields)
            connection.execute(_INSERT, row)
        return Record(*row)

    def absorb(self, records: Iterable[Record]) -> None:
        """Add another copy's records, all or none."""
        with self._transaction() as connection:
            connection.executemany(_INSERT, map(astuple, records))

    @property
    def seal_path(self) -> Path:
        """Names the latest records, since a chain alone cannot show that its end was cut off."""
        return self.path.with_suffix(".seal")

    def seal(self) -> None:
        """Note the present ends of the chain. An end that has gone missing stays noted."""
        links = self._query("SELECT hash, previous FROM records", ())
        ends = ({link[0] for link in links} | self.sealed()) - {link[1] for link in links}
        write_atomically(self.seal_path, "".join(f"{end}\n" for end in sorted(ends)).encode())

    def sealed(self) -> set[str]:
        """The hashes that the last seal noted."""
        if not self.seal_path.exists():
            return set()
        return set(self.seal_path.read_text(encoding="ascii", errors="replace").split())

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = sqlite3.connect(
                self.path, timeout=20, isolation_level=None, check_same_thread=False
            )
            # EXTRA is FULL plus a sync of the folder, without which a power cut can undo a commit.
            self._connection.execute(f"PRAGMA synchronous = {'EXTRA' if self._durable else 'OFF'}")
            if not self._durable:
                self._connection.execute("PRAGMA journal_mode = MEMORY")
        return self._connection

    def _query(self, query: str, values: Sequence[object]) -> list[Any]:
        if self._connection is None and not self.path.exists():
            return []
        try:
            connection = self._connect()
            # A crash during the very first write leaves a file with no table.
            if (
                not self._has_schema
                and not connection.execute("PRAGMA schema_version").fetchone()[0]
            ):
                return []
            return connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise StoreError(
                f"{self.path} cannot be read: {error}. Check its permissions, or restore it from "
                "a copy of the study."
            ) from None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            if not self._has_schema:
                self.path.parent.mkdir(exist_ok=True)
                self._connect().executescript(_SCHEMA)
                self._has_schema = True
            connection = self._connect()
            connection.execute("BEGIN IMMEDIATE")
            with connection:
                yield connection
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise cannot_write(self.path, error) from None


def cannot_write(path: Path, error: Exception) -> StoreError:
    """The error for a disk that is full, read-only or gone."""
    return StoreError(
        f"Nothing more can be saved to {path}: {getattr(error, 'strerror', None) or error}. "
        "The disk may be full, read-only or disconnected. Every earlier answer is safe. "
        "Put the disk right, then start again; reading resumes at the same trial."
    )
