"""The columns of a table of answers that say what was asked, of whom, and what was called."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from reader.analysis.cells import NO_VALUE, Rows
from reader.analysis.data import ORIGINAL
from reader.core.tables import InputTable
from reader.tasks.declarations import TaskOutcome

IN_WORDS = ("choice", "choices", "text")
TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "positive", "diseased", "abnormal"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "negative", "normal"), 0.0),
}
_CALLS = TRUTHS | {"y": 1.0, "recall": 1.0, "recalled": 1.0, "n": 0.0, "no recall": 0.0}


def read_words(rows: Rows) -> None:
    """The columns that take one of a few words."""
    frame = rows.frame
    choices: Mapping[str, tuple[str, ...]] = {
        "role": ("fixed", "control", "adaptive", "easy"),
        "purpose": ("roc", "opinion", "comparison"),
        "question_type": ("scale", *IN_WORDS, "marks", "length"),
    }
    for column, words in choices.items():
        frame[column] = frame[column].str.casefold()
        rows.refuse(~frame[column].isin(("", *words)), column, f"Choose from {', '.join(words)}.")
    frame["ordered"] = _flags(rows, "ordered", "Write 1 if the levels have an order, or else 0.")


def _flags(rows: Rows, column: str, remedy: str) -> "pd.Series[float]":
    """A column of yes and no as 1 and 0; NaN if it is empty or absent."""
    if column not in rows.table.columns:
        return pd.Series(np.nan, index=rows.frame.index)
    words = pd.Series(rows.table.text(column), dtype="str").str.casefold()
    rows.refuse(~words.isin([*_CALLS, *NO_VALUE]), column, remedy)
    return words.map(_CALLS).astype(float)


def call_column(table: InputTable) -> str | None:
    """``call``, or else ``recall`` if that holds nothing but yes and no."""
    if "call" in table.columns:
        return "call"
    cells = set(table.text("recall")) if "recall" in table.columns else {"?"}
    return "recall" if {cell.casefold() for cell in cells} <= {*_CALLS, *NO_VALUE} else None


def read_calls(rows: Rows, plain_roc: bool) -> None:
    """In a plain ROC table, yes and no may stand in place of the ratings."""
    frame, column = rows.frame, call_column(rows.table)
    if plain_roc and "response" not in rows.table.columns:
        frame["response"] = rows.table.text(column or "call")
    words = {cell.casefold() for cell in frame["response"].unique()} - set(NO_VALUE)
    worded = bool(words) and words <= set(_CALLS) and not any(w[0].isdigit() for w in words)
    if plain_roc and (worded or "response" not in rows.table.columns):
        column = column or "response"
        answer = frame["response"].str.casefold()
        frame["response"] = answer.mask(answer.isin(NO_VALUE), "")
        frame["question_type"], frame["purpose"] = "choice", ""
    frame["call"] = _flags(rows, column or "call", "Write 1 for a positive call, or else 0.")


def read_against(rows: Rows) -> None:
    """A rating that names another condition is a comparison with it."""
    frame = rows.frame
    rated = (frame["against"] != "") & (frame["outcome"] == TaskOutcome.RATINGS)
    rated &= frame["question_type"].isin(("", "scale")) & (frame["purpose"] == "")
    frame["purpose"] = frame["purpose"].mask(rated, "comparison")
    spellings = {name.casefold(): name for name in frame["codec"].unique()} | {ORIGINAL: ORIGINAL}
    frame["against"] = frame["against"].str.casefold().map(spellings).fillna(frame["against"])
    lacking = (frame["purpose"] == "comparison") & (frame["against"] == "")
    rows.refuse(lacking, "against", "Name the condition that this one was compared with.")


def read_groups(rows: Rows) -> None:
    """A reader's group need be given only once."""
    frame = rows.frame
    given = frame["reader_group"].mask(frame["reader_group"] == "")
    first = given.groupby(frame["reader"]).transform("first")
    remedy = "An earlier row puts this reader in another group."
    rows.refuse(given.notna() & (given != first), "reader_group", remedy)
    frame["reader_group"] = first.fillna("")
