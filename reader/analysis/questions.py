"""What the protocol says of a question, and the answers to each question apart."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reader.analysis.comparison.sections import new_section, rows_of, split
from reader.analysis.data import StudyData, in_order
from reader.analysis.section import Section
from reader.tasks.declarations import TaskOutcome

_MOST_POINTS = 11


def scale_rows(data: StudyData) -> pd.DataFrame:
    """The ratings of single versions on a scale: no choice, text or comparison."""
    rows = rows_of(data, TaskOutcome.RATINGS)
    return rows[rows["question_type"].isin(["", "scale"]) & (rows["purpose"] != "comparison")]


def by_question(data: StudyData, rows: pd.DataFrame) -> Iterator[tuple[list[str], pd.DataFrame]]:
    """The rows of each task, question and image set, in the protocol's order, with their labels."""
    groups = split(rows, "task", "question", "image_set")
    yield from sorted(groups, key=lambda group: _position(data, group[1]))


def question_section(
    data: StudyData, key: str, title: str, labels: list[str], rows: pd.DataFrame
) -> tuple[Section, str]:
    """An empty section, and the words that tell it from others: on a form, always its question."""
    question = rows["question"].iloc[0]
    unnamed = len(_questions(data, rows)) > 1 and question not in labels
    words = [question] * unnamed + labels
    return Section(
        new_section(key, title, labels).key, new_section(key, title, words).title
    ), ", ".join(words)


def settings_of(data: StudyData, rows: pd.DataFrame) -> Mapping[str, Any]:
    """The protocol's table for the question that the rows answer; empty without one."""
    name = rows["question"].iloc[0]
    return next((each for each in _questions(data, rows) if each.get("name") == name), {})


def scale_ends(data: StudyData, rows: pd.DataFrame) -> tuple[float, float]:
    """The ends of the question's scale; without a protocol, the extremes of the answers."""
    low, high, asked = rows["value"].min(), rows["value"].max(), settings_of(data, rows)
    return float(min(asked.get("low", low), low)), float(max(asked.get("high", high), high))


def scale_points(
    data: StudyData, rows: pd.DataFrame, ends: tuple[float, float] | None = None
) -> dict[int, str]:
    """Each point of the scale with its label; empty if the scale is continuous."""
    (low, high), asked = ends or scale_ends(data, rows), settings_of(data, rows)
    if asked.get("continuous") or high - low >= _MOST_POINTS or (rows["value"] % 1).any():
        return {}
    points, labels = range(int(low), int(high) + 1), list(asked.get("labels") or ())
    if len(labels) != len(points):
        labels = (
            [labels[0], *[""] * (len(points) - 2), labels[-1]] if labels else [""] * len(points)
        )
    return {
        point: f"{point} {label}".strip().replace("-", "−", int(point < 0))
        for point, label in zip(points, labels, strict=False)
    }


def chosen_options(data: StudyData, rows: pd.DataFrame) -> pd.DataFrame:
    """Whether each row chose each option. Options are in the protocol's order, used or not."""
    answers, listed = rows["response"], list(settings_of(data, rows).get("options") or ())
    several = rows["question_type"].iloc[0] == "choices"
    parts = {each: each.split("; ") if several else [each] for each in answers.unique()}
    options = dict.fromkeys([*listed, *in_order(each for own in parts.values() for each in own)])
    return pd.DataFrame(
        {name: answers.isin([x for x, own in parts.items() if name in own]) for name in options}
    )


def _questions(data: StudyData, rows: pd.DataFrame) -> list[Mapping[str, Any]]:
    task = rows["task"].iloc[0]
    return [q for t in data.tasks() if t.name == task for q in t.settings.get("questions") or ()]


def _position(data: StudyData, rows: pd.DataFrame) -> tuple[int, int]:
    task, question = rows[["task", "question"]].iloc[0]
    tasks = [*(each.name for each in data.tasks()), task]
    names = [*(each.get("name") for each in _questions(data, rows)), question]
    return tasks.index(task), names.index(question)
