"""The scores and accuracies that metrics are asked to predict, as one value for each reading.

A value rests on its own reading alone, so cross-validation keeps patients wholly apart. An AUC
would not: it compares each case with all the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reader.analysis import wording
from reader.analysis.comparison.sections import rows_of, split
from reader.analysis.data import ORIGINAL, StudyData, TaskData
from reader.analysis.detection.standards import by_standard, comparable
from reader.analysis.questions import scale_ends, scale_rows
from reader.analysis.roc.report import is_roc
from reader.tasks.declarations import TaskOutcome

_COUNTS = ["lesions", "true_positives", "false_positives"]


@dataclass(frozen=True, eq=False)
class Predicted:
    """Readings, with the outcome in their column ``value``.

    ``labels`` tell them from others of the task, and ``key`` from other outcomes of the same
    readings; an opinion score has none. ``definition`` is a sentence for the report.
    """

    name: str
    rows: pd.DataFrame
    labels: tuple[str, ...] = ()
    key: str = ""
    definition: str = ""


def opinion_scores(data: StudyData, task: TaskData) -> Iterator[Predicted]:
    """Each opinion question of a rating task."""
    scales = scale_rows(data)
    opinions = scales[(scales["task"] == task.name) & ~is_roc(scales)]
    for question, rows in opinions.groupby("question", sort=False):
        yield Predicted("mean score", rows, (str(question),))


def accuracies(data: StudyData, task: TaskData) -> Iterator[Predicted]:
    """The accuracy of a task's forced choices, marks, ROC ratings and positive calls."""
    if task.declared.outcome == TaskOutcome.DISCRIMINATION:
        yield from [_of_forced_choices(task)] if task.declared.forced_choice else []
    else:
        yield from _of_marks(data, task)
        yield from _of_diagnoses(data, task)


def _of_forced_choices(task: TaskData) -> Predicted:
    rows = task.responses[task.responses["against"].isin(["", ORIGINAL])]
    right = (rows["response"] == task.declared.responses[1]).astype(float)
    definition = "The proportion correct included guesses."
    return Predicted("proportion correct", rows.assign(value=right), (), "correct", definition)


def _of_diagnoses(data: StudyData, task: TaskData) -> Iterator[Predicted]:
    rows = rows_of(data, TaskOutcome.RATINGS)
    rows = rows[(rows["task"] == task.name) & rows["truth"].isin((0, 1))]
    for question, own in rows.groupby("question", sort=False):
        rated, calls = own[is_roc(own) & np.isfinite(own["value"])], own["call"]
        if len(rated) and (threshold := data.settings.positive_from) is not None:
            calls = (rated["value"] >= threshold).astype(float).reindex(own.index)
        if calls.notna().any():
            yield Predicted(
                "proportion of correct diagnoses",
                own.assign(value=1 - (calls - own["truth"]).abs()),
                (str(question),),
                "accuracy",
                "A diagnosis was correct if its call, positive or negative, agreed with the truth.",
            )
        if rated["value"].nunique() > 1:
            low, high = scale_ends(data, rated)
            error = ((rated["value"] - low) / (high - low) - rated["truth"]).abs()
            yield Predicted(
                "confidence in the true diagnosis",
                rated.assign(value=1 - error),
                (str(question),),
                "confidence",
                "Confidence in the true diagnosis was the rating rescaled from 0, at the wrong end "
                "of the scale for that case, to 1 at the correct end.",
            )


def _of_marks(data: StudyData, task: TaskData) -> Iterator[Predicted]:
    detections = data.frames["detections"].dropna(subset=_COUNTS)
    for labels, scored in split(
        comparable(detections[detections["task"] == task.name]), "image_set"
    ):
        standard, rows = by_standard(scored)[0]
        hits = rows["true_positives"]
        for key, name, total, needs in (
            ("sensitivity", "sensitivity", rows["lesions"], "lesion"),
            ("pvp", "PPV", hits + rows["false_positives"], "mark"),
        ):
            definition = (
                f"The {name} of a version was the mean over its readings with at least one "
                f"{needs}, under the {wording.reference_standard(standard)}."
            )
            values = rows.assign(value=hits / total.where(total > 0))
            yield Predicted(name, values, tuple(labels), key, definition)
