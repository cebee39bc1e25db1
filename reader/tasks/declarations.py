"""What a task declares about itself, so that no other package has to know its type."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from reader.tasks.trial import grade_version

MAX_GRADES = 30
"""Of a matching scale."""


class TaskOutcome(StrEnum):
    """What a task's answers are. Each analysis takes the tasks that have its outcome."""

    DISCRIMINATION = "discrimination"
    """One of two words, on whether a test image was distinguished from its original."""
    BLUR_GRADE = "blur grade"
    """A grade whose resolution is known, with or without noise."""
    NOISE_GRADE = "noise grade"
    MARKS = "marks"
    RATINGS = "ratings"
    RANKS = "ranks"
    LENGTHS = "lengths"
    RECOGNITION = "recognition"
    """Where a progressive transmission was stopped, and the answer that was then given."""


MATCHES = (TaskOutcome.BLUR_GRADE, TaskOutcome.NOISE_GRADE)
AGAINST_ORIGINAL = (TaskOutcome.DISCRIMINATION, *MATCHES)
"""Each trial judges one test image against its original. An unaltered one is a control."""


@dataclass(frozen=True)
class PageRules:
    """How showings are gathered on pages of ``cells`` images. See the marking task's keys."""

    cells: int
    mix: Mapping[str, int] | None
    omit_levels: int
    showings_per_session: int | None
    pages_between: int


@dataclass(frozen=True)
class MatchingScale:
    """Degraded copies of each original, as ``codecs.grades`` makes them. The first is unaltered."""

    name: str
    divisors: tuple[float, ...]
    exponent: float
    noise_sds: tuple[float, ...]
    noise_divisor: float = 1

    @property
    def versions(self) -> tuple[str, ...]:
        """The version that holds each grade."""
        return tuple(grade_version(self.name, n + 1) for n in range(len(self.divisors)))


@dataclass(frozen=True)
class Transmission:
    """A line over which images arrive, and how often the screen shows what has come."""

    bits_per_second: float
    frames_per_second: float

    @property
    def bytes_per_frame(self) -> float:
        """What arrives between two frames."""
        return self.bits_per_second / (8 * self.frames_per_second)

    def bytes_by(self, frame: int) -> int:
        """The whole bytes that have arrived when a frame, counted from 1, is due."""
        return int(frame * self.bits_per_second / (8 * self.frames_per_second))
