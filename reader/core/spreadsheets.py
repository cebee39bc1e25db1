"""Writing tables that spreadsheets open correctly, and in which no text runs as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from reader.core.files import write_atomically
from reader.core.tables import FORMULA, TableError

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet
    from pandas import DataFrame

_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WORKSHEET_ROWS = 1_048_576
_TITLE_LENGTH = 31


def write_csv(path: str | Path, frame: "DataFrame") -> None:
    """UTF-8 with a byte-order mark. Text that starts with = + - or @ gets a leading '.

    ``read_table`` takes the mark off again. A plain negative number needs none and gets none.

    Parameters
    ----------
    path
        The file to write or replace.
    frame
        The table. Its index is not written.

    Raises
    ------
    WriteError
        The file cannot be written.
    """
    import pandas

    safe = frame.copy(deep=False)
    for index in range(frame.shape[1]):
        column = frame.iloc[:, index]
        if column.dtype.kind in "OU":
            guards = {text: f"'{text}" for text in column.unique() if _needs_guard(text)}
            if guards:
                guarded = [guards.get(cell, cell) for cell in column]
                safe.isetitem(index, pandas.array(guarded, dtype=object))
    header = [f"'{name}" if _needs_guard(name) else str(name) for name in frame.columns]
    text = safe.to_csv(index=False, header=header, lineterminator="\r\n")
    write_atomically(Path(path), text.encode("utf-8-sig", errors="replace"))


def csv_line(cells: Iterable[object]) -> bytes:
    """One row as :func:`write_csv` writes it, for tables that are too long to hold in memory."""
    text = io.StringIO()
    csv.writer(text).writerow(f"'{cell}" if _needs_guard(cell) else cell for cell in cells)
    return text.getvalue().encode(errors="replace")


def write_xlsx(path: str | Path, sheets: Mapping[str, "DataFrame"]) -> None:
    """A worksheet for each frame. Text is stored as text, so ``007`` and ``=1+1`` stay as such.

    Parameters
    ----------
    path
        The workbook to write or replace.
    sheets
        The tables, by the title of their worksheet.

    Raises
    ------
    ReaderError
        A table has more rows than a worksheet holds, or the file cannot be written.
    """
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for title, frame in sheets.items():
        if len(frame) >= _WORKSHEET_ROWS:
            raise TableError(
                f'{path}: "{title}" has {len(frame):,} rows, more than a worksheet holds. '
                "Write CSV instead."
            )
    book = Workbook(write_only=True)
    for title, frame in sheets.items():
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", "_", title)[:_TITLE_LENGTH])
        sheet.freeze_panes = "A2"
        for index, name in enumerate(frame.columns):
            longest = max(len(str(cell)) for cell in (name, *frame.iloc[:200, index]))
            sheet.column_dimensions[get_column_letter(index + 1)].width = min(longest + 3, 60)
        header = [_text_cell(sheet, str(name)) for name in frame.columns]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        cells = frame.astype(object).where(frame.notna(), None)
        for row in cells.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    write_atomically(Path(path), content.getvalue())


def _needs_guard(value: object) -> bool:
    return (
        isinstance(value, str)
        and FORMULA.match(value) is not None
        and not _NEGATIVE_NUMBER.fullmatch(value)
    )


def _cell(sheet: "Worksheet", value: object) -> object:
    value = getattr(value, "item", lambda: value)()  # A numpy scalar as Python's own.
    if (
        value is None
        or isinstance(value, int)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    text = str(value)
    if text.startswith(("=", "#")) or not text.isprintable():
        return _text_cell(sheet, text)
    return text or None


def _text_cell(sheet: "Worksheet", text: str) -> "Cell":
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", text))
    cell.data_type = "s"
    return cell
