"""A sitting from its instructions to its last trial: blanks, pauses and breaks between."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Literal

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.durations import parse_duration
from reader.kiosk.loop import Console, TerminatedError
from reader.kiosk.painter import Hint
from reader.kiosk.pictures import Correction, Loader
from reader.kiosk.screens.briefing import ACKNOWLEDGE, START, Briefing, acknowledgement_card
from reader.kiosk.screens.cards import CONTINUE, Blank, BreakCard, Card, CardButton, WaryCard
from reader.kiosk.second_monitor import MISSING, take_second_monitor
from reader.kiosk.views.base import COMMON_KEYS, Exit, Preferences, TrialContext, TrialView
from reader.kiosk.views.registry import FORMS, view_type
from reader.study.reading.feedback import feedback_for
from reader.study.reading.sitting import SessionRefusedError, Sitting
from reader.study.reading.workstation import load_profile, require_display
from reader.study.store.journal import StoreError
from reader.tasks.machine import Geometry
from reader.tasks.trial import Trial
from reader.viewer.notices import notice_for_reader

Ending = Literal["finished", "left", "time up"]

_PAUSES = {
    Exit.PAUSE: ("pause", "The clock is stopped."),
    Exit.IDLE: ("idle", "Nothing was pressed or moved for a while, so the clock is stopped."),
    Exit.FOCUS_LOST: ("focus_lost", "Another window became active, so the clock is stopped."),
    Exit.SCREEN_CHANGED: (
        "pause",
        "The screen’s size or monitor changed, so the clock is stopped.",
    ),
}
_SIGN_OUT_SECONDS = 15 * 60.0


class _LeftError(Exception):
    """The reader has chosen to leave, and may."""


def _seconds(duration: str | None) -> float:
    return parse_duration(duration).total_seconds() if duration else 0.0


class SessionRunner:
    """Shows a sitting's trials.

    ``may_leave`` is asked when the reader wants to stop early. It is None where a sign-in screen
    follows: there the reader is free to sign out, and is signed out after a long pause.
    """

    def __init__(
        self,
        console: Console,
        sitting: Sitting,
        *,
        correction: Correction = None,
        may_leave: Callable[[], bool] | None,
        seconds_read: float = 0.0,
        clock: Clock = SYSTEM_CLOCK,
    ) -> None:
        self._console, self._sitting = console, sitting
        self._correction, self._may_leave = correction, may_leave
        self._plan = sitting.study.protocol
        self._leave = CardButton("Sign out" if may_leave is None else "Leave", ("l",))
        self._preferences = Preferences(self._plan.display.viewing_distance_cm)
        self._loader = Loader(sitting.study)
        self._seconds_read = self._read_at_break = seconds_read
        self._clock = clock
        self._acknowledged: set[str] = set()
        self._second_correction: Correction = None
        console.screen_changes.clear()  # The sitting's start has recorded the screen as it is.

    def run(self) -> Ending:
        """Read until the session is over, the reader leaves or the longest sitting is reached."""
        room, briefed = self._plan.room, None
        longest, between_breaks = _seconds(room.longest_sitting), _seconds(room.break_every)
        with closing(self._loader), suppress(_LeftError), ExitStack() as at_end:
            at_end.callback(self._use_monitors, 1)
            while (trial := self._sitting.trial or self._reopen_last()) is not None:
                if longest and self._seconds_read >= longest:
                    self._sitting.log("longest_sitting", seconds=round(self._seconds_read, 1))
                    return "time up"
                self._loader.prefetch(trial)
                if between_breaks and self._seconds_read - self._read_at_break >= between_breaks:
                    self._take_break()
                if briefed != (trial.task, trial.practice):
                    self._use_monitors(self._sitting.task.presentation.monitors)
                    self._brief(trial, briefed)
                    briefed = trial.task, trial.practice
                self._read(trial)
            return "finished"
        return "left"

    @property
    def _view_type(self) -> type[TrialView]:
        return view_type(self._sitting.task)

    @property
    def _keys(self) -> list[Hint]:
        return [*self._view_type.keys_for(self._sitting.task, self._cases), *COMMON_KEYS]

    @property
    def _instructions(self) -> str:
        return self._view_type.briefing_for(self._sitting.task, self._cases)

    @property
    def _cases(self) -> list[Geometry]:
        """Those of the present task in this session."""
        sitting = self._sitting
        like = (each for each in sitting.trials if each.task == sitting.task.title)
        slots = {(slot.image, slot.version) for each in like for slot in each.slots}
        return list({sitting.study.images[image].geometry_of(version) for image, version in slots})

    @property
    def _where(self) -> str:
        sitting = self._sitting
        count = len(sitting.study.member(sitting.reader).trials)
        return f"Reader {sitting.reader}  ·  Session {sitting.session} of {count}"

    def _brief(self, trial: Trial, previous: tuple[str, bool] | None) -> None:
        heading, remarks = "Instructions" if previous is None else "A new task", []
        if trial.practice:
            remarks.append("Practice comes first; its answers are not counted.")
        elif previous == (trial.task, True):
            heading = "Practice is over"
            remarks.append("From here on your answers count.")
        elif previous is None and trial.number > 1:
            remarks.append(f"You continue at trial {trial.number} of {self._sitting.total}.")
        if self._sitting.task.require_all_slices:
            remarks.append("You can answer only after you have seen every slice.")
        if previous is not None:
            self._blank(lambda: None)  # Or a second Enter would skip the instructions.
        leave = (
            self._leave if self._console.lockdown else CardButton(self._leave.label, ("escape",))
        )
        self._acknowledge_flicker(leave)
        if seconds := self._sitting.task.presentation.viewing_seconds:
            remarks.append(f"The images are shown for at most {seconds:g} s in each trial.")
        briefing = Briefing(
            self._sitting.task,
            self._preferences,
            heading=heading,
            above=self._where,
            text=self._instructions,
            keys=self._keys,
            remarks=remarks,
            warning=" ".join(filter(None, (self._console.screen.scaling, *self._size_notices()))),
            leave=leave,
            distances=self._plan.display.viewing_range_cm,
        )
        self._wait(briefing, START)

    def _acknowledge_flicker(self, leave: CardButton) -> None:
        task = self._sitting.task
        if task.presentation.needs_acknowledgement and task.title not in self._acknowledged:
            self._wait(acknowledgement_card(task, leave, above=self._where), ACKNOWLEDGE)
            rate = task.presentation.max_flicker
            self._sitting.log("photosensitivity_acknowledged", task=task.title, flicker_rate=rate)
            self._acknowledged.add(task.title)

    def _size_notices(self) -> Iterator[str | None]:
        shown, screen = self._sitting.task.presentation, self._console.screen
        if shown.monitors > 1 and not screen.spread:
            shown = replace(shown, monitors=1)
            yield MISSING
        yield notice_for_reader(shown, self._cases, screen.size)

    def _use_monitors(self, count: int) -> None:
        screen = self._console.screen
        if count == 1 and screen.spread:
            screen.give_up_second()
        elif count > 1 and not screen.spread:
            profile = take_second_monitor(screen, self._plan.display, self._clock.now())
            self._second_correction = profile.correction if profile else None
            if screen.spread:
                self._sitting.log("second_monitor", display=profile and profile.to_json())

    def _reopen_last(self) -> Trial | None:
        """No trial follows the last from which to go back to it, so that is offered here."""
        if not self._sitting.can_step(-1):
            return None
        finish, redo = CardButton("Finish", ("enter",)), CardButton("Redo the last trial", ("b",))
        card = Card(
            "That was the last trial",
            "Your answers are saved.",
            (finish, redo),
            above=self._where,
            on_close=finish,
            timeout=(_SIGN_OUT_SECONDS, finish),
        )
        self._console.run(Blank(0.4, self._console.painter.layout.panel, lambda: None))
        if self._console.run(card) is redo:
            self._sitting.step(-1)
        return self._sitting.trial

    def _take_break(self) -> None:
        self._sitting.log("break")
        length = _seconds(self._plan.room.break_length)
        self._wait(BreakCard(length, self._leave, above=self._where), CONTINUE)
        self._read_at_break = self._seconds_read

    def _wait(self, card: Card, go_on: CardButton) -> None:
        while self._console.run(card) != go_on:
            if self._may_leave is None or self._may_leave():
                raise _LeftError

    def _blank(self, meanwhile: Callable[[], object]) -> Blank:
        panel = self._view_type.panel_area(self._console.painter)
        blank = Blank(self._plan.display.blank_seconds, panel, meanwhile)
        self._console.run(blank)
        return blank

    def _read(self, trial: Trial) -> None:
        made: list[tuple[TrialView, float]] = []
        blank = self._blank(lambda: made.append((self._make_view(trial), self._console.now())))
        view, ready = made.pop()
        with closing(view):
            self._answer(trial, view, blank, ready)

    def _answer(self, trial: Trial, view: TrialView, blank: Blank, ready: float) -> None:
        if upcoming := self._sitting.upcoming:
            self._loader.look_ahead(trial, upcoming)
        try:
            why = self._show(view, paused=blank.interrupted)
        except (_LeftError, TerminatedError):
            # The draft is on disk already; this adds the reading time since it last changed.
            if (draft := view.draft) is not None and view.seconds:
                with suppress(StoreError):
                    self._sitting.save_draft(draft, view.conduct())
            raise
        self._seconds_read += view.seconds
        if view.machine.answer is None:
            if not view.context.can_step[1]:  # The reader will come back, with this time counted.
                self._sitting.save_draft(view.machine.draft or {}, view.conduct())
            self._sitting.step(1 if why is Exit.NEXT else -1)
            return
        conduct = view.conduct()
        overrun = {"blank_overrun_ms": round(1000 * max(ready - blank.wake_at, 0), 1)}
        details = {**conduct.details, **overrun}
        self._sitting.record(view.machine.answer, replace(conduct, details=details))

    def _make_view(self, trial: Trial) -> TrialView:
        sitting = self._sitting
        pictures = self._loader.take(trial)
        count = sitting.total
        caption = f"Trial {trial.number} of {count}"
        machine = sitting.begin()
        context = TrialContext(
            console=self._console,
            task=sitting.task,
            machine=machine,
            pictures=pictures,
            cells=tuple(slot.cell for slot in trial.slots),
            correction=self._correction,
            preferences=self._preferences,
            caption=f"Practice {trial.number}" if trial.practice else caption,
            progress=0 if trial.practice else (trial.number - 1) / count,
            idle_seconds=_seconds(self._plan.room.idle),
            can_step=(sitting.can_step(-1), sitting.can_step(1)),
            earlier=sitting.earlier,
            feedback=feedback_for(sitting.study, trial),
            save_draft=sitting.save_draft,
        )
        return self._view_type(context)

    def _show(self, view: TrialView, *, paused: bool) -> Exit:
        """Keep a trial on screen, through any interruptions, until the reader is done with it."""
        while True:
            screen, corrections = self._console.screen, (self._correction, self._second_correction)
            swapped = screen.spread and screen.second_is_left
            view.correction, view.right_correction = corrections[::-1] if swapped else corrections
            if self._console.screen_changes:
                why, paused = Exit.SCREEN_CHANGED, False
            elif paused or not self._console.focused:
                why, paused = Exit.PAUSE if paused else Exit.FOCUS_LOST, False
            else:
                why = self._console.run(view)
            if why in (Exit.ANSWERED, Exit.PREVIOUS, Exit.NEXT):
                return why
            if why is Exit.CLOSE:
                raise _LeftError
            if why is Exit.BLANK:
                paused = self._blank(view.settle).interrupted
            elif why is Exit.HELP:
                back = CardButton("Back", ("enter", "escape", "?"))
                text, above = self._instructions, "The clock is stopped"
                self._console.run(
                    Card("Help", text, [back], above=above, keys=self._keys, on_close=back)
                )
            else:
                self._pause(why)

    def _pause(self, why: Exit) -> None:
        kind, text = _PAUSES[why]
        resume = CardButton("Continue", ("enter", "p", "escape"))
        in_form = self._sitting.task.presentation.view in FORMS
        card = (WaryCard if in_form else Card)(
            "Paused",
            f"{text}\nYour answers are saved. If you leave, you will continue at this trial.",
            (resume, self._leave),
            above=self._where,
            on_close=self._leave,
            timeout=(_SIGN_OUT_SECONDS, self._leave) if self._may_leave is None else None,
        )
        began = self._console.now()
        self._console.enter(card)  # The image goes before the disk is waited for.
        refusal = self._adopt_screen()
        self._sitting.log(kind)
        card.type_ahead = True
        while True:
            card.text = refusal or card.text
            self._wait(card, resume)
            if not (refusal := self._adopt_screen() if self._console.screen_changes else refusal):
                break
        self._use_monitors(self._sitting.task.presentation.monitors)
        self._sitting.log("resume", seconds=round(self._console.now() - began, 1))

    def _adopt_screen(self) -> str | None:
        """Log any change of screen and take its profile. Returns why it will not do, if so."""
        changes, screen = self._console.screen_changes, self._console.screen
        if not changes:
            return None
        profile = load_profile(screen.monitor.key)
        self._correction = profile.correction if profile else None
        while changes:
            (width, height), monitor = changes.pop(0)
            self._sitting.log(
                "screen_changed",
                detail=f"The screen changed to {width} × {height} on monitor {monitor.number}.",
                size=[width, height],
                monitor=monitor.number,
                display=None if changes or not profile else profile.to_json(),
            )
        try:
            require_display(self._plan.display, screen.size, profile, self._clock.now())
        except SessionRefusedError as error:
            return str(error)
        return None
