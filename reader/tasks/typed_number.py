"""A number typed key by key. It means the point of a scale that bears it, and no other."""

import math
import re

from reader.tasks.machine import Scale

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_LONGEST = 12
_CORRECTION_SECONDS, _NEW_NUMBER_SECONDS = 1.0, 4.0


class TypedNumber:
    """What has been typed so far. The caller gives the time, in seconds."""

    def __init__(self) -> None:
        self.text = ""
        self._typed_at = -math.inf

    @property
    def begun(self) -> bool:
        """Whether there is a digit, and not just a sign or a point."""
        return any(map(str.isdecimal, self.text))

    def add(self, key: str, scale: Scale, now: float) -> None:
        """Take a digit, a sign or a point. It either continues the number or starts another."""
        if key in "+-" or not self._continued_by(key, scale, now - self._typed_at):
            self.text = ""
        self.text, self._typed_at = (self.text + key)[:_LONGEST], now

    def erase(self, now: float) -> None:
        """Take back the last key."""
        self.text, self._typed_at = self.text[:-1], now

    def value(self, scale: Scale) -> float | None:
        """The number, if the scale has it."""
        return _on_scale(self.text, scale)

    def _continued_by(self, key: str, scale: Scale, pause: float) -> bool:
        if not self.text[-1:].isdecimal():
            return True
        if pause > _NEW_NUMBER_SECONDS:
            return False
        longer = self.text + key
        if key == "." or _on_scale(longer, scale) is not None or _starts_a_label(longer, scale):
            return True
        if pause > _CORRECTION_SECONDS:
            return False
        # On buttons, 4 then 2 is a change of mind. But 150 on a slider to 100 must not end as 0.
        digits = self.text.lstrip("+-")
        return scale.continuous or len(digits) > 1 or _starts_a_label(self.text, scale)


def _on_scale(text: str, scale: Scale) -> float | None:
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text) + 0.0  # No negative zero.
    exact = round(number, 4) == number if scale.continuous else number.is_integer()
    return number if exact and scale.low <= number <= scale.high else None


def _starts_a_label(text: str, scale: Scale) -> bool:
    """Whether more digits would make a whole number of the scale."""
    if not re.fullmatch(r"[+-]?[1-9]\d*", text):
        return False
    low, high = (-scale.high, -scale.low) if text[0] == "-" else (scale.low, scale.high)
    start = abs(int(text))
    return any(start * 10**n <= high and (start + 1) * 10**n > low for n in range(1, _LONGEST))
