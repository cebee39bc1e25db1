"""The questions of a rating task's form."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reader.analysis import wording

_MOST_NAMED = 20
_Question = Mapping[str, Any]


def describe_questions(settings: Mapping[str, Any]) -> Iterator[str]:
    """What was asked, how it could be answered, and on what conditions."""
    if not (questions := settings.get("questions")):
        return
    asked = (_question(question, questions) for question in questions)
    yield f"They were asked {wording.listed(asked, most=_MOST_NAMED)}."
    if any(question.get("purpose") == "comparison" for question in questions):
        yield "Comparative ratings were unblinded so that a positive value favours the version."


def _question(question: _Question, others: Sequence[_Question]) -> str:
    texts = {each["name"]: each["text"] for each in others}
    details = [_answers(question)]
    if about := question.get("about"):
        details.append(f'for each mark of "{texts.get(about, about)}"')
    if when := question.get("when"):
        details.append(f'only if "{texts.get(when["question"])}" was answered {_condition(when)}')
    if positive := question.get("positive"):
        details.append(f"with {_quoted(positive, 'or')} counted as a positive call")
    details += ["optional"] * bool(question.get("optional"))
    return f'"{question["text"]}" ({"; ".join(details)})'


def _answers(question: _Question) -> str:
    match question.get("type", "scale"):
        case "choice":
            return f"one of {_quoted(question['options'], 'and')}"
        case "choices":
            return f"any of {_quoted(question['options'], 'and')}"
        case "text":
            return "in free text"
        case "marks":
            return "by marks on the image"
        case "length":
            return "with a caliper"
    ends = [wording.number(question[end], 6) for end in ("low", "high")]
    if labels := question.get("labels"):
        ends = [f'{ends[0]}, "{labels[0]}",', f'{ends[1]}, "{labels[-1]}"']
    scale = "on a continuous scale " * bool(question.get("continuous"))
    return f"{scale}from {' to '.join(ends)}"


def _condition(when: Mapping[str, Any]) -> str:
    parts = [_quoted(when["answers"], "or")] if when.get("answers") else []
    for key in ("at_least", "at_most"):
        if when.get(key) is not None:
            parts.append(f"{key.replace('_', ' ')} {wording.number(when[key], 6)}")
    return " and ".join(parts)


def _quoted(options: Sequence[object], last: str) -> str:
    *most, final = (f'"{option}"' for option in options)
    return f"{', '.join(most)} {last} {final}" if most else final
