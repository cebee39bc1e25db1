"""One reader's visit to an open window: who may read, on what workstation, and how it ended."""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import pygame

from reader.core.clock import Clock, local_time
from reader.core.durations import describe_duration
from reader.kiosk.loop import Console
from reader.kiosk.room import approved_profile
from reader.kiosk.screens.cards import Card
from reader.kiosk.session import Ending, SessionRunner
from reader.kiosk.window import Screen
from reader.study.reading.access import Access
from reader.study.reading.rest import rest_ends, seconds_read_since_rest
from reader.study.reading.sitting import (
    SessionLockedError,
    SessionRefusedError,
    next_session,
    open_sitting,
)
from reader.study.reading.status import SessionStatus, reader_status
from reader.study.store.folder import Study
from reader.study.store.locks import reader_lock


class RestNeededError(SessionLockedError):
    """The reader has read for the longest sitting, and not rested. A supervisor can override."""


@dataclass(frozen=True)
class Outcome:
    """How a sitting ended. ``answered`` and ``trials`` count the session's, practice aside."""

    reader: str
    session: int
    ending: Ending
    answered: int
    trials: int
    next_session: SessionStatus | None
    rest_ends: datetime | None = None
    """Set if the reader must rest before reading again."""

    @property
    def finished(self) -> bool:
        """Whether the session is complete."""
        return self.ending == "finished"

    def __str__(self) -> str:
        following = self.next_session
        if self.rest_ends is None or following is None or following.opens:
            return self._progress()
        return f"{self._progress()} Please rest until {local_time(self.rest_ends)}."

    def _progress(self) -> str:
        if not self.finished:
            return (
                f"{self.answered} of {self.trials} trials of session {self.session} are answered "
                "and saved. The session will continue from there."
            )
        done, following = f"Session {self.session} is finished and saved.", self.next_session
        if following is None:
            return f"{done} It was the last."
        if following.opens is None:
            return f"{done} Session {following.number} is open."
        return f"{done} Session {following.number} opens on {local_time(following.opens)}."


def require_session(
    study: Study, access: Access, reader: str, *, clock: Clock, overriding: bool = False
) -> SessionStatus:
    """The session that a reader may start now, or an error that says why there is none."""
    if study.protocol.room.require_pin and not access.has_pin(reader):
        raise SessionRefusedError(
            f'Reader "{reader}" has no PIN, and this study requires one. The coordinator sets it '
            "with `reader pin STUDY --reader ID`."
        )
    with reader_lock(study.layout, reader):
        session = next_session(study, reader, clock=clock, overriding=overriding)
        if session.rest_ends and not overriding:
            raise RestNeededError(
                f'Reader "{reader}" has reached the reading time limit, and must rest until '
                f"{local_time(session.rest_ends)}."
            )
        return session


def describe_workstation(screen: Screen, *, lockdown: bool) -> dict[str, object]:
    """What is kept with each sitting about the screen that it was read on."""
    return {
        "name": platform.node(),
        "monitor": screen.monitor.number,
        "size": list(screen.size),
        "refresh_hz": screen.monitor.refresh_hz or None,
        "vsync": screen.vsync,
        "frame_ms": round(1000 * screen.frame_seconds, 3),
        "renderer": screen.renderer,
        "driver": pygame.display.get_driver(),
        "pixel_ratio": screen.pixel_ratio,
        "scaling": screen.scaling,
        "lockdown": lockdown,
        "pygame": pygame.version.ver,
        "sdl": ".".join(map(str, pygame.get_sdl_version())),
    }


def read_session(
    console: Console,
    study: Study,
    reader: str,
    *,
    clock: Clock,
    override: str | None,
    may_leave: Callable[[], bool] | None,
) -> Outcome:
    """Start or resume the reader's session, and show it until it ends."""
    profile = approved_profile(console.screen, study, clock)
    if console.screen.renderer == "accelerated":
        console.enter(Card("One moment", choices=()))  # Timing the flips takes 0.3 s.
    workstation = describe_workstation(console.screen, lockdown=console.lockdown)
    workstation["display"] = profile and profile.to_json()
    resting = rest_ends(study, reader, clock.now())
    with open_sitting(
        study, reader, clock=clock, workstation=workstation, override=override
    ) as sitting:
        if resting and override:
            early = describe_duration(resting - clock.now())
            sitting.log("override", detail=f"Rest ended {early} early by a supervisor: {override}")
        ending = SessionRunner(
            console,
            sitting,
            correction=profile.correction if profile else None,
            may_leave=may_leave,
            seconds_read=seconds_read_since_rest(study, reader, clock.now()),
            clock=clock,
        ).run()
    status = reader_status(study, reader, clock=clock)
    session = status.sessions[sitting.session - 1]
    counts, rest = (session.answered, session.trials), rest_ends(study, reader, clock.now())
    return Outcome(reader, session.number, ending, *counts, status.next_session, rest)
