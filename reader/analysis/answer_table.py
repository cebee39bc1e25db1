"""Reading one table of answers, collected anywhere. A bad value is refused by its row."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.answer_columns import (
    IN_WORDS,
    TRUTHS,
    call_column,
    read_against,
    read_calls,
    read_groups,
    read_words,
)
from reader.analysis.cells import NO_VALUE, Rows, is_unmarked, look_alikes, ratings_in
from reader.analysis.data import FRAME_COLUMNS, ORIGINAL
from reader.codecs.blur import BLUR_BANDWIDTH_DIVISORS
from reader.core.errors import did_you_mean
from reader.core.headers import shortened
from reader.core.limits import MAX_LEVELS, MAX_READERS
from reader.core.numbers import parse_number
from reader.core.tables import InputTable, TableError, read_table
from reader.study.export.schema import is_number_column
from reader.tasks.declarations import AGAINST_ORIGINAL, MAX_GRADES, TaskOutcome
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
NOT_SURE = "not sure"
_NOT_SURE = re.compile(r"not[ _-]?sure|unsure|(do not|don['’]?t) know|no preference")
_WITHOUT_RATIOS = {"ordered", "question_type", "against"}
"""A table with any of these columns is about more than codecs, and needs no ratios."""
_READING = "reader task image_set image codec treatment ratio level condition question against"
_NUMBER_REMEDY = 'This answer is a number. For words, put "choice" in a column "question_type".'
_MOST_STUDIES = 20
_FEWEST_DOUBLED = 10
"""So many readings, each repeated to the letter, are no chance."""


def typed_frame(table: InputTable, name: str, *, as_text: Sequence[str] = ()) -> pd.DataFrame:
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
    return answers_in(answer_table(path, sheet=sheet), path, in_export=in_export)


def answer_table(path: Path, *, sheet: str | None = None) -> InputTable:
    """A file's cells, with its columns under the names that ``responses`` has."""
    optional = FRAME_COLUMNS["responses"]
    return read_table(path, required=("reader",), optional=optional, aliases=_ALIASES, sheet=sheet)


def answers_in(
    table: InputTable, path: Path, *, in_export: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of ``responses`` in a table, and notes on how it was read."""
    have = set(table.columns)
    untasked = not have & {"task", "kind"}
    questions = untasked and bool(have & {"question_type", "against"})
    plain_roc = untasked and not questions and ("truth" in have or "ratio" not in have)
    _check_columns(table, plain_roc, questions)
    if not len(table) and in_export:
        return pd.DataFrame(), []
    if not len(table):
        raise TableError(f"{table.name} has a header but no rows. Add the answers under it.")
    frame = typed_frame(table, "responses", as_text=("ratio", "truth", "call", "ordered"))
    if "codec" not in frame:
        frame["codec"] = frame.pop("treatment")
    for column in FRAME_COLUMNS["responses"]:
        if column not in frame:
            frame[column] = np.nan if is_number_column("responses", column) else ""
    if plain_roc or questions:
        frame = frame.assign(task="rating", question=frame["question"].replace("", "rating"))
    if plain_roc:
        frame["purpose"] = "roc"
    rows = Rows(table, frame)
    notes = [note.replace(str(path), path.name) for note in table.notes]
    for column in ("reader", "image"):
        rows.refuse(frame[column] == "", column, "Fill it in, or remove the row.")
    if frame["reader"].nunique() > MAX_READERS:
        raise TableError(f'{table.name} has over {MAX_READERS} readers. Check the column "reader".')
    _read_kinds(rows)
    read_words(rows)
    read_calls(rows, plain_roc)
    notes += _read_design(rows)
    read_against(rows)
    _read_responses(rows)
    notes += _read_resolutions(rows)
    if not in_export:
        notes += _pooled_studies(table) + look_alikes(readers=frame["reader"], cases=frame["image"])
    _read_truth(rows, required=plain_roc)
    read_groups(rows)
    _check_details(rows, plain_roc)
    notes += _check_doubled(rows)
    if not in_export and (frame["outcome"] == TaskOutcome.MARKS).any():
        notes.append(
            "Marks and reference standards are not in this table, so the marking task is not "
            "analysed. Give the study or its export folder."
        )
    return frame, notes


def _check_columns(table: InputTable, plain_roc: bool, questions: bool) -> None:
    stand_ins = {"kind": "task", "treatment": "codec"}
    have = {*table.columns, *(stand_ins.get(column) for column in table.columns)}
    have |= {"ratio"} if have & _WITHOUT_RATIOS else set()
    have |= {"task"} if questions else set()
    have |= {"response"} if plain_roc and call_column(table) else set()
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


def _read_kinds(rows: Rows) -> None:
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


def _pooled_studies(table: InputTable) -> list[str]:
    """A column ``study`` with a few values names studies; with many, each case's examination."""
    if "study" not in table.columns or "image_set" in table.columns:
        return []
    studies = list(dict.fromkeys(table.text("study")))
    if not 1 < len(studies) <= min(_MOST_STUDIES, len(set(table.text("image"))) // 2):
        return []
    return [
        f"The studies {wording.listed(studies, most=5)} are pooled. To analyse each separately, "
        'rename the column "study" as "image_set".'
    ]


def _read_design(rows: Rows) -> list[str]:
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
    unplaced = flicker & frame["level"].isna() & (frame["ordered"] != 0) & (frame["against"] == "")
    rated = ratio.notna().groupby(codec).transform("any") | unplaced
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


def _ratios(table: InputTable) -> pd.Series:
    """The column of ratios, written as 8 or as 8:1."""
    if "ratio" not in table.columns:
        return pd.Series(np.nan, index=range(len(table)))
    cells = table.text("ratio")
    if not any(":" in cell for cell in set(cells)):
        return pd.Series(table.numbers("ratio", allow_empty=True), dtype=float)
    values = {}
    for cell in dict.fromkeys(cells):
        try:
            missing = cell.casefold() in NO_VALUE
            values[cell] = np.nan if missing else parse_number(re.sub(r"\s*:\s*1$", "", cell))
        except ValueError:
            raise TableError(
                f'{table.where(cells.index(cell))}, ratio: "{shortened(cell)}" is not a ratio. '
                "Write 8 or 8:1."
            ) from None
    return pd.Series([values[cell] for cell in cells], dtype=float)


def _read_responses(rows: Rows) -> None:
    frame = rows.frame
    response = frame["response"].map({cell: cell.casefold() for cell in frame["response"].unique()})
    response = response.mask(response.isin(NO_VALUE), "")
    forced = frame["kind"].isin([kind for kind, task in TASK_TYPES.items() if task.forced_choice])
    unsure = forced & response.isin(
        [cell for cell in response.unique() if _NOT_SURE.fullmatch(cell)]
    )
    response = response.mask(unsure, NOT_SURE)
    # A choice keeps its own text, which may well be "N/A" or a number.
    in_words = frame["question_type"].isin(IN_WORDS)
    response = response.mask(in_words, frame["response"])
    worded = {kind: task.responses for kind, task in TASK_TYPES.items() if task.responses}
    for kind, words in worded.items():
        bad = (frame["kind"] == kind) & ~response.isin(("", *words)) & ~unsure
        close = did_you_mean(rows.first(bad, "response"), words)
        remedy = f'An answer in {kind} is "{words[0]}" or "{words[1]}", or empty if none was given.'
        remedy += f' "{NOT_SURE}" counts as half of each answer.' * TASK_TYPES[kind].forced_choice
        rows.refuse(bad, "response", remedy + close)
    numeric = ~frame["kind"].isin(list(worded)) & (response != "") & ~in_words
    if numeric.any():
        values = _response_numbers(rows, numeric, response)
        rows.refuse(numeric & values.isna(), "response", _NUMBER_REMEDY)
        roc = (frame["purpose"] == "roc") | (
            (frame["purpose"] == "") & ("truth" in rows.table.columns)
        )
        unmarked = (values == -np.inf) & ~(roc & (frame["outcome"] == TaskOutcome.RATINGS))
        rows.refuse(unmarked, "response", "Only a ROC rating can be minus infinity.")
        rows.refuse(
            (frame["outcome"] == TaskOutcome.RANKS) & (values < 1),
            "response",
            "Ranks count from 1, the best.",
        )
        rows.refuse(
            frame["outcome"].isin((TaskOutcome.LENGTHS, TaskOutcome.MARKS)) & (values < 0),
            "response",
            "A length or count cannot be negative.",
        )
        response = response.mask(numeric, values.astype("str"))
    frame["response"] = response


def _response_numbers(rows: Rows, numeric: pd.Series, response: pd.Series) -> pd.Series:
    if (numeric | (response == "")).all():
        return ratings_in(rows.table, "response")
    values = {}
    for cell in response[numeric].unique():
        try:
            values[cell] = parse_number(cell, decimal_mark="," if "," in cell else ".")
        except ValueError:
            values[cell] = -np.inf if is_unmarked(cell) else np.nan
    return response.map(values).astype(float)


def _read_resolutions(rows: Rows) -> list[str]:
    frame = rows.frame
    noisy = (frame["outcome"] == TaskOutcome.NOISE_GRADE) & (frame["response"] != "")
    on_scale = frame["response"].where(noisy, "1").astype(float).between(1, MAX_GRADES)
    remedy = f"A grade of noise is from 1, for no added noise, to at most {MAX_GRADES}."
    rows.refuse(~on_scale, "response", remedy)
    matched = (frame["outcome"] == TaskOutcome.BLUR_GRADE) & (frame["response"] != "")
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
        "Blur grades were converted to resolutions using this program's default scale. If yours "
        'differs, add a column "resolution_percent".'
    ]


def _read_truth(rows: Rows, *, required: bool) -> None:
    frame = rows.frame
    if "truth" not in rows.table.columns:
        return
    words = frame["truth"].str.casefold()
    frame["truth"] = truth = words.map(TRUTHS).astype(float)
    excused = (frame["response"] == "") if required else pd.Series(True, index=frame.index)
    bad = truth.isna() & ~(words.isin(NO_VALUE) & excused)
    rows.refuse(bad, "truth", "Write 1 for a diseased case and 0 for a normal one.")
    first = truth.groupby([frame["image_set"], frame["image"]]).transform("first")
    remedy = (
        "An earlier row gives this case the opposite truth value. Correct it, or, if normal and "
        "diseased cases are numbered separately, give each case a name of its own."
    )
    rows.refuse(truth.notna() & (truth != first), "truth", remedy)


def _check_details(rows: Rows, plain_roc: bool) -> None:
    frame = rows.frame
    rows.refuse(frame["seconds"] < 0, "seconds", "A time cannot be negative.")
    rows.refuse(
        frame["viewing_distance_cm"] <= 0, "viewing_distance_cm", "Leave it empty if unknown."
    )
    rows.refuse(
        frame["track_ratio"].notna() & ~((frame["track_ratio"] > 1) & (frame["ratio"] > 1)),
        "track_ratio",
        "This is a compression ratio above 1, and needs one in `ratio`. Otherwise leave it empty.",
    )
    answered = frame[frame["response"] != ""]
    again = answered.duplicated([*_READING.split(), "repeat", "session", "trial", "cell"]).reindex(
        frame.index, fill_value=False
    )
    rows.refuse(
        again & (frame["trial"].notna() | plain_roc),
        "image",
        "An earlier row holds the same reading. Remove one, or number repeated readings in a "
        'column "repeat".',
    )


def _check_doubled(rows: Rows) -> list[str]:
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
