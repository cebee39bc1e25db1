"""Names in any script in a figure: the fonts that draw them, or a stand-in where none does."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from reader.core.typesetting.fonts import INSTALL_ADVICE, FontChain, FontError

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.text import Text


class Lettering:
    """The fonts for the text of a drawn figure. matplotlib shapes and orders the letters.

    ``font`` is tried first. A report may be written on another computer than the reading room's,
    so a font that is not installed here is passed over.
    """

    def __init__(self, canvas: Figure, font: str | None) -> None:
        ticks = [label for axis in _axes(canvas) for label in _tick_labels(axis)]
        self._text = " ".join([*(text.get_text() for text in _texts(canvas)), *ticks])
        try:
            self._chain = FontChain(font, self._text)
        except FontError:
            self._chain = FontChain(None, self._text)
        self._stand_ins: dict[str, str] = {}

    def families(self) -> list[str]:
        """The font families to try in turn, each made known to matplotlib."""
        from matplotlib.font_manager import fontManager

        faces = self._chain.faces_for(self._text)
        known = {font.name for font in fontManager.ttflist}
        for path in dict.fromkeys(face.path for face in faces if face.family not in known):
            fontManager.addfont(path)
        return [face.family for face in faces]

    def replace_undrawable(self, canvas: Figure) -> str:
        """Put [1], [2] and so on for words that no font draws. Returns the key to them, or ""."""
        if not self._chain.missing(self._text):
            return ""
        for axis in _axes(canvas):
            labels = _tick_labels(axis)
            if (drawable := list(map(self._drawable, labels))) != labels:
                axis.set_ticks(axis.get_majorticklocs(), drawable)
        for text in _texts(canvas):
            text.set_text(self._drawable(text.get_text()))
        key = "; ".join(f"{mark} is {words}" for words, mark in self._stand_ins.items())
        return f"No font on this computer can draw some names: {key}. {INSTALL_ADVICE}"

    def _drawable(self, text: str) -> str:
        def stand_in(word: re.Match[str]) -> str:
            if not self._chain.missing(word[0]):
                return word[0]
            return self._stand_ins.setdefault(word[0], f"[{len(self._stand_ins) + 1}]")

        return re.sub(r"[^\s,:()]+", stand_in, text)


def _texts(canvas: Figure) -> list[Text]:
    from matplotlib.text import Text

    return canvas.findobj(Text)


def _axes(canvas: Figure) -> Iterator[Axis]:
    return (axis for axes in canvas.axes for axis in (axes.xaxis, axes.yaxis))


def _tick_labels(axis: Axis) -> list[str]:
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
