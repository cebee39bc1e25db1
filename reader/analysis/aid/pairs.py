"""Each aided reading beside the same reader's unaided reading of the case, both right or wrong."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from reader.analysis.comparison.sections import rows_of
from reader.analysis.data import ORIGINAL, StudyData
from reader.tasks.declarations import TaskOutcome

_READING = ["reader", "image", "turn"]


@dataclass(frozen=True)
class Pairs:
    """``rows`` are the aided readings, with ``unaided_right`` and ``aided_right`` as booleans."""

    rows: pd.DataFrame
    task: str
    question: str
    image_set: str
    aid: str
    sequential: bool
    rule: str
    """What made an answer right, as a sentence for the Methods."""


def aided_conditions(data: StudyData) -> dict[str, str]:
    """How each aid's condition was read."""
    rows = data.responses
    rows = rows[(rows["aid_reading"] != "") & (rows["condition"] != ORIGINAL)]
    return dict(zip(rows["condition"], rows["aid_reading"], strict=True))


def paired_readings(data: StudyData) -> Iterator[Pairs]:
    """For each aid, task, question and image set whose answers can be right or wrong."""
    aids = aided_conditions(data)
    for rows, rule in (*_judged_calls(data), *_judged_marks(data)) if aids else ():
        rows = rows.sort_values(["session", "trial"], kind="stable")
        rows = rows.assign(turn=rows.groupby(["reader", "image", "condition"]).cumcount())
        unaided = rows[rows["condition"] == ORIGINAL].rename(columns={"right": "unaided_right"})
        for aid, reading in aids.items():
            aided = rows[rows["condition"] == aid].rename(columns={"right": "aided_right"})
            sequential = reading == "sequential"
            keys = ["reader", "image", "session", "trial"] if sequential else _READING
            both = aided.merge(unaided[[*keys, "unaided_right"]], on=keys)
            for image_set, own in both.groupby("image_set"):
                task, question = own["task"].iloc[0], own["question"].iloc[0]
                yield Pairs(own, task, question, str(image_set), aid, sequential, rule)


def _judged_calls(data: StudyData) -> Iterator[tuple[pd.DataFrame, str]]:
    answers = rows_of(data, TaskOutcome.RATINGS)
    answers = answers[answers["truth"].isin([0, 1])]
    for (task, question), rows in answers.groupby(["task", "question"], sort=False):
        if rows["call"].notna().any():
            rows = rows[rows["call"].notna()]
            calls, positive = rows["call"] == 1, f'a positive answer to "{question}"'
        elif (rows["purpose"] != "roc").all():
            continue
        elif (least := data.settings.positive_from) is not None:
            calls, positive = rows["value"] >= least, f"a rating of at least {least:g}"
        elif (middle := _middle_of_scale(data, str(task), str(question))) is not None:
            calls = rows["value"] > middle
            positive = f"a rating above the middle of the scale ({middle:g})"
        else:
            continue
        rule = (
            f"To count changes, {positive} was taken as a positive call, and a call was correct "
            "if it agreed with the truth of the case."
        )
        yield rows.assign(right=calls == (rows["truth"] == 1)), rule


def _middle_of_scale(data: StudyData, task: str, question: str) -> float | None:
    tasks = (each for each in data.tasks() if each.name == task)
    asked = (q for each in tasks for q in each.settings.get("questions", ()))
    return next(((q["low"] + q["high"]) / 2 for q in asked if q["name"] == question), None)


def _judged_marks(data: StudyData) -> Iterator[tuple[pd.DataFrame, str]]:
    rule = (
        "To count changes, a reading's marks were correct if they found every lesion of the "
        "lesion table, with no false positive."
    )
    detections = data.frames["detections"]
    for _, rows in detections[detections["standard"] == "separate"].groupby("task", sort=False):
        right = (rows["true_positives"] == rows["lesions"]) & (rows["false_positives"] == 0)
        yield rows.assign(right=right, truth=(rows["lesions"] > 0) * 1.0, question="marks"), rule
