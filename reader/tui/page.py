"""The base of the full screens, and sequences of dialogs written as plain steps."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial, wraps
from pathlib import Path
from typing import ClassVar, Concatenate, NamedTuple, ParamSpec, TypeVar

from textual.binding import Binding, BindingType
from textual.content import Content
from textual.screen import Screen

from reader.core.errors import CancelledError, ReaderError, explain
from reader.tui import jobs
from reader.tui.dialogs import Ask, Dialog, Working
from reader.tui.shell import Latest, shell, start

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
AnyPage = TypeVar("AnyPage", bound="Page")


class DeclinedError(Exception):
    """The user closed a dialog, which ends the flow that opened it."""


class Command(NamedTuple):
    """An entry of the command palette. ``action`` is a function, or as in a key binding."""

    title: str
    action: str | Callable[[], None]
    help: str = ""


class Page(Screen[None]):
    """A full screen. ``HELP`` is what F1 says about it, and ``OFFERS`` what Ctrl+P lists."""

    HELP: ClassVar[str] = ""
    OFFERS: ClassVar[tuple[Command, ...]] = ()
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f1,question_mark", "help", "Help", key_display="f1"),
    ]
    in_flow = False

    def commands(self) -> Iterator[Command]:
        """What the command palette offers here."""
        yield from self.OFFERS
        yield Command("Help", "help", "What this screen does, and its keys")
        yield Command("Quit", "app.quit", "Leave reader")

    def action_help(self) -> None:
        self.app.push_screen(Ask("Help", self.HELP.strip(), classes="wide"))

    def action_back(self) -> None:
        if self.is_active:
            self.app.pop_screen()

    def browse(self, path: Path) -> None:
        """Open a file in the web browser, and say whether that worked."""

        def opened(worked: bool | ReaderError) -> None:
            problem = f"No web browser was found. Open {path} yourself."
            shell(self).say(f"{path.name} is open in your browser." if worked is True else problem)

        Latest(self, "browser").request(partial(jobs.browse, path), opened)

    async def ask(self, dialog: Dialog[Result]) -> Result:
        """A dialog's answer. If it is cancelled, the flow ends here."""
        answer = await self.app.push_screen_wait(dialog)
        if answer is None:
            raise DeclinedError
        return answer

    async def confirm(
        self, heading: str, message: Content | str, answer: str, *, otherwise: str = "Cancel"
    ) -> None:
        """Go on only if the user gives this answer."""
        if await self.ask(Ask(heading, message, [answer, otherwise], classes="wide")) != answer:
            raise DeclinedError

    async def tell(self, heading: str, message: Content | str) -> None:
        """Show a message until it is closed."""
        await self.app.push_screen_wait(Ask(heading, message, classes="wide"))

    async def wait_for(self, heading: str, work: Callable[[], Result]) -> Result:
        """The result of background work, with progress and a Cancel button meanwhile."""
        result = await self.ask(Working(heading, work))
        if isinstance(result, ReaderError):
            raise result
        return result[0]


def flow(
    steps: Callable[Concatenate[AnyPage, Arguments], Awaitable[None]],
) -> Callable[Concatenate[AnyPage, Arguments], None]:
    """Run a page's method as a worker, one at a time. A failure is shown, and costs no edits."""

    @wraps(steps)
    def begin(page: AnyPage, /, *arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        async def run() -> None:
            try:
                await steps(page, *arguments, **options)
            except DeclinedError:
                pass
            except CancelledError:
                shell(page).say("Cancelled.")
            except Exception as error:
                page.app.push_screen(
                    Ask("That did not work", explain(error), classes="wide failed")
                )
            finally:
                page.in_flow = False

        if not page.in_flow:
            page.in_flow = True
            start(page, run, group="flow")

    return begin
