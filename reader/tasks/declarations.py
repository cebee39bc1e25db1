"""What a task declares about itself, so that no other package has to know its type."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum


class Outcome(StrEnum):
    """What a task's answers are. Each analysis takes the tasks that have its outcome."""

    DISCRIMINATION = "discrimination"
    """One of two words, on whether a test image was told from its original."""
    BLUR_GRADE = "blur grade"
    MARKS = "marks"
    RATINGS = "ratings"
    RANKS = "ranks"
    LENGTHS = "lengths"


AGAINST_ORIGINAL = (Outcome.DISCRIMINATION, Outcome.BLUR_GRADE)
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
class BlurScale:
    """Blurred copies of each original, to be prepared as the ``versions``. The first is sharp."""

    divisors: tuple[float, ...]
    exponent: float
    versions: tuple[str, ...]
