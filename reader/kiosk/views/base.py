"""What the view of any task provides, and what it is given."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import Any

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Desktop, Event, Keystroke
from reader.kiosk.layout import split
from reader.kiosk.loop import Console, Scene
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.pictures import Correction, Pictures
from reader.study.reading.sitting import Conduct
from reader.tasks.actions import Action, Confirm
from reader.tasks.base import Task
from reader.tasks.machine import Answer, Geometry, Machine
from reader.tasks.questions.feedback import Feedback

COMMON_KEYS: tuple[Hint, ...] = (("P", "pause"), ("?", "all keys"))


def redo_keys(task: Task) -> list[Hint]:
    """The key that reopens a trial, if a task has it."""
    return [("B", "redo the last trial")] if task.redo else []


class Exit(Enum):
    """Why a trial leaves the screen. After a blank, pause or help the same view comes back."""

    ANSWERED = auto()
    PREVIOUS = auto()
    NEXT = auto()
    BLANK = auto()
    CLOSE = auto()
    PAUSE = auto()
    HELP = auto()
    IDLE = auto()
    FOCUS_LOST = auto()
    SCREEN_CHANGED = auto()


@dataclass
class Preferences:
    """What a reader has set, kept from trial to trial of one sitting."""

    viewing_distance_cm: float | None = None
    automatic_flicker: bool = True
    flicker_rates: dict[str, float] = field(default_factory=dict)
    """By task."""


@dataclass(frozen=True, kw_only=True)
class TrialContext:
    """All that a view knows. It names no version, so a view cannot give one away."""

    console: Console
    task: Task
    machine: Machine
    pictures: Pictures
    cells: tuple[int, ...] = ()
    """Each slot's cell on a film page, from 1."""
    correction: Correction = None
    preferences: Preferences = field(default_factory=Preferences)
    caption: str = ""
    """As "Trial 3 of 20"."""
    progress: float = 0.0
    """The share of the session that is done."""
    idle_seconds: float = 0.0
    """0 for never."""
    can_step: tuple[bool, bool] = (False, False)
    """Whether there is a previous and a next trial to go to without answering."""
    earlier: Mapping[str, Any] = field(default_factory=dict)
    """What was on screen when the trial was last read, if it is resumed or reopened."""
    feedback: Feedback | None = None
    """The truth, in a practice trial of a task that gives it."""
    save_draft: Callable[[Answer, Conduct], None] = lambda draft, conduct: None


class TrialView(Scene[Exit]):
    """One trial on screen: it times the reading, saves drafts, and knows pause and help.

    A subclass gives :meth:`keys`, :meth:`draw` and :meth:`respond`, and calls :meth:`act`.
    """

    def __init__(self, context: TrialContext) -> None:
        super().__init__()
        self.context, self.machine = context, context.machine
        self.title = context.caption.lower()
        self.correction = context.correction
        """That of the present monitor. A change takes effect when the view is next entered."""
        self.right_correction: Correction = None
        """That of the right one, where there are two monitors."""
        # The first trial of a task can lead back to the last of another, which has the setting.
        self._has_redo = context.task.redo or (context.can_step[0] and not context.task.can_revisit)
        self.reopened = context.task.redo and context.can_step[1]
        self.notice = (
            "Reopened. Confirm it again, or press B to leave it unchanged."
        ) * self.reopened
        """The view's own remark, such as why it did not take an action."""
        self._seconds = 0.0
        self._since: float | None = None
        self._saved = self.machine.draft

    @classmethod
    @abstractmethod
    def keys(cls, task: Task) -> list[Hint]:
        """The task's keys and gestures, the most needed first."""

    @classmethod
    def keys_for(cls, task: Task, cases: Sequence[Geometry]) -> list[Hint]:
        """The keys, given the kind of case that is read."""
        return cls.keys(task)

    @classmethod
    def briefing_for(cls, task: Task, cases: Sequence[Geometry]) -> str:
        """The instructions, given the kind of case that is read."""
        return task.briefing

    def hints(self) -> list[Hint]:
        """The keys in this trial."""
        return self.keys_for(self.context.task, self.context.pictures.geometries)

    @property
    def draft(self) -> Answer | None:
        """What to save if the reader leaves; None if there is nothing worth it."""
        return self.machine.draft

    @classmethod
    def panel_area(cls, painter: Painter) -> Rect:
        """Where the panel lies. It stays, empty, during the blank between trials."""
        return painter.layout.panel

    @abstractmethod
    def respond(self, event: Event) -> None:
        """Take an event that is not one of those common to all tasks."""

    @property
    def seconds(self) -> float:
        """How long the trial has been on screen."""
        running = 0 if self._since is None else self.context.console.now() - self._since
        return self._seconds + running

    def conduct(self) -> Conduct:
        """How the trial was read. A subclass adds to it with ``dataclasses.replace``."""
        distance = self.context.preferences.viewing_distance_cm
        return Conduct(self.seconds, viewing_distance_cm=distance)

    def act(self, action: Action) -> None:
        """Give the machine an action. A changed draft is on disk before it is shown."""
        self.machine.act(action)
        self.notice, self.changed = "", True
        if self.machine.answer is not None:
            self.leave(Exit.ANSWERED)
        elif (draft := self.machine.draft) is not None and draft != self._saved:
            self.context.save_draft(draft, self.conduct())
            self._saved = draft

    def refresh(self) -> None:
        """Have everything drawn again."""
        self.changed = True

    def redo(self) -> None:
        """Go to the trial just confirmed, or from there back to the present one."""
        if self.reopened:
            self.leave(Exit.NEXT)
        elif self.context.can_step[0]:
            self.leave(Exit.PREVIOUS)
        else:
            self.notice = "There is no trial to reopen."
            self.refresh()

    def leave(self, why: Exit) -> None:
        """Stop the clock and end the scene."""
        self._seconds, self._since = self.seconds, None
        self.result = why

    def close(self) -> None:
        """Let go of everything. The view cannot be used again.

        A view's parts call back into it. Such cycles would keep its pixels until the next full
        garbage collection, which counts objects and not bytes, and may be many trials away.
        """
        vars(self).clear()

    def handle(self, event: Event) -> None:
        match event:
            case Desktop.CLOSE:
                self.leave(Exit.CLOSE)
            case Keystroke("p" | "escape"):
                self.leave(Exit.PAUSE)
            case Keystroke("?"):
                self.leave(Exit.HELP)
            case Desktop.FOCUS_LOST:
                self.leave(Exit.FOCUS_LOST)
            case Desktop.RESIZED:
                self.leave(Exit.SCREEN_CHANGED)
            case Keystroke("b") if self._has_redo:
                self.redo()
            case _:
                self.respond(event)

    def presented(self, now: float) -> None:
        if self._since is None:
            self._since = now

    def tick(self, now: float, idle: float) -> None:
        if idle >= (self.context.idle_seconds or math.inf):
            self.leave(Exit.IDLE)

    def draw_progress(self, painter: Painter, panel: Rect) -> None:
        """Clear the panel, and draw the session's progress along its upper edge."""
        painter.clear(panel, theme.PANEL)
        line = Rect(panel.topleft, (panel.width, painter.px(2)))
        painter.surface.fill(theme.RAISED, line)
        line.width = round(panel.width * self.context.progress)
        painter.surface.fill(theme.CHOSEN, line)

    def draw_status(self, painter: Painter, area: Rect) -> None:
        """The trial's number, and buttons for redo, pause and help."""
        caption, pause, more = split(area, [6, 2.6, 1.2], painter.px(5))
        if self._has_redo:
            caption, redo, pause, more = split(area, [4.8, 2.1, 2.1, 1], painter.px(5))
            look: Look = "plain" if any(self.context.can_step) else "dim"
            label = "Keep" if self.reopened else "Redo"
            painter.button(redo, label, self.redo, look=look, size=theme.SMALL, once=True)
        painter.text(self.context.caption, caption, size=13, colour=theme.MUTED)
        painter.button(pause, "Pause", partial(self.leave, Exit.PAUSE), size=theme.SMALL)
        painter.button(more, "?", partial(self.leave, Exit.HELP), size=theme.SMALL)

    def draw_confirm(self, painter: Painter, area: Rect, label: str = "Confirm") -> None:
        """The button that does what Enter does."""
        press = partial(self.act, Confirm())
        ready = self.machine.view.ready
        painter.button(area, label, press, look="primary" if ready else "dim", once=True)
