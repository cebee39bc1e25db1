"""A form's answers as they are stored, and which questions they leave to be asked.

Answers are kept by the question's name, and an unanswered question has none. A scale has its
number, a choice its option, choices a list of them and free text a string. A length has ``mm``,
which is None if it cannot be measured, and its ends. Marks are a list, empty if the reader found
none, in which each has its place and its own ``answers``.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reader.tasks.actions import DrawLine
from reader.tasks.machine import Answer
from reader.tasks.marking import Mark
from reader.tasks.questions.question import Dependence, Question


def asked(
    questions: Sequence[Question], answers: Answer, mark: Answer | None = None
) -> Iterator[Question]:
    """The questions about the case, or about one of its marks, that the answers so far call for.

    The answer to a question that is no longer asked calls for nothing.
    """
    standing: Answer = {}
    for question in questions:
        when = question.when
        if question.about and (mark is None or question.about not in standing):
            continue
        if when is None or _is_met(when, standing.get(when.question)):
            own = mark["answers"] if mark and question.about else answers
            if is_given(own.get(question.name)):
                standing[question.name] = own[question.name]
            if bool(question.about) == (mark is not None):
                yield question


def is_given(value: object) -> bool:
    """Whether a stored value is an answer."""
    return bool(value.strip()) if isinstance(value, str) else value is not None


def final(questions: Sequence[Question], answers: Answer, mark: Answer | None = None) -> Answer:
    """Without the answers to questions that are no longer asked."""
    kept: Answer = {}
    for question in asked(questions, answers, mark):
        value = (mark["answers"] if mark else answers).get(question.name)
        if question.type == "marks" and value:
            value = [each | {"answers": final(questions, answers, each)} for each in value]
        if is_given(value):
            kept[question.name] = value.strip() if isinstance(value, str) else value
    return kept


def stored_marks(questions: Sequence[Question], answers: Answer) -> list[Answer]:
    """The marks as they are stored, if they are asked for."""
    names = (question.name for question in asked(questions, answers) if question.type == "marks")
    return next((answers.get(name) or [] for name in names), [])


def mark_of(questions: Sequence[Question], stored: Answer) -> Mark:
    """A stored mark, with the answer to its ROC question as its confidence."""
    names = (each.name for each in questions if each.about and each.purpose == "roc")
    confidence = next((stored["answers"].get(name) for name in names), None)
    place = {key: value for key, value in stored.items() if key != "answers"}
    return Mark(slot=0, confidence=confidence, **place)


def line_of(length: Mapping[str, Any] | None) -> DrawLine | None:
    """The caliper of a stored length, if it was drawn."""
    if length is None or length["mm"] is None:
        return None
    return DrawLine(**{key: value for key, value in length.items() if key != "mm"})


def _is_met(when: Dependence, value: Any) -> bool:
    if when.answers:
        chosen = value if isinstance(value, list) else [value]
        return any(option in when.answers for option in chosen)
    if when.at_least is None and when.at_most is None:
        return bool(value["mm"]) if isinstance(value, dict) else value not in (None, [])
    if isinstance(value, list | dict):
        value = len(value) if isinstance(value, list) else value["mm"]
    least = -math.inf if when.at_least is None else when.at_least
    most = math.inf if when.at_most is None else when.at_most
    return value is not None and least <= value <= most
