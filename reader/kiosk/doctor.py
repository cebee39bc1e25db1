"""What ``reader doctor`` tries in a window: the screen and the keyboard."""

from collections.abc import Iterator

from reader.core.clock import Clock
from reader.core.errors import ReaderError
from reader.kiosk.loop import Console, TerminatedError, open_console
from reader.kiosk.screens.keyboard_check import KeyboardCheck
from reader.kiosk.window import Screen
from reader.study.reading.checkup import CheckResult
from reader.study.reading.workstation import load_profile, require_display
from reader.study.store.folder import Study


def try_window(
    study: Study | None, monitor: int | None, *, keyboard: bool, clock: Clock
) -> list[CheckResult]:
    """Open the reading window and judge it. With ``keyboard``, ask for the keys that trials use."""
    untried = CheckResult("Keyboard", "note", "Not tried. At the workstation, give --keyboard.")
    try:
        with open_console(monitor) as console:
            findings = list(_judge_screen(console.screen, study, clock))
            return [*findings, _try_keyboard(console) if keyboard else untried]
    except TerminatedError:
        raise
    except ReaderError as error:
        return [CheckResult("Screen", "mend", str(error)), untried]


def _judge_screen(screen: Screen, study: Study | None, clock: Clock) -> Iterator[CheckResult]:
    yield CheckResult(
        "Screen", "ok", f"{screen.monitor}. A window opens, with {screen.renderer} drawing."
    )
    if screen.scaling:
        yield CheckResult("Screen", "mend", screen.scaling)
    if not screen.vsync:
        text = "No vsync, so automatic flicker may tear. Install the graphics card's driver."
        yield CheckResult("Screen", "note", text)
    try:
        profile = load_profile(screen.monitor.key)
        if study is not None:
            require_display(study.protocol.display, screen.size, profile, clock.now())
    except ReaderError as error:
        yield CheckResult("Screen", "mend", str(error))
        return
    if profile is None or profile.checked is None:
        yield CheckResult("Screen", "note", "Its grey scale is unchecked. Run `reader display`.")
    elif faults := " ".join(profile.faults()):
        yield CheckResult("Screen", "mend", f"{faults} Adjust it, and run `reader display` again.")


def _try_keyboard(console: Console) -> CheckResult:
    check = KeyboardCheck()
    console.run(check)
    if not check.lacking:
        return CheckResult("Keyboard", "ok", "Every key that was asked for arrived as it should.")
    if not check.pressed:
        text = "No key was pressed, or none arrived. If one was, click the window and try again."
        return CheckResult("Keyboard", "note", text)
    return CheckResult(
        "Keyboard",
        "mend",
        f"These did not arrive: {' '.join(check.lacking)}. Check the system's keyboard layout, and "
        "switch off any input method or program that takes keys.",
    )
