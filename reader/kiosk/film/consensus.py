"""The consensus panel's screen: one disputed original at a time, with the readers' marks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.events import Keystroke
from reader.kiosk.film.viewbox import HASTE_SECONDS, Viewbox, tool_keys
from reader.kiosk.layout import split
from reader.kiosk.loop import Console
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.pictures import load_slots
from reader.kiosk.render.marks import draw_tag
from reader.kiosk.views.base import Exit, TrialContext
from reader.study.reading.sitting import Conduct
from reader.study.reading.workstation import load_profile
from reader.study.standards.agreement import Findings
from reader.study.standards.consensus import Dispute, Meeting
from reader.study.standards.decisions import DROPPED, OPEN, SETTLED, Case
from reader.study.standards.matching import Finding
from reader.tasks.base import Task
from reader.tasks.film import Film
from reader.tasks.machine import Answer
from reader.tasks.marking import Mark, MarkingMachine, describe_count, marks_of
from reader.tasks.trial import ORIGINAL, Slot
from reader.viewer.geometry import Placement
from reader.viewer.viewport import Viewport

_READERS: theme.Colour = (96, 200, 255)


def consensus_view(console: Console, meeting: Meeting, index: int) -> "ConsensusView":
    """The screen for one of a meeting's disputes."""
    study, disputes = meeting.study, meeting.disputes
    case = disputes[index].case
    task = study.protocol.task(case.task).model_copy(update={"redo": False})
    pictures = load_slots(study, task.presentation, [Slot(case.image, ORIGINAL)])
    marks = tuple(map(_mark, meeting.decision(case).marks))
    profile = load_profile(console.screen.monitor.key)

    def save(draft: Answer, _: Conduct) -> None:
        # A change of window alone must not reopen a decision.
        if (found := _findings(marks_of(draft))) != meeting.decision(case).marks:
            meeting.reopen(case, found)

    context = TrialContext(
        console=console,
        task=task,
        machine=MarkingMachine(pictures.geometries, scale=None, marks=marks),
        pictures=pictures,
        cells=(1,),
        correction=profile.correction if profile else None,
        caption=f"Image {index + 1} of {len(disputes)}",
        progress=1 - meeting.tally.open / len(disputes),
        save_draft=save,
    )
    return ConsensusView(context, meeting, disputes[index])


def _findings(marks: tuple[Mark, ...]) -> Findings:
    return tuple(Finding(mark.x, mark.y, mark.radius, mark.view, mark.frame) for mark in marks)


def _mark(finding: Finding) -> Mark:
    return Mark(0, finding.x, finding.y, finding.radius, view=finding.view, frame=finding.frame)


class ConsensusView(Viewbox):
    """The panel's own marks are the lesions. Ends with ``ANSWERED`` once a decision is saved."""

    def __init__(self, context: TrialContext, meeting: Meeting, dispute: Dispute) -> None:
        image = context.pictures.slots[0]
        film = Film(*image.shape.size, 1, 1)
        shown = replace(context.task.presentation, film=film, turn_page=False)
        super().__init__(context, replace(shown, require_all_slices=False))
        self._meeting, self._dispute = meeting, dispute
        self._readers_shown, self._may_decide = True, False
        if disputed := [site for site in dispute.sites if site.votes < dispute.readers]:
            self.reveal(_mark(disputed[0].finding))

    @classmethod
    def keys(cls, task: Task) -> list[Hint]:
        return [
            ("Click Drag", "mark a lesion"),
            ("Enter", "settle"),
            ("D", "drop the image"),
            ("← →", "other images"),
            ("H", "hide readers’ marks"),
            *tool_keys(task),
        ]

    def entered(self) -> None:
        super().entered()
        self.wake_at, self._may_decide = math.inf, False

    def presented(self, now: float) -> None:
        super().presented(now)
        if not self._may_decide:
            self.wake_at = min(self.wake_at, now + HASTE_SECONDS)

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        if now >= self.wake_at:
            self.wake_at, self._may_decide = math.inf, True
            self.context.console.screen.set_title(f"{self.title} – decide")
            self.refresh()

    def press_key(self, key: Keystroke) -> None:
        match key:
            case Keystroke("enter"):
                self._settle()
            case Keystroke("d"):
                self._drop()
            case Keystroke("h"):
                self._readers_shown = not self._readers_shown
                self.refresh_images()
            case Keystroke("left" | "pageup", shift=False, control=False, repeated=False):
                self.leave(Exit.PREVIOUS)
            case Keystroke("right" | "pagedown", shift=False, control=False, repeated=False):
                self.leave(Exit.NEXT)
            case Keystroke("space"):
                self.show_page()
            case _:
                super().press_key(key)

    def prompt_line(self) -> tuple[str, theme.Colour]:
        case, count = self._dispute.case, len(self.state.marks)
        several = len({dispute.case.task for dispute in self._meeting.disputes}) > 1
        name = f"{case.image} ({case.task})" if several else case.image
        lesions = describe_count(count, "lesion")
        return {
            OPEN: (f"{name} is open. Mark each lesion; the readers’ marks are blue.", theme.BRIGHT),
            SETTLED: (f"{name} is settled, with {lesions}.", theme.ACCENT),
            DROPPED: (f"{name} is dropped from the consensus.", theme.WARNING),
        }[self._meeting.decision(case).state]

    def bar_ticks(self, viewport: Viewport) -> Iterator[tuple[int, theme.Colour]]:
        marks = self._dispute.marks if self._readers_shown else ()
        yield from ((mark.frame, _READERS) for mark in marks if mark.view == viewport.view)
        yield from super().bar_ticks(viewport)

    def draw_overlay(self, viewport: Viewport, placement: Placement) -> None:
        dispute, painter = self._dispute, self.painter
        if self._readers_shown:
            for mark in filter(viewport.holds, map(_mark, dispute.marks)):
                self.draw_mark(viewport, placement, mark, _READERS)
            for site in (site for site in dispute.sites if viewport.shows(site.lesion)):
                x, y = placement.to_screen((site.lesion.x, site.lesion.y))
                clear = round(site.lesion.radius * placement.across) + painter.px(26)
                votes = f"{site.votes} of {dispute.readers}"
                draw_tag(painter, votes, (x, y - clear), _READERS)
        super().draw_overlay(viewport, placement)

    def draw_answer(self, painter: Painter, area: Rect) -> None:
        width = min(area.width, painter.px(480))
        row = Rect(area.right - width, area.top, width, area.height)
        back, on, _, drop, settle = split(row, [2, 2, 0.4, 5, 9], painter.px(4))
        painter.button(back, "←", partial(self.leave, Exit.PREVIOUS))
        painter.button(on, "→", partial(self.leave, Exit.NEXT))
        painter.button(drop, "Drop", self._drop, once=True)
        label = f"Settle with {describe_count(len(self.state.marks), 'lesion')}"
        look: Look = "primary" if self._may_decide else "dim"
        painter.button(settle, label, self._settle, look=look, once=True)

    def _settle(self) -> None:
        self._decide(partial(self._meeting.settle, lesions=_findings(self.state.marks)))

    def _drop(self) -> None:
        self._decide(self._meeting.drop)

    def _decide(self, record: Callable[[Case], None]) -> None:
        if self._may_decide:
            record(self._dispute.case)
            self.leave(Exit.ANSWERED)
