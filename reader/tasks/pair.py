"""What the two-way flicker tasks share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import ClassVar

from pydantic import Field

from reader.core.settings import Flag, Whole
from reader.tasks.actions import Action, Choose, Confirm, Toggle
from reader.tasks.adaptive import Adaptive, AdaptiveChoice
from reader.tasks.base import Reading
from reader.tasks.declarations import TaskOutcome
from reader.tasks.machine import Answer, Flicker, Geometry, Machine, Scale, View
from reader.tasks.presentation import Presentation
from reader.tasks.trial import CONTROL, ORIGINAL, Slot, Trial
from reader.tasks.viewing import FlickerTask

CONFIDENCE = Scale("Confidence", 0, 2, ("Guessing", "Confident", "Very confident"))
NEUTRAL_LABELS = ("Image 1", "Image 2")


class ControlledTask(FlickerTask):
    """A flicker task with one test image a trial, which is sometimes a copy of the original."""

    controls: Whole = Field(0, ge=0, le=20, description="Original-original pairs for each image.")

    def support_versions(self) -> tuple[str, ...]:
        return (CONTROL,) if self.controls else ()

    @property
    def presentation(self) -> Presentation:
        return replace(super().presentation, reference_on_show=True)

    def too_few_levels(self, count: int) -> str | None:
        return None if count else "There is nothing to compare. Add a [[conditions]] table."

    def showings(self, levels: Sequence[str]) -> list[tuple[str, ...]]:
        return [(version,) for version in (*levels, *[CONTROL] * self.controls)]


class PairMachine(Machine):
    """Toggle between two images, pick one of two answers, and perhaps rate the confidence.

    If they are ``together`` on the screen there is nothing to toggle.
    """

    def __init__(
        self,
        *,
        question: str,
        options: tuple[str, str],
        labels: tuple[str, str],
        confidence: bool,
        earlier: Answer | None = None,
        together: bool = False,
    ) -> None:
        super().__init__()
        self._question, self._options, self._labels = question, options, labels
        self._scale = CONFIDENCE if confidence else None
        self._flicker, self._together = Flicker(), together
        self._flicker.seen_both = together
        self._chosen: int | None = earlier["option"] if earlier else None
        self._confidence: float | None = earlier["confidence"] if earlier else None

    @property
    def view(self) -> View:
        return View(
            question=self._question,
            slot=self._flicker.side,
            pair=None if self._together else (0, 1),
            label=self._labels[self._flicker.side],
            labels=self._labels,
            options=self._options,
            chosen=self._chosen,
            scale=self._scale,
            value=self._confidence,
            notice=self._notice,
            ready=not self._missing(),
        )

    def _missing(self) -> str:
        if not self._flicker.seen_both:
            return Flicker.SEE_BOTH
        if self._chosen is None:
            return "Choose an answer first."
        if self._scale and self._confidence is None:
            return "Say how confident you are."
        return ""

    def _apply(self, action: Action) -> None:
        match action:
            case Toggle() if not self._together:
                self._flicker.toggle()
            case Choose() if not self._flicker.seen_both:
                self._notice = Flicker.SEE_BOTH
            case Choose(0 | 1 as option):
                self._chosen = option
            case Confirm():
                self._notice = self._missing()
                if not self._notice:
                    self.answer = {"option": self._chosen, "confidence": self._confidence}
            case _ if self._scale:
                self._confidence = self._scale.after(action, self._confidence)


class PairTask(ControlledTask):
    """A test image flickers against its original, and the reader gives one of two answers."""

    question: ClassVar[str]
    options: ClassVar[tuple[str, str]]
    method_side_by_side: ClassVar[str]
    briefings: ClassVar[Mapping[str, str]]
    """By layout."""

    outcome: ClassVar[TaskOutcome] = TaskOutcome.DISCRIMINATION
    script: ClassVar[str] = "pair"
    pairs_with_original: ClassVar[bool] = True

    confidence: Flag = Field(False, description="Also ask for confidence, from 0 to 2.")
    adaptive: AdaptiveChoice = Field(
        None,
        description="Choose each level from the reader's answers so far: true, or a table. "
        "Default: every image at every level.",
    )

    @property
    def presentation(self) -> Presentation:
        scales = (CONFIDENCE,) if self.confidence else ()
        return replace(super().presentation, options=self.options, scales=scales)

    @property
    def method_sentence(self) -> str:
        return self.method if self.layout == "single" else self.method_side_by_side

    @property
    def adaptive_rules(self) -> Adaptive | None:
        return self.adaptive

    def control_trials(self, images: int, conditions: int) -> int:
        if self.adaptive and not self.controls:
            return self.adaptive.control_trials(conditions)
        return self.controls * images

    def support_versions(self) -> tuple[str, ...]:
        return (CONTROL,) if self.control_trials(1, 1) else ()

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        if len(versions) == 2:  # The schedule has put them in order.
            return super().trial(image, versions, flip=flip, rng=rng)
        slots = (Slot(image, ORIGINAL), Slot(image, versions[0]))
        return Trial(self.title, slots[::-1] if flip else slots)

    @staticmethod
    def test_index(trial: Trial) -> int:
        """Which of the last two slots holds the test image. If both could, the later by name."""
        first, second = (slot.version for slot in trial.slots[-2:])
        return int(first == ORIGINAL or (second != ORIGINAL and second > first))

    def tested_slots(self, trial: Trial) -> tuple[Slot, ...]:
        return (trial.slots[self.test_index(trial) - 2],)

    def design_columns(self, trial: Trial) -> dict[str, object]:
        usual = "control" if self.tested_slots(trial)[0].version == CONTROL else "fixed"
        test, role = self.test_index(trial), trial.role or usual
        if self.layout == "single":
            return {"first": "original" if test else "test", "role": role}
        return {"place": test + 1, "against": trial.slots[1 - test].version, "role": role}

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> PairMachine:
        return PairMachine(
            question=self.question,
            options=self.options,
            labels=self._labels(self.test_index(trial)),
            confidence=self.confidence,
            earlier=draft,
            together=self.layout == "side-by-side",
        )

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        (slot,) = self.tested_slots(trial)
        response = self._response(answer["option"], self.test_index(trial))
        return [Reading(slot, response, {"confidence": answer["confidence"]})]

    def detecting_option(self, trial: Trial) -> int:
        """The option that a reader picks on seeing that the test image is degraded."""
        return 1

    def _labels(self, test: int) -> tuple[str, str]:
        return NEUTRAL_LABELS

    def _response(self, option: int, test: int) -> str:
        return self.responses[option]

    def _standard_briefing(self) -> str:
        return self.briefings[self.layout]
