"""Matching to a scale of noise, or of blur with noise, as Slone et al. (2000) proposed."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from reader.codecs.blur import BLUR_EXPONENT
from reader.codecs.grades import NOISE_SDS, NOISE_SDS_WITH_BLUR
from reader.core.settings import KeyProblemError, Number
from reader.tasks.blur_match import BlurGradesTask
from reader.tasks.declarations import MAX_GRADES, MatchingScale, TaskOutcome
from reader.tasks.matching import MatchingTask

_NOISE_COLUMN = {
    "noise_sd": "The standard deviation of the matched grade's added noise, in grey levels of 255."
}


def _rising_from_zero(deviations: tuple[float, ...]) -> tuple[float, ...]:
    if deviations[0] != 0 or any(a >= b for a, b in pairwise(deviations)):
        raise ValueError("Start at 0 (the original), and make each larger than the last.")
    return deviations


NoiseSds = Annotated[
    tuple[Annotated[Number, Field(ge=0, le=255)], ...],
    Field(
        min_length=2,
        max_length=MAX_GRADES,
        description="Each grade's standard deviation of noise, increasing from 0, in grey "
        "levels of the prepared image (0 to 255).",
    ),
    AfterValidator(_rising_from_zero),
]
NoiseDivisor = Annotated[
    Number,
    Field(
        ge=1,
        le=20,
        description="The factor by which the bandwidth of the noise is divided. 1 leaves it "
        "white; 3 gives a coarse grain, like quantum mottle.",
    ),
]


class NoiseMatchTask(MatchingTask):
    """The test image flickers against a noisy original; find the grade of equal use."""

    outcome: ClassVar[TaskOutcome] = TaskOutcome.NOISE_GRADE
    heading: ClassVar[str] = "Noise matching"
    method: ClassVar[str] = (
        "In noise matching, each test image alternated with copies of its original to which "
        "Gaussian noise had been added, and readers chose the grade of noise that matched it in "
        "clinical utility."
    )
    extra_columns: ClassVar[Mapping[str, str]] = _NOISE_COLUMN
    extra_numbers: ClassVar[Mapping[str, type]] = dict.fromkeys(_NOISE_COLUMN, float)
    scale_title: ClassVar[str] = "Noise grade"
    scale_ends: ClassVar[tuple[str, str]] = ("No added noise", "Most noise")

    kind: Literal["noise-match"] = Field(
        "noise-match", description="Match a test image to a grade of noise."
    )
    noise_sds: NoiseSds = NOISE_SDS
    noise_divisor: NoiseDivisor = 1

    @property
    def matching_scale(self) -> MatchingScale:
        sharp = (1,) * len(self.noise_sds)
        return MatchingScale("noise", sharp, BLUR_EXPONENT, self.noise_sds, self.noise_divisor)

    def _standard_briefing(self) -> str:
        return (
            "A test image takes turns with a reference image. Step through the grades of the "
            "reference, from no added noise to the most, and mark the one that matches the test "
            "image best in clinical usefulness."
        )


class BlurNoiseMatchTask(BlurGradesTask):
    """Each grade is both less sharp and noisier than the last, as a faster detector is."""

    heading: ClassVar[str] = "Blur and noise matching"
    method: ClassVar[str] = (
        "In blur and noise matching, each test image alternated with copies of its original that "
        "had been blurred and given Gaussian noise, and readers chose the grade that matched it "
        "in clinical utility."
    )
    extra_columns: ClassVar[Mapping[str, str]] = _NOISE_COLUMN
    extra_numbers: ClassVar[Mapping[str, type]] = dict.fromkeys(_NOISE_COLUMN, float)
    scale_title: ClassVar[str] = "Grade of blur and noise"
    scale_ends: ClassVar[tuple[str, str]] = ("Unaltered", "Most degraded")

    kind: Literal["blur-noise-match"] = Field(
        "blur-noise-match", description="Match a test image to a grade of blur with noise."
    )
    noise_sds: NoiseSds = NOISE_SDS_WITH_BLUR
    noise_divisor: NoiseDivisor = 1

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.noise_sds) != len(self.bandwidth_divisors):
            own = "noise_sds" if "noise_sds" in self.model_fields_set else "bandwidth_divisors"
            raise KeyProblemError(
                own,
                f"There are {len(self.bandwidth_divisors)} `bandwidth_divisors` and "
                f"{len(self.noise_sds)} `noise_sds`. Give one of each for every grade.",
            )
        return self

    @property
    def matching_scale(self) -> MatchingScale:
        blur = self.bandwidth_divisors, self.blur_exponent
        return MatchingScale("blur-noise", *blur, self.noise_sds, self.noise_divisor)

    def _standard_briefing(self) -> str:
        return (
            "A test image takes turns with a reference image. Step through the grades of the "
            "reference, each with more blur and noise than the last, and mark the one that matches "
            "the test image best in clinical usefulness."
        )
