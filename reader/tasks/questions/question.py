"""One ``[[tasks.questions]]`` table."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from reader.core.errors import did_you_mean
from reader.core.settings import (
    Added,
    Flag,
    KeyProblemError,
    Number,
    Settings,
    Text,
    Whole,
    refuse_repeats,
)
from reader.tasks.machine import Scale
from reader.tasks.questions.option_keys import option_digits

MAX_POINTS = 11
MAX_OPTIONS = 20
MAX_TEXT = 500
"""Characters in an answer of free text."""
JOINT = "; "
"""Between the options of one answer, in the export."""

_SCALE_KEYS = ("purpose", "low", "high", "continuous", "labels")
_RELEASED_KEYS = {"name", "text", *_SCALE_KEYS}


class Dependence(Settings):
    """The answer to an earlier question on which a question is asked. Default: any answer."""

    question: Text = Field(description="The name of an earlier question.")
    answers: tuple[Text, ...] = Field((), description="Of a choice: any of these options.")
    at_least: Number | None = Field(
        None, description="Of a scale, a length in millimetres or a number of marks: the minimum."
    )
    at_most: Number | None = Field(None, description="Likewise, the maximum.")


class Question(Settings):
    """One question asked of every case, or of every mark."""

    name: Text = Field(description="The question's name in the results.")
    text: Text = Field(description="What the reader is asked.")
    type: Annotated[Literal["scale", "choice", "choices", "text", "marks", "length"], Added()] = (
        Field(
            "scale",
            description='"choice": one of `options`. "choices": any number of them. "text": free '
            'text. "marks": findings marked on the image. "length": one length, in millimetres.',
        )
    )
    purpose: Literal["roc", "opinion", "comparison"] = Field(
        "opinion",
        description='Of a scale. "roc": higher means more confident of disease. "opinion": '
        'higher means better. "comparison": of two versions side by side, above 0 '
        "the right one is better.",
    )
    low: Whole = Field(1, description="The lowest value. In a comparison the default is −2.")
    high: Whole = Field(
        5, description="The highest value. Three labels or more set it by their number."
    )
    continuous: Flag = Field(False, description="A slider in place of whole numbers.")
    labels: tuple[Text, ...] = Field(
        (),
        max_length=MAX_POINTS,
        description="Labels from low to high: one for each point, or just the two ends.",
    )
    options: Annotated[tuple[Text, ...], Added()] = Field(
        (), max_length=MAX_OPTIONS, description="The options of a choice, in this order."
    )
    positive: Annotated[tuple[Text, ...], Added()] = Field(
        (), description="The options that count as a positive call, for sensitivity."
    )
    optional: Annotated[Flag, Added()] = Field(False, description="It may be left unanswered.")
    about: Annotated[Text | None, Added()] = Field(
        None, description='The name of an earlier question of type "marks": ask this of each mark.'
    )
    when: Annotated[Dependence | None, Added()] = Field(
        None, description="Ask it only after a certain answer to an earlier question."
    )

    @model_validator(mode="before")
    @classmethod
    def _imply_ends(cls, table: Any) -> Any:
        return {**_implied_ends(table), **table} if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_choice:
            self._check_options()
        elif key := self._first_given("options", "positive"):
            raise KeyProblemError(key, 'Only a choice has this. Set `type = "choice"`.')
        if self.type == "scale":
            self._check_scale()
        elif key := self._first_given(*_SCALE_KEYS):
            remedy = "Remove it"
            remedy += ", and list the `positive` options" * (self.is_choice and key == "purpose")
            raise KeyProblemError(key, f"Only a scale has this. {remedy}.")
        return self

    @property
    def is_choice(self) -> bool:
        """Whether it is answered from ``options``."""
        return self.type in ("choice", "choices")

    @property
    def takes_digits(self) -> bool:
        """Whether typing a digit can answer it."""
        return self.type == "scale" or any(n is not None for n in option_digits(self.options))

    @property
    def needs_form(self) -> bool:
        """Whether it is more than a scale that can be asked on its own, one after another."""
        later = (key for key in type(self).model_fields if key not in _RELEASED_KEYS)
        return self.purpose == "comparison" or self._first_given(*later) is not None

    @property
    def scale(self) -> Scale:
        """The scale to show."""
        return Scale("", self.low, self.high, self.labels, self.continuous)

    def _first_given(self, *keys: str) -> str | None:
        fields = type(self).model_fields
        return next((key for key in keys if getattr(self, key) != fields[key].default), None)

    def _check_scale(self) -> None:
        points = self.high - self.low + 1
        if points < 2:
            raise KeyProblemError("high", f"Must be above `low` ({self.low}).")
        if not self.continuous and points > MAX_POINTS:
            raise KeyProblemError(
                "high", f"{points} points are over {MAX_POINTS}. Set `continuous = true`."
            )
        count = len(self.labels)
        if count == 1 or not (self.continuous or count in (0, 2, points)):
            implied = f" For {count} points, leave `high` out." * (count > 2)
            raise KeyProblemError("labels", f"Give {points} labels, or 2 for the ends.{implied}")
        if self.purpose == "comparison" and self.low != -self.high:
            raise KeyProblemError(
                "low", "A comparison scale must be symmetric about 0, such as from -2 to 2."
            )

    def _check_options(self) -> None:
        if len(self.options) < 2:
            raise KeyProblemError("options", 'Give two or more, as ["Yes", "No"].')
        for option in self.options:
            if option != option.strip():
                raise KeyProblemError("options", f'Remove the spaces around "{option}".')
            if self.type == "choices" and ";" in option:
                raise KeyProblemError(
                    "options", f'Remove the ";" from "{option}": it separates answers in exports.'
                )
        try:
            refuse_repeats(self.options)
        except ValueError as error:
            raise KeyProblemError("options", str(error)) from None
        if problem := unknown_option(self.positive, self):
            raise KeyProblemError("positive", problem)
        if set(self.positive) == set(self.options):
            raise KeyProblemError("positive", "Every option is positive. Leave out the negative.")


def unknown_option(named: tuple[str, ...], question: Question) -> str | None:
    """What is wrong, if a question lacks one of the options that are named."""
    for option in named:
        if option not in question.options:
            hint = did_you_mean(option, question.options) or f" Use {', '.join(question.options)}."
            return f'"{question.name}" has no option "{option}".{hint}'
    return None


def _implied_ends(table: Mapping[str, Any]) -> dict[str, int]:
    labels, low, high = table.get("labels"), table.get("low"), table.get("high")
    listed = isinstance(labels, list | tuple) and not table.get("continuous")
    count = len(table["labels"]) if listed else 0
    count = count if 3 <= count <= MAX_POINTS else 0
    if table.get("purpose") == "comparison":
        reach = -low if isinstance(low, int) else high if isinstance(high, int) else count // 2 or 2
        return {"low": -reach, "high": reach}
    if count and table.get("type", "scale") == "scale":
        return {"high": (low if isinstance(low, int) else 1) + count - 1}
    return {}
