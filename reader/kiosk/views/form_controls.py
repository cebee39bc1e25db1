"""The control by which each type of question is answered."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from pygame import Rect

from reader.kiosk import theme
from reader.kiosk.layout import split
from reader.kiosk.painter import Look, Painter
from reader.kiosk.scales import draw_scale
from reader.protocol.phrases import Verbatim
from reader.tasks import actions
from reader.tasks.questions.machine import AskedQuestion, FormState
from reader.tasks.questions.option_keys import option_digits

_TYPE_SIZE = 13
_CHIP, _GAP, _CAPTION = 28, 4, 21
"""Heights, in layout units."""
_LONGEST_CODE = 3
"""Options no longer than this, such as 4A, always share a line."""


class Control(NamedTuple):
    """``height`` is what it needs in the column, in pixels."""

    height: int
    draw: Callable[[Rect], None]


class _Chip(NamedTuple):
    label: str
    action: actions.Action
    look: Look = "plain"
    key: str = ""
    underlined: bool = False


@dataclass(frozen=True)
class Controls:
    """Makes the controls of one state of a form. All but the first three fields are the focus's."""

    painter: Painter
    state: FormState
    answer: Callable[[AskedQuestion, actions.Action], None]
    typed: str = ""
    composing: str = ""
    cursor: int | None = None
    """The option of a multiple choice that the space bar would tick."""

    def in_column(
        self, entry: AskedQuestion, width: int, most_height: int, *, roomy: bool
    ) -> Control:
        """Its buttons run on over lines. If the form is ``roomy``, each with words has a line."""
        question, px = entry.question, self.painter.px
        if question.type == "text":
            return Control(px(32), partial(self._draw_text, entry))
        named = not question.continuous and len(question.labels) == question.high - question.low + 1
        if question.type != "scale" or named:
            worded = named or any(len(option) > _LONGEST_CODE for option in question.options)
            return self._flowing(entry, width, most_height, listed=roomy and worded)
        heading = px(_CAPTION) * bool(question.continuous or question.labels)

        def draw(area: Rect) -> None:
            rise = px(_CAPTION) - heading  # The scale leaves room for a heading, used or not.
            self._draw_scale(entry, Rect(area.x, area.y - rise, area.width, area.height + rise))

        return Control(heading + px(_CHIP), draw)

    def draw_in_panel(self, entry: AskedQuestion, area: Rect) -> None:
        """A control in one line."""
        if entry.question.type == "scale":
            self._draw_scale(entry, area)
            return
        area = self.painter.caption("Any that apply" * (entry.question.type == "choices"), area)
        if entry.question.type == "text":
            self._draw_text(entry, area)
            return
        chips = self._chips(entry)
        area.width = min(area.width, len(chips) * self.painter.px(220))
        cells = split(area, [self._width(chip) for chip in chips], self.painter.px(_GAP))
        for chip, cell in zip(chips, cells, strict=True):
            self._draw_chip(entry, chip, cell)

    def _in_hand(self, entry: AskedQuestion) -> bool:
        return entry.index == self.state.focus.index

    def _draw_scale(self, entry: AskedQuestion, area: Rect) -> None:
        def pick(value: float) -> None:
            self.answer(entry, actions.SetValue(value))

        typed = self.typed * self._in_hand(entry)
        draw_scale(self.painter, area, entry.question.scale, entry.value, pick, typed=typed)

    def _draw_text(self, entry: AskedQuestion, area: Rect) -> None:
        painter, text = self.painter, entry.value or ""
        if self._in_hand(entry):
            painter.field(area, text, self.composing, size=theme.BODY)
            return
        painter.box(area, theme.PANEL, theme.LINE)
        inside = area.inflate(-painter.px(32), 0)
        lines = painter.wrap(Verbatim(text), inside.width - painter.px(16), theme.BODY)
        if lines:
            painter.text(Verbatim(lines[0].text + "…" * bool(lines[1:])), inside, align="start")

    def _chips(self, entry: AskedQuestion) -> list[_Chip]:
        question, value, in_hand = entry.question, entry.value, self._in_hand(entry)
        if question.type == "marks":
            return self._mark_chips(entry)
        if question.type == "length":
            length = f"{value['mm']:.1f} mm" if value and value["mm"] else "Drag to measure"
            look: Look = "chosen" if value and value["mm"] else "outline"
            skipped = _look(value is not None and not value["mm"])
            return [
                _Chip(length, actions.Focus(entry.index), look),
                _Chip("Not measurable", actions.Skip(), skipped, "N"),
            ]
        if question.type == "scale":
            return [
                _Chip(label, actions.SetValue(n), _look(n == value), str(n).replace("-", "−"))
                for n, label in enumerate(question.labels, question.low)
            ]
        chosen = (value or ()) if question.type == "choices" else (value,)
        digits = option_digits(question.options)
        return [
            _Chip(
                option,
                actions.Choose(index),
                _look(option in chosen),
                "" if digit is None or str(digit) in option else str(digit),
                in_hand and index == self.cursor,
            )
            for index, (option, digit) in enumerate(zip(question.options, digits, strict=True))
        ]

    def _mark_chips(self, entry: AskedQuestion) -> list[_Chip]:
        state = self.state
        if state.selected is None:
            return [
                _Chip("Click or circle each", actions.Focus(entry.index), "outline"),
                _Chip("None", actions.Skip(), _look(entry.value == []), "N"),
            ]
        numbers = [
            _Chip(
                f"{index + 1}{' ?' * (index in state.unfinished_marks)}",
                actions.SelectMark(index),
                _look(index == state.selected),
            )
            for index in range(len(state.marks))
        ]
        return [*numbers, _Chip("Erase", actions.EraseMark(state.selected), "outline")]

    def _width(self, chip: _Chip) -> int:
        painter = self.painter
        key = painter.keycaps_width(chip.key) + painter.px(6) if chip.key else 0
        return max(painter.width(chip.label, _TYPE_SIZE) + key + painter.px(18), painter.px(36))

    def _flowing(
        self, entry: AskedQuestion, width: int, most_height: int, *, listed: bool
    ) -> Control:
        gap = self.painter.px(_GAP)
        places: list[tuple[_Chip, int, int, int]] = []
        left = line = 0
        for chip in self._chips(entry):
            wide = width if listed else min(self._width(chip), width)
            if left + wide > width:
                left, line = 0, line + 1
            places.append((chip, left, line, wide))
            left += wide + gap
        pitch = min(self.painter.px(_CHIP) + gap, most_height // (line + 1))

        def draw(area: Rect) -> None:
            for chip, x, row, wide in places:
                cell = Rect(area.left + x, area.top + row * pitch, wide, pitch - gap)
                self._draw_chip(entry, chip, cell)

        return Control((line + 1) * pitch - gap, draw)

    def _draw_chip(self, entry: AskedQuestion, chip: _Chip, cell: Rect) -> None:
        painter, press = self.painter, partial(self.answer, entry, chip.action)
        if chip.key:  # Drawn apart, since a button would drop it to make room for long words.
            painter.button(cell, "", press, look=chip.look, once=True)
            painter.targets[-1] = replace(painter.targets[-1], name=chip.label)
            colour = theme.BRIGHT if chip.look == "chosen" else theme.TEXT
            left = painter.keycap(chip.key, cell.left + painter.px(7), cell.centery, colour).right
            words = Rect(left, cell.top, cell.right - left, cell.height).inflate(-painter.px(14), 0)
            painter.paragraph(chip.label, words, size=_TYPE_SIZE, colour=colour)
        else:
            painter.button(cell, chip.label, press, look=chip.look, size=_TYPE_SIZE, once=True)
        if chip.underlined:
            line = Rect(cell.left, cell.bottom - painter.px(2), cell.width, painter.px(2))
            painter.surface.fill(theme.BRIGHT, line.inflate(-painter.px(10), 0))


def _look(chosen: bool) -> Look:
    return "chosen" if chosen else "plain"
