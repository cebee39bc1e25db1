"""The workbooks of JAFROC and RJafroc, with three columns of truth (old) or six (new)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from reader.analysis.cells import refuse
from reader.analysis.data import in_order
from reader.analysis.peer_files.free_response import (
    crossed,
    free_response_study,
    lesions_in,
    marks_in,
)
from reader.analysis.peer_files.study import ALIASES, READING, PeerStudy
from reader.core.tables import InputTable, TableError, read_table

_SHEETS = (("truth",), ("fp", "nl"), ("tp", "ll"))


def jafroc_sheets(path: Path, titles: Sequence[str | None]) -> list[str] | None:
    """The titles of the sheets of truth, false and true marks, if this is such a workbook."""
    known = {title.strip().casefold(): title for title in titles if title}
    found = [next((known[name] for name in names if name in known), None) for names in _SHEETS]
    if found.count(None) == 1:
        missing = " or ".join(map(str.upper, _SHEETS[found.index(None)]))
        raise TableError(
            f"{path} has no sheet {missing}. A JAFROC workbook needs the sheets Truth, FP (or NL) "
            "and TP (or LL)."
        )
    return None if None in found else [title for title in found if title]


def read_jafroc(path: Path, sheets: Sequence[str]) -> PeerStudy:
    """The ROC or FROC study in a workbook."""
    required = (("case", "lesion"), (*READING, "rating"), (*READING, "lesion", "rating"))
    truth, false, true = (
        read_table(path, required=columns, optional=("weight",), aliases=ALIASES, sheet=sheet)
        for columns, sheet in zip(required, sheets, strict=True)
    )
    stated = (
        [cell.upper() for cell in truth.text("paradigm")] if "paradigm" in truth.columns else []
    )
    paradigm = next(filter(None, stated), "")
    if paradigm not in ("", "ROC", "FROC"):
        remedy = "ROC and FROC workbooks can be analysed."
        refuse(truth, pd.Series(stated) == paradigm, "paradigm", remedy)
    lesions = lesions_in(truth)
    sources = [(false, marks_in(false).assign(lesion=0.0)), (true, marks_in(true))]
    refuse(true, sources[1][1]["lesion"] == 0, "lesion", "A mark on no lesion goes in sheet FP.")
    rated = pd.concat([marks for _, marks in sources])
    readings = _readings(path, truth, lesions, rated)
    notes = [*truth.notes, *false.notes, *true.notes]
    study = free_response_study(readings, lesions, sources, notes)
    rows = study.readings.merge(rated[[*READING, "lesion", "rating"]], how="left")
    one_each = len(rows) == len(readings) and (rows["lesions"] <= 1).all()
    complete = ((rows["lesion"] > 0) == (rows["lesions"] > 0)) & rows["lesion"].notna()
    if paradigm == "FROC":
        return study
    if not paradigm and not (one_each and complete.all()):
        doubtful = one_each and (complete | rows["lesion"].isna()).all()
        note = (
            f"{path.name} is read as FROC data, because {(~complete).sum():,} readings have no "
            "rating. If they are missing from a ROC study, write ROC in a column Paradigm of the "
            "sheet Truth."
        )
        return replace(study, notes=[*study.notes, *[note] * bool(doubtful)])
    for table, marks in sources:
        remedy = "A ROC study has one rating for each reader, modality and case."
        refuse(table, marks.duplicated(READING), "case", remedy)
    diseased = lesions["case"][lesions["lesion"] > 0]
    remedy = "In a ROC study a diseased case is rated in sheet TP."
    refuse(false, sources[0][1]["case"].isin(diseased), "case", remedy)
    refuse(truth, diseased.duplicated(), "lesion", "In a ROC study a case has one row.")
    return PeerStudy(rows[[*READING, "rating"]].assign(truth=rows["lesions"]), notes=notes)


def _readings(
    path: Path, truth: InputTable, lesions: pd.DataFrame, rated: pd.DataFrame
) -> pd.DataFrame:
    """The new layout says who read each case. In the old, whoever marked any read all."""
    listing = all(name in truth.columns and any(truth.text(name)) for name in READING[:2])
    if not listing:
        pairs = rated[READING[:2]].drop_duplicates()
        order = {name: place for place, name in enumerate(in_order(pairs["treatment"]))}
        pairs = pairs.sort_values("treatment", key=lambda names: names.map(order), kind="stable")
        return crossed(path, pairs, lesions["case"])
    lists = pd.DataFrame({name: truth.text(name) for name in READING[:2]}, dtype="str")
    lists = lists.mask(lists == "").ffill().bfill()
    parts = []
    for cells, rows in lists.groupby(READING[:2], sort=False):
        names = [list(filter(None, re.split(r"\s*[,;]\s*", str(cell)))) for cell in cells]
        pairs = pd.MultiIndex.from_product(names, names=READING[:2]).to_frame(index=False)
        parts.append(crossed(path, pairs, lesions["case"][rows.index]))
    return pd.concat(parts, ignore_index=True).drop_duplicates()
