"""Matching a test image to degraded originals (Slone et al., Radiology 2000; 215:543)."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from reader.core.settings import Added, Flag
from reader.tasks.actions import Action, Confirm, MarkBest, Toggle
from reader.tasks.base import Reading
from reader.tasks.declarations import MatchingScale
from reader.tasks.machine import Answer, Flicker, Geometry, Machine, Scale, View
from reader.tasks.pair import ControlledTask
from reader.tasks.presentation import Presentation
from reader.tasks.trial import Slot, Trial


@dataclass(frozen=True, kw_only=True)
class MatchingView(View):
    """``value`` is the grade on screen; ``best`` is the one scored so far."""

    best: float | None
    half_grades: bool


class MatchingMachine(Machine):
    """Slot 0 is the test image; slot n is grade n."""

    def __init__(
        self,
        *,
        grades: int,
        start: int,
        half_grades: bool,
        best: float | None,
        title: str = "Blur grade",
        ends: tuple[str, str] = ("Sharp", "Most blurred"),
    ) -> None:
        super().__init__()
        self._scale = Scale(title, 1, grades, ends)
        self._half_grades = half_grades
        self._best = best
        self._grade = start if best is None else int(best)
        self._flicker = Flicker()
        self._flicker.seen_both = best is not None

    @property
    def view(self) -> MatchingView:
        pair = (0, self._grade)
        return MatchingView(
            question="Which grade matches the test image best?",
            slot=pair[self._flicker.side],
            pair=pair,
            label=f"Grade {self._grade}" if self._flicker.side else "Test image",
            scale=self._scale,
            value=self._grade,
            notice=self._notice,
            ready=self._best is not None,
            best=self._best,
            half_grades=self._half_grades,
        )

    def _apply(self, action: Action) -> None:
        match action:
            case Toggle():
                self._flicker.toggle()
            case MarkBest(half):
                self._mark(half)
            case Confirm() if self._best is None:
                self._notice = "No grade is marked as best yet."
            case Confirm():
                self.answer = {"grade": self._best}
            case _:
                self._grade = int(self._scale.after(action, self._grade) or self._grade)

    def _mark(self, half: bool) -> None:
        if not self._flicker.seen_both:
            self._notice = Flicker.SEE_BOTH
        elif half and not self._half_grades:
            self._notice = "This study takes whole grades only."
        elif half and self._grade == self._scale.high:
            self._notice = "There is no grade above this one."
        else:
            self._best = self._grade + 0.5 * half


class MatchingTask(ControlledTask):
    """The test image flickers against a degraded original; find the grade of equal use."""

    typical_seconds: ClassVar[float] = 47
    script: ClassVar[str] = "blur-match"
    scale_title: ClassVar[str]
    scale_ends: ClassVar[tuple[str, str]]

    layout: Annotated[Literal["single"], Added()] = Field(
        "single", description="Matching is always by flicker."
    )
    half_grades: Flag = Field(True, description="Allow a score between two grades.")
    revisit: Flag = Field(
        False, description="Allow going back to change earlier answers of the same session."
    )

    @property
    @abstractmethod
    def matching_scale(self) -> MatchingScale: ...

    @property
    def grade_versions(self) -> tuple[str, ...]:
        """The version that holds each grade, from grade 1."""
        return self.matching_scale.versions

    @property
    def presentation(self) -> Presentation:
        return replace(super().presentation, view="blur-match", half_grades=self.half_grades)

    @property
    def can_revisit(self) -> bool:
        return self.revisit

    def grade_columns(self, grade: float) -> dict[str, object]:
        """What a grade stands for. A half grade has the mean of its neighbours' noise."""
        noise = self.matching_scale.noise_sds
        between = (noise[math.floor(grade) - 1] + noise[math.ceil(grade) - 1]) / 2
        return {"noise_sd": round(between, 4)} if any(noise) else {}

    def support_versions(self) -> tuple[str, ...]:
        return (*super().support_versions(), *self.grade_versions[1:])

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        slots = tuple(Slot(image, version) for version in (*versions, *self.grade_versions))
        return Trial(self.title, slots, start=rng.randint(1, len(self.grade_versions)))

    def tested_slots(self, trial: Trial) -> tuple[Slot, ...]:
        return trial.slots[:1]

    def design_columns(self, trial: Trial) -> dict[str, object]:
        return {"start_grade": trial.start}

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> MatchingMachine:
        return MatchingMachine(
            grades=len(self.grade_versions),
            start=trial.start,
            half_grades=self.half_grades,
            best=draft["grade"] if draft else None,
            title=self.scale_title,
            ends=self.scale_ends,
        )

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        return [Reading(trial.slots[0], answer["grade"], self.grade_columns(answer["grade"]))]
