"""One reader at one session, from signing in to leaving. The kiosk and simulations both use it."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reader import __version__
from reader.core.clock import JUMP, SYSTEM_CLOCK, Clock, TrustedTime, local_time
from reader.core.durations import describe_duration
from reader.schedule.model import trial_to_json
from reader.study.reading.adaptive import Course
from reader.study.reading.status import SessionStatus, latest_record_time, reader_status
from reader.study.store.folder import Study
from reader.study.store.history import SETTLED, Answers
from reader.study.store.journal import Journal, Record, StoreError
from reader.study.store.locks import reader_lock
from reader.study.store.manifest import StudyError
from reader.tasks.base import Task
from reader.tasks.machine import Answer, Machine
from reader.tasks.slices import SLICES_SEEN, added_times
from reader.tasks.trial import Trial

_LISTS = ("windows_used", "zooms_used", "filter")
"""Details that list what was used. They add up over the times that a trial is on screen."""
_SUMS = ("cine_frames", "cine_late_frames", "overlay_hidden_seconds")
_CARRIED = ("seconds", "toggles", SLICES_SEEN, "slices_at", *_LISTS, *_SUMS)


class SessionRefusedError(StudyError):
    """The reader has no session to read now."""


class SessionLockedError(SessionRefusedError):
    """The washout period since the last session has not passed. A supervisor can override this."""


@dataclass(frozen=True)
class Conduct:
    """How a trial was read. ``seconds`` and ``toggles`` count from when it last came on screen."""

    seconds: float
    """Reading time, without pauses."""
    toggles: int | None = None
    zoom: float | None = None
    viewing_distance_cm: float | None = None
    details: Mapping[str, object] = field(default_factory=dict)
    """More JSON values, such as ``late_frames``. The export takes those that it has columns for."""


class Sitting:
    """A place in a session's trials, which moves on only once the answer is on disk.

    ``trials`` is the stored schedule. In an adaptive task only :attr:`trial` and :attr:`upcoming`
    have the level that is really shown.
    """

    def __init__(
        self, study: Study, reader: str, session: int, journal: Journal, time: TrustedTime
    ) -> None:
        self.study, self.reader, self.session = study, reader, session
        self._journal, self._time = journal, time
        self._schedule = study.schedule(reader)
        self.trials = self._schedule.sessions[session - 1]
        adaptive = any(task.adaptive_rules for task in study.protocol.tasks)
        self._course = Course(study, self._schedule, journal.records("answer") if adaptive else ())
        records = journal.records(*SETTLED, "practice", session=session)
        self._settled = {(record.kind == "practice", record.trial) for record in records}
        self._index = self._frontier = self._next_open(0)
        self._started = time.now()
        self._earlier: dict[str, Any] = {}
        self._confirmed: int | None = None

    @property
    def trial(self) -> Trial | None:
        """The trial to show; None once the session is over."""
        return self._shown(self._index)

    @property
    def upcoming(self) -> Trial | None:
        """The trial that will follow this one, so that it can be loaded ahead."""
        return self._shown(self._after(self._index))

    @property
    def task(self) -> Task:
        """The settings of the present trial's task."""
        return self.study.protocol.task(self._current.task)

    @property
    def total(self) -> int:
        """The session's trials, practice aside. Adaptive tracks may stop before them all."""
        return self.study.member(self.reader).trials[self.session - 1]

    @property
    def earlier(self) -> Mapping[str, Any]:
        """After :meth:`begin`: how the trial was read before, if it is resumed or reopened."""
        return self._earlier

    def begin(self) -> Machine:
        """A machine for the trial now coming on screen, holding any work saved for it."""
        trial = self._current
        saved = self._standing(trial) or self._last_draft(trial)
        body = saved.body if saved else {}
        self._earlier = {key: body[key] for key in _CARRIED if body.get(key)}
        self._started = self._time.now()
        geometry = [self.study.images[slot.image].geometry_of(slot.version) for slot in trial.slots]
        return self.task.start(trial, geometry, body.get("answer"))

    def save_draft(self, draft: Answer, conduct: Conduct) -> None:
        """Put unfinished work on disk. A resumed trial starts from it, with its reading time."""
        trial = self._current
        kind = "practice_draft" if trial.practice else "draft"
        self._append(kind, {"answer": draft} | self._conduct(conduct), trial.number)

    def record(self, answer: Answer, conduct: Conduct) -> None:
        """Put the answer on disk, then move on. After a ``StoreError`` nothing has moved."""
        trial = self._current
        body = {"answer": answer, "shown": trial_to_json(trial)} | self._conduct(conduct)
        if earlier := self._standing(trial):
            body["replaces"] = earlier.hash
        following = self._after(self._index)
        # Skips go first, so that no crash leaves a session open with nothing in it to read.
        self._skip(self.trials[self._index + 1 : following])
        self._append("practice" if trial.practice else "answer", body, trial.number)
        self._settled.add((trial.practice, trial.number))
        if not trial.practice:
            self._course.hear(self.session, trial, answer)
        self._confirmed = self._index
        self._index, self._frontier = following, max(self._frontier, following)
        self._earlier = {}
        with suppress(StoreError):  # The answer is safe, and the next sitting would do this.
            self._close_needless_sessions()

    def catch_up(self) -> None:
        """Record the trials before this one that stopped adaptive tracks have left out."""
        self._skip(self.trials[: self._index])
        self._close_needless_sessions()

    def can_step(self, steps: int) -> bool:
        """Whether the task lets the reader go back (-1) or on again (+1) without answering."""
        return self._neighbour(steps) is not None

    def step(self, steps: int) -> None:
        """Move to a neighbouring trial, if :meth:`can_step` allows it. Call :meth:`begin` next."""
        if (target := self._neighbour(steps)) is not None:
            self._index = target

    def log(self, kind: str, **body: object) -> None:
        """Record an event, such as ``focus_lost``, against the present trial."""
        trial = self.trial
        self._append(kind, body, trial.number if trial and not trial.practice else 0)

    @property
    def _current(self) -> Trial:
        if self.trial is None:
            raise SessionRefusedError("This session is over: there is no trial left to answer.")
        return self.trial

    def _shown(self, index: int) -> Trial | None:
        over = index >= len(self.trials)
        return None if over else self._course.shown(self.session, self.trials[index])

    def _skip(self, passed: Sequence[Trial]) -> None:
        for trial in passed:
            if (trial.practice, trial.number) not in self._settled:
                self._append("skipped", {}, trial.number)
                self._settled.add((trial.practice, trial.number))

    def _close_needless_sessions(self) -> None:
        """Spare the reader from coming back for sessions whose tracks have all stopped."""
        if self._index < len(self.trials):
            return
        for session, trials in enumerate(self._schedule.sessions[self.session :], self.session + 1):
            if any(self._course.shown(session, trial) for trial in trials):
                return
            for trial in trials:
                self._journal.append("skipped", self._time.now(), {}, session, trial.number)

    def _after(self, index: int) -> int:
        if index >= self._frontier:
            return self._next_open(index + 1)
        return index + 1 if self._task_at(index).can_revisit else self._frontier

    def _task_at(self, index: int) -> Task:
        return self.study.protocol.task(self.trials[index].task)

    def _neighbour(self, steps: int) -> int | None:
        target = self._index + steps
        if self.trial and 0 <= target <= min(self._frontier, len(self.trials) - 1):
            here, there = self.trial, self.trials[target]
            practice = here.practice or there.practice
            if self.task.can_revisit and there.task == here.task and not practice:
                return target
        last = self._confirmed
        if last is None or self.trials[last].practice or not self._task_at(last).redo:
            return None
        return {(self._frontier, -1): last, (last, 1): self._frontier}.get((self._index, steps))

    def _next_open(self, index: int) -> int:
        trials = self.trials
        while index < len(trials) and (
            (trials[index].practice, trials[index].number) in self._settled
            or self._shown(index) is None
        ):
            index += 1
        return index

    def _standing(self, trial: Trial) -> Record | None:
        if trial.practice or (False, trial.number) not in self._settled:
            return None
        records = self._journal.of_trial("answer", self.session, trial.number)
        return Answers.of(records).readings[self.session, trial.number][0][-1]

    def _last_draft(self, trial: Trial) -> Record | None:
        kind = "practice_draft" if trial.practice else "draft"
        return next(reversed(self._journal.of_trial(kind, self.session, trial.number)), None)

    def _conduct(self, conduct: Conduct) -> dict[str, object]:
        toggles = conduct.toggles
        lists = {
            key: "; ".join(dict.fromkeys(filter(None, "; ".join(map(str, parts)).split("; "))))
            for key in _LISTS
            if any(parts := [self._earlier.get(key, ""), conduct.details.get(key) or ""])
        }
        details: dict[str, Any] = dict(conduct.details)
        for key in _SUMS:
            if key in self._earlier:
                details[key] = round(details.get(key, 0) + self._earlier[key], 3)
        if SLICES_SEEN in self._earlier:
            now = details.get(SLICES_SEEN, {})
            details[SLICES_SEEN] = added_times(self._earlier[SLICES_SEEN], now)
        return (
            details
            | lists
            | {
                "seconds": round(conduct.seconds + self._earlier.get("seconds", 0), 3),
                "toggles": None if toggles is None else toggles + self._earlier.get("toggles", 0),
                "zoom": conduct.zoom,
                "viewing_distance_cm": conduct.viewing_distance_cm,
                "started": self._started.isoformat(timespec="microseconds"),
            }
        )

    def _append(self, kind: str, body: Mapping[str, object], trial: int) -> None:
        now = self._time.now()
        for jump in self._time.take_jumps():
            self._journal.append("clock_jump", now, {"detail": jump}, self.session)
        self._journal.append(kind, now, body, self.session, trial)


def next_session(
    study: Study, reader: str, *, clock: Clock = SYSTEM_CLOCK, overriding: bool = False
) -> SessionStatus:
    """The session that a reader would read now, or an error that says why there is none."""
    status = reader_status(study, reader, clock=clock)
    session = status.next_session
    if session is None:
        raise SessionRefusedError(f'Reader "{status.reader}" has finished every session.')
    if status.withdrawn is not None:
        raise SessionRefusedError(f'Reader "{status.reader}" has been withdrawn from this study.')
    if session.opens is not None and not overriding:
        misdated = session.opens - study.protocol.sessions.gap > clock.now() + JUMP
        remedy = (
            "That end is dated in the future, so this computer's clock is or was wrong. Correct "
            "it, or ask the supervisor to open this one session."
            if misdated
            else "Come back then."
        )
        raise SessionLockedError(
            f'Session {session.number} of reader "{status.reader}" opens on '
            f"{local_time(session.opens)}, {study.protocol.sessions.min_gap} after the end of "
            f"session {session.number - 1}. {remedy}"
        )
    return session


@contextmanager
def open_sitting(
    study: str | Path | Study,
    reader: str,
    *,
    clock: Clock = SYSTEM_CLOCK,
    workstation: Mapping[str, object] | None = None,
    override: str | None = None,
) -> Iterator[Sitting]:
    """Start or resume a reader's next session.

    ``workstation`` is JSON to keep with the session; its ``name`` goes into the export.
    ``override`` is a supervisor's reason for opening a locked session. It is reported as a
    deviation; checking that the supervisor is one falls to the caller.
    """
    study = Study.open(study)
    reader = study.member(reader).reader
    if override is not None and not override.strip():
        raise SessionRefusedError("An override needs a reason. It will appear in the report.")
    with reader_lock(study.layout, reader), study.journal(reader) as journal:
        session = next_session(study, reader, clock=clock, overriding=override is not None)
        time = TrustedTime(clock, latest_record_time(study))
        sitting = Sitting(study, reader, session.number, journal, time)
        if session.opens is not None:
            early = describe_duration(session.opens - clock.now())
            sitting.log("override", detail=f"Opened {early} early by a supervisor: {override}")
        sitting.log(
            "start",
            workstation={"name": platform.node()} | dict(workstation or {}),
            software=f"reader {__version__}, Python {platform.python_version()}, "
            f"{platform.system()} {platform.release()}",
            wall_clock=clock.now().isoformat(),
            gap_seconds=study.protocol.sessions.gap.total_seconds(),
        )
        sitting.catch_up()
        try:
            yield sitting
        finally:
            # The answers are safe already, and an earlier error has the better claim to be seen.
            with suppress(StoreError, OSError):
                sitting.log("leave")
                journal.seal()
