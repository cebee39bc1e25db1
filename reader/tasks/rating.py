"""Rating a case: confidence for ROC analysis, opinion scores, or a whole form."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from random import Random
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from reader.core.settings import Added, Flag, KeyProblemError, refuse_repeats
from reader.tasks.actions import Action, Choose, Confirm, Undo
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome
from reader.tasks.machine import Answer, Geometry, Machine, View
from reader.tasks.marking import Mark
from reader.tasks.pair import NEUTRAL_LABELS, PairTask
from reader.tasks.presentation import Presentation
from reader.tasks.questions.answers import mark_of, stored_marks
from reader.tasks.questions.machine import FORM, UNAIDED, FormMachine
from reader.tasks.questions.question import MAX_POINTS as MAX_POINTS
from reader.tasks.questions.question import Question as Question
from reader.tasks.questions.readings import readings_of
from reader.tasks.questions.rules import form_problems
from reader.tasks.single import SingleImageTask
from reader.tasks.trial import ORIGINAL, Slot, Trial

_FORM_WIDTH = 420
"""Layout units."""
_MOST_OPTIONS_IN_PANEL = 7
_REFERENCE_LABELS = ("Reference", "Test image")


class Derived:
    """Marks a key that the rest of the protocol decides. Forms and the manual leave it out."""


_QUALITY = Question(
    name="quality",
    text="How good is this image for diagnosis?",
    labels=("Unusable", "Poor", "Adequate", "Good", "Excellent"),
)


class RatingMachine(Machine):
    """Asks each question in turn. ``Choose(n)`` picks a discrete scale's point n, from 0.

    Given a whole answer, it starts at the first question, and each shows its earlier value.
    """

    def __init__(self, questions: Sequence[Question], values: Sequence[float]) -> None:
        super().__init__()
        self._questions = questions
        reopened = len(values) == len(questions)
        self._earlier: list[float | None] = [*values] if reopened else [None] * len(questions)
        self._values = [] if reopened else list(values)
        self._value = self._earlier[len(self._values)]

    @property
    def view(self) -> View:
        index = min(len(self._values), len(self._questions) - 1)
        return View(
            question=self._questions[index].text,
            label=f"Question {index + 1} of {len(self._questions)}" if self._questions[1:] else "",
            scale=self._questions[index].scale,
            value=self._value,
            notice=self._notice,
            ready=self._value is not None,
        )

    @property
    def draft(self) -> Answer:
        return {"values": self._values[: len(self._questions) - 1]}

    def _apply(self, action: Action) -> None:
        scale = self._questions[len(self._values)].scale
        match action:
            case Choose(point) if not scale.continuous and 0 <= point <= scale.high - scale.low:
                self._value = scale.low + point
            case Undo() if self._values:
                self._value = self._values.pop()
            case Confirm() if self._value is None:
                self._notice = "Give a rating first."
            case Confirm() if self._value is not None:
                self._values.append(self._value)
                if len(self._values) == len(self._questions):
                    self.answer = {"values": self._values}
                else:
                    self._value = self._earlier[len(self._values)]
            case _:
                self._value = scale.after(action, self._value)


class RatingTask(SingleImageTask):
    """Answer one or more questions about a case, or about two versions of it side by side."""

    typical_seconds: ClassVar[float] = 20
    outcome: ClassVar[TaskOutcome] = TaskOutcome.RATINGS
    heading: ClassVar[str] = "Rating"
    method: ClassVar[str] = "Readers rated one image at a time."
    script: ClassVar[str] = "rating"
    extra_columns: ClassVar[Mapping[str, str]] = {
        "mark": "The mark on this reading of the image, from 1."
    }

    kind: Literal["rating"] = Field(
        "rating", description="Answer on scales, or fill in a form, for one image or a pair."
    )
    questions: tuple[Question, ...] = Field(
        (_QUALITY,),
        min_length=1,
        max_length=20,
        description="Asked in this order. Default: one five-point opinion of quality.",
    )
    all_at_once: Annotated[Flag, Added()] = Field(
        False,
        description="Show plain scales together, as a form, and not one after another. "
        "Any other question makes a form anyway.",
    )
    feedback: Annotated[Flag, Added()] = Field(
        False, description="Show the truth after each practice trial. Needs `practice_images`."
    )
    pairs: Annotated[Literal["reference", "all"], Added()] = Field(
        "reference",
        description='In a comparison: each version against the reference, or "all" pairs.',
    )
    label_reference: Annotated[Flag, Added()] = Field(
        False, description="In a comparison: name the reference, and keep it on the left."
    )
    aid_reading: Annotated[Literal["concurrent", "sequential"] | None, Added(), Derived()] = Field(
        None, description="The `reading` of the aid among its conditions."
    )

    @model_validator(mode="before")
    @classmethod
    def _imply_comparisons(cls, table: Any) -> Any:
        """Side by side, a scale that is symmetric about 0 compares, unless it says otherwise."""
        if not isinstance(table, dict) or table.get("layout") != "side-by-side":
            return table
        if not isinstance(questions := table.get("questions"), list | tuple):
            return table
        implied = [{"purpose": "comparison"} | q if _is_symmetric(q) else q for q in questions]
        return table | {"questions": implied}

    @field_validator("questions")
    @classmethod
    def _check_names(cls, questions: tuple[Question, ...]) -> tuple[Question, ...]:
        refuse_repeats([question.name for question in questions])
        return questions

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        for location, message in form_problems(self.questions):
            raise KeyProblemError(("questions", *location), message)
        if self.compares and self.layout == "single":
            raise KeyProblemError("layout", 'A comparison needs `layout = "side-by-side"`.')
        if not self.compares and (self.label_reference or self.pairs == "all"):
            key = "label_reference" if self.label_reference else "pairs"
            raise KeyProblemError(key, 'This needs a question with `purpose = "comparison"`.')
        if self.label_reference and self.pairs == "all":
            raise KeyProblemError(
                "label_reference", "Not all pairs include the reference. Remove one."
            )
        if self.feedback and self.compares:
            raise KeyProblemError("feedback", "A comparison has no truth to show. Remove this.")
        apart = self.practice_images and self.practice_images not in (self.images or ())
        if self.feedback and not (self.practice and apart):
            raise KeyProblemError(
                "feedback",
                "Set `practice`, and name a set of other cases in `practice_images`, so that "
                "readers never learn the truth of a case that is analysed.",
            )
        return self

    @property
    def compares(self) -> bool:
        """Whether a trial rates one version against another."""
        return any(question.purpose == "comparison" for question in self.questions)

    @property
    def is_form(self) -> bool:
        """Whether the questions are asked together, as against scale after scale."""
        asked_for = self.all_at_once or self.feedback or self.aid_reading is not None
        return asked_for or any(question.needs_form for question in self.questions)

    @property
    def needs_spacing(self) -> bool:  # type: ignore[override]
        """Whether a question is a length."""
        return any(question.type == "length" for question in self.questions)

    @property
    def needs_truth(self) -> bool:
        about_cases = (question for question in self.questions if not question.about)
        return any(question.purpose == "roc" or question.positive for question in about_cases)

    @property
    def gives_marks(self) -> bool:
        return any(question.type == "marks" for question in self.questions)

    @property
    def presentation(self) -> Presentation:
        scales = tuple(each.scale for each in self.questions if each.type == "scale")
        shown = replace(super().presentation, view="rating", scales=scales)
        if not self.is_form:
            return shown
        has_tools = self.gives_marks or self.needs_spacing
        first, *others = self.questions
        beside = others or len(first.options) > _MOST_OPTIONS_IN_PANEL
        return replace(
            shown,
            view="form-with-tools" if has_tools else "form",
            form_width=_FORM_WIDTH if beside and self.monitors == 1 else 0,
            takes_digits=any(each.takes_digits for each in self.questions),
            versions_at_once=2 if self.compares else 1,
            reference_on_show=self.compares and self.pairs == "reference",
        )

    @property
    def method_sentence(self) -> str:
        if self.compares:
            sides = (
                "with the reference labelled and on the left"
                if self.label_reference
                else "unlabelled and on balanced sides"
            )
            return (
                "Readers rated one version of a case against another, shown side by side in linked "
                f"viewports, {sides}."
            )
        return "Readers filled in a form for one case at a time." if self.is_form else self.method

    def too_few_levels(self, count: int) -> str | None:
        if self.compares and not count:
            return "There is nothing to compare. Add a [[conditions]] table."
        return None

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        once: list[tuple[str, ...]]
        if self.pairs == "all":
            once = [*combinations((ORIGINAL, *levels), 2)]
        elif self.compares and not self.label_reference:
            once = [(ORIGINAL, level) for level in levels]
        elif self.compares or self.aid_reading == "sequential":
            once = [(level,) for level in levels]
        else:
            return super().showings(levels)
        return once * self.repeats

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        shown = (ORIGINAL, *versions) if self.label_reference else versions
        return super().trial(image, shown, flip=flip, rng=rng)

    def tested_slots(self, trial: Trial) -> tuple[Slot, ...]:
        return (trial.slots[PairTask.test_index(trial)],) if self.compares else trial.slots

    def design_columns(self, trial: Trial) -> dict[str, object]:
        if not self.compares:
            return super().design_columns(trial)
        test = PairTask.test_index(trial)
        pair = {"place": test + 1, "against": trial.slots[1 - test].version}
        return super().design_columns(trial) | pair

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> Machine:
        if not self.is_form:
            return RatingMachine(self.questions, draft["values"] if draft else ())
        labels = _REFERENCE_LABELS if self.label_reference else NEUTRAL_LABELS
        return FormMachine(
            self.questions,
            geometry[0],
            draft,
            sequential=self.aid_reading == "sequential",
            labels=labels if self.compares else (),
        )

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        (slot,) = self.tested_slots(trial)
        if not self.is_form:
            return [
                Reading(slot, value, {"question": question.name, "purpose": question.purpose})
                for question, value in zip(self.questions, answer["values"], strict=True)
            ]
        sign = -1 if self.compares and slot == trial.slots[0] else 1
        readings = list(readings_of(self.questions, answer[FORM], slot, {}, sign=sign))
        if UNAIDED not in answer:
            return readings
        unaided, columns = Slot(slot.image, ORIGINAL), {"aid_reading": "sequential"}
        return [*readings_of(self.questions, answer[UNAIDED], unaided, columns), *readings]

    def marks_in(self, answer: Answer) -> Iterator[tuple[Mark, Mapping[str, object]]]:
        name = next((each.name for each in self.questions if each.type == "marks"), None)
        of_unaided = {"version": ORIGINAL, "aid_reading": "sequential"}
        for key, columns in ((UNAIDED, of_unaided), (FORM, {})):
            for number, mark in enumerate(stored_marks(self.questions, answer.get(key, {})), 1):
                yield mark_of(self.questions, mark), {"mark": number, "question": name, **columns}

    def _standard_briefing(self) -> str:
        if self.compares:
            return (
                "Two versions of an image are shown side by side. Rate the one on the right "
                "against the one on the left: above 0 the right one is better, below 0 the left "
                "one."
            )
        if not self.is_form:
            return "Read each image as you would in the clinic, then answer on the scale below it."
        said = (
            "Read each case as you would in the clinic, then answer the questions. You can change "
            "any answer until you confirm."
        )
        if self.aid_reading == "sequential":
            said += (
                " First answer without the aid. That answer is then locked, the aid appears, and "
                "you answer again."
            )
        return said


def _is_symmetric(question: object) -> bool:
    if not isinstance(question, dict) or not isinstance(high := question.get("high"), int):
        return False
    return bool(question.get("low") == -high)
