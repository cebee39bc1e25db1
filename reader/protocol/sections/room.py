"""The tables on when and where readers read: sessions, display and room."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from reader.core.durations import parse_duration
from reader.core.limits import MAX_SESSIONS
from reader.core.settings import Added, Flag, KeyProblemError, Number, Settings, Text, Whole
from reader.protocol.phrases import replacement_problem
from reader.protocol.sections.values import Duration

_Distance = Annotated[Number, Field(ge=5, le=500)]


def _checked_phrases(phrases: dict[str, str]) -> dict[str, str]:
    for name, text in phrases.items():
        if problem := replacement_problem(name, text):
            raise KeyProblemError(name, problem)
    return phrases


class Sessions(Settings):
    """How a reader's trials are spread over time."""

    count: Whole = Field(1, ge=1, le=MAX_SESSIONS, description="The number of sessions per reader.")
    min_gap: Duration = Field(
        "0 days",
        description="The minimum washout period from the end of one session to the "
        'start of the next, such as "14 days".',
    )
    once_per_patient: Flag = Field(False, description="Show no patient twice in one session.")
    tasks: Literal["mixed", "separate"] = Field(
        "mixed",
        description='"mixed": each session has a block of every task. "separate": one task each.',
    )
    one_condition: Flag = Field(
        False, description="Show only one level, or only originals, in each session."
    )

    @property
    def gap(self) -> timedelta:
        """``min_gap`` as a length of time."""
        return parse_duration(self.min_gap)


class Display(Settings):
    """What a workstation must offer, and how trials follow one another."""

    blank_seconds: Number = Field(
        0.4,
        ge=0.1,
        le=10,
        description="The duration of the blank screen between trials, which hides loading time.",
    )
    viewing_distance_cm: Number | None = Field(
        None,
        ge=5,
        le=500,
        description="The viewing distance that is recorded unless the reader enters another.",
    )
    viewing_range_cm: Annotated[tuple[_Distance, _Distance] | None, Added()] = Field(
        None,
        description="The nearest and farthest viewing distance, as [32, 78]. The instructions "
        "state it, and the report checks the recorded distances against it.",
    )
    min_resolution: tuple[Annotated[Whole, Field(ge=1)], Annotated[Whole, Field(ge=1)]] | None = (
        Field(None, description="Refuse a monitor with fewer pixels than [width, height].")
    )
    checked_within: Duration | None = Field(
        None, description='Refuse a monitor with no passed `reader display` check, as "30 days".'
    )
    font: Annotated[Text | None, Added()] = Field(
        None,
        description="An installed font's family, or a font file's full path. Default: DejaVu "
        "Sans, then any installed font that has the characters.",
    )

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.viewing_range_cm is None:
            return self
        near, far = self.viewing_range_cm
        if near >= far:
            raise KeyProblemError(
                "viewing_range_cm", "Give the nearest distance and then the farthest, as [32, 78]."
            )
        if self.viewing_distance_cm and not near <= self.viewing_distance_cm <= far:
            raise KeyProblemError(
                "viewing_distance_cm",
                f"This is outside `viewing_range_cm`, {near:g} to {far:g}. Change one of the two.",
            )
        return self


class Room(Settings):
    """Lock-down, breaks and language."""

    lockdown: Flag = Field(
        False,
        description="Restrict the keyboard and pointer to the reading window; leaving "
        "needs the supervisor's PIN.",
    )
    require_pin: Flag = Field(False, description="Refuse to sign in a reader who has no PIN.")
    idle: Duration = Field(
        "5 minutes",
        description="Blank the image and stop the clock after this time without "
        'input; "0" for never.',
    )
    break_every: Duration | None = Field(None, description="Reading time between breaks.")
    break_length: Duration = Field("2 minutes", description="The shortest break.")
    longest_sitting: Duration | None = Field(
        None, description="The maximum reading time in one visit. The session is resumed later."
    )
    rest: Annotated[Duration | None, Added()] = Field(
        None,
        description="The rest period that must follow `longest_sitting`. Default: `break_length`.",
    )
    phrases: Annotated[dict[str, str], AfterValidator(_checked_phrases), Added()] = Field(
        default_factory=dict,
        description="Your own wording or language for the reading window's phrases, by name; "
        "see `reader phrases`.",
    )
