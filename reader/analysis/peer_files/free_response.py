"""Plain FROC tables: a row for each mark, and the lesions that each case has."""

from pathlib import Path

import numpy as np
import pandas as pd

from reader.analysis.cells import labels_in, ratings_in, refuse
from reader.analysis.peer_files.study import ALIASES, READING, PeerStudy
from reader.core.limits import MAX_TABLE_ROWS
from reader.core.tables import InputTable, TableError, read_table

_LESION = ["case", "lesion"]
_WEIGHT_TOLERANCE = 0.0101
"""As in RJafroc, a case's weights may sum to anything from 0.99 to 1.01."""


def is_free_response(table: InputTable) -> bool:
    """Whether rows are marks. A ROC table may describe lesions too, but has one row a reading."""
    if not {*READING, "lesion", "rating"} <= {*table.columns}:
        return False
    if "truth" not in table.columns:
        return True
    others = [
        column for column in ("repeat", "study", "image_set", "question") if column in table.columns
    ]
    keys = list(zip(*map(table.text, [*READING, *others]), strict=True))
    return len(set(keys)) < len(keys)


def read_free_response(path: Path, table: InputTable, truth: Path | None) -> PeerStudy:
    """From a table of marks, with a table of lesions or with rows for what was not marked."""
    marks, notes = marks_in(table), list(table.notes)
    beside = path.with_name(path.name.replace("marks", "truth"))
    if truth is None and beside != path and beside.is_file():
        truth = beside
    if truth is not None:
        listed = read_table(truth, required=_LESION, optional=("weight",), aliases=ALIASES)
        lesions = lesions_in(listed)
        readings = crossed(path, marks[READING[:2]].drop_duplicates(), lesions["case"])
        notes.append(f"Every reader is assumed to have read every case in {truth.name}.")
        notes += [note.replace(str(truth), truth.name) for note in listed.notes]
    elif np.isfinite(marks["rating"]).all():
        raise TableError(
            f"{table.name} lists marks only, so the lesions and normal cases that nobody marked "
            "are unknown. Give a table of case and lesion with --truth, or add a row with the "
            "rating -Inf for each lesion and each normal case that a reader did not mark."
        )
    else:
        lesions, readings = _lesions_among(table, marks), marks[READING].drop_duplicates()
    readings = readings.merge(_attributes(table), how="left")
    return free_response_study(readings, lesions, [(table, marks)], notes)


def marks_in(table: InputTable) -> pd.DataFrame:
    """``READING``, lesion and rating. With no column of lesions, every mark is a false one."""
    marks = labels_in(table, *READING).assign(rating=ratings_in(table, "rating"))
    return marks.assign(lesion=_lesion_numbers(table) if "lesion" in table.columns else 0.0)


def lesions_in(table: InputTable) -> pd.DataFrame:
    """A row for each lesion and each normal case, with weights that sum to 1 in a case."""
    lesions = labels_in(table, "case").assign(lesion=_lesion_numbers(table))
    refuse(table, lesions.duplicated(), "lesion", "An earlier row lists it. Remove one.")
    mixed = (lesions["lesion"] == 0) & lesions.duplicated("case", keep=False)
    refuse(table, mixed, "lesion", "0 means a normal case, but another row gives it a lesion.")
    return _weighted(table, lesions)


def crossed(path: Path, readers: pd.DataFrame, cases: pd.Series) -> pd.DataFrame:
    """The readings if each of these readers, under each of their treatments, read every case."""
    if len(readers) * cases.nunique() > MAX_TABLE_ROWS:
        raise TableError(
            f"{path} would give over {MAX_TABLE_ROWS:,} readings. Check the order of its columns."
        )
    return readers.merge(cases.drop_duplicates().to_frame(), how="cross")


def free_response_study(
    readings: pd.DataFrame,
    lesions: pd.DataFrame,
    sources: list[tuple[InputTable, pd.DataFrame]],
    notes: list[str],
) -> PeerStudy:
    """Check each table's marks against the lesions and the readings, and join them."""
    real, parts = lesions[lesions["lesion"] > 0], []
    for table, marks in sources:
        unknown = ~marks["case"].isin(lesions["case"])
        refuse(table, unknown, "case", "The truth table does not list this case. Add it there.")
        remedy = "The truth table does not list this reader and modality for the case."
        refuse(table, ~_among(marks, readings, READING), "reader", remedy)
        hits = marks[marks["lesion"] > 0]
        remedy = "The truth table gives this case no such lesion."
        refuse(table, ~_among(hits, real, _LESION), "lesion", remedy)
        remedy = "An earlier row holds this reader's rating of the lesion. Keep the higher one."
        refuse(table, hits.duplicated([*READING, "lesion"]), "lesion", remedy)
        parts.append(marks[np.isfinite(marks["rating"])])
        notes = [*notes, *_unrated(table, marks)]
    marks = pd.concat(parts).merge(real, on=_LESION, how="left")
    if marks.empty:
        raise TableError(f"{sources[0][0].name} has no rated mark. Add the marks.")
    if not (marks["lesion"] > 0).any():
        notes = [*notes, f"{sources[-1][0].name} has no rated mark on any lesion. Check its rows."]
    counts = readings["case"].map(real["case"].value_counts()).fillna(0)
    return PeerStudy(readings.assign(lesions=counts), marks, notes)


def _unrated(table: InputTable, marks: pd.DataFrame) -> list[str]:
    """An empty rating may mean "not marked", but may as well be a value that was lost."""
    rows = marks.index[marks["rating"].isna()]
    if rows.empty:
        return []
    return [
        f"{table.where(int(rows[0]))} has no rating, and counts as not marked. Such rows: "
        f"{len(rows):,}. Enter the rating, or write -Inf for what was not marked."
    ]


def _among(rows: pd.DataFrame, known: pd.DataFrame, columns: list[str]) -> pd.Series:
    found = pd.MultiIndex.from_frame(rows[columns]).isin(pd.MultiIndex.from_frame(known[columns]))
    return pd.Series(found, index=rows.index, dtype=bool)


def _lesion_numbers(table: InputTable) -> "pd.Series[float]":
    numbers = pd.Series(table.numbers("lesion", allow_empty=True), dtype=float).fillna(0)
    remedy = "Number a case's lesions from 1, and write 0 for none."
    refuse(table, (numbers < 0) | (numbers % 1 != 0), "lesion", remedy)
    return numbers


def _lesions_among(table: InputTable, marks: pd.DataFrame) -> pd.DataFrame:
    """Every lesion that any row names, and the cases for which none does."""
    rows = marks[_LESION].drop_duplicates()
    normal = rows["lesion"].groupby(rows["case"]).transform("max") == 0
    return _weighted(table, rows[normal | (rows["lesion"] > 0)])


def _weighted(table: InputTable, lesions: pd.DataFrame) -> pd.DataFrame:
    """Weights that are all zero, or not given, are NaN, which means equal."""
    if "weight" not in table.columns:
        return lesions.assign(weight=np.nan)
    given = pd.Series(table.numbers("weight", allow_empty=True), dtype=float)[lesions.index]
    given = given.fillna(0).where(lesions["lesion"] > 0, 0)
    total = given.groupby(lesions["case"]).transform("sum")
    bad = (given < 0) | ((total != 0) & ((total - 1).abs() > _WEIGHT_TOLERANCE))
    refuse(table, bad, "weight", "A case's weights sum to 1, or are all 0 for equal weights.")
    return lesions.assign(weight=given / total.where(total > 0))


def _attributes(table: InputTable) -> pd.DataFrame:
    """Each reading's patient and reader's group, where the table has them."""
    rows = pd.DataFrame({"reader": table.text("reader"), "case": table.text("case")}, dtype="str")
    every = rows["reader"].drop_duplicates().to_frame()
    every = every.merge(rows["case"].drop_duplicates().to_frame(), how="cross")
    for column, owner in (("patient", "case"), ("reader_group", "reader")):
        if column in table.columns:
            cells = pd.Series(table.text(column), dtype="str")
            every[column] = every[owner].map(cells.mask(cells == "").groupby(rows[owner]).first())
    return every
