"""A form's answers as rows of the export."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reader.tasks.base import Reading
from reader.tasks.machine import Answer
from reader.tasks.questions.answers import asked, stored_marks
from reader.tasks.questions.question import JOINT, Question
from reader.tasks.trial import Slot


def readings_of(
    questions: Sequence[Question],
    answers: Answer,
    slot: Slot,
    columns: Mapping[str, object],
    *,
    sign: int = 1,
) -> Iterator[Reading]:
    """A row for each question that was asked, and then for each about each mark.

    A question of marks always has one, since a reading without marks counts too. Comparative
    ratings are multiplied by ``sign``.
    """
    names = {question.name for question in asked(questions, answers)}
    for question in questions:
        if question.name in names or question.type == "marks":
            response, own = _said(question, answers.get(question.name), sign)
            yield Reading(slot, response, {**own, **columns})
    for number, mark in enumerate(stored_marks(questions, answers), 1):
        for question in asked(questions, answers, mark):
            response, own = _said(question, mark["answers"].get(question.name), sign)
            yield Reading(slot, response, {**own, **columns, "mark": number})


def _said(question: Question, value: Any, sign: int) -> tuple[Any, dict[str, object]]:
    columns: dict[str, object] = {"question": question.name, "question_type": question.type}
    if question.type == "marks":
        return len(value or ()), columns
    if question.type == "scale":
        columns["purpose"] = question.purpose
    if value is None:
        return None, columns
    if question.type == "length":
        return value["mm"], columns | {key: at for key, at in value.items() if key != "mm"}
    if question.is_choice:
        chosen = value if question.type == "choices" else [value]
        if question.positive:
            columns["call"] = int(any(option in question.positive for option in chosen))
        return JOINT.join(chosen), columns
    # Adding 0 turns a negative zero into 0.
    return sign * value + 0 if question.purpose == "comparison" else value, columns
