"""A table's cells as the page shows them."""

import re
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.section import Formatter, Table

MOST_ROWS = 120
_LONG_TEXT = 32
_FIGURES = re.compile(r"(below |above |level |[<>≤≥]\s?)?[−+-]?[\d∞]")
# Columns of the CSV files whose names do not explain themselves on the page.
_SPELLED_OUT = {
    "low": "lower limit",
    "high": "upper limit",
    "only_first": "Perfect only the first time",
    "only_second": "Perfect only the second time",
    "t_p": "p, t test",
    "t_Holm p": "Holm p, t test",
}
_NAMES = (
    "reader",
    "image",
    "case",
    "task",
    "codec",
    "treatment",
    "condition",
    "question",
    "metric",
)


@dataclass(frozen=True)
class Row:
    """``starts_group`` marks a change in a first column whose values repeat."""

    cells: list[str]
    starts_group: bool


@dataclass(frozen=True)
class Cells:
    """``styles`` gives each column's CSS class; ``hidden`` counts rows left to the CSV file."""

    header: list[str]
    styles: list[str]
    rows: list[Row]
    hidden: int

    @property
    def width(self) -> int:
        """Roughly how many characters a row takes if only headings are wrapped."""
        words = [max(heading.split(), key=len, default="") for heading in self.header]
        columns = zip(words, *(row.cells for row in self.rows), strict=True)
        return sum(max(map(len, column)) + 3 for column in columns)


@dataclass(frozen=True)
class TextTable:
    """A table for a terminal, with the same cells as on the page."""

    caption: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str


def text_table(table: Table) -> TextTable:
    """A table as plain text."""
    cells = table_cells(table)
    rows = tuple(tuple(row.cells) for row in cells.rows)
    return TextTable(table.caption, tuple(cells.header), rows, table.note)


def table_cells(table: Table) -> Cells:
    """Format a table. A first column that repeats is printed once for each run."""
    frame = table.frame if table.shown is None else table.shown
    columns = [
        [_cell(value, table.formats.get(str(name))) for value in frame.iloc[:MOST_ROWS, index]]
        for index, name in enumerate(frame.columns)
    ]
    header = [_heading(str(name)) for name in frame.columns]
    styles = [_style(*each) for each in zip(header, columns, strict=True)]
    first = columns[0] if columns else []
    starts = [index == 0 or cell != first[index - 1] for index, cell in enumerate(first)]
    grouped = not all(starts) and styles[0] != "figures" and sum(starts) == len(set(first))
    rows = [
        Row([cells[0] if start or not grouped else "", *cells[1:]], grouped and start)
        for cells, start in zip(zip(*columns, strict=True), starts, strict=True)
    ]
    return Cells(header, styles, rows, max(0, len(frame) - MOST_ROWS))


def _heading(name: str) -> str:
    words = _SPELLED_OUT.get(name, name).replace("_", " ")
    # Symbols such as p, df and r², and names such as wAFROC, keep their case.
    return words[0].upper() + words[1:] if re.match(r"[a-z]{4,}\b|set\b", words) else words


def _cell(value: object, formatter: Formatter | None) -> str:
    if value is None or value is pd.NA:
        return wording.MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        amount = float(value)
        return wording.MISSING if np.isnan(amount) else (formatter or wording.number)(amount)
    return str(value)


def _style(heading: str, cells: list[str]) -> str:
    filled = [cell for cell in cells if cell not in ("", wording.MISSING)]
    if any(len(cell) > _LONG_TEXT for cell in filled):
        return "prose"
    numeric = heading.casefold() not in _NAMES and all(map(_FIGURES.match, filled))
    return "figures" if numeric else "words"
