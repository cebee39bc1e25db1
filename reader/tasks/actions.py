"""What a reader can do, whatever key or button does it.

Positions are in image pixels; the centre of the top left pixel is (0, 0). An exam's views and
a series' frames are counted from 0.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Toggle:
    """Show the other image of the pair."""


@dataclass(frozen=True)
class Choose:
    """Pick one of the view's options, from 0."""

    option: int


@dataclass(frozen=True)
class Step:
    """Move along the view's scale."""

    steps: int


@dataclass(frozen=True)
class SetValue:
    """Jump to a value on the view's scale."""

    value: float


@dataclass(frozen=True)
class ClearValue:
    """Leave the view's scale unset, as after typing a number that it lacks."""


@dataclass(frozen=True)
class MarkBest:
    """Score the grade on screen, or with ``half`` the point between it and the next."""

    half: bool = False


@dataclass(frozen=True)
class AddMark:
    """Mark a finding: a point, or a circle if it has a radius."""

    slot: int
    x: float
    y: float
    radius: float = 0.0
    view: int = 0
    frame: int = 0


@dataclass(frozen=True)
class SelectMark:
    """Make a mark the one that the confidence scale applies to."""

    index: int


@dataclass(frozen=True)
class MoveMark:
    """Move a mark within its image."""

    index: int
    x: float
    y: float


@dataclass(frozen=True)
class EraseMark:
    """Remove a mark."""

    index: int


@dataclass(frozen=True)
class DrawLine:
    """Set the ends of the length being measured."""

    x0: float
    y0: float
    x1: float
    y1: float
    view: int = 0
    frame: int = 0


@dataclass(frozen=True)
class Focus:
    """Turn to one of a form's questions."""

    question: int


@dataclass(frozen=True)
class SetText:
    """Replace the free text of the question in hand."""

    text: str


@dataclass(frozen=True)
class Advance:
    """Go to a form's next unanswered question, or confirm if there is none."""


@dataclass(frozen=True)
class Skip:
    """Say that the length being asked for cannot be measured on this image."""


@dataclass(frozen=True)
class Undo:
    """Take back the last change, or return to the previous question."""


@dataclass(frozen=True)
class Confirm:
    """Give the answer and move on."""


@dataclass(frozen=True)
class Cancel:
    """Stay on the page after being asked whether to leave it."""


@dataclass(frozen=True)
class Receive:
    """Let a progressive transmission start, or go on."""


@dataclass(frozen=True)
class Stop:
    """Halt a transmission at the frame on the screen; for good, unless it is only ``interrupted``.

    The time and the delays of the display count from the last ``Receive``.
    """

    frame: int
    seconds: float
    late_frames: int = 0
    delay_ms: float = 0.0
    longest_delay_ms: float = 0.0
    interrupted: bool = False


Action = (
    Toggle
    | Choose
    | Step
    | SetValue
    | ClearValue
    | MarkBest
    | AddMark
    | SelectMark
    | MoveMark
    | EraseMark
    | DrawLine
    | Focus
    | SetText
    | Advance
    | Skip
    | Undo
    | Confirm
    | Cancel
    | Receive
    | Stop
)
