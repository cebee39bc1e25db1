"""The rows of text in a CSV file or a workbook, before anything is known about their header."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count, islice, tee
from pathlib import Path
from typing import TYPE_CHECKING

from reader.core.errors import ReaderError
from reader.core.limits import MAX_TABLE_BYTES, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from reader.core.text import decode_text

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)', re.IGNORECASE)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_LONGEST_LINE = 1_000_000
_LARGEST_EXPANSION = 200  # Real workbooks unpack to 5 to 30 times their size.
_SAVE_AGAIN = "Save it as .xlsx or CSV."


class TableError(ReaderError):
    """A table cannot be read, or holds something that it must not."""


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or its text split at one delimiter."""

    rows: Callable[[], Iterator[list[str]]]
    """Starts from the top at each call. Empty rows are included."""
    delimiter: str | None = None
    title: str | None = None
    hidden: bool = False
    note: str | None = None


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Sheet]]:
    """The ways to read a file, which is known by its content and not by its name."""
    try:
        if path.exists() and not path.is_file():
            raise TableError(f"{path} is not a file. Name a CSV or xlsx file.")
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise too_large(path, f"{MAX_TABLE_BYTES // 10**6} MB")
        data = path.read_bytes()
    except FileNotFoundError:
        raise TableError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise TableError(
            f"{path} cannot be opened: {error.strerror}. "
            "Check the path, and close the file in other programs."
        ) from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(f"{path} is an old (.xls) or password-protected workbook. {_SAVE_AGAIN}")
    if not data.startswith(b"PK\x03\x04"):
        yield _text_sheets(path, data)
        return
    with warnings.catch_warnings(action="ignore"):
        yield _worksheets(path, data)


def too_large(path: Path, limit: str) -> TableError:
    """The error for a table past one of the limits."""
    return TableError(f"{path} is too large: the limit is {limit}. Remove what is not needed.")


def _text_sheets(path: Path, data: bytes) -> list[Sheet]:
    if data.count(b"\n") > MAX_TABLE_ROWS + 1:
        raise too_large(path, f"{MAX_TABLE_ROWS:,} rows")
    try:
        decoded = decode_text(data, name=str(path))
    except ReaderError as error:
        raise TableError(str(error)) from None
    declared = _DECLARED_DELIMITER.match(decoded.text[:20].lstrip("\ufeff"))
    rows = partial(_text_rows, path, data, len(decoded.bom), decoded.encoding, bool(declared))
    return [
        Sheet(partial(rows, delimiter), delimiter=delimiter, note=decoded.note)
        for delimiter in (declared[1] if declared and declared[1] not in '"\r' else _DELIMITERS)
    ]


def _text_rows(
    path: Path, data: bytes, start: int, encoding: str, declared: bool, delimiter: str
) -> Iterator[list[str]]:
    file = io.BytesIO(data)
    file.seek(start)
    lines = _lines(path, io.TextIOWrapper(file, encoding, newline=""))
    if declared:
        next(lines)
        yield []
    lines, again = tee(lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    for number in count(1 + declared):
        before = reader.line_num
        try:
            row: list[str] | None = next(reader)
        except StopIteration:
            return
        except csv.Error:
            row = None
        line, *more = islice(again, reader.line_num - before)
        if row is None:
            # Text after a closing mark is harmless. A mark left open would swallow rows.
            if more or line.count('"') % 2 or len(line) > csv.field_size_limit():
                raise TableError(
                    f"{path}, row {number}: a quotation mark is not closed, or a cell is far too "
                    "long. Correct the row, or save the table again from a spreadsheet."
                )
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        yield row


def _lines(path: Path, file: io.TextIOWrapper) -> Iterator[str]:
    while line := file.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise too_large(path, f"{_LONGEST_LINE:,} characters per line")
        # Files joined end to end keep their byte-order marks; DOS ends a file with Ctrl-Z.
        yield line.strip("\ufeff\x1a")


@contextmanager
def _workbook_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except (ReaderError, MemoryError):
        raise
    except Exception as error:
        # The zip, XML and workbook layers each have their own exceptions for bad bytes.
        raise TableError(f"{path} is damaged, or is not an xlsx workbook. {_SAVE_AGAIN}") from error


def _worksheets(path: Path, data: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    with _workbook_faults(path):
        # zipfile never gives more of a member than its declared size.
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in archive.infolist())
        allowed = min(MAX_TABLE_BYTES, max(_LARGEST_EXPANSION * len(data), 10**7))
        if unpacked > allowed:
            raise too_large(path, f"{allowed // 10**6} MB when unpacked")
        _check_calculated(path, archive)
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        return [
            Sheet(
                partial(_worksheet_rows, path, sheet),
                title=sheet.title,
                hidden=sheet.sheet_state != "visible",
            )
            for sheet in book.worksheets
        ]


def _check_calculated(path: Path, archive: zipfile.ZipFile) -> None:
    """A formula written by a program has no result yet, and would pass for an empty cell."""
    for name in archive.namelist():
        if not name.startswith("xl/worksheets/"):
            continue
        with archive.open(name) as member:
            text = b""
            while chunk := member.read(1 << 20):
                text = text[-10_000:] + chunk
                if b"</f>" in text and (found := _UNCALCULATED.search(text)):
                    raise TableError(
                        f"{path}, cell {found[1].decode()}: the formula has never been calculated. "
                        "Open the workbook in a spreadsheet and save it."
                    )


def _worksheet_rows(path: Path, sheet: "Worksheet") -> Iterator[list[str]]:
    with _workbook_faults(path):
        # Some writers declare a wrong size, which would cut the table short.
        sheet.reset_dimensions()  # type: ignore[attr-defined]
        for cells in sheet.iter_rows():
            yield [
                "" if cell.value is None else _as_typed(cell.value, cell.number_format)
                for cell in cells[: MAX_TABLE_COLUMNS + 1]
            ]


def _as_typed(value: object, number_format: str) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        whole = float(value).is_integer() and abs(value) < 1e16
        padded = whole and set(number_format) == {"0"}  # 7 shown as 007.
        return str(int(value) if whole else value).zfill(len(number_format) if padded else 0)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
