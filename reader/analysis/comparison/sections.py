"""Dividing answers into the sections of a report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.data import StudyData, in_order
from reader.analysis.section import Section
from reader.tasks.declarations import TaskOutcome


def rows_of(data: StudyData, outcome: TaskOutcome) -> pd.DataFrame:
    """The answers of all the tasks that have this outcome.

    Two more columns describe each row's question: ``skippable`` if it is optional or depends on
    another, and ``sparser`` if it has fewer answers than another question of its task.
    """
    rows = data.responses[data.responses["outcome"] == outcome.value]
    skippable = pd.Series(False, index=rows.index)
    for task in data.tasks(outcome):
        asked = task.settings.get("questions") or ()
        names = [each.get("name") for each in asked if each.get("optional") or each.get("when")]
        skippable |= (rows["task"] == task.name) & rows["question"].isin(names)
    answers = rows.groupby(["task", "question"])["reader"].transform("size")
    sparser = answers < answers.groupby(rows["task"]).transform("max")
    return rows.assign(skippable=skippable, sparser=sparser)


def question_label(data: StudyData, rows: pd.DataFrame, labels: list[str]) -> str:
    """The label of one of ``split``'s groups, which names its question if the study has several."""
    question, asked = str(rows["question"].iloc[0]), set(data.responses["question"].unique()) - {""}
    unnamed = len(asked) > 1 and question in asked and question not in labels
    return ", ".join([question] * unnamed + labels)


def split(rows: pd.DataFrame, *columns: str) -> Iterator[tuple[list[str], pd.DataFrame]]:
    """The rows by these columns, each group with those of its values that tell it from others."""
    telling = [column for column in columns if rows[column].nunique() > 1]
    if not telling:
        yield from [([], rows)] if len(rows) else []
        return
    for values, group in rows.groupby(telling, sort=True):
        yield [str(value) for value in values if value != ""], group


def new_section(key: str, title: str, labels: list[str], *, standard: str = "") -> Section:
    """An empty section for one of ``split``'s groups, under a reference standard if it has one."""
    named = [wording.reference_standard(standard)] if standard else []
    words = ", ".join([*labels, *named])
    key = "-".join([key, *labels, *([standard] if standard else [])])
    return Section(key, f"{title} ({words})" if words else title)


def numeric_rows(section: Section, rows: pd.DataFrame) -> pd.DataFrame:
    """The responses that are numbers; a note says whose are not."""
    usable = rows["value"].abs() < np.inf
    if not usable.all():
        section.notes.append(
            "Left out because the response is not a number: "
            f"{wording.count(int((~usable).sum()), 'answer')} from "
            f"{wording.readers(in_order(rows.loc[~usable, 'reader']))}."
        )
    return rows.loc[usable]
