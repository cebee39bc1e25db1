"""How far each reader has come, and when the next session opens. Nothing here unblinds."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

from reader.core.clock import JUMP, SYSTEM_CLOCK, Clock, local_time
from reader.study.reading.rest import rest_ends
from reader.study.store.folder import Study
from reader.study.store.history import SETTLED, wall_time
from reader.study.store.journal import Record, StoreError

State = Literal["done", "in progress", "due", "locked", "later", "withdrawn"]


@dataclass(frozen=True)
class SessionStatus:
    """``opens`` is set while locked; ``ended`` is the time of a finished session's last answer.

    ``rest_ends`` is set on a session that is open, while its reader must rest.
    """

    number: int
    state: State
    answered: int
    trials: int
    opens: datetime | None = None
    ended: datetime | None = None
    rest_ends: datetime | None = None

    def __str__(self) -> str:
        if self.opens is not None:
            return f"locked until {local_time(self.opens)}"
        progress = f", {self.answered} of {self.trials}" * (self.state == "in progress")
        rest = f"; resting until {local_time(self.rest_ends)}" if self.rest_ends else ""
        return f"{self.state}{progress}{rest}"


@dataclass(frozen=True)
class ReaderStatus:
    """One reader's sessions. ``withdrawn`` is the reason, if the reader was."""

    reader: str
    sessions: tuple[SessionStatus, ...]
    on_panel: bool = False
    withdrawn: str | None = None

    @property
    def next_session(self) -> SessionStatus | None:
        """The first session that is not done."""
        return next((session for session in self.sessions if session.state != "done"), None)

    @property
    def answered(self) -> int:
        """Trials behind the reader, practice aside."""
        return sum(session.answered for session in self.sessions)

    @property
    def trials(self) -> int:
        """Trials in all, practice aside."""
        return sum(session.trials for session in self.sessions)


@dataclass(frozen=True)
class StudyStatus:
    """Every reader's sessions."""

    name: str
    simulated: bool
    readers: tuple[ReaderStatus, ...]

    @property
    def finished(self) -> bool:
        """Whether everyone who has not been withdrawn is done."""
        return all(r.withdrawn is not None or r.next_session is None for r in self.readers)


def study_status(study: str | Path | Study, *, clock: Clock = SYSTEM_CLOCK) -> StudyStatus:
    """Readers by sessions: done, in progress, due, locked until a date, or later.

    Parameters
    ----------
    study
        The study, or its folder.
    clock
        The source of time.

    Returns
    -------
    StudyStatus
        Each reader's sessions.

    Raises
    ------
    ReaderError
        The folder is not a study, or a journal cannot be read.
    """
    study = Study.open(study)
    readers = tuple(reader_status(study, reader, clock=clock) for reader in study.readers)
    return StudyStatus(study.protocol.name, study.simulated, readers)


def reader_status(study: Study, reader: str, *, clock: Clock = SYSTEM_CLOCK) -> ReaderStatus:
    """One reader's part of :func:`study_status`."""
    member, gap = study.member(reader), study.protocol.sessions.gap
    withdrawn = study.withdrawn().get(member.reader)
    with study.journal(reader) as journal:
        settled, drafted = journal.tally(*SETTLED), journal.tally("draft")
        starts = journal.records("start")
    now = clock.now()
    sessions: list[SessionStatus] = []
    for number, trials in enumerate(member.trials, 1):
        answered, latest = settled.get(number, (0, None))
        previous = sessions[-1] if sessions else None
        opens = _opening(previous.ended, gap, starts, now) if previous else None
        state: State
        if answered >= trials:
            state = "done"
        elif withdrawn is not None:
            state = "withdrawn"
        elif previous and previous.state != "done":
            state = "later"
        elif opens and now < opens and not answered and number not in drafted:
            # An override that led to no answer does not keep the session open.
            state = "locked"
        else:
            state = "in progress" if any(start.session == number for start in starts) else "due"
        opens, ended = opens if state == "locked" else None, latest if state == "done" else None
        rest = rest_ends(study, reader, now) if state in ("due", "in progress") else None
        sessions.append(SessionStatus(number, state, answered, trials, opens, ended, rest))
    return ReaderStatus(member.reader, tuple(sessions), member.on_panel, withdrawn)


def _opening(
    ended: datetime | None, gap: timedelta, starts: list[Record], now: datetime
) -> datetime | None:
    """When the washout period after a session ends.

    Time stamps never run back, so after a clock was once set far ahead they all lie in the future.
    The period is then counted from what the workstation's clock showed.
    """
    if ended is None or not gap:
        return None
    return (min(ended, wall_time(ended, starts)) if ended > now + JUMP else ended) + gap


def latest_record_time(study: Study) -> datetime | None:
    """The latest time in any of the study's journals: the true time cannot be earlier."""
    times = []
    for journal in (study.log(), *map(study.journal, study.readers)):
        with journal:
            try:
                last = journal.last()
            except StoreError:
                continue  # One reader's damaged journal must not stop the others from reading.
        times += [last.time] if last else []
    return max(times, default=None)
