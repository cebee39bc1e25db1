"""A form's questions one under another, beside the images."""

from functools import partial
from typing import NamedTuple

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.painter import ClickTarget, Painter
from reader.kiosk.views.form_controls import Control, Controls
from reader.tasks.actions import ClearValue, Focus
from reader.tasks.questions.answers import is_given
from reader.tasks.questions.machine import AskedQuestion

_MARGIN, _PADDING, _INDENT, _MORE, _REMARK = 14, 7, 14, 26, 88
"""Layout units."""
_TALLEST_TITLE = 3


class _Row(NamedTuple):
    entry: AskedQuestion
    indent: int
    remark: str
    title_height: int
    control: Control
    height: int


class FormColumn:
    """If the questions do not all fit, it shows those round the one in hand."""

    def __init__(self) -> None:
        self._first, self._compact = 0, False

    def draw(self, area: Rect, controls: Controls) -> None:
        """Clear the area and draw the questions."""
        painter, state = controls.painter, controls.state
        painter.clear(area, theme.PANEL)
        room = area.inflate(0, -2 * painter.px(4))
        rows = [self._row(entry, room, controls, roomy=True) for entry in state.entries]
        # Once compact it stays so, or buttons would move as questions come and go.
        self._compact |= sum(row.height for row in rows) > room.height
        if self._compact:
            rows = [self._row(entry, room, controls, roomy=False) for entry in state.entries]
        if sum(row.height for row in rows) > room.height:
            room = area.inflate(0, -2 * painter.px(_MORE + 4))
        shown = self._window(rows, state.entries.index(state.focus), room.height)
        top = room.top
        for row in rows[shown]:
            self._draw_row(row, Rect(room.left, top, room.width, row.height), controls)
            top += row.height
        button = Rect(0, 0, area.width - 2 * painter.px(_MARGIN), painter.px(_MORE - 2))
        above, below = rows[: shown.start][::-1], rows[shown.stop :]
        for hidden, side, y in ((above, "above", area.top), (below, "below", room.bottom)):
            if hidden:
                button.midtop = area.centerx, y + painter.px(3)
                turn = partial(controls.answer, hidden[0].entry, Focus(hidden[0].entry.index))
                label = f"Questions {side}: {len(hidden)}"
                painter.button(button.copy(), label, turn, look="outline", size=theme.SMALL)

    def _window(self, rows: list[_Row], focus: int, height: int) -> slice:
        def fit(start: int, stop: int) -> bool:
            return sum(row.height for row in rows[start:stop]) <= height

        first = min(self._first, focus)
        while first < focus and not fit(first, focus + 1):
            first += 1
        while first and fit(first - 1, len(rows)):
            first -= 1
        stop = focus + 1
        while stop < len(rows) and fit(first, stop + 1):
            stop += 1
        self._first = first
        return slice(first, stop)

    def _row(self, entry: AskedQuestion, room: Rect, controls: Controls, *, roomy: bool) -> _Row:
        painter, question = controls.painter, entry.question
        indent = painter.px(_INDENT) * bool(question.about)
        width = room.width - 2 * painter.px(_MARGIN) - indent
        remark = _remark(entry, controls.state.selected)
        words = width - painter.px(_REMARK) * bool(remark)
        title = painter.height(question.text, words, theme.BODY)
        title = min(title, _TALLEST_TITLE * painter.height("x", words, theme.BODY))
        around = title + painter.px(2 * _PADDING + 3)
        most = room.height - around - 2 * painter.px(_MORE)
        control = controls.in_column(entry, width, most, roomy=roomy)
        return _Row(entry, indent, remark, title, control, around + control.height)

    def _draw_row(self, row: _Row, area: Rect, controls: Controls) -> None:
        painter, entry = controls.painter, row.entry
        in_hand = entry.index == controls.state.focus.index
        turn = partial(controls.answer, entry, Focus(entry.index))
        painter.targets.append(ClickTarget(area, entry.question.text, lambda _: turn()))
        inside = area.inflate(-2 * painter.px(_MARGIN), -2 * painter.px(_PADDING))
        if in_hand:
            bar = area.left + painter.px(4), inside.top, painter.px(3), inside.height
            painter.surface.fill(theme.ACCENT, bar)
        inside.update(inside.x + row.indent, inside.y, inside.width - row.indent, inside.height)
        title = Rect(inside.topleft, (inside.width, row.title_height))
        if row.remark:
            title.width -= painter.px(_REMARK)
            corner = Rect(title.right, title.top, painter.px(_REMARK), painter.px(20))
            _draw_remark(painter, corner, row, controls)
        painter.paragraph(
            entry.question.text, title, colour=theme.BRIGHT if in_hand else theme.TEXT
        )
        inside.update(
            inside.x, inside.bottom - row.control.height, inside.width, row.control.height
        )
        row.control.draw(inside)


def _remark(entry: AskedQuestion, mark: int | None) -> str:
    question = entry.question
    if question.optional:
        return "Optional"
    if question.type == "choices":
        return "Any that apply"
    return f"Mark {mark + 1}" if question.about and mark is not None else ""


def _draw_remark(painter: Painter, corner: Rect, row: _Row, controls: Controls) -> None:
    entry = row.entry
    if entry.question.optional and is_given(entry.value) and entry.question.type != "marks":
        button = Rect(0, 0, painter.px(56), corner.height)
        button.topright = corner.topright
        clear = partial(controls.answer, entry, ClearValue())
        painter.button(button, "Clear", clear, look="outline", size=theme.SMALL)
    else:
        painter.text(row.remark, corner, size=theme.SMALL, colour=theme.MUTED, align="right")
