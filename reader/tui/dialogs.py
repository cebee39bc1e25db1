"""Questions, notices and progress, each in a box over the screen."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import ClassVar, Generic, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import OptionList, ProgressBar
from textual.widgets.option_list import Option

from reader.core.background import Job
from reader.core.errors import ReaderError
from reader.tui.controls import Push, Words
from reader.tui.shell import outcome, shell, start
from reader.tui.text import MUTED, lines, plain

Result = TypeVar("Result")


class Dialog(ModalScreen[Result | None], Generic[Result]):
    """A titled box. Escape closes it with None."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "cancel", "Cancel"),
        Binding("up,left", "app.focus_previous", show=False),
        Binding("down,right", "app.focus_next", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("pagedown", "page(1)", show=False),
    ]

    def __init__(self, heading: str, *, classes: str | None = None) -> None:
        super().__init__(classes=classes)
        self.heading = heading
        self._answered = False

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = plain(self.heading)
            yield from self.body()
            with Horizontal(classes="buttons"):
                yield from self.buttons()

    def body(self) -> ComposeResult:
        """What stands above the buttons."""
        yield from ()

    def buttons(self) -> ComposeResult:
        """The bottom row."""
        yield Push("Cancel", self.action_cancel, id="cancel")

    def answer(self, result: Result | None) -> None:
        """Close the box, once, however often a key or button is hit."""
        if not self._answered and self.is_active:
            self._answered = True
            self.dismiss(result)

    def action_cancel(self) -> None:
        self.answer(None)

    def action_page(self, pages: int) -> None:
        for view in self.query(VerticalScroll):
            view.scroll_relative(y=pages * max(view.size.height - 1, 1), animate=False)


class Ask(Dialog[str]):
    """A message and some answers, of which the first has the focus. Gives the answer's label."""

    AUTO_FOCUS = "Push"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "line(-1)", show=False),
        Binding("down", "line(1)", show=False),
    ]

    def __init__(
        self,
        heading: str,
        message: Content | str,
        answers: Sequence[str] = ("Close",),
        *,
        classes: str | None = None,
    ) -> None:
        super().__init__(heading, classes=classes)
        self._message, self._answers = message, answers

    def body(self) -> ComposeResult:
        # With the focus in the message, Enter would do nothing and the arrows could not leave it.
        with VerticalScroll(classes="message", can_focus=False):
            yield Words(self._message)

    def show(self, message: Content | str) -> None:
        """Replace the message."""
        self._message = message
        for words in self.query(".message Words").results(Words):
            words.show(message)

    def buttons(self) -> ComposeResult:
        for number, label in enumerate(self._answers):
            yield Push(label, partial(self.answer, label), primary=number == 0)

    def action_line(self, step: int) -> None:
        """Scroll a message that is longer than its box; otherwise go to the next answer."""
        view = self.query_one(VerticalScroll)
        if view.max_scroll_y:
            view.scroll_relative(y=step, animate=False)
        elif step > 0:
            self.focus_next()
        else:
            self.focus_previous()


class ChoiceList(OptionList):
    """Things to choose from, each with a line about it. A thing's title is its name by default."""

    def __init__(
        self, choices: Mapping[str, str], titles: Mapping[str, str], *, id: str | None = None
    ) -> None:
        options = (
            Option(lines(plain(titles.get(name, name), "bold"), plain(about, MUTED)), id=name)
            for name, about in choices.items()
        )
        super().__init__(*options, compact=True, id=id)


class ChooseDialog(Dialog[str]):
    """One of several things, each with a line about it. Gives its name."""

    def __init__(
        self, heading: str, choices: Mapping[str, str], *, titles: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(heading)
        self._choices, self._titles = choices, titles or {}

    def body(self) -> ComposeResult:
        yield ChoiceList(self._choices, self._titles)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.answer(event.option_id)


class Waiting(Dialog[Result], Generic[Result]):
    """A box that closes by itself when its work ends, as soon as no other box lies over it."""

    AUTO_FOCUS = ""
    loss = "The work under way will be stopped."
    """What quitting now would cost."""

    def finish(self, result: Result) -> None:
        """Close with this result."""
        self.answer(result)
        if not self._answered:
            self.set_timer(0.1, partial(self.finish, result))


def time_left(seconds: float, done: int, left: int) -> str:
    """What remains at the pace of ``done`` steps in ``seconds``; nothing if that is too unsure."""
    minutes = round(seconds * left / done / 60) if done >= 3 and seconds >= 10 else 0
    return f"about {minutes:,} minute{'s' * (minutes != 1)} left" if minutes else ""


class Working(Waiting[tuple[Result] | ReaderError], Generic[Result]):
    """Slow work with its progress. Gives the result, in a tuple, or the failure."""

    def __init__(self, heading: str, work: Callable[[], Result]) -> None:
        super().__init__(heading)
        self._work = work
        self._job: Job[Result] | None = None
        self._progress = ("Starting", 0, 0)
        self._stage_began = (time.monotonic(), 0)
        self._spinner = cycle("◐◐◓◓◑◑◒◒")

    def body(self) -> ComposeResult:
        yield Words("  Starting…", id="stage")
        yield ProgressBar(1, show_eta=False)

    def on_mount(self) -> None:
        self._job = shell(self).background.submit(self._work, progress=self._note)
        start(self, partial(self._wait, self._job), group="work")
        self.set_interval(0.1, self._show)

    def action_cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
            self._show()

    async def _wait(self, job: Job[Result]) -> None:
        try:
            self.finish((await outcome(job),))
        except ReaderError as error:
            self.finish(error)

    def _note(self, stage: str, done: int, total: int) -> None:
        if stage != self._progress[0] or done < self._progress[1]:
            self._stage_began = (time.monotonic(), done)
        self._progress = (stage, done, total)

    def _show(self) -> None:
        stage, done, total = self._progress
        words = f"{stage}: {done:,} of {total:,}" if total else f"{stage}…"
        began, done_before = self._stage_began
        if left := time_left(time.monotonic() - began, done - done_before, max(total - done, 0)):
            words += f" · {left}"
        cancelling = self._job is not None and self._job.cancelled.is_set()
        for label in self.query("#stage").results(Words):
            label.show(f"{next(self._spinner)} {'Cancelling…' if cancelling else words}")
        for bar in self.query(ProgressBar):
            bar.update(total=total or 1, progress=done)
