"""Matching a test image to a scale of blur (Slone et al., Radiology 2000; 215:543)."""

import math
from itertools import pairwise
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from reader.codecs.blur import BLUR_BANDWIDTH_DIVISORS, BLUR_EXPONENT
from reader.core.settings import Number
from reader.tasks.declarations import MAX_GRADES, MatchingScale, TaskOutcome
from reader.tasks.matching import MatchingMachine, MatchingTask, MatchingView

BlurView, BlurMatchMachine = MatchingView, MatchingMachine
"""Their released names."""


class BlurGradesTask(MatchingTask):
    """A matching task whose grades lose resolution."""

    outcome: ClassVar[TaskOutcome] = TaskOutcome.BLUR_GRADE

    bandwidth_divisors: tuple[Number, ...] = Field(
        tuple(BLUR_BANDWIDTH_DIVISORS),
        min_length=2,
        max_length=MAX_GRADES,
        description="The factor by which each grade divides the bandwidth, increasing from 1.",
    )
    blur_exponent: Number = Field(
        BLUR_EXPONENT, gt=0, le=100, description="The steepness of the power-law filter."
    )

    @field_validator("bandwidth_divisors")
    @classmethod
    def _check_divisors(cls, divisors: tuple[float, ...]) -> tuple[float, ...]:
        if divisors[0] != 1 or any(a >= b for a, b in pairwise(divisors)):
            raise ValueError("Start at 1 (the original), and make each larger than the last.")
        return divisors

    def resolution_percent(self, grade: float) -> float:
        """100 / divisor². A half grade takes the geometric mean of its neighbours."""
        divisors = self.bandwidth_divisors
        return 100 / (divisors[math.floor(grade) - 1] * divisors[math.ceil(grade) - 1])

    def grade_columns(self, grade: float) -> dict[str, object]:
        percent = round(self.resolution_percent(grade), 4)
        return super().grade_columns(grade) | {"resolution_percent": percent}


class BlurMatchTask(BlurGradesTask):
    """The test image flickers against a blurred original; find the grade of equal use."""

    heading: ClassVar[str] = "Blur matching"
    method: ClassVar[str] = (
        "In blur matching, each test image alternated with blurred copies of its original, and "
        "readers chose the grade of blur that matched it in clinical utility."
    )
    scale_title: ClassVar[str] = "Blur grade"
    scale_ends: ClassVar[tuple[str, str]] = ("Sharp", "Most blurred")

    kind: Literal["blur-match"] = Field(
        "blur-match", description="Match a test image to a grade of blur."
    )

    @property
    def matching_scale(self) -> MatchingScale:
        divisors = self.bandwidth_divisors
        return MatchingScale("blur", divisors, self.blur_exponent, (0,) * len(divisors))

    def _standard_briefing(self) -> str:
        return (
            "A test image takes turns with a reference image. Step through the grades of the "
            "reference, from sharp to blurred, and mark the one that matches the test image best "
            "in clinical usefulness."
        )
