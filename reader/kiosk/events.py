"""Keyboard and mouse, translated so that no other module meets a layout or a number pad."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Literal

import pygame

from reader.kiosk import keyboard
from reader.kiosk.window import Screen
from reader.viewer.geometry import Point

Button = Literal["left", "middle", "right"]


@dataclass(frozen=True)
class Keystroke:
    """A key going down. Only arrows, Page Up, Page Down and backspace repeat when held.

    ``name`` is a digit, a small Latin letter, one of ``+ - . ?``, or enter, space, escape, tab,
    backspace, delete, left, right, up, down, pageup, pagedown, home or end. A comma is a point.
    """

    name: str
    shift: bool = False
    control: bool = False
    printed_digit: int | None = field(default=None, compare=False)
    """The digit on the key, even if it typed a sign: for fields that take nothing but digits."""
    repeated: bool = field(default=False, compare=False)
    text_ahead: str = field(default="", compare=False)
    """What it typed, if it came while no text was taken, so that no ``Typed`` follows."""

    @property
    def digit(self) -> int | None:
        """The digit that was typed, if one was."""
        return int(self.name) if self.name.isdecimal() else None


@dataclass(frozen=True)
class Typed:
    """Text for a field, with accents composed. It follows the ``Keystroke`` that made it."""

    text: str


@dataclass(frozen=True)
class Composing:
    """What an input method has so far of a syllable or word; empty once that is ``Typed``."""

    text: str


@dataclass(frozen=True)
class Press:
    """A mouse button going down. ``double`` marks the later presses of a double click."""

    position: Point
    button: Button = "left"
    double: bool = False
    shift: bool = False


@dataclass(frozen=True)
class Release:
    """A mouse button coming up."""

    position: Point
    button: Button = "left"


@dataclass(frozen=True)
class Move:
    """The pointer's new position."""

    position: Point
    trail: tuple[Point, ...] = ()
    """Where it has been since the last move that a scene was given, oldest first."""


@dataclass(frozen=True)
class Wheel:
    """Notches turned, away from the reader being positive. A turn is never also a press.

    The small steps of a trackpad or a smooth wheel add up to notches.
    """

    steps: int
    control: bool = False
    position: Point | None = field(default=None, compare=False)


class Desktop(Enum):
    """What the desktop does to the window."""

    CLOSE = auto()
    FOCUS_LOST = auto()
    FOCUS_GAINED = auto()
    EXPOSED = auto()
    RESIZED = auto()
    """It has another size or monitor. Call ``Screen.refit``."""


Event = Keystroke | Typed | Composing | Press | Release | Move | Wheel | Desktop

ARROWS = keyboard.ARROWS

_DOUBLE_SECONDS, _DOUBLE_PIXELS = 0.5, 8
_REPEAT_AFTER, _REPEAT_EVERY = 0.4, 0.07
_REPEATING = (*ARROWS, "backspace", "pageup", "pagedown")
_BUTTONS: dict[int, Button] = {1: "left", 2: "middle", 3: "right"}
_DESKTOP = {
    pygame.QUIT: Desktop.CLOSE,
    pygame.WINDOWCLOSE: Desktop.CLOSE,
    pygame.WINDOWFOCUSLOST: Desktop.FOCUS_LOST,
    pygame.WINDOWMINIMIZED: Desktop.FOCUS_LOST,
    pygame.WINDOWFOCUSGAINED: Desktop.FOCUS_GAINED,
    pygame.WINDOWEXPOSED: Desktop.EXPOSED,
    pygame.WINDOWSIZECHANGED: Desktop.EXPOSED,
    pygame.WINDOWDISPLAYCHANGED: Desktop.EXPOSED,
}
_MODIFIERS = pygame.KMOD_SHIFT | pygame.KMOD_RALT | pygame.KMOD_MODE


def scale_steps(event: Event) -> int:
    """How far the wheel or a plain arrow key moves along a scale; 0 for any other event."""
    match event:
        case Wheel(steps, control=False):
            return steps
        case Keystroke(name, shift=False, control=False) if name in ARROWS:
            return ARROWS[name][0] - ARROWS[name][1]
    return 0


def _composed_text_first(events: list[Event]) -> list[Event]:
    """Fcitx hands over a finished syllable after the space or Enter that finished it."""
    match events:
        case [Keystroke(), Typed() as syllable, Composing(""), *rest] if (
            not syllable.text.isascii()
        ):
            return [*events[1:3], events[0], *rest]
        case [Keystroke(), Typed(), Typed(), Composing(""), *rest]:
            return [*events[2:4], *events[:2], *rest]
    return events


class Input:
    """SDL's event queue, as ``Event``s."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._held: tuple[int, Keystroke] | None = None
        self._repeat_at = self._wheel = 0.0
        self._shift = False
        self._pointer: Point | None = None
        self._last_press: tuple[float, Press] | None = None
        self._takes_text: bool | None = None
        self._x11_sign: str | None = None
        self._text_ahead = ""

    def accept_text(self, wanted: bool) -> None:
        """Switch on or off input methods, and ``Typed`` and ``Composing``. Keys come either way."""
        if wanted != self._takes_text:
            self._takes_text = wanted
            keyboard.allow_input_methods(wanted)

    def place_candidates(self, field: pygame.Rect) -> None:
        """Have an input method show its list of candidates beside a field."""
        pygame.key.set_text_input_rect([round(side / self._screen.pixel_ratio) for side in field])

    def poll(self, now: float) -> list[Event]:
        """What has happened since the last call."""
        self._screen.keep_in_front(now)
        events = [event for raw in pygame.event.get() if (event := self._translate(raw, now))]
        events = _composed_text_first(events)
        if self._screen.spread and pygame.key.get_focused():  # It went to the other monitor.
            events = [event for event in events if event is not Desktop.FOCUS_LOST]
        if Desktop.FOCUS_GAINED in events and self._takes_text is False:
            keyboard.allow_input_methods(False)  # SDL brings them back with the focus.
        if self._held and now >= self._repeat_at:
            self._repeat_at = now + _REPEAT_EVERY
            events.append(replace(self._held[1], repeated=True))
        return events

    def stop_repeating(self) -> None:
        """Make a key that is still down count no more."""
        self._held = None

    def _translate(self, raw: pygame.Event, now: float) -> Event | None:
        if raw.type in (pygame.KEYDOWN, pygame.KEYUP):
            # SDL's own answer is the state after all the keys that are still queued.
            self._shift = bool(getattr(raw, "mod", 0) & pygame.KMOD_SHIFT)
        match raw.type:
            case pygame.KEYDOWN:
                return self._key(raw, now)
            case pygame.KEYUP if self._held and self._held[0] == raw.scancode:
                self._held = None
            case pygame.SYSWMEVENT if (sign := keyboard.x11_sign(raw)) is not None:
                self._x11_sign = sign
            case pygame.TEXTINPUT if raw.text == self._text_ahead:
                # On Windows it can come a poll after its key, when text has begun to be taken.
                self._text_ahead = ""
            case pygame.TEXTINPUT | pygame.TEXTEDITING if self._takes_text is not False:
                return Typed(raw.text) if raw.type == pygame.TEXTINPUT else Composing(raw.text)
            case pygame.MOUSEMOTION:
                return Move(self._position(raw))
            case pygame.MOUSEBUTTONDOWN if raw.button in _BUTTONS:
                position = self._position(raw)
                return self._press(Press(position, _BUTTONS[raw.button], shift=self._shift), now)
            case pygame.MOUSEBUTTONUP if raw.button in _BUTTONS:
                return Release(self._position(raw), _BUTTONS[raw.button])
            case pygame.MOUSEWHEEL if notches := self._notches(raw):
                control = bool(pygame.key.get_mods() & pygame.KMOD_CTRL)
                # SDL's own answer is the place after all the moves that are still queued.
                pointer = self._pointer or self._position(raw, pygame.mouse.get_pos())
                return Wheel(notches, control, pointer)
            case kind if kind in _DESKTOP:
                return self._desktop(raw)
        return None

    def _notches(self, raw: pygame.Event) -> int:
        turn = getattr(raw, "precise_y", raw.y) * (-1 if raw.flipped else 1)
        # What is left of a turn one way must not delay a turn back.
        self._wheel = turn if turn * self._wheel < 0 else turn + self._wheel
        notches = math.trunc(round(self._wheel, 4))
        self._wheel -= notches
        return int(notches)

    def _desktop(self, raw: pygame.Event) -> Desktop:
        window = getattr(raw, "window", None)
        if self._screen.offset_of(window) is None:
            return Desktop.EXPOSED
        if not self._screen.is_first(window):
            return _DESKTOP[raw.type]
        if raw.type == pygame.WINDOWDISPLAYCHANGED:
            self._screen.moved_to(raw.display_index + 1)
        changed = raw.type in (pygame.WINDOWSIZECHANGED, pygame.WINDOWDISPLAYCHANGED)
        return Desktop.RESIZED if changed and self._screen.outdated else _DESKTOP[raw.type]

    def _key(self, raw: pygame.Event, now: float) -> Keystroke | None:
        control = bool(raw.mod & (pygame.KMOD_CTRL | pygame.KMOD_GUI))
        shift = bool(raw.mod & pygame.KMOD_SHIFT)
        text, self._x11_sign, self._text_ahead = self._x11_sign, None, ""
        if text is None and control:
            # Under Ctrl nothing is typed, and pygame's guess is the digit even where - lies.
            text = keyboard.windows_sign(raw.scancode, shift=shift)
        text = raw.unicode if text is None else text
        name = keyboard.key_name(raw.key, raw.scancode, text, modified=bool(raw.mod & _MODIFIERS))
        if name is None or raw.mod & pygame.KMOD_LALT:
            return None
        key = Keystroke(name, shift, control, keyboard.digit_on_key(raw.scancode))
        if self._takes_text is False and not control and text.isprintable():
            key, self._text_ahead = replace(key, text_ahead=text), text
        self._held = (raw.scancode, key) if name in _REPEATING else None
        self._repeat_at = now + _REPEAT_AFTER
        return key

    def _press(self, press: Press, now: float) -> Press:
        last, self._last_press = self._last_press, (now, press)
        if last is None or last[1].button != press.button or now - last[0] > _DOUBLE_SECONDS:
            return press
        return replace(press, double=math.dist(last[1].position, press.position) <= _DOUBLE_PIXELS)

    def _position(self, raw: pygame.Event, in_window: Point | None = None) -> Point:
        (x, y), ratio = in_window or raw.pos, self._screen.pixel_ratio
        left = self._screen.offset_of(getattr(raw, "window", None)) or 0
        self._pointer = left + round(x * ratio), round(y * ratio)
        return self._pointer
