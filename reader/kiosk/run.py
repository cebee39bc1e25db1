"""Opening the reading room: for one reader's session, or all day with a sign-in screen."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.errors import ReaderError
from reader.core.typesetting.fonts import FontError
from reader.kiosk.loop import Console
from reader.kiosk.room import last_screen, may_leave, open_access, open_room, tell, use_language
from reader.kiosk.screens.cards import CONTINUE, Card, CardButton
from reader.kiosk.screens.prompts import UNATTENDED_SECONDS, Prompt, admit, cancel_choice
from reader.kiosk.visit import Outcome, read_session, require_session
from reader.study.reading.access import Access, AccessError
from reader.study.reading.sitting import SessionLockedError, SessionRefusedError
from reader.study.store.failures import StoreError
from reader.study.store.folder import Study
from reader.study.store.locks import BusyError
from reader.study.store.manifest import StudyError
from reader.study.store.stimuli import StimulusError


def run_session(
    study: str | Path | Study,
    reader: str,
    *,
    monitor: int | None = None,
    override: str | None = None,
    clock: Clock = SYSTEM_CLOCK,
) -> Outcome:
    """Show a reader's next session on a monitor, counted from 1.

    All checks are made before a window opens. ``override`` is a supervisor's reason
    for opening a session early. PINs are asked for in the window.

    Parameters
    ----------
    study
        The study, or its folder.
    reader
        The reader's code.
    monitor
        Counted from 1. Default: the first.
    override
        A supervisor's reason for opening a locked session.
    clock
        The source of time.

    Returns
    -------
    Outcome
        How the sitting ended, and when the next session opens.

    Raises
    ------
    ReaderError
        The reader has no session now, the monitor is refused, or an answer cannot be saved.
    """
    study = Study.open(study)
    access = _open_access(study, clock)
    reader = study.member(reader).reader
    if override is not None and not override.strip():
        raise SessionRefusedError("An override needs a reason. It will appear in the report.")
    session = require_session(study, access, reader, clock=clock, overriding=override is not None)
    override = override if session.opens or session.rest_ends else None
    with open_room(study, monitor, clock) as console:
        leaving = partial(may_leave, console, access)
        while not _admit_all(console, access, reader, overriding=override is not None):
            if leaving():
                raise AccessError("No PIN was given, so the session was not opened.")
        try:
            outcome = read_session(
                console, study, reader, clock=clock, override=override, may_leave=leaving
            )
        except StudyError as error:
            last_screen(console, access, "Reading has stopped", _for_the_reader(error))
            raise
        if outcome.ending != "left":
            last_screen(console, access, _farewell(outcome), str(outcome))
        return outcome


def run_room(
    study: str | Path | Study, *, monitor: int | None = None, clock: Clock = SYSTEM_CLOCK
) -> list[Outcome]:
    """Show the sign-in screen, and come back to it after each reader, until it is closed.

    Parameters
    ----------
    study
        The study, or its folder.
    monitor
        Counted from 1. Default: the first.
    clock
        The source of time.

    Returns
    -------
    list[Outcome]
        How each sitting ended.

    Raises
    ------
    ReaderError
        The folder is not a study, or the monitor is refused.
    """
    study = Study.open(study)
    access = _open_access(study, clock)
    outcomes = []
    with open_room(study, monitor, clock) as console:
        while (reader := _sign_in(console, access)) is not None:
            try:
                outcome = _visit(console, access, reader, clock)
            except (SessionRefusedError, BusyError, FontError) as error:
                tell(console, "Nothing to read now", str(error))
            except StudyError as error:
                tell(console, "Reading has stopped", _for_the_reader(error), wait=True)
            else:
                outcomes += [outcome] if outcome else []
    return outcomes


def _open_access(study: Study, clock: Clock) -> Access:
    if study.simulated:
        raise SessionRefusedError(
            f"{study.path} holds simulated readers' answers, so no person can read in it. "
            "Use the study that it was copied from."
        )
    return open_access(study, clock)


def _admit_all(console: Console, access: Access, reader: str, *, overriding: bool) -> bool:
    if overriding and not admit(console, access, None, purpose="To open this session early."):
        return False
    return admit(console, access, reader, purpose="")


def _sign_in(console: Console, access: Access) -> str | None:
    """The code of the next reader; None when the room is closed."""
    close = CardButton("Close the room", cancel_choice(console).keys)
    found: list[str] = []

    def look_up(code: str) -> None:
        access.reopen()
        try:
            found.append(access.study.member(code).reader)
        except StudyError:
            raise AccessError(f'There is no reader "{code.strip()}" in this study.') from None

    while True:
        with suppress(StudyError, OSError):
            access.reopen()
        prompt = Prompt(
            "Sign in",
            "Type or pick your reader code.",
            look_up,
            other=close,
            above=access.study.protocol.name,
            offers=access.study.readers,
            patience=None,
        )
        if console.run(prompt) is CONTINUE:
            return found[0]
        if may_leave(console, access):
            return None


def _visit(console: Console, access: Access, reader: str, clock: Clock) -> Outcome | None:
    study = access.study
    use_language(console.painter, study.protocol)  # It may have been amended since the room opened.
    if not admit(console, access, reader, purpose=""):
        return None
    override = None
    try:
        require_session(study, access, reader, clock=clock)
    except SessionLockedError as error:
        override = _ask_override(console, access, str(error))
        if override is None:
            return None
    outcome = read_session(console, study, reader, clock=clock, override=override, may_leave=None)
    if outcome.ending != "left":
        tell(console, _farewell(outcome), str(outcome))
    return outcome


def _ask_override(console: Console, access: Access, refusal: str) -> str | None:
    """Say when the session opens. Returns a supervisor's reason for opening it now, if given."""
    back, early = (
        CardButton("Sign out", ("enter", "escape")),
        CardButton("Supervisor: open now", ("o",)),
    )
    # With no PIN set, any reader could pass for the supervisor.
    choices = (back, early) if access.has_pin(None) else (back,)
    card = Card("Not yet open", refusal, choices, on_close=back, timeout=(UNATTENDED_SECONDS, back))
    if console.run(card) is back:
        return None
    if not admit(console, access, None, purpose="To open this session early."):
        return None
    text = "Why is this session opened early? The reason will appear in the report."
    prompt = Prompt("Reason", text, str.strip, other=cancel_choice(console))
    return prompt.entry.strip() if console.run(prompt) is CONTINUE else None


def _farewell(outcome: Outcome) -> str:
    return "Thank you" if outcome.finished else "Reading time limit reached"


def _for_the_reader(error: ReaderError) -> str:
    if isinstance(error, StimulusError):
        return (
            "An image could not be verified, so it is not shown. Your answers so far are saved. "
            "Please tell the coordinator, who can find the cause with “reader verify”."
        )
    if isinstance(error, StoreError):
        return f"{error} Reading will resume at the same trial."
    return str(error)
