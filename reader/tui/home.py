"""The first screen: the working folder's studies and protocols, or else a first question."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import DataTable, Footer, OptionList

from reader.core.errors import ReaderError
from reader.protocol.document import ProtocolDocument
from reader.study.admin.workspace import StudyEntry, Workspace, survey
from reader.study.reading.status import study_status
from reader.tui import jobs
from reader.tui.controls import Push, RowTable, TitleBar, Words
from reader.tui.dialogs import ChoiceList, ChooseDialog
from reader.tui.editor.screen import Editor
from reader.tui.opening.aims import HEADING, aims
from reader.tui.opening.steps import start_study
from reader.tui.page import Command, Page, flow
from reader.tui.picker import Picker
from reader.tui.room import RoomPage
from reader.tui.shell import Latest, shell
from reader.tui.text import AMBER, BAD, GREEN, GREY, MUTED, RED, bar, cell, near, plain

_DEMONSTRATIONS = {
    "flicker": "Compare compressed chest images with their originals, by flicker.",
    "series": "Scroll through chest CT series and mark the nodules.",
}
_DEMONSTRATION_TITLES = {"flicker": "Flicker study", "series": "Series study"}


class PathTable(RowTable):
    """Paths in rows. The arrow keys run on into the next list."""

    def __init__(self, title: str, *, id: str) -> None:
        super().__init__(title, id=id)
        self.display = False
        self.paths: list[Path] = []

    def show(self, header: tuple[str, ...], rows: dict[Path, tuple[Text, ...]]) -> None:
        """Show a row for each path. With none, the list is hidden."""
        self.paths, self.display = list(rows), bool(rows)
        self.fill(header, list(rows.values()))

    def action_cursor_down(self) -> None:
        if self.cursor_row + 1 < self.row_count:
            super().action_cursor_down()
        else:
            self.screen.focus_next()

    def action_cursor_up(self) -> None:
        if self.cursor_row:
            super().action_cursor_up()
        else:
            self.screen.focus_previous()


class Home(Page):
    """Lists what is here, starts new protocols and opens others."""

    HELP = """
A new study starts from what you want to find out, and from your images. reader fits a ready-made \
protocol to them, which you can then edit, try and prepare.

A protocol is the file that describes a study. Preparing it makes a study folder, which holds the \
stimuli, the schedules and the answers.

This screen lists those in the folder where you started reader, and two levels below it.

Enter    open a study's reading room, or edit a protocol
N        new study
D        demonstration, on generated images
O        open a protocol or a study from elsewhere
Tab      next list or button
Ctrl+P   search the commands, on any screen
Q        quit (Ctrl+Q on any screen)

Everything can also be clicked, the keys in the bottom line too.
"""
    OFFERS = (
        Command("New study", "new", HEADING),
        Command("Open", "open", "A protocol file or a study folder from elsewhere"),
        Command("Demonstration", "demonstrate", "A flicker or series study on generated images"),
    )
    AUTO_FOCUS = "#new"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "new", "New study"),
        Binding("d", "demonstrate", "Demonstration"),
        Binding("o", "open", "Open"),
        Binding("q", "app.quit", "Quit"),
        Binding("left,up", "app.focus_previous", show=False),
        Binding("right,down", "app.focus_next", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.survey = Latest(self, "survey")
        self._empty, self._listed = True, False

    def compose(self) -> ComposeResult:
        yield TitleBar("Observer studies of medical images")
        yield Words(plain("Looking for protocols and studies…", MUTED), id="welcome")
        questions = ChoiceList(_kinds_by_question(), {}, id="aims")
        questions.border_title, questions.display = HEADING, False
        questions.border_subtitle = "↑ ↓ and Enter"
        yield questions
        yield PathTable("Studies", id="studies")
        yield PathTable("Protocols", id="protocols")
        with Horizontal(classes="toolbar"):
            yield Push("New study", self.action_new, primary=True, id="new")
            yield Push("Open…", self.action_open, id="open")
            yield Push("Demonstration", self.action_demonstrate, id="demonstrate")
        yield Footer()

    def on_screen_resume(self) -> None:
        if self.in_flow and self._listed:  # Between two dialogs, the list behind them stays still.
            return
        app = shell(self)
        self.survey.request(partial(survey, app.root, also=app.opened, clock=app.clock), self._show)

    def commands(self) -> Iterator[Command]:
        """Each question too, so that a search for a kind of study finds it."""
        yield from super().commands()
        for aim in aims().values():
            if aim.methods:
                start = partial(self.action_start, aim.question)
                yield Command(f"New study: {aim.kind}", start, aim.question)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.action_start(str(event.option_id))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if isinstance(event.data_table, PathTable):
            self._open_listed(event.data_table.paths[event.cursor_row])

    @flow
    async def action_new(self) -> None:
        await start_study(self, aims()[await self.ask(ChooseDialog(HEADING, _kinds_by_question()))])

    @flow
    async def action_start(self, question: str) -> None:
        await start_study(self, aims()[question])

    @flow
    async def action_demonstrate(self) -> None:
        heading = "Which demonstration? Each takes two minutes, on generated images"
        study = await self.ask(ChooseDialog(heading, _DEMONSTRATIONS, titles=_DEMONSTRATION_TITLES))
        work = partial(jobs.demonstration, shell(self).root, study)
        path = await self.wait_for("Preparing the demonstration", work)
        shell(self).opened.append(path)
        await self._open(path)

    @flow
    async def action_open(self) -> None:
        app = shell(self)
        picker = Picker("Open a protocol file or a study folder", app.root, suffix=".toml")
        path = await self.ask(picker)
        await self._open(path)
        app.opened.append(path)

    @flow
    async def _open_listed(self, path: Path) -> None:
        await self._open(path)

    async def _open(self, path: Path) -> None:
        if path.is_dir():
            status = partial(study_status, path, clock=shell(self).clock)
            self.app.push_screen(RoomPage(path, await self.wait_for("Opening the study", status)))
        else:
            self.app.push_screen(Editor(ProtocolDocument(path)))

    def _show(self, found: Workspace | ReaderError) -> None:
        welcome, root = self.query_one("#welcome", Words), shell(self).root
        if isinstance(found, ReaderError):
            welcome.show(plain(found, BAD))
            return
        self.query_one("#studies", PathTable).show(
            ("Study", "Readers", "Progress", "State"),
            {study.path: _study_row(study, root) for study in found.studies},
        )
        self.query_one("#protocols", PathTable).show(
            ("File", "State"),
            {
                each.path: (
                    _name(each.path, root, 48),
                    cell(each.state, GREY if each.valid else RED),
                )
                for each in found.protocols
            },
        )
        empty = not (found.studies or found.protocols)
        welcome.show("")
        questions = self.query_one("#aims")
        if empty and not questions.display:
            self.call_after_refresh(questions.focus)
        questions.display = empty
        if self._empty and not empty:
            self.query_one("#studies" if found.studies else "#protocols").focus()
        self._empty, self._listed = empty, True


def _kinds_by_question() -> dict[str, str]:
    return {aim.question: aim.kind for aim in aims().values()}


def _name(path: Path, root: Path, width: int) -> Text:
    name = near(path, root)
    return cell(name if len(name) <= width else f"…{name[1 - width :]}", "bold")


def _study_row(study: StudyEntry, root: Path) -> tuple[Text, ...]:
    name, status = _name(study.path, root, 28), study.status
    if status is None:
        return name, cell(""), cell(""), cell("cannot be read", RED)
    sessions = [reader.next_session for reader in status.readers]
    due = sum(s is not None and s.state in ("due", "in progress") for s in sessions)
    if status.simulated:
        state = cell("simulated", AMBER)
    elif status.finished:
        state = cell("finished", GREEN)
    else:
        state = cell(f"{due} due", AMBER) if due else cell("waiting", GREY)
    return name, cell(len(status.readers)), bar(*study.trials), state
