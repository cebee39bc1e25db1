"""One reader's visit to an open window: who may read, on what workstation, and how it ended."""

import platform
from collections.abc import Callable
from dataclasses import dataclass

import pygame

from reader.core.clock import Clock, local_time
from reader.kiosk.cards import Card
from reader.kiosk.loop import Console
from reader.kiosk.monitors import choose_monitor
from reader.kiosk.session import Ending, SessionRunner
from reader.kiosk.window import Screen
from reader.study.reading.access import Access
from reader.study.reading.sitting import SessionRefusedError, next_session, open_sitting
from reader.study.reading.status import SessionStatus, reader_status
from reader.study.reading.workstation import load_profile, require_display
from reader.study.store.folder import Study
from reader.study.store.locks import reader_lock


@dataclass(frozen=True)
class Outcome:
    """How a sitting ended. ``answered`` and ``trials`` count the session's, practice aside."""

    reader: str
    session: int
    ending: Ending
    answered: int
    trials: int
    next_session: SessionStatus | None

    @property
    def finished(self) -> bool:
        """Whether the session is complete."""
        return self.ending == "finished"

    def __str__(self) -> str:
        if not self.finished:
            return (
                f"{self.answered} of {self.trials} trials of session {self.session} are answered "
                "and saved. The session will go on from there."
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
        return next_session(study, reader, clock=clock, overriding=overriding)


def require_monitor(study: Study, number: int | None, *, clock: Clock) -> None:
    """Refuse a monitor that the protocol does not allow, as far as is known with no window."""
    monitor = choose_monitor(number)
    # A high-density desktop reports less than a window will get.
    size = monitor.size if monitor.in_pixels else monitor.largest_mode or monitor.size
    require_display(study.protocol.display, size, load_profile(monitor.key), clock.now())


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
    profile = load_profile(console.screen.monitor.key)
    require_display(study.protocol.display, console.screen.size, profile, clock.now())
    if console.screen.renderer == "accelerated":
        console.enter(Card("One moment", choices=()))  # Timing the flips takes 0.3 s.
    workstation = describe_workstation(console.screen, lockdown=console.lockdown)
    workstation["display"] = profile and profile.to_json()
    with open_sitting(
        study, reader, clock=clock, workstation=workstation, override=override
    ) as sitting:
        correction = profile.correction if profile else None
        ending = SessionRunner(console, sitting, correction=correction, may_leave=may_leave).run()
    status = reader_status(study, reader, clock=clock)
    session = status.sessions[sitting.session - 1]
    return Outcome(
        reader, session.number, ending, session.answered, session.trials, status.next_session
    )
