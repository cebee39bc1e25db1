"""Running the consensus panel's meeting in the kiosk."""

from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.errors import WriteError
from reader.kiosk.film.consensus import consensus_view
from reader.kiosk.loop import Console
from reader.kiosk.painter import Hint
from reader.kiosk.room import approved_profile, last_screen, may_leave, open_access, open_room
from reader.kiosk.screens.cards import Card, CardButton
from reader.kiosk.screens.prompts import admit
from reader.kiosk.views.base import COMMON_KEYS, Exit
from reader.study.reading.access import AccessError
from reader.study.standards.consensus import Meeting, Tally, open_meeting
from reader.study.standards.decisions import OPEN
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyError

_INSTRUCTIONS = (
    "The readers differ on these originals. Their marks are blue, with how many of them marked "
    "each place. Mark every lesion that the panel accepts and settle the image, or drop it if the "
    "panel cannot agree. Places that everyone marked are marked already. Each decision is saved at "
    "once, and can be changed."
)
_GO_ON, _CLOSE = CardButton("Go to the images", ("enter",)), CardButton("Close", ("l",))


def run_consensus(
    study: str | Path | Study, *, monitor: int | None = None, clock: Clock = SYSTEM_CLOCK
) -> Tally:
    """Show the disputed originals until the panel closes the window. With none, no window opens.

    The study's lock-down and its demands on the display hold as they do for readers.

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
    Tally
        How many images are agreed, settled, dropped and still open.

    Raises
    ------
    ReaderError
        The study has no marking task, reading is unfinished, the monitor is refused, or a decision
        cannot be saved.
    """
    meeting = open_meeting(study, clock=clock)
    if meeting.disputes:
        access = open_access(meeting.study, clock)
        with open_room(meeting.study, monitor, clock) as console:
            approved_profile(console.screen, meeting.study, clock)
            while not admit(console, access, None, purpose="To open the consensus."):
                if may_leave(console, access):
                    raise AccessError("No PIN was given, so the consensus was not opened.")
            try:
                _meet(console, meeting)
                while not may_leave(console, access):
                    _meet(console, meeting)
            except (StudyError, WriteError) as error:
                last_screen(console, access, "The consensus has stopped", str(error))
                raise
    return meeting.tally


def _meet(console: Console, meeting: Meeting) -> None:
    index = _next_open(meeting, 0) or 0
    view = consensus_view(console, meeting, index)
    while console.run(_overview(meeting, [*view.hints(), *COMMON_KEYS])) is _GO_ON:
        while (why := console.run(view)) in (Exit.ANSWERED, Exit.NEXT, Exit.PREVIOUS):
            following = _next_open(meeting, index) if why is Exit.ANSWERED else None
            step = {Exit.NEXT: 1, Exit.PREVIOUS: -1}.get(why, 0)
            index = (index + step) % len(meeting.disputes) if following is None else following
            view.close()
            view = consensus_view(console, meeting, index)
            if why is Exit.ANSWERED and following is None:
                break
        if why is Exit.CLOSE:
            break
    view.close()


def _next_open(meeting: Meeting, start: int) -> int | None:
    disputes = meeting.disputes
    order = (*range(start, len(disputes)), *range(start))
    return next((n for n in order if meeting.decision(disputes[n].case).state == OPEN), None)


def _overview(meeting: Meeting, keys: list[Hint]) -> Card:
    tally = meeting.tally
    heading = "Consensus" if tally.open else "Every image is decided"
    text = f"{_INSTRUCTIONS}\n\nOriginals: {tally}."
    name = meeting.study.protocol.name
    return Card(heading, text, (_GO_ON, _CLOSE), above=name, keys=keys, on_close=_CLOSE)
