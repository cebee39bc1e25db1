"""What a trial shows."""

from dataclasses import dataclass

ORIGINAL = "original"
CONTROL = "control"
"""A second copy of the original, stored and loaded like any other version."""


def grade_version(scale: str, grade: int) -> str:
    """The version that holds a grade of a matching scale. Grade 1 is the original."""
    return ORIGINAL if grade == 1 else f"{scale}-grade-{grade}"


def blur_version(grade: int) -> str:
    """The version that holds a grade of the blur scale."""
    return grade_version("blur", grade)


@dataclass(frozen=True, slots=True)
class Slot:
    """One version of one image. On a film page ``cell`` says where, from 1, in reading order."""

    image: str
    version: str
    cell: int = 0


@dataclass(frozen=True, slots=True)
class Trial:
    """What a reader looks at to give one answer.

    Machines and views refer to slots by index only, so they cannot give a version away.
    """

    task: str
    slots: tuple[Slot, ...]
    number: int = 0
    """From 1 in each session. Practice trials are counted apart."""
    practice: bool = False
    repeat: int = 1
    """Which reading of this version of this image it is, for this reader."""
    start: int = 0
    """Where the task's scale starts, if it is drawn at random."""
    page: int = 0
    """A film page's place among its task's pages in the session, from 1."""
    role: str = ""
    """In an adaptive task: "adaptive" if the level is chosen from the answers, or "easy"."""
