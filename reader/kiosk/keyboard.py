"""What a key is called on any layout, and whether input methods may take it.

SDL tells the sign that a key types only while text input is on, and that is also when an input
method for Chinese, Japanese or Korean takes the letters. The two are parted here.
"""

import ctypes
import sys
import unicodedata
from contextlib import suppress
from functools import cache

import pygame

ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}

_PLAIN_NAMES = "space escape tab backspace delete pageup pagedown home end"
_NAMED = {
    pygame.K_RETURN: "enter",
    pygame.K_KP_ENTER: "enter",
    pygame.K_F1: "?",
} | {getattr(pygame, f"K_{name.upper()}"): name for name in (*_PLAIN_NAMES.split(), *ARROWS)}
_TOP_ROW = {pygame.KSCAN_1 + offset: digit for offset, digit in enumerate("1234567890")}
# By position, so that Num Lock does not matter.
_NUMBER_PAD = {pygame.KSCAN_KP_1 + offset: digit for offset, digit in enumerate("1234567890")} | {
    pygame.KSCAN_KP_PLUS: "+",
    pygame.KSCAN_KP_MINUS: "-",
    pygame.KSCAN_KP_PERIOD: ".",
}
_SIGNS = {"+": "+", "=": "+", "-": "-", ".": ".", ",": ".", "?": "?", "\u061f": "?"}

_X_KEY_PRESS = 2
_X_EVENT_BYTES = 24 * ctypes.sizeof(ctypes.c_long)
_X_UNICODE, _X_NUMBER_PAD = 0x1000000, 0xFF80
_WINDOWS_KEY_1, _VK_SHIFT, _PLACE_TO_KEY, _KEEP_DEAD_KEYS = 2, 0x10, 1, 4


def key_name(key: int, scancode: int, text: str, *, modified: bool = False) -> str | None:
    """What a key is called, from its meaning in the layout, its position and what it types.

    The sign that is typed comes first: + and - lie on digits' keys in Switzerland, Czechia and
    France. ``modified`` says that Shift or AltGr is down.
    """
    if name := _NUMBER_PAD.get(scancode) or _NAMED.get(key) or _SIGNS.get(text):
        return name
    if len(text) == 1 and text.isdecimal():
        return str(unicodedata.decimal(text))
    if scancode in _TOP_ROW:
        # French and Czech digits need Shift, which can be left out where the key has no use.
        return None if modified else _TOP_ROW[scancode]
    if pygame.K_a <= key <= pygame.K_z:
        return chr(key)
    if key > 127 and pygame.KSCAN_A <= scancode <= pygame.KSCAN_Z:
        # Cyrillic and Greek keyboards also carry the Latin letter of that position.
        return chr(ord("a") + scancode - pygame.KSCAN_A)
    return None


def digit_on_key(scancode: int) -> int | None:
    """The digit that is printed on a key, whatever it types."""
    name = _TOP_ROW.get(scancode) or _NUMBER_PAD.get(scancode, "")
    return int(name) if name.isdecimal() else None


def allow_input_methods(allowed: bool) -> None:
    """Let input methods compose text, or keep them from every key."""
    if allowed:
        pygame.key.start_text_input()
    elif pygame.display.get_driver() == "x11":
        # Only allowing all events brings the X server's own, for :func:`x11_sign`.
        pygame.event.set_allowed(None)
        pygame.key.stop_text_input()
    else:
        # This detaches the input method. The text events, allowed again, then carry plain signs.
        pygame.key.stop_text_input()
        pygame.event.set_allowed(None)


def x11_sign(raw: pygame.Event) -> str | None:
    """What the key press in an X server's event types; None for any other event."""
    content = getattr(raw, "event", b"")
    if int.from_bytes(content[:4], sys.byteorder) != _X_KEY_PRESS or (xlib := _xlib()) is None:
        return None
    symbol = ctypes.c_ulong()
    event = ctypes.create_string_buffer(content, max(len(content), _X_EVENT_BYTES))
    xlib.XLookupString(event, ctypes.create_string_buffer(8), 8, ctypes.byref(symbol), None)
    for offset, last in ((0, 0xFF), (_X_NUMBER_PAD, 0x3D), (_X_UNICODE, 0x10FFFF)):
        if 0x20 <= symbol.value - offset <= last:
            return chr(symbol.value - offset)
    return ""


def windows_sign(scancode: int, *, shift: bool) -> str | None:
    """On Windows, what a key of the digits' row would type; None elsewhere and for other keys."""
    sign = None
    if sys.platform == "win32" and scancode in _TOP_ROW:
        user32, place = ctypes.windll.user32, scancode - pygame.KSCAN_1 + _WINDOWS_KEY_1
        held, text = (ctypes.c_ubyte * 256)(), ctypes.create_unicode_buffer(8)
        held[_VK_SHIFT] = 0x80 * shift
        key = user32.MapVirtualKeyW(place, _PLACE_TO_KEY)
        count = user32.ToUnicode(key, place, held, text, len(text), _KEEP_DEAD_KEYS)
        sign = text.value if count == 1 else ""
    return sign


@cache
def _xlib() -> ctypes.CDLL | None:
    with suppress(OSError):
        return ctypes.CDLL("libX11.so.6")
    return None
