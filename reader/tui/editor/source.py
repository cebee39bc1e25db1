"""The protocol's text, beside the form."""

import re
from collections.abc import Collection

from rich.text import Text
from textual.widgets import TextArea

from reader.tui.text import AMBER, BLUE, GREEN, GREY, printable

_PIECE = re.compile(
    r"""(?P<header>^\s*\[\[?[A-Za-z][^#]*\])|(?P<text>"(?:\\.|[^"\\])*"|'[^']*')"""
    r"|(?P<comment>#.*)|(?P<value>(?<![\w-])(?:-?\d[\d._e]*|true|false)\b)"
)
_STYLES = {"header": f"bold {BLUE}", "text": GREEN, "comment": GREY, "value": AMBER}


class SourceEditor(TextArea):
    """Editable TOML, with the lines that have problems marked."""

    def __init__(self) -> None:
        super().__init__(show_line_numbers=True, soft_wrap=False, highlight_cursor_line=False)
        self.match_cursor_bracket = False
        self.border_title, self.border_subtitle = "TOML", "F2 edits"
        self.known = ""
        """The text as it was when the document last agreed with it."""
        self._faulty: Collection[int | None] = ()

    def show(self, text: str, faulty: Collection[int | None]) -> None:
        """Take the document's text, changing only what differs so that the view stays put."""
        old = self.text
        if text != old:
            same = _alike(old, text)
            tail = _alike(old[same:][::-1], text[same:][::-1])
            start, end = (_place(old, offset) for offset in (same, len(old) - tail))
            self.replace(text[same : len(text) - tail], start, end)
            if self.text != text:
                self.load_text(text)
        self.known = self.text
        if faulty != self._faulty:
            self._faulty = faulty
            self.notify_style_update()
            self.refresh()

    def go_to(self, line: int | None) -> None:
        """Bring a line, from 1, into view."""
        if line is not None:
            self.move_cursor((min(line, self.document.line_count) - 1, 0), center=True)

    def get_line(self, line_index: int) -> Text:
        line = self.document.get_line(line_index)
        text = Text("\t".join(map(printable, line.split("\t"))), end="", no_wrap=True)
        for piece in _PIECE.finditer(line[:1000]):
            text.stylize(_STYLES[piece.lastgroup or "text"], *piece.span())
        if line_index + 1 in self._faulty:
            text.stylize("underline on #5a2530")
        return text


def _alike(one: str, other: str) -> int:
    """How many characters two texts start with in common."""
    pairs = enumerate(zip(one, other, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(one), len(other)))


def _place(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset), offset - text.rfind("\n", 0, offset) - 1
