"""A line of text as runs to be drawn from left to right, each of one font, script and direction."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from reader.core.typesetting.bidi import (
    embedding_levels,
    has_right_to_left,
    reads_right_to_left,
    visual_order,
)
from reader.core.typesetting.font_files import Face
from reader.core.typesetting.fonts import FontChain, scripts_of

_JOINERS = "\u200c\u200d"
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True)
class TextRun:
    """Letters in reading order, for the font to shape."""

    text: str
    face: Face
    script: str
    right_to_left: bool


@dataclass(frozen=True)
class Line:
    """A paragraph, or a part of one that keeps the directions found for the whole."""

    text: str
    right_to_left: bool = False
    levels: tuple[int, ...] = ()
    """Empty where everything runs from left to right."""

    def part(self, start: int, end: int) -> "Line":
        """The characters from ``start`` up to ``end``."""
        return Line(self.text[start:end], self.right_to_left, self.levels[start:end])

    def runs(self, fonts: FontChain) -> list[TextRun]:
        """What to draw, from left to right."""
        text = self.text
        scripts = ["Latn"] * len(text) if text.isascii() else scripts_of(text)
        characters = zip(text, self.levels or [0] * len(text), scripts, strict=True)
        runs, levels = [], []
        for (level, script), group in groupby(characters, lambda each: each[1:]):
            shown = "".join(character for character, _, _ in group if _is_drawn(character))
            for piece, face in fonts.pieces(shown, script) if shown else ():
                runs.append(TextRun(_with_known_spaces(piece, face), face, script, bool(level % 2)))
                levels.append(level)
        return [runs[index] for index in visual_order(levels)]


@lru_cache(maxsize=1024)
def line_of(text: str) -> Line:
    """A text as one line, with a space for each control character."""
    text = unicodedata.normalize("NFC", _CONTROLS.sub(" ", text))
    if not has_right_to_left(text):
        return Line(text)
    right_to_left = reads_right_to_left(text)
    return Line(text, right_to_left, tuple(embedding_levels(text, right_to_left=right_to_left)))


def _is_drawn(character: str) -> bool:
    """Direction marks have done their work by now, but joiners still bear on shapes."""
    return character in _JOINERS or unicodedata.category(character) != "Cf"


def _with_known_spaces(text: str, face: Face) -> str:
    return re.sub(r"[^\S ]", lambda space: space[0] if face.has(space[0]) else " ", text)
