"""Opening the window under a study's rules: display, language, lock-down and the way out."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from reader.core.clock import Clock
from reader.kiosk.loop import Console, TerminatedError, open_console
from reader.kiosk.monitors import choose_monitor, video
from reader.kiosk.painter import Painter
from reader.kiosk.screens.cards import Blank, Card, CardButton
from reader.kiosk.screens.prompts import admit
from reader.kiosk.window import Screen
from reader.protocol.model import ReadingPlan
from reader.protocol.phrases import Phrasebook
from reader.protocol.reference_wording import reworded_phrases
from reader.protocol.screen_text import require_drawable, screen_texts
from reader.study.reading.access import Access, AccessError
from reader.study.reading.workstation import DisplayProfile, load_profile, require_display
from reader.study.store.folder import Study
from reader.tasks.trial import ORIGINAL

_LAST_SCREEN_SECONDS = 10.0
_TO_LEAVE = "The workstation is locked. Only a supervisor can leave."


def open_access(study: Study, clock: Clock) -> Access:
    """The study's PINs. A study that would lock the workstation for good is refused."""
    access = Access(study, clock=clock)
    if study.protocol.room.lockdown and not access.has_pin(None):
        raise AccessError(
            "This study locks the workstation, but has no supervisor's PIN to unlock it. "
            f'Set one with `reader pin "{study.path}" --supervisor`.'
        )
    return access


@contextmanager
def open_room(study: Study, monitor: int | None, clock: Clock) -> Iterator[Console]:
    """The study's window. Text that cannot be drawn and a wrong monitor are refused first."""
    require_drawable(study.protocol)
    with video():
        _require_monitor(study, monitor, clock)
        with open_console(monitor, lockdown=study.protocol.room.lockdown) as console:
            use_language(console.painter, study.protocol)
            yield console


def use_language(painter: Painter, protocol: ReadingPlan) -> None:
    """Draw with a protocol's fonts and phrases from now on."""
    painter.fonts = require_drawable(protocol)
    own = [text for key, text in screen_texts(protocol) if not key.startswith("room.")]
    labelled = any(each.label != ORIGINAL for each in protocol.images.values())
    standard = reworded_phrases() if labelled else {}
    painter.phrases = Phrasebook(standard | protocol.room.phrases, own)


def approved_profile(screen: Screen, study: Study, clock: Clock) -> DisplayProfile | None:
    """The screen's profile, if it has one. A screen below the study's demands is refused."""
    profile = load_profile(screen.monitor.key)
    require_display(study.protocol.display, screen.size, profile, clock.now())
    return profile


def may_leave(console: Console, access: Access) -> bool:
    """Whether the window may close. Under lock-down this asks for the supervisor's PIN."""
    return not console.lockdown or admit(console, access, None, purpose=_TO_LEAVE)


def tell(console: Console, heading: str, text: str, *, wait: bool = False) -> None:
    """Show a message. Unless it must ``wait`` to be read, it goes away by itself."""
    # Keys meant for the last trial must not dismiss it.
    console.run(Blank(0.4, console.painter.layout.panel, lambda: None))
    close = CardButton("Close", ("enter", "escape"))
    timeout = None if wait else (_LAST_SCREEN_SECONDS, close)
    console.run(Card(heading, text, [close], on_close=close, timeout=timeout))


def last_screen(console: Console, access: Access, heading: str, text: str) -> None:
    """Show the window's last message. Under lock-down it stays until a supervisor closes it."""
    # All is saved by now, so a request to stop changes nothing about how the session ended.
    with suppress(TerminatedError):
        tell(console, heading, text, wait=console.lockdown)
        while not may_leave(console, access):
            tell(console, heading, text, wait=True)


def _require_monitor(study: Study, number: int | None, clock: Clock) -> None:
    """Refuse a monitor that the protocol does not allow, as far as is known with no window."""
    monitor = choose_monitor(number)
    # A high-density desktop reports less than a window will get.
    size = monitor.size if monitor.in_pixels else monitor.largest_mode or monitor.size
    require_display(study.protocol.display, size, load_profile(monitor.key), clock.now())
