"""An append-only, hash-chained record in one SQLite file.

Each record's hash covers the hash of the one before it. Copies of a journal that grew apart form a
tree, so merging them is a union that rewrites nothing and gives one result in any order.

SQLite cannot commit while another program is reading the file. Its write-ahead log would allow
that, but does not work on a share or in a read-only copy. So such records wait in a small file
beside the journal, count as part of it, and move in with the next write.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from reader.core import disk
from reader.core.change import DecidingEvent, recover
from reader.core.digests import data_digest
from reader.core.files import outside_transaction, transaction, write_atomically
from reader.study.store.failures import StoreError as StoreError
from reader.study.store.failures import cannot_read, cannot_write, is_busy
from reader.study.store.layout import StudyPaths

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
_WITH_WAITING = f"""
WITH waiting (hash, previous, time, kind, session, trial, body) AS (
    SELECT {", ".join(f"json_extract(value, '$[{n}]')" for n in range(7))} FROM json_each(?)
), records AS (
    SELECT * FROM main.records
    UNION ALL SELECT * FROM waiting WHERE hash NOT IN (SELECT hash FROM main.records)
)
"""
_WAIT_FOR_WRITER_MS = 3000
_WAIT_FOR_READER_MS = 250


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
    def row(self) -> tuple[str | int, ...]:
        """The fields, as the table's columns."""
        return self.hash, self.previous, self.stamp, self.kind, self.session, self.trial, self.text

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
        self._has_schema = self._is_shared = self._had_waiting = False
        self._waiting_path = path.with_name(f"{path.name}-waiting")
        self._uncommitted: list[Record] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file."""
        if self._connection is not None:
            self._connection.close()
            self._connection = None
        self._uncommitted, self._has_schema, self._is_shared = None, False, False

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
        with self._writing():
            last = self.last()
            if last is not None:
                time = max(time, last.time + timedelta(microseconds=1))
            stamp = time.astimezone(UTC).isoformat(timespec="microseconds")
            fields = (last.hash if last else self.root, stamp, kind, session, trial, text)
            record = Record(data_digest(fields), *fields)
            self._insert([record])
        return record

    def absorb(self, records: Iterable[Record]) -> None:
        """Add another copy's records, all or none."""
        with self._writing():
            self._insert(records)

    @contextmanager
    def change(self) -> Iterator[None]:
        """Make the block's records, their seal and the files that it writes take effect together.

        It is a ``files.transaction`` on the journal's folder, and is never part of another. The
        files are put in place first, and stay only if the records are then committed; after a
        crash :func:`settle` sees to that. Only the study's log is settled.
        """
        recover(self.path.parent, self.holds)
        with (
            self._writing() as added,
            outside_transaction(),
            transaction(self.path.parent) as files,
        ):
            earlier = len(added)
            yield
            if len(added) > earlier:
                self.seal()
                files.decision = DecidingEvent(added[-1].hash, self._commit, self._holds_for_good)

    def holds(self, record_hash: str) -> bool:
        """Whether the journal has the record with this hash."""
        return bool(self._query("SELECT 1 FROM records WHERE hash = ?", (record_hash,)))

    @property
    def seal_path(self) -> Path:
        """The file that names the latest records: a chain cannot show that its end was cut off."""
        return self.path.with_suffix(".seal")

    def seal(self) -> None:
        """Add the hashes of the latest records to the seal.

        A hash leaves the seal only when a later record chains to it, so that the loss of a
        sealed record still shows after the next sealing.
        """
        links = self._query("SELECT hash, previous FROM records", ())
        _write_seal(self.seal_path, links, self.sealed())

    def sealed(self) -> set[str]:
        """The hashes in the seal."""
        if not self.seal_path.exists():
            return set()
        return set(self.seal_path.read_text(encoding="ascii", errors="replace").split())

    def replace_with(self, records: Sequence[Record]) -> None:
        """Put in the journal's place a new file with these records, which must include its own.

        Unlike :meth:`absorb`, this can be part of a ``files.transaction``, and needs no right to
        write to the old file. The caller must hold the lock that keeps other writers out.
        """
        self.close()
        with transaction(self.path.parent) as files:
            staged = files.staged(self.path, shared=True)
            with Journal(staged, self.root, durable=False) as new:
                try:
                    new.absorb(records)
                except StoreError as error:
                    raise StoreError(str(error).replace(str(staged), str(self.path))) from None
            files.remove(self._waiting_path)
            _write_seal(self.seal_path, [(r.hash, r.previous) for r in records], self.sealed())

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = sqlite3.connect(
                self.path,
                timeout=_WAIT_FOR_WRITER_MS / 1000,
                isolation_level=None,
                check_same_thread=False,
            )
            # EXTRA is FULL plus a sync of the folder, without which a power cut can undo a commit.
            self._connection.execute(f"PRAGMA synchronous = {'EXTRA' if self._durable else 'OFF'}")
            if not self._durable:
                self._connection.execute("PRAGMA journal_mode = MEMORY")
        return self._connection

    def _is_made(self) -> bool:
        # A crash during the very first write leaves a file with no table.
        if not self._has_schema:
            self._has_schema = self._connect().execute("PRAGMA schema_version").fetchone()[0] > 0
        return self._has_schema

    def _query(self, query: str, values: Sequence[object]) -> list[Any]:
        if self._connection is None and not self.path.exists():
            return []
        try:
            if not self._is_made():
                return []
            # In a write the waiting records have been moved in already.
            if self._uncommitted is None and (waiting := self._waiting()):
                query, values = _WITH_WAITING + query, [_as_json(waiting), *values]
            return self._connect().execute(query, values).fetchall()
        except (sqlite3.Error, OSError) as error:
            raise cannot_read(self.path, error) from None

    def _waiting(self) -> list[Record]:
        try:
            return [Record(*row) for row in json.loads(self._waiting_path.read_bytes())]
        except FileNotFoundError:
            return []
        except (ValueError, TypeError):
            raise StoreError(
                f"{self._waiting_path} is damaged. Restore it from a copy of the study."
            ) from None

    @contextmanager
    def _writing(self) -> Iterator[list[Record]]:
        """One SQLite transaction, or part of the one that is open. Yields the records added."""
        if self._uncommitted is not None:
            yield self._uncommitted
            return
        try:
            added = self._begin()
            yield added
            self._commit()
        finally:
            self._roll_back()

    def _begin(self) -> list[Record]:
        with self._failing_as_a_write():
            if self._connection is None:
                disk.make_shared_folder(self.path.parent)
            connection = self._connect()
            if not self._is_shared:
                # SQLite makes its files 0644, which would shut out the study's other account.
                disk.share_like_folder(self.path)
                self._is_shared = True
            if not self._is_made():
                connection.executescript(_SCHEMA)
            connection.execute("BEGIN IMMEDIATE")
            self._uncommitted = []
            waiting = self._waiting()
        self._insert(waiting)
        self._had_waiting = bool(waiting)
        return self._uncommitted

    def _insert(self, records: Iterable[Record]) -> None:
        assert self._uncommitted is not None
        with self._failing_as_a_write():
            connection = self._connect()
            self._uncommitted += (r for r in records if connection.execute(_INSERT, r.row).rowcount)

    def _commit(self) -> None:
        if self._uncommitted is None:
            return
        connection = self._connect()
        with self._failing_as_a_write():
            connection.execute(f"PRAGMA busy_timeout = {_WAIT_FOR_READER_MS}")
            try:
                connection.execute("COMMIT")
            except sqlite3.OperationalError as error:
                if not is_busy(error):
                    raise
                # The write lock is still held, so no other writer can touch the waiting file.
                with outside_transaction():
                    content = _as_json(self._uncommitted).encode()
                    write_atomically(self._waiting_path, content, shared=True)
                self._had_waiting = False
            finally:
                connection.execute(f"PRAGMA busy_timeout = {_WAIT_FOR_WRITER_MS}")
        self._roll_back()
        if self._had_waiting:
            self._drop_waiting()

    def _drop_waiting(self) -> None:
        """Remove the waiting file if all its records are in the journal. It is harmless if left."""
        with suppress(StoreError):
            try:
                if not self._begin():
                    disk.discard(self._waiting_path)
            finally:
                self._roll_back()

    def _roll_back(self) -> None:
        self._uncommitted = None
        if self._connection is not None and self._connection.in_transaction:
            try:
                self._connection.rollback()
            except sqlite3.Error:
                self.close()

    def _holds_for_good(self, record_hash: str) -> bool:
        self._roll_back()
        return self.holds(record_hash)

    @contextmanager
    def _failing_as_a_write(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            self.close()
            raise cannot_write(self.path, error) from None


def settle(folder: Path) -> None:
    """Finish or undo a change to a study that a crash cut short, according to the study's log."""
    with Journal(StudyPaths(folder).log, root="") as log:
        recover(folder, log.holds)


def _write_seal(path: Path, links: Sequence[Sequence[str]], sealed: set[str]) -> None:
    """Write the ends of a chain of (hash, previous), and those of ``sealed`` that none follows."""
    ends = ({link[0] for link in links} | sealed) - {link[1] for link in links}
    write_atomically(path, "".join(f"{end}\n" for end in sorted(ends)).encode(), shared=True)


def _as_json(records: Iterable[Record]) -> str:
    return json.dumps([record.row for record in records])
