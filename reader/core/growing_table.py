"""A CSV file that gains rows while the work goes on, and is put in order when the work ends."""

import codecs
import hashlib
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path

from reader.core.files import remove, transaction, write_atomically, writing_atomically
from reader.core.spreadsheets import csv_line
from reader.core.table_keeper import TableKeeper

Cells = Sequence[object]

_MARKER = b"The table of this name is not complete. Run the same command again to finish it.\n"
_ADDITIONS_BETWEEN_RETRIES = 100


class GrowingTable:
    """``rows`` gives all the rows so far. The file is never parsed, so it may be damaged or edited.

    Until :meth:`finish`, a file with the suffix ``.unfinished`` stands beside it. With a
    ``keeper``, a file that someone else has written or edited is copied before it is replaced.
    """

    def __init__(
        self,
        path: Path,
        header: Cells,
        rows: Callable[[], Iterable[Cells]],
        keeper: TableKeeper | None,
    ) -> None:
        self._path, self._header, self._rows, self._keeper = path, header, rows, keeper
        self._written = hashlib.sha256()
        self._marker = path.with_name(f"{path.name}.unfinished")
        self._size: int | None = None
        self._pause = 0

    def add(self, rows: Iterable[Cells]) -> None:
        """Show new rows. A spreadsheet may hold the file, and that does not stop the work."""
        if self._pause:
            self._pause -= 1
            return
        try:
            if self._path.exists() and self._path.stat().st_size == self._size:
                self._append(b"".join(map(csv_line, rows)))
            else:
                write_atomically(self._marker, _MARKER)
                self._write()
            self._size = self._path.stat().st_size
        except OSError:
            self._size, self._pause = None, _ADDITIONS_BETWEEN_RETRIES

    def finish(self) -> None:
        """Replace the file with the whole table. Raises ``WriteError``."""
        with transaction(self._path.parent):
            self._write()
            remove(self._marker)

    def _write(self) -> None:
        self._written = hashlib.sha256()
        header = codecs.BOM_UTF8 + csv_line(self._header)
        with writing_atomically(self._path) as file:
            for line in chain([header], map(csv_line, self._rows())):
                file.write(line)
                self._written.update(line)
            if self._keeper:  # Last, since a long table can be saved while this one is written.
                self._keeper.make_way(self._written.hexdigest())

    def _append(self, lines: bytes) -> None:
        before = self._written.hexdigest()
        self._written.update(lines)
        if self._keeper:
            self._keeper.expect(before, self._written.hexdigest())
        with self._path.open("ab") as file:
            file.write(lines)
