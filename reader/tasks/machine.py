"""A task as a pure state machine: actions in, a view and an answer out."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from reader.tasks.actions import Action, ClearValue, SetValue, Step

Answer = dict[str, Any]
"""JSON in the reader's own terms (slots and options), so still blind."""


@dataclass(frozen=True)
class Geometry:
    """An image's size, and its spacing in millimetres between rows and between columns.

    That of an exam describes its first view, and lists them all in ``views``.
    """

    rows: int
    columns: int
    spacing: tuple[float, float] | None = None
    aspect: float = 1.0
    """A pixel's height over its width."""
    name: str = ""
    """What an exam calls this view."""
    frames: int = 1
    positions: tuple[float, ...] | None = None
    """Of each frame, in millimetres along the normal of the slices."""
    frame_rate: float | None = None
    """Frames per second, if the file is a cine."""
    views: tuple["Geometry", ...] = ()
    """Empty if there is one view."""
    axis: str = ""
    """Equal in two views of an exam whose ``positions`` can be compared; empty if unknown."""

    @property
    def all_views(self) -> tuple["Geometry", ...]:
        """Each view's geometry, even if there is only one."""
        return self.views or (self,)

    @property
    def is_single_image(self) -> bool:
        """Whether there is nothing to scroll through and no other view."""
        return self.frames == 1 and len(self.views) < 2

    def view(self, index: int) -> "Geometry":
        """The geometry of one view."""
        return self.all_views[index]

    def has_frame(self, view: int, frame: int) -> bool:
        """Whether there is such a view, with such a frame."""
        return 0 <= view < len(self.all_views) and 0 <= frame < self.view(view).frames

    def contains(self, x: float, y: float) -> bool:
        """Whether a position lies on the image."""
        return -0.5 <= x <= self.columns - 0.5 and -0.5 <= y <= self.rows - 0.5

    def millimetres(self, across: float, down: float) -> float | None:
        """The length of a displacement in pixels; None if the spacing is unknown."""
        if self.spacing is None:
            return None
        return math.hypot(across * self.spacing[1], down * self.spacing[0])


@dataclass(frozen=True)
class Scale:
    """Values from ``low`` to ``high``; ``labels`` are spread evenly from end to end."""

    title: str
    low: float
    high: float
    labels: tuple[str, ...] = ()
    continuous: bool = False

    def after(self, action: Action, value: float | None) -> float | None:
        """The value that an action leads to. A scale starts unset, so it suggests no answer."""
        step = (self.high - self.low) / 100 if self.continuous else 1
        match action:
            case Step() if value is None:
                return (self.low + self.high) / 2 if self.continuous else self.low
            case Step(steps) if value is not None:
                return self._nearest(value + steps * step)
            case SetValue(wanted):
                return self._nearest(wanted)
            case ClearValue():
                return None
        return value

    def _nearest(self, value: float) -> float:
        return round(min(max(value, self.low), self.high), 4 if self.continuous else None)


@dataclass(frozen=True, kw_only=True)
class View:
    """All that a screen may show of a trial's state."""

    question: str
    slot: int = 0
    """The slot on screen."""
    pair: tuple[int, int] | None = None
    """The two slots that a toggle moves between."""
    label: str = ""
    """What the image on screen is called."""
    labels: tuple[str, ...] = ()
    """What each slot is called, where they lie side by side. Default: by its place."""
    options: tuple[str, ...] = ()
    chosen: int | None = None
    scale: Scale | None = None
    value: float | None = None
    notice: str = ""
    """Why the last action was not taken."""
    ready: bool = False
    """Whether a confirmation would be accepted."""


class Machine(ABC):
    """One trial in progress. It reads no clock, disk or random generator."""

    def __init__(self) -> None:
        self.answer: Answer | None = None
        self._notice = ""

    def act(self, action: Action) -> None:
        """Apply an action. Those that do not apply, and all after the answer, change nothing."""
        if self.answer is None:
            self._notice = ""
            self._apply(action)

    @property
    @abstractmethod
    def view(self) -> View:
        """What to show now."""

    @property
    def draft(self) -> Answer | None:
        """Work so far that must survive a crash. The task's ``start`` takes it back."""
        return None

    @abstractmethod
    def _apply(self, action: Action) -> None: ...


class Flicker:
    """Which of two images is on screen, and whether both have been."""

    SEE_BOTH = "Look at both images first."

    def __init__(self) -> None:
        self.side = 0
        self.seen_both = False

    def toggle(self) -> None:
        """Show the other image."""
        self.side = 1 - self.side
        self.seen_both = True
