"""Cells of a table of readings: ratings, and the refusal of a bad value by its row."""

import math
import re
import unicodedata

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.core.headers import shortened
from reader.core.numbers import AmbiguousNumberError, decimal_marks, parse_number
from reader.core.tables import InputTable, TableError

NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null")
_UNMARKED = re.compile(r"=?[-−–]\s*(inf(inity)?|∞)", re.IGNORECASE)


def is_unmarked(cell: str) -> bool:
    """Whether a cell holds minus infinity, the rating of what was not marked."""
    return bool(_UNMARKED.fullmatch(cell))


def ratings_in(table: InputTable, column: str) -> "pd.Series[float]":
    """A column of numbers, which may be minus infinity. An empty cell is NaN."""
    cells = table.text(column)
    distinct = dict.fromkeys(cells)
    if not any(map(is_unmarked, distinct)):
        return pd.Series(table.numbers(column, allow_empty=True), dtype=float)
    marks = decimal_marks(distinct) or {"."}
    mark, values = marks.pop() if len(marks) == 1 else None, {}
    for cell in distinct:
        if is_unmarked(cell) or cell.casefold() in NO_VALUE:
            values[cell] = -math.inf if is_unmarked(cell) else math.nan
            continue
        try:
            values[cell] = parse_number(cell, decimal_mark=mark)
        except ValueError as error:
            fault = "is ambiguous" if isinstance(error, AmbiguousNumberError) else "is not a number"
            raise TableError(
                f'{table.where(cells.index(cell))}, {column}: "{shortened(cell)}" {fault}. Write a '
                "number such as 2.5, or -Inf for what was not marked."
            ) from None
    return pd.Series([values[cell] for cell in cells], dtype=float)


def refuse(table: InputTable, bad: pd.Series, column: str, remedy: str) -> None:
    """Raise for the first row that is ``bad``, if any is. ``bad`` is indexed by row, from 0."""
    if not bad.any():
        return
    index = int(bad.index[int(np.argmax(bad.to_numpy()))])
    cell = table.text(column)[index] if column in table.columns else ""
    found = f'"{shortened(cell)}" cannot be used' if cell else "the cell is empty"
    others = int(bad.sum()) - 1
    more = f" {wording.count(others, 'more row has', 'more rows have')} this error." * (others > 0)
    raise TableError(f"{table.where(index)}, {column}: {found}. {remedy}{more}")


def labels_in(table: InputTable, *columns: str) -> pd.DataFrame:
    """Columns of names, none of which may be empty."""
    frame = pd.DataFrame({column: table.text(column) for column in columns}, dtype="str")
    for column in columns:
        refuse(table, frame[column] == "", column, "Fill it in, or remove the row.")
    return frame


def look_alikes(**columns: "pd.Series[str]") -> list[str]:
    """A note for each column in which two names differ only as a slip of typing would."""
    notes = []
    for noun, names in columns.items():
        first: dict[str, str] = {}
        for name in names.unique():
            plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
            if (other := first.setdefault(plain, name)) != name:
                notes.append(
                    f'"{shortened(other)}" and "{shortened(name)}" count as different {noun}. If '
                    "they are the same, use the same spelling."
                )
                break
    return notes


class Rows:
    """A frame being cleaned, beside the table that can say where each row was."""

    def __init__(self, table: InputTable, frame: pd.DataFrame) -> None:
        self.table, self.frame = table, frame

    def refuse(self, bad: pd.Series, column: str, remedy: str) -> None:
        """Raise for the first row that is ``bad``, if any is."""
        column = "treatment" if column == "codec" and column not in self.table.columns else column
        refuse(self.table, bad, column, remedy)

    def first(self, bad: pd.Series, column: str) -> str:
        """The first bad row's cell."""
        return str(self.frame[column][bad].iloc[0]) if bad.any() else ""
