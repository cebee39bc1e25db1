"""A CSV file that gains rows while the work goes on, and is put in order when the work ends."""

import codecs
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from reader.core.files import remove, transaction, write_atomically, writing_atomically
from reader.core.spreadsheets import csv_line

Cells = Sequence[object]

_MARKER = b"The table of this name is not complete. Run the same command again to finish it.\n"
_ADDITIONS_BETWEEN_RETRIES = 100


class GrowingTable:
    """``rows`` gives all the rows so far. The file is never read, so it may be damaged or edited.

    Until :meth:`finish`, a file with the suffix ``.unfinished`` stands beside it.
    """

    def __init__(self, path: Path, header: Cells, rows: Callable[[], Iterable[Cells]]) -> None:
        self._path, self._header, self._rows = path, header, rows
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
                with self._path.open("ab") as file:
                    file.write(b"".join(map(csv_line, rows)))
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
        with writing_atomically(self._path) as file:
            file.write(codecs.BOM_UTF8 + csv_line(self._header))
            file.writelines(map(csv_line, self._rows()))
