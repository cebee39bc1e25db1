"""Reading one table of answers, collected anywhere. A bad value is refused by its row."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import FRAME_COLUMNS, ORIGINAL
from reader.codecs.blur import BLUR_BANDWIDTH_DIVISORS
from reader.core.errors import did_you_mean
from reader.core.headers import shortened
from reader.core.limits import MAX_LEVELS, MAX_READERS
from reader.core.numbers import parse_number
from reader.core.tables import Table, TableError, read_table
from reader.study.export.schema import is_number_column
from reader.tasks.declarations import AGAINST_ORIGINAL, Outcome
from reader.tasks.registry import TASK_TYPES

_ANSWER_COLUMNS = ("reader", "task", "image", "codec", "ratio", "response")
_ALIASES = {
    "reader": ("reader_id", "observer", "rater", "radiologist"),
    "image": ("case", "case_id", "image_id"),
    "treatment": ("modality", "modality_id"),
    "ratio": ("compression_ratio",),
    "response": ("rating", "answer", "score"),
}
_ROC_COLUMNS = ("reader", "treatment", "case", "truth", "rating")
_TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "positive", "diseased", "abnormal"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "negative", "normal"), 0.0),
}
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null")
_FEWEST_DOUBLED = 10
"""So many readings, each repeated to the letter, are no chance."""


def typed_frame(table: Table, name: str, *, as_text: Sequence[str] = ()) -> pd.DataFrame:
    """A table as the frame ``name``, with its columns of numbers converted."""
    known = FRAME_COLUMNS.get(name, ())
    return pd.DataFrame(
        {
            column: np.array(table.numbers(column, allow_empty=True), dtype=float)
            if is_number_column(name, column) and column not in as_text
            else pd.Series(table.text(column), dtype="str")
            for column in table.columns
            if column in (*known, "simulated") or name != "responses"
        }
    )


def read_answers(
    path: Path, *, sheet: str | None = None, in_export: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of ``responses`` in a file, and notes on how it was read."""
    table = read_table(
        path,
        required=("reader",),
        optional=FRAME_COLUMNS["responses"],
        aliases=_ALIASES,
        sheet=sheet,
    )
    plain_roc = "task" not in table.columns and "kind" not in table.columns
    plain_roc = plain_roc and ("truth" in table.columns or "ratio" not in table.columns)
    _check_columns(table, plain_roc)
    if not len(table) and in_export:
        return pd.DataFrame(), []
    if not len(table):
        raise TableError(f"{table.name} has a header but no rows. Add the answers under it.")
    frame = typed_frame(table, "responses", as_text=("ratio", "truth"))
    if "codec" not in frame:
        frame["codec"] = frame.pop("treatment")
    for column in FRAME_COLUMNS["responses"]:
        if column not in frame:
            frame[column] = np.nan if is_number_column("responses", column) else ""
    if plain_roc:
        frame = frame.assign(
            task="rating", purpose="roc", question=frame["question"].replace("", "rating")
        )
    rows = _Rows(table, frame)
    notes = [note.replace(str(path), path.name) for note in table.notes]
    for column in ("reader", "image"):
        rows.refuse(frame[column] == "", column, "Fill it in, or remove the row.")
    if frame["reader"].nunique() > MAX_READERS:
        raise TableError(f'{table.name} has over {MAX_READERS} readers. Check the column "reader".')
    _read_kinds(rows)
    notes += _read_design(rows)
    _read_responses(rows)
    notes += _read_resolutions(rows)
    _read_truth(rows, required=plain_roc)
    _check_details(rows, plain_roc)
    notes += _check_doubled(rows)
    if not in_export and (frame["outcome"] == Outcome.MARKS).any():
        notes.append(
            "Marks and standards of reference are not in this table, so the marking task is not "
            "analysed. Give the study or its export folder."
        )
    return frame, notes


class _Rows:
    """A frame being cleaned, beside the table that can say where each row was."""

    def __init__(self, table: Table, frame: pd.DataFrame) -> None:
        self.table, self.frame = table, frame

    def refuse(self, bad: pd.Series, column: str, remedy: str) -> None:
        """Raise for the first row that is ``bad``, if any is."""
        if not bad.any():
            return
        index = int(np.argmax(bad.to_numpy()))
        column = "treatment" if column == "codec" and column not in self.table.columns else column
        cell = self.table.text(column)[index] if column in self.table.columns else ""
        found = f'"{shortened(cell)}" cannot be used' if cell else "the cell is empty"
        others = int(bad.sum()) - 1
        more = f" {wording.count(others, 'more row has', 'more rows have')} this fault." * (
            others > 0
        )
        raise TableError(f"{self.table.where(index)}, {column}: {found}. {remedy}{more}")

    def first(self, bad: pd.Series, column: str) -> str:
        """The first bad row's cell."""
        return str(self.frame[column][bad].iloc[0]) if bad.any() else ""


def _check_columns(table: Table, plain_roc: bool) -> None:
    stand_ins = {"kind": "task", "treatment": "codec"}
    have = {*table.columns, *(stand_ins.get(column) for column in table.columns)}
    needed = ("image", "codec", "truth", "response") if plain_roc else _ANSWER_COLUMNS
    if missing := [column for column in needed if column not in have]:
        spelt = {"image": "case", "codec": "treatment", "response": "rating"} if plain_roc else {}
        names = " or ".join(f'"{spelt.get(column, column)}"' for column in missing)
        spare = set(table.columns) - set(FRAME_COLUMNS["responses"])
        raise TableError(
            f"{table.name} has no column {names}.{did_you_mean(missing[0], sorted(spare))} "
            f"A table of answers needs {', '.join(_ANSWER_COLUMNS)}; "
            f"a plain ROC table needs {', '.join(_ROC_COLUMNS)}."
        )


def _read_kinds(rows: _Rows) -> None:
    frame = rows.frame
    given = frame["kind"].mask(frame["kind"] == "", frame["task"])
    kinds = {re.sub(r"\W|_", "", kind): kind for kind in TASK_TYPES}
    spellings = {word: kinds.get(re.sub(r"\W|_", "", word.casefold())) for word in given.unique()}
    kind = given.map(spellings)
    bad = kind.isna()
    close = did_you_mean(str(given[bad].iloc[0]), TASK_TYPES) if bad.any() else ""
    rows.refuse(
        bad,
        "kind" if rows.first(bad, "kind") else "task",
        f"The kinds of task are {', '.join(TASK_TYPES)}.{close} "
        'To give tasks names of your own, put the kind in a column "kind".',
    )
    frame["task"] = frame["task"].mask((frame["kind"] == "") | (frame["task"] == ""), kind)
    frame["kind"] = kind.astype("str")
    frame["outcome"] = kind.map({name: task.outcome.value for name, task in TASK_TYPES.items()})


def _read_design(rows: _Rows) -> list[str]:
    frame = rows.frame
    frame["ratio"] = ratio = _ratios(rows.table)
    rows.refuse(ratio < 1, "ratio", "A compression ratio is 1 or more: write 8 for 8:1.")
    spellings: dict[str, str] = {ORIGINAL: ORIGINAL}
    names = {name: spellings.setdefault(name.casefold(), name) for name in frame["codec"].unique()}
    codec = frame["codec"].map(names).mask((frame["codec"] == "") & (ratio == 1), ORIGINAL)
    rows.refuse(codec == "", "codec", 'Name the codec or treatment, or write "original".')
    rows.refuse((codec == ORIGINAL) & (ratio > 1), "ratio", "An original has the ratio 1.")
    flicker = frame["outcome"].isin(AGAINST_ORIGINAL)
    controls = flicker & (ratio == 1) & (codec != ORIGINAL)
    frame["codec"] = codec = codec.mask(controls, ORIGINAL)
    frame["condition"] = frame["condition"].mask(codec == ORIGINAL, ORIGINAL)
    rated = ratio.notna().groupby(codec).transform("any") | (flicker & frame["level"].isna())
    rows.refuse(
        rated & ratio.isna() & (codec != ORIGINAL),
        "ratio",
        'Give the nominal ratio. A degradation with no rate needs a number in a column "level".',
    )
    unnamed = frame[frame["condition"] == ""]
    for name, levels in unnamed.groupby("codec")[["ratio", "level"]].nunique().max(axis=1).items():
        if levels > MAX_LEVELS:
            raise TableError(
                f'{rows.table.name}: "{name}" has {levels:,} different levels, over {MAX_LEVELS}. '
                'Put the nominal ratio under "ratio" and the measured one under "achieved_ratio".'
            )
    if not controls.any():
        return []
    return [f"{wording.count(controls.sum(), 'row')} with the ratio 1 count as controls."]


def _ratios(table: Table) -> pd.Series:
    """The column of ratios, written as 8 or as 8:1."""
    if "ratio" not in table.columns:
        return pd.Series(np.nan, index=range(len(table)))
    cells = table.text("ratio")
    if not any(":" in cell for cell in set(cells)):
        return pd.Series(table.numbers("ratio", allow_empty=True), dtype=float)
    values = {}
    for cell in dict.fromkeys(cells):
        try:
            missing = cell.casefold() in _NO_VALUE
            values[cell] = np.nan if missing else parse_number(re.sub(r"\s*:\s*1$", "", cell))
        except ValueError:
            raise TableError(
                f'{table.where(cells.index(cell))}, ratio: "{shortened(cell)}" is not a ratio. '
                "Write 8 or 8:1."
            ) from None
    return pd.Series([values[cell] for cell in cells], dtype=float)


def _read_responses(rows: _Rows) -> None:
    frame = rows.frame
    response = frame["response"].map({cell: cell.casefold() for cell in frame["response"].unique()})
    response = response.mask(response.isin(_NO_VALUE), "")
    worded = {kind: task.responses for kind, task in TASK_TYPES.items() if task.responses}
    for kind, words in worded.items():
        bad = (frame["kind"] == kind) & ~response.isin(("", *words))
        close = did_you_mean(rows.first(bad, "response"), words)
        remedy = f'An answer in {kind} is "{words[0]}" or "{words[1]}", or empty if none was given.'
        rows.refuse(bad, "response", remedy + close)
    numeric = ~frame["kind"].isin(list(worded)) & (response != "")
    if numeric.any():
        values = _response_numbers(rows, numeric, response)
        rows.refuse(numeric & values.isna(), "response", "This task's answer is a number.")
        rows.refuse(
            (frame["outcome"] == Outcome.RANKS) & (values < 1),
            "response",
            "Ranks count from 1, the best.",
        )
        rows.refuse(
            frame["outcome"].isin((Outcome.LENGTHS, Outcome.MARKS)) & (values < 0),
            "response",
            "A length or count cannot be negative.",
        )
        response = response.mask(numeric, values.astype("str"))
    frame["response"] = response


def _response_numbers(rows: _Rows, numeric: pd.Series, response: pd.Series) -> pd.Series:
    if (numeric | (response == "")).all():
        return pd.Series(rows.table.numbers("response", allow_empty=True), dtype=float)
    values = {}
    for cell in response[numeric].unique():
        try:
            values[cell] = parse_number(cell, decimal_mark="," if "," in cell else ".")
        except ValueError:
            values[cell] = np.nan
    return response.map(values).astype(float)


def _read_resolutions(rows: _Rows) -> list[str]:
    frame = rows.frame
    matched = (frame["outcome"] == Outcome.BLUR_GRADE) & (frame["response"] != "")
    percent = frame["resolution_percent"]
    bad = matched & ((percent <= 0) | (percent > 100))
    rows.refuse(bad, "resolution_percent", "A resolution is above 0 and at most 100.")
    needed = matched & percent.isna()
    if not needed.any():
        return []
    grade, top = frame["response"].where(needed, "1").astype(float), len(BLUR_BANDWIDTH_DIVISORS)
    remedy = (
        f"A blur grade is from 1 to {top}. For another scale, add each match's resolution in a "
        'column "resolution_percent".'
    )
    rows.refuse(~grade.between(1, top), "response", remedy)
    log_divisor = np.interp(grade, np.arange(1, top + 1), np.log(BLUR_BANDWIDTH_DIVISORS))
    frame["resolution_percent"] = percent.mask(needed, 100 * np.exp(-2 * log_divisor))
    return [
        "Blur grades were turned into resolutions on this program's default scale. If yours "
        'differs, add a column "resolution_percent".'
    ]


def _read_truth(rows: _Rows, *, required: bool) -> None:
    frame = rows.frame
    if "truth" not in rows.table.columns:
        return
    words = frame["truth"].str.casefold()
    frame["truth"] = truth = words.map(_TRUTHS).astype(float)
    excused = (frame["response"] == "") if required else pd.Series(True, index=frame.index)
    bad = truth.isna() & ~(words.isin(_NO_VALUE) & excused)
    rows.refuse(bad, "truth", "Write 1 for a diseased case and 0 for a normal one.")
    first = truth.groupby([frame["image_set"], frame["image"]]).transform("first")
    remedy = (
        "An earlier row gives this case the other truth. Correct it, or, if normal and diseased "
        "cases are numbered separately, give each case a name of its own."
    )
    rows.refuse(truth.notna() & (truth != first), "truth", remedy)


def _check_details(rows: _Rows, plain_roc: bool) -> None:
    frame = rows.frame
    rows.refuse(frame["seconds"] < 0, "seconds", "A time cannot be negative.")
    rows.refuse(
        frame["viewing_distance_cm"] <= 0, "viewing_distance_cm", "Leave it empty if unknown."
    )
    choices: Mapping[str, tuple[str, ...]] = {
        "role": ("fixed", "control", "adaptive", "easy"),
        "purpose": ("roc", "opinion"),
    }
    for column, words in choices.items():
        frame[column] = frame[column].str.casefold()
        rows.refuse(~frame[column].isin(("", *words)), column, f"Choose from {', '.join(words)}.")
    same = "reader task image_set image codec treatment ratio level condition question repeat"
    answered = frame[frame["response"] != ""]
    again = answered.duplicated([*same.split(), "session", "trial", "cell"]).reindex(
        frame.index, fill_value=False
    )
    rows.refuse(
        again & (frame["trial"].notna() | plain_roc),
        "image",
        "An earlier row holds the same reading. Remove one, or number repeated readings in a "
        'column "repeat".',
    )


def _check_doubled(rows: _Rows) -> list[str]:
    """Rows with no trial number may be true repeats, but not every one of a reader's."""
    frame = rows.frame[(rows.frame["response"] != "") & rows.frame["trial"].isna()]
    again = frame.duplicated()
    for reader, own in frame.groupby("reader", sort=False) if again.any() else ():
        if own.duplicated(keep=False).all() and (~own.duplicated()).sum() >= _FEWEST_DOUBLED:
            first = int(own.index[own.duplicated()][0])
            raise TableError(
                f'{rows.table.where(first)}: every row of reader "{shortened(str(reader))}" is '
                "there twice or more, as if pasted again. Remove the copies, or number repeated "
                'readings in a column "repeat".'
            )
    # Controls, and the levels of an adaptive track, do come round again.
    again &= (frame["codec"] != ORIGINAL) & ~frame["role"].isin(("adaptive", "easy"))
    if not again.any():
        return []
    place = rows.table.where(int(again.index[again][0])).replace(rows.table.name, "").strip(" ,:")
    return [
        f"{wording.count(again.sum(), 'row repeats', 'rows repeat')} an earlier row exactly (the "
        f"first is {place}), and counted as repeated readings. If they are copies, remove them."
    ]
