"""A box that asks for a few values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.widgets import Input

from reader.core.errors import ReaderError, explain
from reader.tui.controls import Menu, Push, Words
from reader.tui.dialogs import Dialog
from reader.tui.picker import Picker
from reader.tui.shell import shell
from reader.tui.text import near


@dataclass(frozen=True)
class PromptField:
    """One value to ask for. With ``choices`` it is one of them."""

    label: str
    value: str = ""
    choices: Sequence[str] = ()
    hint: str = ""
    required: bool = True
    secret: bool = False
    folder: bool = False


class PromptDialog(Dialog[list[str]]):
    """Gives the entries' values, once ``check`` has passed them without raising."""

    AUTO_FOCUS = "Input, #confirm"

    def __init__(
        self,
        heading: str,
        message: Content | str,
        entries: Sequence[PromptField],
        confirm: str,
        *,
        check: Callable[..., object] | None = None,
    ) -> None:
        super().__init__(heading)
        self._message, self._entries, self._confirm, self._check = message, entries, confirm, check
        self._controls = [
            Menu(entry.choices, entry.choices.index(entry.value) if entry.value else 0)
            if entry.choices
            else Input(entry.value, entry.hint, password=entry.secret, compact=True)
            for entry in entries
        ]

    def body(self) -> ComposeResult:
        if self._message:
            with VerticalScroll(classes="message", can_focus=False):
                yield Words(self._message)
        for entry, control in zip(self._entries, self._controls, strict=True):
            with Horizontal(classes="entry"):
                yield Words(entry.label, classes="label")
                yield control
                if entry.folder and isinstance(control, Input):
                    yield Push("Browse", partial(self._browse, control))
        yield Words(id="refusal", classes="error")

    def buttons(self) -> ComposeResult:
        yield Push(self._confirm, self._submit, primary=True, id="confirm")
        yield from super().buttons()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        inputs = list(self.query(Input))
        following = inputs[inputs.index(event.input) + 1 :]
        if following:
            following[0].focus()
        else:
            self._submit()

    def _submit(self) -> None:
        values = [
            control.labels[control.index] if isinstance(control, Menu) else control.value.strip()
            for control in self._controls
        ]
        try:
            for entry, control, value in zip(self._entries, self._controls, values, strict=True):
                if entry.required and not value:
                    control.focus()
                    raise ReaderError(f'Fill in "{entry.label}".')
            if self._check:
                self._check(*values)
        except (ReaderError, OSError) as error:
            self.query_one("#refusal", Words).show(explain(error))
        else:
            self.answer(values)

    def _browse(self, control: Input) -> None:
        root = shell(self).root

        def take(path: Path | None) -> None:
            if path is not None:
                control.value = near(path, root)

        self.app.push_screen(Picker("Choose a folder", root / control.value), take)
