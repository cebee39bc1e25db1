"""Rating one image: confidence for ROC analysis, or opinion scores."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from reader.core.settings import Flag, KeyProblemError, Settings, Text, Whole, refuse_repeats
from reader.tasks.actions import Action, Choose, Confirm, Undo
from reader.tasks.base import Reading
from reader.tasks.declarations import Outcome
from reader.tasks.machine import Answer, Geometry, Machine, Scale, View
from reader.tasks.presentation import Presentation
from reader.tasks.single import SingleImageTask
from reader.tasks.trial import Trial

MAX_POINTS = 11


class Question(Settings):
    """One question asked of every image."""

    name: Text = Field(description="The question's name in the results.")
    text: Text = Field(description="What the reader is asked.")
    purpose: Literal["roc", "opinion"] = Field(
        "opinion",
        description='"roc": higher means surer of disease. "opinion": higher means better.',
    )
    low: Whole = Field(1, description="The lowest value.")
    high: Whole = Field(5, description="The highest value.")
    continuous: Flag = Field(False, description="A slider in place of whole numbers.")
    labels: tuple[Text, ...] = Field(
        (),
        max_length=MAX_POINTS,
        description="Words from low to high: one for each point, or just the two ends.",
    )

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        points = self.high - self.low + 1
        if points < 2:
            raise KeyProblemError("high", f"Must be above `low` ({self.low}).")
        if not self.continuous and points > MAX_POINTS:
            raise KeyProblemError(
                "high", f"{points} points are over {MAX_POINTS}. Set `continuous = true`."
            )
        count = len(self.labels)
        if count == 1 or not (self.continuous or count in (0, 2, points)):
            raise KeyProblemError("labels", f"Give {points} labels, or 2 for the ends.")
        return self

    @property
    def scale(self) -> Scale:
        """The scale to show."""
        return Scale("", self.low, self.high, self.labels, self.continuous)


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
    """Answer one or more questions about a single image, each on a labelled scale."""

    typical_seconds: ClassVar[float] = 20
    outcome: ClassVar[Outcome] = Outcome.RATINGS
    heading: ClassVar[str] = "Rating"
    method: ClassVar[str] = "Readers rated one image at a time."
    script: ClassVar[str] = "rating"

    kind: Literal["rating"] = Field("rating", description="Rate one image on labelled scales.")
    questions: tuple[Question, ...] = Field(
        (_QUALITY,),
        min_length=1,
        max_length=20,
        description="Asked in this order. Default: one five-point opinion of quality.",
    )

    @field_validator("questions")
    @classmethod
    def _check_names(cls, questions: tuple[Question, ...]) -> tuple[Question, ...]:
        refuse_repeats([question.name for question in questions])
        return questions

    @property
    def presentation(self) -> Presentation:
        scales = tuple(question.scale for question in self.questions)
        return replace(super().presentation, view="rating", scales=scales)

    @property
    def needs_truth(self) -> bool:
        return any(question.purpose == "roc" for question in self.questions)

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> RatingMachine:
        return RatingMachine(self.questions, draft["values"] if draft else ())

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        return [
            Reading(trial.slots[0], value, {"question": question.name, "purpose": question.purpose})
            for question, value in zip(self.questions, answer["values"], strict=True)
        ]

    def _standard_briefing(self) -> str:
        return "Read each image as you would in the clinic, then answer on the scale below it."
