"""What a planned study should achieve, and what a plan finds."""

import math
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from reader.core.settings import Number, Settings
from reader.simulation.assumptions import Assumptions


class Goal(Settings):
    """The significance level, the scope and any margin are the protocol's."""

    power: Number = Field(
        0.8,
        ge=0.5,
        le=0.99,
        description="The target power: the probability that the study meets its goal.",
    )
    width: Number = Field(
        0.2,
        gt=0,
        le=2,
        description="For a threshold, the half-width of the confidence interval: 0.2 is ±20 "
        "%. For a visually lossless level, the largest proportion of images with "
        "a visible difference that the study may fail to exclude.",
    )
    aim: Literal["loss", "non-inferiority", "visually-lossless"] | None = Field(
        None,
        description="For marking and rating studies, what is to be shown at the strongest "
        "level. Default: non-inferiority if the protocol has a margin, or else "
        "the assumed loss. For flicker tasks, visually-lossless plans for that "
        "conclusion in place of the threshold.",
    )
    ratio: Number | None = Field(
        None,
        gt=1,
        description="The highest ratio to be shown visually lossless. Default: the mildest level.",
    )


@dataclass(frozen=True)
class Size:
    """One size of design, and how its simulated studies came out.

    Attributes:
        images: in each image set, each of a different patient.
        trials, hours: one reader's, for the whole task; for an adaptive task their mean. The
            hours include practice.
        power: the share of ``studies`` that met the goal.
        half_width: the median half width of the interval: a share of the threshold, or a
            difference in sensitivity, AUC or score. Infinite if most studies gave none. For a
            visually lossless level, the median upper limit of the share of images with a visible
            difference.
        scope: whether the verdict is for these readers ("fixed") or readers in general ("random").
        adaptive_trials: the most trials in a track; None unless the design is adaptive.
        coverage: for a threshold, the share of intervals that held the true value.
        covers_too_little: whether that is significantly under the confidence level.
    """

    readers: int
    images: int
    trials: float
    hours: float
    studies: int
    power: float
    half_width: float
    scope: Literal["fixed", "random"] = "random"
    adaptive_trials: int | None = None
    coverage: float | None = None
    covers_too_little: bool = False

    @property
    def design(self) -> Literal["fixed", "adaptive"]:
        """How the levels are chosen."""
        return "adaptive" if self.adaptive_trials else "fixed"

    @property
    def cost(self) -> tuple[float, ...]:
        """Orders sizes by their total hours, and within a twentieth by readers and images.

        Adaptive hours differ a little by chance.
        """
        rank = round(20 * math.log(self.total_hours))
        return rank, self.readers, self.images, self.adaptive_trials or 0

    def meets(self, goal: Goal) -> bool:
        """Whether it has the wanted power, with intervals that can be trusted."""
        return self.power >= goal.power and not self.covers_too_little

    @property
    def total_hours(self) -> float:
        """All readers' hours."""
        return self.hours * self.readers

    @property
    def power_error(self) -> float:
        """The standard error that simulation leaves in ``power``."""
        return float((self.power * (1 - self.power) / self.studies) ** 0.5)


@dataclass(frozen=True)
class Outlook:
    """What to expect of one task, at each size.

    Attributes:
        aim: what is to be achieved, in words.
        relative: whether half widths are shares of the estimate.
        sizes: the protocol's own design at each number of readers and images.
        smallest: of the designs that reach the wanted power and are fixed or adaptive as the
            protocol's is, the one with the fewest total hours.
        own: the protocol's size, if its images could be counted.
        upper_limit: whether ``half_width`` is the upper limit of a share of images.
        alternatives: for a threshold, the other designs that the search tried.
        smallest_other: the smallest adaptive design for a fixed task, or the reverse.
        task: the task's title in the protocol.
    """

    title: str
    aim: str
    assumed: str
    relative: bool
    sizes: tuple[Size, ...]
    smallest: Size | None
    own: Size | None
    upper_limit: bool = False
    alternatives: tuple[Size, ...] = ()
    smallest_other: Size | None = None
    task: str = ""


@dataclass(frozen=True)
class Plan:
    """An outlook for each task that can be planned. ``notes`` say what the figures leave out."""

    name: str
    goal: Goal
    assumptions: Assumptions
    seed: int
    outlooks: tuple[Outlook, ...]
    notes: tuple[str, ...]
