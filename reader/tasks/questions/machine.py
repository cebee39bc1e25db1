"""A form as a state machine: any answer can be changed until the whole is confirmed."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from reader.tasks import actions
from reader.tasks.machine import Answer, Geometry, Machine, View
from reader.tasks.marking import Mark
from reader.tasks.measurement import MeasurementMachine
from reader.tasks.questions.answers import asked, final, is_given, line_of, mark_of, stored_marks
from reader.tasks.questions.question import MAX_TEXT, Question

MAX_MARKS = 50
FORM, UNAIDED = "form", "unaided"
"""The keys of an answer. Only a sequential reading has the second, once it is locked."""


@dataclass(frozen=True)
class AskedQuestion:
    """A question that is being asked, with its place in the protocol and its stored answer."""

    index: int
    question: Question
    value: Any

    @property
    def missing(self) -> bool:
        """Whether it keeps the form from being confirmed."""
        return not (is_given(self.value) or self.question.optional)


@dataclass(frozen=True, kw_only=True)
class FormState(View):
    """``entries`` include the questions about the ``selected`` mark."""

    entries: tuple[AskedQuestion, ...]
    focus: AskedQuestion
    """The question that actions apply to."""
    marks: tuple[Mark, ...]
    selected: int | None
    unfinished_marks: frozenset[int]
    lengths: tuple[tuple[actions.DrawLine, bool], ...]
    """Every length that is drawn, and whether it is that of the question in hand."""
    aid_withheld: bool
    """A sequential reading is at its first, unaided answer."""
    unaided_locked: bool


class FormMachine(Machine):
    """All of a form's questions. ``Choose(n)`` picks option n, or a scale's point n, from 0.

    If it is ``sequential``, the first confirmation only locks the answers as the unaided ones.
    They are in every draft and answer from then on, and nothing changes them.
    """

    def __init__(
        self,
        questions: Sequence[Question],
        geometry: Geometry,
        saved: Answer | None = None,
        *,
        sequential: bool = False,
        labels: tuple[str, ...] = (),
    ) -> None:
        super().__init__()
        self._questions, self._geometry = questions, geometry
        self._sequential, self._labels = sequential, labels
        saved = deepcopy(saved or {})
        self._answers: Answer = saved.get(FORM, {})
        self._unaided: Answer | None = saved.get(UNAIDED)
        self._history: list[tuple[Answer, int, int | None]] = []
        self._focus = 0
        self._selected = 0 if self._marks else None

    @property
    def view(self) -> FormState:
        entries = self._entries(self._selected)
        focus = self._in_hand
        unfinished = frozenset(mark for mark, _ in self._missing() if mark is not None)
        return FormState(
            question=focus.question.text,
            labels=self._labels,
            options=focus.question.options,
            scale=focus.question.scale if focus.question.type == "scale" else None,
            value=focus.value if focus.question.type == "scale" else None,
            notice=self._notice,
            ready=not any(self._missing()),
            entries=entries,
            focus=focus,
            marks=tuple(mark_of(self._questions, mark) for mark in self._marks),
            selected=self._selected if self._marks else None,
            unfinished_marks=unfinished,
            lengths=tuple(
                (line, entry.index == focus.index and mark in (None, self._selected))
                for mark, entry in self._everything()
                if entry.question.type == "length" and (line := line_of(entry.value))
            ),
            aid_withheld=self._sequential and self._unaided is None,
            unaided_locked=self._unaided is not None,
        )

    @property
    def draft(self) -> Answer:
        return self._with_unaided(self._answers)

    def _with_unaided(self, answers: Answer) -> Answer:
        locked = {} if self._unaided is None else {UNAIDED: self._unaided}
        return deepcopy({FORM: answers} | locked)

    @property
    def _marks(self) -> list[Answer]:
        return stored_marks(self._questions, self._answers)

    @property
    def _in_hand(self) -> AskedQuestion:
        entries = self._entries(self._selected)
        return next(entry for entry in reversed(entries) if entry.index <= self._focus)

    def _entries(self, mark: int | None) -> tuple[AskedQuestion, ...]:
        """The questions about the case and about one mark, in the protocol's order."""
        values = {q.name: self._answers.get(q.name) for q in asked(self._questions, self._answers)}
        if mark is not None and self._marks:
            stored = self._marks[mark]
            about = asked(self._questions, self._answers, stored)
            values |= {each.name: stored["answers"].get(each.name) for each in about}
        return tuple(
            AskedQuestion(index, question, values[question.name])
            for index, question in enumerate(self._questions)
            if question.name in values
        )

    def _everything(self) -> Iterator[tuple[int | None, AskedQuestion]]:
        """Every question that is asked, with its mark. Each mark's follow the question of marks."""
        for entry in self._entries(None):
            yield None, entry
            for mark in range(len(self._marks) if entry.question.type == "marks" else 0):
                yield from ((mark, each) for each in self._entries(mark) if each.question.about)

    def _missing(self) -> Iterator[tuple[int | None, AskedQuestion]]:
        return ((mark, entry) for mark, entry in self._everything() if entry.missing)

    def _apply(self, action: actions.Action) -> None:
        before = deepcopy(self._answers), self._focus, self._selected
        match action:
            case actions.Focus(index) if any(
                entry.index == index for entry in self._entries(self._selected)
            ):
                self._focus = index
            case actions.Advance():
                self._advance()
            case actions.Confirm():
                self._confirm()
            case actions.Undo() if self._history:
                self._answers, self._focus, self._selected = self._history.pop()
            case (
                actions.AddMark() | actions.SelectMark() | actions.MoveMark() | actions.EraseMark()
            ):
                self._mark(action)
            case _:
                self._answer(self._in_hand, action)
        navigates = isinstance(action, actions.Undo | actions.Advance | actions.Confirm)
        if self._answers != before[0] and not navigates:
            self._history.append(before)

    def _turn_to(self, mark: int | None, entry: AskedQuestion) -> None:
        self._focus, self._selected = entry.index, self._selected if mark is None else mark

    def _advance(self) -> None:
        here = self._in_hand
        if here.missing:
            self._notice = _what_is_missing(here.question)
            return
        everything = list(self._everything())
        place = everything.index((self._selected if here.question.about else None, here))
        # With the aid every answer is carried over, and Enter must still stop where it did before.
        again = self._unaided is not None and not here.question.about
        later = [
            (m, each) for m, each in everything[place + 1 :] if again or not is_given(each.value)
        ]
        if here.question.about:  # Back to the pencil, since there may be more to mark.
            later = [(m, each) for m, each in later if m == self._selected or (m and each.missing)]
            later += [(None, each) for _, each in everything if each.question.type == "marks"]
        else:
            later = [(mark, each) for mark, each in later if mark is None or each.missing]
        if following := next(iter(later or self._missing()), None):
            self._turn_to(*following)
        else:
            self._confirm()

    def _confirm(self) -> None:
        if missing := next(self._missing(), None):
            self._turn_to(*missing)
            self._notice = _what_is_missing(missing[1].question)
        elif self._sequential and self._unaided is None:
            self._unaided = deepcopy(final(self._questions, self._answers))
            self._focus, self._history = 0, []
        else:
            self.answer = self._with_unaided(final(self._questions, self._answers))

    def _answer(self, entry: AskedQuestion, action: actions.Action) -> None:
        question, value = entry.question, entry.value
        match question.type, action:
            case "marks", actions.Skip() if value:
                self._notice = "Erase the marks first."
            case "marks", actions.Skip():
                value = []
            case "marks", actions.ClearValue() if value:
                pass
            case _, actions.ClearValue():
                value = None
            case "scale", _:
                value = _rated(question, value, action)
            case "choice" | "choices", _:
                value = _chosen(question, value, action)
            case "text", actions.SetText(text):
                value = text[:MAX_TEXT] or None
                self._notice = f"The limit is {MAX_TEXT} characters." * (len(text) > MAX_TEXT)
            case "length", actions.DrawLine() | actions.Skip():
                value = self._measured(action) or value
        holder = self._answers
        if question.about and self._selected is not None:
            holder = self._marks[self._selected]["answers"]
        _keep(holder, question.name, value)

    def _measured(self, action: actions.Action) -> Answer | None:
        caliper = MeasurementMachine([""], self._geometry, can_skip=True, done=())
        caliper.act(action)
        self._notice = caliper.view.notice
        caliper.act(actions.Confirm())
        return caliper.answer["lengths"][0] if caliper.answer else None

    def _mark(self, action: actions.Action) -> None:
        entry = next((e for e in self._entries(None) if e.question.type == "marks"), None)
        if entry is None:
            return
        marks, known = list(self._marks), range(len(self._marks))
        match action:
            case actions.AddMark() if len(marks) >= MAX_MARKS:
                self._notice = f"The limit is {MAX_MARKS} marks."
                return
            case actions.AddMark(0, x, y, radius, view, frame) if self._on_image(x, y, view, frame):
                place = round(x, 3), round(y, 3), round(abs(radius), 3)
                mark = Mark(0, *place, view=view, frame=frame)
                marks.append(_stored(mark.shrunk_into(self._geometry.view(view)), {}))
                self._selected = len(known)
            case actions.SelectMark(index) if index in known:
                self._selected = index
            case actions.MoveMark(index, x, y) if index in known:
                mark = replace(mark_of(self._questions, marks[index]), x=x, y=y)
                moved = mark.moved_into(self._geometry.view(mark.view))
                marks[index], self._selected = _stored(moved, marks[index]["answers"]), index
            case actions.EraseMark(index) if index in known:
                del marks[index]
                self._selected = len(marks) - 1 if marks else None
            case _:
                return
        _keep(self._answers, entry.question.name, marks or None)
        # Never a length first: the next press on the image must still make a mark.
        about = [each for each in self._entries(self._selected) if each.question.about]
        usable = [each for each in about[:1] if each.question.type != "length"]
        self._focus = (usable or [entry])[0].index

    def _on_image(self, x: float, y: float, view: int, frame: int) -> bool:
        return self._geometry.has_frame(view, frame) and self._geometry.view(view).contains(x, y)


def _rated(question: Question, value: float | None, action: actions.Action) -> float | None:
    if not isinstance(action, actions.Choose):
        return question.scale.after(action, value)
    is_point = not question.continuous and 0 <= action.option <= question.high - question.low
    return question.low + action.option if is_point else value


def _chosen(question: Question, value: Any, action: actions.Action) -> Any:
    options = question.options
    match question.type, action:
        case "choice", actions.Step(steps):
            place = 0 if value is None else options.index(value) + steps
            return options[min(max(place, 0), len(options) - 1)]
        case "choice", actions.Choose(option) if 0 <= option < len(options):
            return options[option]
        case "choices", actions.Choose(option) if 0 <= option < len(options):
            ticked = {*(value or ())} ^ {options[option]}
            return [each for each in options if each in ticked] or None
    return value


def _keep(answers: Answer, name: str, value: object) -> None:
    if value is None:
        answers.pop(name, None)
    else:
        answers[name] = value


def _stored(mark: Mark, answers: Answer) -> Answer:
    place = {k: v for k, v in mark.to_json().items() if k not in ("slot", "confidence")}
    return place | {"answers": answers}


def _what_is_missing(question: Question) -> str:
    return {
        "scale": "Give a rating first.",
        "text": "Type an answer first.",
        "marks": "Mark the findings, or press N for none.",
        "length": "Draw the length first.",
    }.get(question.type, "Choose an answer first.")
