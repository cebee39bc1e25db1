"""Matching a test image to a scale of blur (Slone et al., Radiology 2000; 215:543)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random
from typing import Annotated, ClassVar, Literal

from pydantic import Field, field_validator

from reader.codecs.blur import BLUR_BANDWIDTH_DIVISORS, BLUR_EXPONENT
from reader.core.settings import Added, Flag, Number
from reader.tasks.actions import Action, Confirm, MarkBest, Toggle
from reader.tasks.base import Reading
from reader.tasks.declarations import BlurScale, Outcome
from reader.tasks.machine import Answer, Flicker, Geometry, Machine, Scale, View
from reader.tasks.pair import ControlledTask
from reader.tasks.presentation import Presentation
from reader.tasks.trial import Slot, Trial, blur_version


@dataclass(frozen=True, kw_only=True)
class BlurView(View):
    """``value`` is the grade on show; ``best`` is the one scored so far."""

    best: float | None
    half_grades: bool


class BlurMatchMachine(Machine):
    """Slot 0 is the test image; slot n is grade n."""

    def __init__(self, *, grades: int, start: int, half_grades: bool, best: float | None) -> None:
        super().__init__()
        self._scale = Scale("Blur grade", 1, grades, ("Sharp", "Most blurred"))
        self._half_grades = half_grades
        self._best = best
        self._grade = start if best is None else int(best)
        self._flicker = Flicker()
        self._flicker.seen_both = best is not None

    @property
    def view(self) -> BlurView:
        pair = (0, self._grade)
        return BlurView(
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


class BlurMatchTask(ControlledTask):
    """The test image flickers against a blurred original; find the grade of equal use."""

    typical_seconds: ClassVar[float] = 47
    outcome: ClassVar[Outcome] = Outcome.BLUR_GRADE
    heading: ClassVar[str] = "Blur matching"
    method: ClassVar[str] = (
        "In blur matching, each test image alternated with blurred copies of its original, and "
        "readers picked the grade of blur that matched it in clinical utility."
    )
    script: ClassVar[str] = "blur-match"

    kind: Literal["blur-match"] = Field(
        "blur-match", description="Match a test image to a grade of blur."
    )
    layout: Annotated[Literal["single"], Added()] = Field(
        "single", description="Blur matching is always by flicker."
    )
    bandwidth_divisors: tuple[Number, ...] = Field(
        tuple(BLUR_BANDWIDTH_DIVISORS),
        min_length=2,
        max_length=30,
        description="What each grade divides the bandwidth by, rising from 1.",
    )
    blur_exponent: Number = Field(
        BLUR_EXPONENT, gt=0, le=100, description="The steepness of the power-law filter."
    )
    half_grades: Flag = Field(True, description="Allow a score between two grades.")
    revisit: Flag = Field(
        False, description="Allow going back to change earlier answers of the same session."
    )

    @field_validator("bandwidth_divisors")
    @classmethod
    def _check_divisors(cls, divisors: tuple[float, ...]) -> tuple[float, ...]:
        if divisors[0] != 1 or any(a >= b for a, b in pairwise(divisors)):
            raise ValueError("Start at 1 (the original), and make each larger than the last.")
        return divisors

    @property
    def grade_versions(self) -> tuple[str, ...]:
        """The version that holds each grade, from grade 1."""
        return tuple(blur_version(n + 1) for n in range(len(self.bandwidth_divisors)))

    @property
    def presentation(self) -> Presentation:
        return replace(super().presentation, view="blur-match", half_grades=self.half_grades)

    @property
    def can_revisit(self) -> bool:
        return self.revisit

    @property
    def blur_scale(self) -> BlurScale:
        return BlurScale(self.bandwidth_divisors, self.blur_exponent, self.grade_versions)

    def resolution_percent(self, grade: float) -> float:
        """100 / divisor². A half grade takes the geometric mean of its neighbours."""
        divisors = self.bandwidth_divisors
        return 100 / (divisors[math.floor(grade) - 1] * divisors[math.ceil(grade) - 1])

    def support_versions(self) -> tuple[str, ...]:
        return (*super().support_versions(), *self.grade_versions[1:])

    def trial(self, image: str, versions: tuple[str, ...], *, flip: bool, rng: Random) -> Trial:
        slots = tuple(Slot(image, version) for version in (*versions, *self.grade_versions))
        return Trial(self.title, slots, start=rng.randint(1, len(self.bandwidth_divisors)))

    def tested_slots(self, trial: Trial) -> tuple[Slot, ...]:
        return trial.slots[:1]

    def design_columns(self, trial: Trial) -> dict[str, object]:
        return {"start_grade": trial.start}

    def start(
        self, trial: Trial, geometry: Sequence[Geometry], draft: Answer | None = None
    ) -> BlurMatchMachine:
        return BlurMatchMachine(
            grades=len(self.bandwidth_divisors),
            start=trial.start,
            half_grades=self.half_grades,
            best=draft["grade"] if draft else None,
        )

    def unblind(self, trial: Trial, answer: Answer) -> list[Reading]:
        grade = answer["grade"]
        percent = round(self.resolution_percent(grade), 4)
        return [Reading(trial.slots[0], grade, {"resolution_percent": percent})]

    def _standard_briefing(self) -> str:
        return (
            "A test image takes turns with a reference image. Step through the grades of the "
            "reference, from sharp to blurred, and mark the one that matches the test image best "
            "in clinical usefulness."
        )
