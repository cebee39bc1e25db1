"""The one reader of tables: CSV, TSV and xlsx, as people and spreadsheets save them."""

import re
import unicodedata
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from types import MappingProxyType

from reader.core.errors import did_you_mean
from reader.core.headers import HeaderRow, Wanted, find_header, shortened, trimmed
from reader.core.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from reader.core.numbers import AmbiguousNumberError, decimal_marks, parse_number
from reader.core.sheets import Sheet, TableError, open_sheets, too_large

__all__ = ["FORMULA", "InputTable", "TableError", "read_table"]

FORMULA = re.compile(r"[\s']*[=+\-@]")
"""Text that a spreadsheet would run. In a CSV file it has one more ' in front."""

MAX_TABLE_CELLS = 30 * MAX_TABLE_ROWS

_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null"}
_TOTAL_LABELS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale"}
_QUOTED_FOR_EXCEL = re.compile(r'="([^"]*)"')
_BATCH_ROWS = 500


@dataclass(frozen=True, eq=False)
class InputTable:
    """A table whose cells are all text, so that ``007`` and ``NA`` stay as they were typed."""

    name: str
    """The file, and the worksheet where there are several, for messages."""
    notes: tuple[str, ...]
    """What was inferred or left out, for the user."""
    _cells: dict[str, list[str]] = field(repr=False)
    _row_numbers: Sequence[int] = field(repr=False)
    _delimiter: str | None = None

    def __len__(self) -> int:
        return len(self._row_numbers)

    @property
    def columns(self) -> tuple[str, ...]:
        """In lower case, with underscores for spaces, and with aliases resolved."""
        return tuple(self._cells)

    @cached_property
    def rows(self) -> list[dict[str, str]]:
        """Each row by column. For a long table, :meth:`text` and ``len(table)`` cost far less."""
        cells = zip(*self._cells.values(), strict=True)
        return [dict(zip(self._cells, row, strict=True)) for row in cells]

    def where(self, index: int) -> str:
        """The place of row ``index`` (from 0), numbered as a spreadsheet shows it."""
        return f"{self.name}, row {self._row_numbers[index]}"

    def text(self, column: str) -> list[str]:
        """A column's cells, without the spaces round them."""
        if column not in self._cells:
            raise TableError(
                f'{self.name} has no column "{column}".{did_you_mean(column, self._cells)} '
                "Add it to the header."
            )
        return list(self._cells[column])

    def numbers(self, column: str, *, allow_empty: bool = False) -> list[float | None]:
        """A column's numbers. With ``allow_empty``, an empty cell or ``NA`` gives ``None``."""
        cells = self.text(column)
        distinct = dict.fromkeys(cells)
        mark = None
        numbers: dict[str, float | None] = {}
        for cell in distinct:
            try:
                try:
                    numbers[cell] = parse_number(cell, decimal_mark=mark)
                except AmbiguousNumberError:
                    mark = self._decimal_mark(column)
                    numbers[cell] = parse_number(cell, decimal_mark=mark)
            except ValueError as error:
                if not (allow_empty and cell.casefold() in _NO_VALUE):
                    place = f'{self.where(cells.index(cell))}, column "{column}"'
                    raise TableError(f"{place}: {_number_fault(cell, error)}") from None
                numbers[cell] = None
        return [numbers[cell] for cell in cells]

    def filled_numbers(self, column: str) -> list[float]:
        """A column in which every cell must be a number."""
        return [number for number in self.numbers(column) if number is not None]

    def _decimal_mark(self, column: str) -> str | None:
        """Going by the column's other numbers, or else the table's, or else the delimiter."""
        if self._delimiter is None:  # A workbook's real numbers always come with a point.
            return "."
        marks = decimal_marks(set(self._cells[column]))
        if not marks and self._delimiter != ",":
            marks = decimal_marks(set().union(*self._cells.values()))
        marks = marks or {"," if self._delimiter == ";" and len(self._cells) > 1 else "."}
        return marks.pop() if len(marks) == 1 else None


def read_table(
    path: str | Path,
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] = MappingProxyType({}),
    sheet: str | None = None,
) -> InputTable:
    """Read the table whose header names the ``required`` columns. Other columns are kept too.

    Names match whatever their letter case, spaces, hyphens and underscores. ``aliases`` gives
    other names for a column. ``sheet`` names a worksheet; by default the one that fits best is
    read. Title rows and empty rows are passed over.
    """
    path, wanted = Path(path), Wanted(required, optional, aliases)
    with open_sheets(path) as sheets:
        header = find_header(path, _chosen(path, sheets, sheet), wanted)
        name, notes = str(path), [header.sheet.note] if header.sheet.note else []
        if header.sheet.title is not None and len(sheets) > 1:
            name = f'{path}, sheet "{header.sheet.title}"'
            if sheet is None:
                notes.append(f"{name} is read; the other sheets are not.")
        if len(header.cells) > MAX_TABLE_COLUMNS:
            raise too_large(path, f"{MAX_TABLE_COLUMNS} columns")
        numbers = array("l")
        columns = _columns(_body(path, name, header, numbers), header)
    if numbers and _is_total([values[-1] for values in columns]):
        notes.append(f"{name}, row {numbers.pop()} is a total, and is left out.")
        columns = [values[:-1] for values in columns]
    cells: dict[str, list[str]] = {}
    for column, values in zip(header.names, columns, strict=True):
        if cells.setdefault(column, values) != values and column:
            if column in wanted.known or not wanted.known:
                raise TableError(
                    f'{name}, row {header.number}: two columns are named "{column}". '
                    "Rename or remove one."
                )
            notes.append(f'{name} has several columns named "{column}"; the first is read.')
    cells.pop("", None)
    return InputTable(name, tuple(notes), cells, numbers, header.sheet.delimiter)


def _is_total(row: list[str]) -> bool:
    """A label, perhaps some figures, and nothing where the other rows have names."""
    label, *figures = [cell for cell in row if cell] or [""]
    return (
        label.casefold().rstrip(":") in _TOTAL_LABELS
        and "" in row
        and not any(letter.isalpha() for letter in "".join(figures))
    )


def _chosen(path: Path, sheets: list[Sheet], title: str | None) -> list[Sheet]:
    titles = [sheet.title for sheet in sheets if sheet.title is not None]
    if title is None or not titles:
        return sheets
    chosen = [sheet for sheet in sheets if str(sheet.title).casefold() == title.casefold()]
    if not chosen:
        raise TableError(f'{path} has no sheet "{title}". Choose from: {", ".join(titles)}.')
    return chosen


def _body(path: Path, name: str, header: HeaderRow, numbers: "array[int]") -> Iterator[list[str]]:
    """The rows under the header, all of its width. Each one's number is added to ``numbers``."""
    width = len(header.cells)
    most = min(MAX_TABLE_ROWS, MAX_TABLE_CELLS // width)
    rows = islice(header.sheet.rows(), header.number, None)
    for number, row in enumerate(rows, header.number + 1):
        if number - header.number > MAX_TABLE_ROWS or len(numbers) > most:
            raise too_large(path, f"{most:,} rows of {width} columns")
        if len(row) != width or not row[0].strip():
            row = trimmed(row)
            if not row:
                continue
            # In text, a row too long means that its cells have slid; in a workbook, a remark.
            if len(row) > width and header.sheet.delimiter is not None:
                raise TableError(
                    f"{name}, row {number} has {len(row)} cells, but the header has {width}. Name "
                    "every column, and put quotation marks around a cell that holds "
                    f"{header.sheet.delimiter!r}, such as a number with a decimal comma."
                )
            row = row[:width] + [""] * (width - len(row))
            if not any(row):
                continue
        if row != header.cells:  # Files joined end to end repeat their header.
            numbers.append(number)
            yield row


def _columns(rows: Iterator[list[str]], header: HeaderRow) -> list[list[str]]:
    columns: list[list[str]] = [[] for _ in header.cells]
    cleaned = _CleanedCells(guarded=header.sheet.delimiter is not None)
    while batch := list(islice(rows, _BATCH_ROWS)):
        for column, cells in zip(columns, zip(*batch, strict=True), strict=True):
            column.extend(map(cleaned.__getitem__, cells))
    return columns


class _CleanedCells(dict[str, str]):
    """Cleans each distinct cell once, so that equal cells also share their memory."""

    def __init__(self, *, guarded: bool) -> None:
        super().__init__()
        self._guarded = guarded

    def __missing__(self, cell: str) -> str:
        text = cell.strip()
        if not text.isascii():
            text = unicodedata.normalize("NFC", text).strip("\u200b\ufeff").strip()
        if self._guarded and text.startswith(("'", "=")):
            if text[0] == "'" and FORMULA.match(text):
                text = text[1:].strip()
            elif quoted := _QUOTED_FOR_EXCEL.fullmatch(text):
                text = quoted[1]
        self[cell] = text
        return text


def _number_fault(cell: str, error: ValueError) -> str:
    if isinstance(error, AmbiguousNumberError):
        whole, decimal = re.sub("[.,]", "", cell), cell.replace(",", ".")
        return (
            f'"{cell}" is ambiguous: its separator could be a thousands or a decimal separator. '
            f"Write {whole} or {decimal}0."
        )
    if not cell:
        return "the cell is empty. Enter a number, or remove the row."
    return f'"{shortened(cell)}" is not a number. Enter one such as 12.5, with no unit.'
