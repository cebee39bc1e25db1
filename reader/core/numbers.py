"""Numbers as people in any country type them."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\2[0-9]{3})*)(?!\2)([.,][0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LOOK_ALIKES = str.maketrans("−–’\xa0\u202f\u2009", "--'   ")
# Input methods for Chinese, Japanese and Korean type digits and signs in their full-width forms.
_LOOK_ALIKES |= {ord(sign) + 0xFEE0: ord(sign) for sign in "0123456789+-.,"}


class AmbiguousNumberError(ValueError):
    """The text, such as 1,234, is one number in some countries and another in others."""


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of these texts use, beyond doubt, before decimals."""
    marks: set[str] = set()
    for text in texts:
        text = text.translate(_LOOK_ALIKES)
        if _PLAIN.fullmatch(text) and not _AMBIGUOUS.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
        elif (grouped := _GROUPED.fullmatch(text)) and grouped[3]:
            marks.add(grouped[3][0])
    return marks


def parse_number(text: str, *, decimal_mark: str | None = None) -> float:
    """A finite number, with a decimal point or comma, perhaps with its thousands grouped.

    A lone mark before three digits could be either. It is read only if it is ``decimal_mark``:
    to guess a thousands mark could be wrong by a factor of 1,000.
    """
    text = text.translate(_LOOK_ALIKES)
    if (doubt := _AMBIGUOUS.fullmatch(text)) and doubt[1] != decimal_mark:
        raise AmbiguousNumberError(text)
    if not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped:
            raise ValueError(text)
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise ValueError(text)
    return number
