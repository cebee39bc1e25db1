"""Finding a table's header among title rows, delimiters and worksheets."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from reader.core.errors import did_you_mean
from reader.core.limits import MAX_TABLE_COLUMNS
from reader.core.sheets import Sheet, TableError, too_large

_ROWS_SEARCHED = 100


@dataclass(frozen=True)
class Wanted:
    """The columns that a caller knows, and their other names."""

    required: Sequence[str]
    optional: Sequence[str]
    aliases: Mapping[str, Sequence[str]]

    @property
    def known(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.optional, *self.aliases]))

    def names(self, cells: Sequence[str]) -> list[str]:
        """A row as column names. A column's own name wins over an alias, and so on in order."""
        names = [column_name(cell) for cell in cells]
        keys = [_key(name) for name in names]
        taken = {_key(column) for column in self.known}
        for column in self.known:
            others = (_key(alias) for alias in self.aliases.get(column, ()))
            spellings = (_key(column), *(key for key in others if key not in taken))
            if found := next((key for key in spellings if key in keys), None):
                taken.add(found)
                names = [column if k == found else n for k, n in zip(keys, names, strict=True)]
        return names


@dataclass(frozen=True)
class HeaderRow:
    """Where a table starts."""

    sheet: Sheet
    number: int
    """From 1."""
    cells: list[str]
    names: list[str]
    fit: tuple[float, ...]
    """Greater for the likelier header."""


@lru_cache(maxsize=4096)
def column_name(cell: str) -> str:
    """Lower case, with underscores between words."""
    plain = unicodedata.normalize("NFKC", cell).casefold().strip("\u200b\ufeff' \t\r\n")
    return re.sub(r"\s+", "_", plain)


def find_header(path: Path, sheets: Sequence[Sheet], wanted: Wanted) -> HeaderRow:
    """The row with the required columns. Raises :class:`TableError` if no row has them all."""
    rows, faults = [], []
    for sheet in sheets:
        top: list[list[str]] = []
        try:
            top.extend(map(trimmed, islice(sheet.rows(), _ROWS_SEARCHED)))
        except TableError as fault:
            faults.append(fault)
        if any(top):
            rows.append(_likeliest(path, sheet, top, wanted))
    best = max(rows, key=lambda row: row.fit, default=None)
    if best is None:
        raise next(iter(faults), TableError(f"{path} is empty. It needs a header and rows."))
    present = [name for name in best.names if name]
    if missing := [column for column in wanted.required if column not in present]:
        spare = [name for name in present if name not in wanted.known]
        listed = " or ".join(f'"{column}"' for column in missing)
        raise TableError(
            f"{path} has no column {listed}: "
            f"row {best.number} has {shortened(', '.join(present), 200)}."
            f"{did_you_mean(missing[0], spare)} "
            f"Give the table a header row that names {', '.join(wanted.required)}."
        )
    return best


def trimmed(row: list[str]) -> list[str]:
    """A row without its empty cells at the end."""
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def shortened(text: str, length: int = 60) -> str:
    """Text fit for a message."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text[:length])
    return plain if len(text) <= length else f"{plain}…"


def _likeliest(path: Path, sheet: Sheet, top: list[list[str]], wanted: Wanted) -> HeaderRow:
    """The first row that names the most known columns, and is as full as the usual row."""
    widths = sorted(sum(1 for cell in row if cell.strip()) for row in top if row)
    if widths[-1] > MAX_TABLE_COLUMNS:
        raise too_large(path, f"{MAX_TABLE_COLUMNS} columns")

    def likeness(index: int) -> tuple[float, ...]:
        named = set(wanted.names(top[index])) - {""}
        return (
            len(named.intersection(wanted.required)),
            not sheet.hidden,
            len(named.intersection(wanted.known)),
            len(named) > 1,
            len(named) >= widths[len(widths) // 2],
        )

    index = max((index for index, row in enumerate(top) if row), key=likeness)
    cells, below = top[index], [len(row) for row in top[index + 1 :] if row]
    # Between delimiters, the one that splits the rows below as it splits the header.
    fitting = sum(min(2, len(cells)) <= width <= len(cells) for width in below) / (len(below) or 1)
    fit = (*likeness(index)[:-1], fitting, -index)
    return HeaderRow(sheet, index + 1, cells, wanted.names(cells), fit)


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return re.sub(r"[\s_.#-]+", "", column_name(name))
