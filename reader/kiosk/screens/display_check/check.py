"""Checking a monitor, step by step in a window or from figures measured beforehand."""

import statistics
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.errors import CancelledError, ReaderError
from reader.images.calibration import TEST_LEVELS, LuminanceResponse
from reader.kiosk import theme
from reader.kiosk.loop import Console, open_console
from reader.kiosk.monitors import list_monitors
from reader.kiosk.painter import Painter
from reader.kiosk.pictures import Correction
from reader.kiosk.screens.cards import CONTINUE, Card, CardButton
from reader.kiosk.screens.display_check import patterns
from reader.kiosk.screens.display_check.scenes import (
    NO,
    QUIT,
    SKIP,
    YES,
    FindingsCard,
    Judgement,
    Measurement,
)
from reader.kiosk.window import Screen
from reader.study.reading.workstation import DisplayProfile, load_profile, save_profile

_FLIPS = 120
_PITCHES_MM = (0.03, 1.5)


def check_display(
    *,
    monitor: int | None = None,
    ambient: float = 0.0,
    tolerance_percent: float = 10.0,
    clock: Clock = SYSTEM_CLOCK,
) -> DisplayProfile:
    """Lead the user through the check, and save it. A skipped step keeps its last result.

    Parameters
    ----------
    monitor
        Counted from 1. Default: the first.
    ambient
        Reflected ambient luminance, in cd/m².
    tolerance_percent
        How far contrast may deviate from the DICOM display function.
    clock
        The source of time.

    Returns
    -------
    DisplayProfile
        The monitor's profile, as saved.

    Raises
    ------
    ReaderError
        There is no such monitor, or the profile cannot be saved.
    """
    with open_console(monitor) as console:
        _identify(console)
        profile = replace(_timed(console.screen), tolerance_percent=tolerance_percent)
        profile = _with_luminance(console, _with_pitch(console, profile), ambient)
        seen = {pattern.name: _judge(console, pattern, profile) for pattern in patterns.PATTERNS}
        profile = replace(profile, patterns=seen, checked=clock.now().isoformat())
        save_profile(profile)
        faults = " ".join(profile.faults())
        heading = "The check has failed" if faults else "The check has passed"
        close = CardButton("Close", ("enter", "escape"))
        console.run(FindingsCard(heading, faults, list(profile.rows()), [close]))
    return profile


def update_display(
    *,
    monitor: int | None = None,
    response: LuminanceResponse | None = None,
    pixel_pitch_mm: float | None = None,
    correct: bool | None = None,
    tolerance_percent: float = 10.0,
    clock: Clock = SYSTEM_CLOCK,
) -> DisplayProfile:
    """Store measurements in a monitor's profile without prompts. A window opens to time frames.

    Parameters
    ----------
    monitor
        Counted from 1. Default: the first.
    response
        Photometer readings.
    pixel_pitch_mm
        The distance between two screen pixels.
    correct
        Whether grey levels are corrected to the DICOM display function.
    tolerance_percent
        How far contrast may deviate from the DICOM display function.
    clock
        The source of time.

    Returns
    -------
    DisplayProfile
        The monitor's profile, as saved.

    Raises
    ------
    ReaderError
        There is no such monitor, a correction has no readings, or the profile cannot be saved.
    """
    with open_console(monitor) as console:
        profile = replace(_timed(console.screen), tolerance_percent=tolerance_percent)
    if pixel_pitch_mm is not None:
        profile = replace(profile, pixel_pitch_mm=_checked_pitch(pixel_pitch_mm))
    if response is not None:
        now = clock.now().isoformat()
        profile = replace(profile, response=response, remeasured=None, checked=now)
    if correct and profile.response is None:
        raise ReaderError("A correction needs photometer readings. Give them with --photometer.")
    if correct is not None:
        profile = replace(profile, corrected=correct)
    save_profile(profile)
    return profile


def _ask(console: Console, card: Card) -> CardButton:
    choice = console.run(card)
    if choice is QUIT:
        raise CancelledError("The check was left unfinished, so the profile is as it was.")
    return choice


def _identify(console: Console) -> None:
    """Every other monitor shows its number while this one says which it is."""
    ours = console.screen.monitor
    text = (
        f"{ours}. Any other monitor shows its number; choose one with --monitor. Let the screen "
        "warm up, and set the room's light as it will be for reading."
    )
    with ExitStack() as windows:
        for other in (m for m in list_monitors() if m.number != ours.number):
            screen = windows.enter_context(closing(Screen(other)))
            area, painter = screen.surface.get_rect(), Painter(screen)
            painter.clear()
            painter.text(str(other.number), area, size=300, colour=theme.BRIGHT, align="centre")
            screen.present()
        console.screen.take_focus()
        card = Card(f"Monitor {ours.number}", text, (CONTINUE, QUIT), on_close=QUIT)
        card.above = "Display check"
        _ask(console, card)


def _timed(screen: Screen) -> DisplayProfile:
    """The monitor's profile so far, with the flips timed afresh."""
    profile = load_profile(screen.monitor.key) or DisplayProfile(screen.monitor.key)
    vsync, intervals = screen.vsync, screen.measure_flips(_FLIPS)
    return replace(
        profile,
        flip_hz=round(1 / statistics.fmean(intervals), 2),
        jitter_ms=round(1000 * statistics.stdev(intervals), 3),
        vsync=vsync,
        scaling=screen.scaling,
    )


def _checked_pitch(millimetres: float) -> float:
    if not _PITCHES_MM[0] <= millimetres <= _PITCHES_MM[1]:
        raise ReaderError(
            f"That would make a pixel {millimetres:.3g} mm wide; monitors have {_PITCHES_MM[0]} "
            f"to {_PITCHES_MM[1]} mm. Check the unit."
        )
    return round(millimetres, 5)


def _with_pitch(console: Console, profile: DisplayProfile) -> DisplayProfile:
    length = min(1000, console.screen.size[0] * 9 // 10)
    pitches: list[float] = []
    step = Measurement(
        "Pixel pitch",
        f"Hold a ruler to the bar, which is {length} pixels. How long is it, in millimetres?",
        partial(patterns.ruler, length=length),
        lambda millimetres: pitches.append(_checked_pitch(millimetres / length)),
    )
    return profile if _ask(console, step) is SKIP else replace(profile, pixel_pitch_mm=pitches[0])


def _measure(console: Console, correction: Correction, ambient: float) -> LuminanceResponse | None:
    """The 18 readings; None if they are skipped."""
    readings: list[float] = []
    notice = ""
    while len(readings) < len(TEST_LEVELS):
        number = len(readings)
        step = Measurement(
            f"{'Corrected' if correction else 'Luminance'} {number + 1} of {len(TEST_LEVELS)}",
            f"Hold a photometer to the square (level {TEST_LEVELS[number]}). What does it read, "
            "in cd/m²?",
            partial(patterns.patch, level=(correction or range(256))[TEST_LEVELS[number]]),
            readings.append,
        )
        step.notice, notice = notice, ""
        if _ask(console, step) is SKIP:
            return None
        if readings[-2:] != sorted(readings[-2:]):
            notice = f"{readings[-1]:g} is less than the {readings[-2]:g} before it. Do both again."
            del readings[-2:]
    return LuminanceResponse(TEST_LEVELS, tuple(readings), ambient)


def _with_luminance(console: Console, profile: DisplayProfile, ambient: float) -> DisplayProfile:
    if (response := _measure(console, None, ambient)) is None:
        return profile
    plain = replace(profile, response=response, corrected=False, remeasured=None)
    if (plain.worst_deviation or 0) <= plain.tolerance_percent:
        return plain
    corrected = replace(plain, corrected=True)
    text = (
        "This monitor does not follow the DICOM display function. A look-up table can bring it "
        "closer, at the cost of some grey levels; you then measure again. Calibrating the monitor "
        "itself is better."
    )
    rows = list(corrected.rows())[-3:]
    offer = FindingsCard("Correct it?", text, rows, (YES, NO, QUIT))
    if _ask(console, offer) is NO:
        return plain
    return replace(corrected, remeasured=_measure(console, corrected.correction, ambient))


def _judge(console: Console, pattern: patterns.Pattern, profile: DisplayProfile) -> bool:
    heading = f"{pattern.name.capitalize()} pattern"
    step = Judgement(heading, pattern.question, pattern.draw, profile.correction)
    return _ask(console, step) is YES
