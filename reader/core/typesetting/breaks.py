"""Where a text may be cut: between letters as a reader sees them, and at the ends of lines."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise

# Alphabets up to Arabic and general punctuation: only a space parts their words.
_SPACED = re.compile(r"[\x00-\u08ff\u1e00-\u200a\u200c-\u2bff]*")
_UNCOMBINED = re.compile(r"[\x00-\u02ff]*")
_HANGUL = re.compile(r"[\u1100-\u11ff\u3130-\u318f\uac00-\ud7ff]")
_WORD = re.compile(r" *[^ ]+ *")


def letters(text: str) -> list[str]:
    """Letters with their accents and vowel signs: the grapheme clusters of Unicode Annex 29."""
    if _UNCOMBINED.fullmatch(text):
        return list(text)
    from uniseg.graphemecluster import grapheme_clusters

    return list(grapheme_clusters(text))


def without_last_letter(text: str) -> str:
    """What Backspace leaves."""
    return "".join(letters(text)[:-1])


def is_one_word(text: str) -> bool:
    """Whether a text has no place at which a line may break."""
    return len(_words(text)) <= 1


def wrap(text: str, fits: Callable[[int, int], bool]) -> list[tuple[int, int]]:
    """The start and end of each line of a paragraph. ``fits`` judges such a span.

    A word that is wider than a line is broken between letters.
    """
    lines, start, end = [], 0, 0
    for first, last in _words(text):
        if end > start and not fits(start, last):
            lines.append((start, end))
            start = first
        if start == first and not fits(start, last):
            *whole, (start, _) = _broken(text, first, last, fits)
            lines += whole
        end = last
    return [*lines, (start, end)]


def _broken(
    text: str, start: int, end: int, fits: Callable[[int, int], bool]
) -> Iterator[tuple[int, int]]:
    position = start
    for letter in letters(text[start:end]):
        if position > start and not fits(start, position + len(letter)):
            yield start, position
            start = position
        position += len(letter)
    yield start, end


@lru_cache(maxsize=256)
def _words(text: str) -> tuple[tuple[int, int], ...]:
    """The spans that are kept whole, without the spaces after them."""
    starts = [
        word.start() + offset for word in _WORD.finditer(text) for offset in _starts(word.group())
    ]
    spans = pairwise([*starts, len(text)])
    return tuple((start, start + len(text[start:end].rstrip(" "))) for start, end in spans)


def _starts(word: str) -> list[int]:
    """Chinese and Japanese break as Unicode Annex 14 allows. Korean keeps its words whole."""
    if _SPACED.fullmatch(word) or _HANGUL.search(word):
        return [0]
    from uniseg.linebreak import line_break_boundaries

    return [0, *(end for end in line_break_boundaries(word) if 0 < end < len(word))]
