"""Which of two panels flickers: a forced choice of detection, modelled on ISO/IEC 29170-2."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from reader.core.settings import KeyProblemError, Number, Whole
from reader.tasks.pair import NEUTRAL_LABELS, PairTask
from reader.tasks.presentation import USUAL_FLICKER_LIMIT, Presentation
from reader.tasks.trial import ORIGINAL, Slot, Trial

_FEWEST_CHANGES = 2


class WhichFlickersTask(PairTask):
    """Two panels show the original, and one of them alternates with the test image.

    Both panels rest on slot 0. They change together, the first to slot 1 and the second to slot 2.
    One of those is the original again, so the still panel is drawn just as the other is.
    """

    typical_seconds: ClassVar[float] = 8
    heading: ClassVar[str] = "Flicker detection"
    method: ClassVar[str] = (
        "In flicker detection, two panels showed the original, one of them alternating with the "
        "test image, and readers had to identify that panel, without feedback."
    )
    briefings: ClassVar[Mapping[str, str]] = {
        "single": (
            "The same image is shown twice. One copy flickers, perhaps faintly and only in places, "
            "and the other is still. Pick the one that flickers. If you see no flicker, guess: you "
            "must pick one."
        )
    }
    responses: ClassVar[tuple[str, ...]] = ("incorrect", "correct")
    forced_choice: ClassVar[bool] = True
    has_correct_answer: ClassVar[bool] = True
    fixed_flicker: ClassVar[bool] = True
    balances_repeats: ClassVar[bool] = True
    question: ClassVar[str] = "Which image flickers?"
    options: ClassVar[tuple[str, str]] = NEUTRAL_LABELS

    kind: Literal["which-flickers"] = Field(
        "which-flickers", description="Say which of two panels flickers."
    )
    layout: Literal["single"] = Field("single", description="There are always two panels.")
    monitors: Whole = Field(1, ge=1, le=1, description="Both panels are on one monitor.")
    zoom: Literal[1, 2, 4] = Field(
        1, description="Magnification at the start of each trial, by pixel replication."
    )
    flicker: Number = Field(
        USUAL_FLICKER_LIMIT,
        ge=0.5,
        le=30,
        description="Changes per second; two make one cycle. The reader cannot alter it.",
    )
    max_flicker: Number = Field(
        USUAL_FLICKER_LIMIT,
        ge=0.5,
        le=30,
        description="Raise it to allow a `flicker` above 5. Readers must then acknowledge a "
        "photosensitivity notice in each sitting.",
    )
    viewing_seconds: Number | None = Field(
        None,
        ge=0.1,
        le=600,
        description="The images are hidden after this time, and the reader then answers. "
        "Default: no limit.",
    )
    repeats: Whole = Field(
        1, ge=1, le=100, description="How often a reader sees each image at each level."
    )

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.viewing_seconds and self.viewing_seconds * self.flicker < _FEWEST_CHANGES:
            raise KeyProblemError(
                "viewing_seconds",
                f"At {self.flicker:g} changes per second, one cycle takes "
                f"{_FEWEST_CHANGES / self.flicker:.3g} seconds. Allow at least that.",
            )
        if self.viewing_seconds and self.require_all_slices:
            raise KeyProblemError(
                "viewing_seconds",
                "A reader who ran out of time before the last slice could never answer. Remove "
                "this key, or `require_all_slices`.",
            )
        if self.adaptive and self.repeats > 1:
            raise KeyProblemError(
                "repeats", "An adaptive task has `adaptive.trials` instead. Remove one of the two."
            )
        return self

    @property
    def presentation(self) -> Presentation:
        return replace(
            super().presentation,
            view="which-flickers",
            panels=2,
            max_flicker=self.flicker,
            fixed_flicker=self.fixed_flicker,
            viewing_seconds=self.viewing_seconds,
        )

    @property
    def method_sentence(self) -> str:
        sentences = [
            self.method,
            "Both panels were redrawn at every change, and the flickering side was balanced.",
            "The task was modelled on ISO/IEC 29170-2; conformance to it is not claimed.",
        ]
        if self.presentation.needs_acknowledgement:
            sentences.append(
                "Readers had to acknowledge a photosensitivity notice in each sitting."
            )
        return " ".join(sentences)

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        return super().showings([level for level in levels for _ in range(self.repeats)])

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        pair = super().trial(image, versions, flip=flip, rng=rng)
        return replace(pair, slots=(Slot(image, ORIGINAL), *pair.slots))

    def design_columns(self, trial: Trial) -> dict[str, object]:
        columns = {
            "role": super().design_columns(trial)["role"],
            "place": self.test_index(trial) + 1,
        }
        return columns if self.adaptive else columns | {"repeat": trial.repeat}

    def detecting_option(self, trial: Trial) -> int:
        return self.test_index(trial)

    def _response(self, option: int, test: int) -> str:
        return self.responses[option == test]
