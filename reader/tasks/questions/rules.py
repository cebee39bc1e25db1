"""What the questions of one form may ask of each other."""

from collections.abc import Iterator, Mapping, Sequence

from reader.core.errors import did_you_mean
from reader.core.settings import Location
from reader.tasks.questions.question import Dependence, Question, unknown_option

_Problem = tuple[Location, str]


def form_problems(questions: Sequence[Question]) -> Iterator[_Problem]:
    """Each fault, after the question's index and key."""
    compares = any(question.purpose == "comparison" for question in questions)
    earlier: dict[str, Question] = {}
    for index, question in enumerate(questions):
        problems = [*_of_marks(question, earlier), *_of_dependence(question, earlier)]
        if compares and question.purpose != "comparison" and question.type != "text":
            message = (
                "With two versions on the screen this would not say which is meant. Make it a "
                'scale with `purpose = "comparison"`, or ask it in a task of its own.'
            )
            problems.append((("purpose" if question.type == "scale" else "type",), message))
        yield from (((index, *key), message) for key, message in problems)
        earlier[question.name] = question


def _of_marks(question: Question, earlier: Mapping[str, Question]) -> Iterator[_Problem]:
    marking = [name for name, each in earlier.items() if each.type == "marks"]
    if question.type == "marks" and marking:
        yield (
            ("type",),
            f'A form has one question of marks, here "{marking[0]}". To distinguish kinds of '
            f'finding, add a choice with `about = "{marking[0]}"`.',
        )
    if question.about is None:
        return
    if question.about not in marking:
        hint = did_you_mean(question.about, marking) or " Put one before this question."
        yield ("about",), f'There is no earlier question of marks called "{question.about}".{hint}'
    if question.purpose == "roc":
        if any(each.about and each.purpose == "roc" for each in earlier.values()):
            yield ("purpose",), 'A mark has one confidence. Keep "roc" for one of these questions.'
        if question.optional or question.when:
            key = "optional" if question.optional else "when"
            yield (key,), "Every mark needs its confidence. Remove this."


def _of_dependence(question: Question, earlier: Mapping[str, Question]) -> Iterator[_Problem]:
    if (when := question.when) is None:
        return
    if (other := earlier.get(when.question)) is None:
        hint = did_you_mean(when.question, earlier) or " Put it before this one."
        yield ("when", "question"), f'There is no earlier question "{when.question}".{hint}'
    elif other.about and not question.about:
        yield (
            ("when", "question"),
            f'"{other.name}" is asked of each mark. Add `about = "{other.about}"` here too.',
        )
    else:
        yield from ((("when", key), message) for key, message in _of_answers(when, other))


def _of_answers(when: Dependence, other: Question) -> Iterator[tuple[str, str]]:
    bounds = [key for key in ("at_least", "at_most") if getattr(when, key) is not None]
    if when.answers and not other.is_choice:
        remedy = "Remove this." if other.type == "text" else "Use `at_least` or `at_most`."
        yield "answers", f'"{other.name}" is not a choice. {remedy}'
    elif problem := unknown_option(when.answers, other):
        yield "answers", problem
    if bounds and (other.is_choice or other.type == "text"):
        remedy = "Use `answers`." if other.is_choice else "Remove this."
        yield bounds[0], f'The answer to "{other.name}" is not a number. {remedy}'
    elif bounds:
        lows, highs = ([other.low], [other.high]) if other.type == "scale" else ([0], [])
        least = max(each for each in (*lows, when.at_least) if each is not None)
        if any(each is not None and each < least for each in (*highs, when.at_most)):
            yield bounds[0], f'No answer to "{other.name}" lies in this range. Widen it.'
