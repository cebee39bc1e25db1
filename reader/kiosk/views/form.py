"""A form: beside the images if it has several questions, or else in the panel."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pygame import Rect

from reader.core.typesetting.breaks import without_last_letter
from reader.kiosk import theme
from reader.kiosk.events import ARROWS, Composing, Event, Keystroke, Typed, Wheel
from reader.kiosk.layout import split
from reader.kiosk.painter import Hint, Look, Painter
from reader.kiosk.scales import number_keys
from reader.kiosk.views.base import Exit, TrialContext
from reader.kiosk.views.form_column import FormColumn
from reader.kiosk.views.form_controls import Controls
from reader.kiosk.views.workstation import WorkstationView
from reader.study.reading.sitting import Conduct
from reader.tasks import actions
from reader.tasks.base import Task
from reader.tasks.machine import Answer
from reader.tasks.marking import Mark
from reader.tasks.overlay import Overlay
from reader.tasks.questions.machine import AskedQuestion, FormState
from reader.tasks.questions.option_keys import option_digits

_DOUBLE_PRESS_SECONDS = 0.5
"""A second confirmation so soon would dismiss the aid or the feedback unseen."""
_SAVE_AT_REST, _SAVE_ANYWAY = 0.25, 2.0
"""Seconds until typing, or the drag of a slider, goes to disk. All else goes at once."""
_KEYS_BESIDE_TEXT = ("enter", "escape", "tab", "pageup", "pagedown", *ARROWS)
_TYPE_IT = "type the answer"


class FormView(WorkstationView):
    """Keys answer the question in hand. A click answers any."""

    takes_numbers = True

    def __init__(self, context: TrialContext) -> None:
        self._save_draft = context.save_draft
        self._saving_can_wait, self._unsaved_at = False, math.inf
        self._reviewing, self._confirms_from = False, -math.inf
        self._column, self._composing = FormColumn(), ""
        self._cursor: int | None = None
        self.machine = context.machine
        self._aid_withheld = self.state.aid_withheld
        super().__init__(replace(context, save_draft=self._save))
        self.refresh()

    @classmethod
    def answer_keys(cls, task: Task) -> list[Hint]:
        several = task.presentation.form_width or task.presentation.monitors > 1
        return [
            *[(number_keys(task.presentation.scales), _TYPE_IT)] * task.presentation.takes_digits,
            *([("↑ ↓", "other question")] if several else []),
            ("Enter", "next question, or confirm" if several else "confirm"),
            ("← →", "move along the answers"),
            ("Backspace", "clear the answer"),
        ]

    def footer(self) -> list[Hint]:
        """Only the keys that work for the question in hand. In a text, letters are text."""
        keys = super().footer()
        if self.takes_text:
            return [*(hint for hint in keys if hint[0] in ("↑ ↓", "Enter")), ("Esc", "pause")]
        takes_digits = self.state.focus.question.takes_digits
        return [hint for hint in keys if takes_digits or hint[1] != _TYPE_IT]

    @property
    def state(self) -> FormState:
        """The form as it stands."""
        view = self.machine.view
        assert isinstance(view, FormState)
        return view

    @property
    def marks_for_feedback(self) -> Sequence[Mark] | None:
        """The reader's marks; None if the form asks for none."""
        return None

    def overlays(self) -> Sequence[Overlay | None]:
        if self._reviewing and self.context.feedback:
            return (self.context.feedback.outlines,)
        return () if self._aid_withheld else super().overlays()

    def act(self, action: actions.Action) -> None:
        now, before = self.context.console.now(), self.state.focus
        confirms = isinstance(action, actions.Confirm | actions.Advance)
        if confirms and now < self._confirms_from:
            return
        if self._reviewing:
            if confirms:
                self.leave(Exit.ANSWERED)
            return
        scale, typed = self.state.scale, self._typed
        if confirms and scale and typed.text and typed.value(scale) is None:
            self.notice = f"{typed.text.replace('-', '−')} is not on the scale."
            self.refresh()
            return
        slides = isinstance(action, actions.SetValue) and before.question.continuous
        self._saving_can_wait = slides or isinstance(action, actions.SetText)
        super().act(action)
        self._saving_can_wait = False
        # Only now, with the unaided answer on disk, may the aid be drawn.
        if self._aid_withheld and not self.state.aid_withheld:
            self._aid_withheld = False
            self._confirms_from = self.context.console.now() + _DOUBLE_PRESS_SECONDS
        if self.state.focus.index != before.index:
            self._cursor, self._composing = None, ""

    def leave(self, why: Exit) -> None:
        if why is Exit.ANSWERED and self.context.feedback and not self._reviewing:
            self._review(self.context.feedback.outlines)
            return
        if why is not Exit.ANSWERED:
            self._save_waiting()
        super().leave(why)

    def tick(self, now: float, idle: float) -> None:
        super().tick(now, idle)
        if idle >= _SAVE_AT_REST or now >= self._unsaved_at + _SAVE_ANYWAY:
            self._save_waiting()

    def refresh(self) -> None:
        super().refresh()
        self.takes_text = self.state.focus.question.type == "text" and not self._reviewing

    def handle(self, event: Event) -> None:
        if not self.takes_text:
            super().handle(event)
            return
        text = self.state.focus.value or ""
        match event:
            case Typed(more):
                self._composing = ""
                self.act(actions.SetText(text + more))
            case Composing(syllable):
                self._composing = syllable
                self.refresh()
            case Keystroke() if self._composing:
                pass  # It is the input method's.
            case Keystroke(text_ahead=more) if more:
                self.act(actions.SetText(text + more))  # It was waiting behind the turn to here.
            case Keystroke("backspace"):
                self.act(actions.SetText(without_last_letter(text)))
            case Keystroke(name) if name not in _KEYS_BESIDE_TEXT:
                pass  # Its text follows. With AltGr it can look like a key with Ctrl.
            case _:
                super().handle(event)

    def press_key(self, key: Keystroke) -> None:
        state, plain = self.state, not (key.shift or key.control)
        typing = state.scale is not None and self.is_typing(key, state.scale)
        if key.name == "enter":
            self.act(actions.Advance())
        elif key.name in ("up", "down") and plain:
            self._turn(ARROWS[key.name][1])
        elif key.name == "z" and key.control:
            self.act(actions.Undo())
        elif key.name in ("backspace", "delete") and not typing:
            self.act(actions.ClearValue())
        elif state.options and key.digit is not None and not key.control:
            self._pick_by_digit(key.digit)
        elif state.options and key.name in ("left", "right") and plain:
            self._move_along_options(ARROWS[key.name][0])
        elif key.name == "space" and self._cursor is not None:
            self.act(actions.Choose(self._cursor))
        else:
            super().press_key(key)

    def turn_wheel(self, wheel: Wheel) -> None:
        """The wheel never changes an answer. Over the column it turns to another question."""
        pointer = self.pointer
        if wheel.control or (pointer is not None and self.over_images(pointer)):
            super().turn_wheel(wheel)
        elif pointer is not None and not self.gesture and self._column_area.collidepoint(pointer):
            self._turn(-1 if wheel.steps > 0 else 1)

    def draw_panel(self, painter: Painter) -> None:
        super().draw_panel(painter)
        if self.shown.form_width:
            self._column.draw(self._column_area, self._controls)

    def draw_controls(self, painter: Painter, area: Rect) -> None:
        state, feedback = self.state, self.context.feedback
        control, confirm = split(area, [68, 14], painter.px(16))
        confirm = painter.caption("", confirm)
        if self._reviewing and feedback:
            told = feedback.sentences(self.marks_for_feedback)
            painter.paragraph(told, control, size=theme.LARGE, colour=theme.WARNING)
            self.draw_confirm(painter, confirm, "Continue")
            return
        if self.shown.form_width:
            painter.paragraph(self._progress(), painter.caption("", control), colour=theme.MUTED)
        else:
            self._controls.draw_in_panel(state.focus, control)
        self.draw_confirm(painter, confirm, "Lock, show aid" if state.aid_withheld else "Confirm")

    def draw_tools(self, painter: Painter, area: Rect) -> None:
        state = self.state
        if state.entries[1:] and not self.shown.form_width:
            area, back, on = split(area, [6, 1.2, 1.2], painter.px(5))
            painter.button(back, "↑", partial(self._turn, -1))
            painter.button(on, "↓", partial(self._turn, 1))
        words, switch = split(area, [5.5, 4.5], painter.px(5))
        if self._reviewing:
            return
        if any(self.overlays()):
            look: Look = "chosen" if self.overlay_hidden else "plain"
            label = "Show the aid" if self.overlay_hidden else "Hide the aid"
            painter.button(switch, label, self.switch_overlay, key="O", look=look, size=theme.SMALL)
            painter.text("With the aid", words, size=13, colour=theme.ACCENT)
        elif state.aid_withheld:
            painter.text("Without the aid", words, size=13, colour=theme.ACCENT)
        elif state.labels:
            painter.text("Above 0, the right one is better", area, size=13, colour=theme.ACCENT)

    @property
    def _column_area(self) -> Rect:
        images, layout = self.images_area(self.context.console.screen.size), self.painter.layout
        return Rect(images.right, 0, layout.image.width - images.right, layout.panel.top)

    @property
    def _controls(self) -> Controls:
        typed = self._typed.text
        return Controls(self.painter, self.state, self._click, typed, self._composing, self._cursor)

    def _progress(self) -> str:
        state = self.state
        locked = "Your unaided answer is locked. " * state.unaided_locked
        if state.ready:
            return f"{locked}Change any answer, or confirm."
        return f"{locked}Answer the questions at the right."

    def _click(self, entry: AskedQuestion, action: actions.Action) -> None:
        if self.state.focus.index != entry.index:
            self.act(actions.Focus(entry.index))
        if not isinstance(action, actions.Focus):
            self.act(action)

    def _turn(self, steps: int) -> None:
        state = self.state
        place = min(max(state.entries.index(state.focus) + steps, 0), len(state.entries) - 1)
        self.act(actions.Focus(state.entries[place].index))

    def _pick_by_digit(self, digit: int) -> None:
        """Options that share a digit take turns. A digit that none bears undoes a single choice."""
        entry = self.state.focus
        options, single = entry.question.options, entry.question.type == "choice"
        fitting = [n for n, own in enumerate(option_digits(options)) if own == digit]
        if single and fitting:
            later = [n for n in fitting if entry.value in options[:n]]
            is_own = any(options[n] == entry.value for n in fitting)
            self.act(actions.Choose(later[0] if is_own and later else fitting[0]))
        elif len(fitting) == 1:
            self.act(actions.Choose(fitting[0]))
        else:
            if single:
                self.act(actions.ClearValue())
            self.notice = f"No answer has the key {digit}. Click one, or use the arrows."
            self.refresh()

    def _move_along_options(self, steps: int) -> None:
        question = self.state.focus.question
        if question.type == "choice":
            self.act(actions.Step(steps))
            return
        place = 0 if self._cursor is None else self._cursor + steps
        self._cursor = min(max(place, 0), len(question.options) - 1)
        self.notice = "Space ticks the underlined answer."
        self.refresh()

    def _review(self, outlines: Overlay) -> None:
        """Stay on a practice trial that has been answered, to show its truth."""
        self._reviewing = True
        self._confirms_from = self.context.console.now() + _DOUBLE_PRESS_SECONDS
        if self.overlay_hidden:
            self.switch_overlay()
        planes = [*((each.view, each.frame) for each in outlines.prompts), *outlines.masked_frames]
        if planes and not any((each.view, each.frame) in planes for each in self.grid.viewports):
            view, frame = planes[0]
            self.reveal(Mark(0, 0, 0, view=view, frame=frame))

    def _save(self, draft: Answer, conduct: Conduct) -> None:
        if self._saving_can_wait:
            self._unsaved_at = min(self._unsaved_at, self.context.console.now())
        else:
            self._save_draft(draft, conduct)
            self._unsaved_at = math.inf

    def _save_waiting(self) -> None:
        if self._unsaved_at < math.inf:
            self._save(self.draft or {}, self.conduct())
