"""A form with marks or lengths. The left button is always a tool, and never moves the image."""

from collections.abc import Iterator, Sequence

from reader.kiosk import theme
from reader.kiosk.events import Keystroke, Press
from reader.kiosk.painter import Hint, Painter
from reader.kiosk.render.lengths import Length
from reader.kiosk.tools.caliper import MeasureGesture, describe_length
from reader.kiosk.tools.gesture import Gesture
from reader.kiosk.views.form import FormView
from reader.tasks import actions
from reader.tasks.base import Task
from reader.tasks.marking import Mark
from reader.tasks.questions.machine import AskedQuestion
from reader.viewer.viewport import Viewport


class ToolFormView(FormView):
    """It is the caliper while a length is in hand, and otherwise the pencil."""

    keys_during_drag = plays_at_once = drag_scrolls = False
    pan_gesture = "Middle-drag"

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        tools: list[Hint] = [("Drag", "measure, or move an end")] * task.needs_spacing
        if task.gives_marks:
            tools = [("Click", "mark"), ("Delete", "erase a mark"), *tools]
            tools += [("M", "back to the pencil")] * task.needs_spacing
        keys = super().answer_keys(task)
        return [*keys[:-2], *tools, *keys[-2:], ("Ctrl+Z", "undo")]

    @property
    def marks_for_feedback(self) -> Sequence[Mark] | None:
        return self.state.marks if self.context.task.gives_marks else None

    def annotations(self) -> Sequence[Mark]:
        return self.state.marks

    def bar_ticks(self, viewport: Viewport) -> Iterator[tuple[int, theme.Colour]]:
        yield from super().bar_ticks(viewport)
        for line, _ in self.state.lengths:
            if line.view == viewport.view:
                yield line.frame, theme.WARNING

    def act(self, action: actions.Action) -> None:
        before = self.state
        super().act(action)
        state = self.state
        moved_on = (state.focus.index, state.selected) != (before.focus.index, before.selected)
        if self.machine.answer is not None or isinstance(action, actions.EraseMark):
            return
        if moved_on and (line := self._line):
            self.reveal(line)
        elif state.selected is not None and (
            state.selected != before.selected or isinstance(action, actions.SelectMark)
        ):
            self.reveal(state.marks[state.selected])

    def press_key(self, key: Keystroke) -> None:
        state = self.state
        question = state.focus.question
        erases = key.name == "delete" or (key.name == "backspace" and question.type == "marks")
        if key.name == "n" and question.type in ("marks", "length"):
            self.act(actions.Skip())
        elif key.name == "m" and (marks := self._entry("marks")):
            self.act(actions.Focus(marks.index))
        elif erases and state.selected is not None and (question.about or question.type == "marks"):
            self.act(actions.EraseMark(state.selected))
        else:
            super().press_key(key)

    def begin_gesture(self, press: Press) -> Gesture:
        if press.button != "left":
            return super().begin_gesture(press)
        if self.state.focus.question.type == "length" and self.grid.at(press.position):
            return self.caliper(press, self._line, self.act)
        if self.state.focus.question.type != "length" and self._entry("marks"):
            return self.pencil(press, self.state.marks, self.act)
        if self.state.focus.question.type != "length":
            self.notice = "To draw on the image, first turn to a question that asks for it."
            self.refresh()
        return Gesture(press.position, self.shake)

    def draw_overlays(self, painter: Painter) -> None:
        state = self.state
        self.draw_marks(state.marks, state.selected)
        lines = [(line, True) for line, in_hand in state.lengths if not in_hand]
        if line := self.gesture.line if isinstance(self.gesture, MeasureGesture) else self._line:
            lines.append((line, False))
        self.draw_lengths(
            [Length(each, describe_length(each, self.cases[0]), old) for each, old in lines]
        )

    @property
    def _line(self) -> actions.DrawLine | None:
        return next((line for line, in_hand in self.state.lengths if in_hand), None)

    def _entry(self, kind: str) -> AskedQuestion | None:
        return next((each for each in self.state.entries if each.question.type == kind), None)
