"""The first screen: the studies and protocols in the working folder."""

from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import DataTable, Footer

from reader.core.errors import ReaderError
from reader.protocol.document import ProtocolDocument
from reader.protocol.templates import templates
from reader.study.admin.workspace import StudyEntry, Workspace, start_protocol, survey
from reader.study.reading.status import study_status
from reader.tui.controls import Push, RowTable, TitleBar, Words
from reader.tui.dialogs import ChooseDialog
from reader.tui.editor.screen import Editor
from reader.tui.page import Page, flow
from reader.tui.picker import Picker
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.room import RoomPage
from reader.tui.shell import Latest, shell
from reader.tui.text import AMBER, BAD, GREEN, GREY, MUTED, RED, bar, cell, lines, near, plain

_STEPS = (
    ("New", "Start from a ready-made protocol and point it at your images."),
    ("Try it", "See a few trials as a reader will. Nothing is recorded."),
    ("Prepare", "Make the stimuli and every reader's schedule."),
    ("Read", "Start each reader's sessions from the reading room."),
    ("Results", "Export the answers, analyse them and open the report."),
)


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
A protocol is the file that describes a study. Preparing it makes a study folder, which holds the \
stimuli, the schedules and the answers.

This screen lists those in the folder where you started reader, and two levels below it.

Enter    open a study's reading room, or edit a protocol
N        new protocol, from a ready-made one
O        open a protocol or a study from elsewhere
Tab      next list or button
Q        quit (Ctrl+Q on any screen)

Everything can also be clicked, the keys in the bottom line too.
"""
    AUTO_FOCUS = "#new"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "new", "New protocol"),
        Binding("o", "open", "Open"),
        Binding("q", "app.quit", "Quit"),
        Binding("left,up", "app.focus_previous", show=False),
        Binding("right,down", "app.focus_next", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.survey = Latest(self, "survey")
        self._empty = True

    def compose(self) -> ComposeResult:
        yield TitleBar("Observer studies of medical images")
        yield Words(plain("Looking for protocols and studies…", MUTED), id="welcome")
        yield PathTable("Studies", id="studies")
        yield PathTable("Protocols", id="protocols")
        with Horizontal(classes="toolbar"):
            yield Push("New protocol", self.action_new, primary=True, id="new")
            yield Push("Open…", self.action_open, id="open")
        yield Footer()

    def on_screen_resume(self) -> None:
        app = shell(self)
        self.survey.request(partial(survey, app.root, also=app.opened, clock=app.clock), self._show)

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if isinstance(event.data_table, PathTable):
            self._open_listed(event.data_table.paths[event.cursor_row])

    @flow
    async def action_new(self) -> None:
        choices = {name: template.summary for name, template in templates().items()}
        template = await self.ask(ChooseDialog("Start from a ready-made protocol", choices))
        made: list[Path] = []
        await self.ask(
            PromptDialog(
                "Name the study",
                "The protocol file and the study folder get this name. Readers may see it, so "
                "keep codecs and ratios out of it.",
                [PromptField("Name", "my-study")],
                "Create",
                check=lambda name: made.append(start_protocol(template, shell(self).root, name)),
            )
        )
        self.app.push_screen(Editor(ProtocolDocument(made[0]), new=True))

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
        steps = (
            plain(f"{number}  {name:9}", "bold $text-accent") + plain(about)
            for number, (name, about) in enumerate(_STEPS, 1)
        )
        heading = plain("From a folder of images to a report, in five steps\n", "bold")
        welcome.show(lines(heading, *steps) if empty else "")
        if self._empty and not empty:
            self.query_one("#studies" if found.studies else "#protocols").focus()
        self._empty = empty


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
