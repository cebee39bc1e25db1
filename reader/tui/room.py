"""The reading room: readers by sessions. A reader may see it, so it names no image or condition."""

from functools import partial
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Footer

from reader.core.clock import local_time
from reader.core.errors import ReaderError
from reader.study.admin.roster import withdraw_reader
from reader.study.reading.access import LONGEST_PIN, SHORTEST_PIN, checked_pin, clear_pin, set_pin
from reader.study.reading.status import ReaderStatus, SessionStatus, StudyStatus, study_status
from reader.tui import jobs
from reader.tui.controls import Push, RowTable, TitleBar, Words
from reader.tui.page import Command, Page, flow
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.results import Results
from reader.tui.session import choose_monitor, run_session
from reader.tui.shell import Latest, shell
from reader.tui.text import AMBER, BAD, BLUE, GREEN, GREY, MUTED, WARN, cell, plain

_REFRESH_SECONDS = 20
_SPELT_OUT_SESSIONS = 5
_ROLES = ("Reader", "Member of the independent panel")


class RoomPage(Page):
    """Shows who is due, starts sessions, and changes the roster."""

    HELP = """
Each row is a reader, and each column a session: done, in progress (trials answered), due, or \
locked until the washout period has passed. At the reading time limit a reader is \
shown as resting.

Enter    start or resume the reader's session, on a monitor of your choice
I        sign-in screen, where readers start their own sessions
← →      scroll through the sessions
A        add a reader; no other reader's schedule changes
W        withdraw a reader; the answers so far are kept
P        set a reader's PIN, or the supervisor's
R        results: export, analyse, open the report
Esc      back

Adding and withdrawing are logged, and the report gives your reason. Nothing on this screen tells \
a reader which image is which.
"""
    OFFERS = (
        Command("Start session", "start", "Start or resume the chosen reader's session"),
        Command("Sign-in screen", "sign_in", "Readers start their own sessions"),
        Command("Results", "results", "Analyse, open the report, export, or merge other rooms"),
        Command("Add a reader", "add", "No other reader's schedule changes"),
        Command("Withdraw the reader", "withdraw", "The answers so far are kept"),
        Command("Set a PIN", "pin", "For the chosen reader, or for the supervisor"),
        Command("Back", "back", "To the list of studies and protocols"),
    )
    AUTO_FOCUS = "DataTable"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "start", "Start"),
        Binding("i", "sign_in", "Sign-in"),
        Binding("a", "add", "Add"),
        Binding("w", "withdraw", show=False),
        Binding("p", "pin", "PIN"),
        Binding("r", "results", "Results"),
        Binding("escape", "back", "Back"),
    ]

    def __init__(self, study: Path, status: StudyStatus) -> None:
        super().__init__()
        self.study, self.status = study, status
        self.update = Latest(self, "status")
        self._table = RowTable("Readers by sessions", fixed_columns=1)

    @property
    def chosen(self) -> ReaderStatus:
        """The reader under the cursor."""
        return self.status.readers[self._table.cursor_row]

    def compose(self) -> ComposeResult:
        yield TitleBar("Reading room")
        yield self._table
        yield Words(id="detail")
        with Horizontal(classes="toolbar"):
            yield Push("Start session", self.action_start, primary=True, id="start")
            yield Push("Sign-in screen", self.action_sign_in, id="sign-in")
            yield Push("Add reader", self.action_add, id="add")
            yield Push("Withdraw", self.action_withdraw, id="withdraw")
            yield Push("Set PIN", self.action_pin, id="pin")
            yield Push("Results", self.action_results, id="results")
        yield Footer()

    def on_mount(self) -> None:
        shell(self).clear_notifications()
        # Each button has a key, and acts on the row that the table's cursor is on.
        for button in self.query(Push):
            button.can_focus = False
        self._show(self.status)
        self.set_interval(_REFRESH_SECONDS, self._look_again)

    def on_screen_resume(self) -> None:
        if not self.in_flow:
            self._look_again()

    def _look_again(self) -> None:
        if self.is_active and not self.update.busy:
            self.update.request(self._reading_status(), self._show)

    def _reading_status(self) -> "partial[StudyStatus]":
        return partial(study_status, self.study, clock=shell(self).clock)

    async def _catch_up(self) -> None:
        self.update.cancel()
        self._show(await self.wait_for("Loading the answers", self._reading_status()))

    def _show(self, status: StudyStatus | ReaderError) -> None:
        if isinstance(status, ReaderError):
            self.query_one("#detail", Words).show(plain(status, BAD))
            return
        self.status, count = status, max(len(reader.sessions) for reader in status.readers)
        word = "Session " * (count <= _SPELT_OUT_SESSIONS)
        header = ["Reader", *(f"{word}{number}" for number in range(1, count + 1))]
        self._table.fill(header, [_row(reader, count) for reader in status.readers])
        sessions = [
            s for reader in status.readers for s in reader.sessions if s.state != "withdrawn"
        ]
        done = f"{sum(s.state == 'done' for s in sessions):,} of {len(sessions):,} sessions done"
        state = plain("simulated readers · " * status.simulated, WARN) + plain(done, MUTED)
        self.query_one(TitleBar).show(f"Reading room · {status.name}", state)
        self.on_data_table_row_highlighted()

    def on_data_table_row_highlighted(self) -> None:
        self.query_one("#detail", Words).show(_detail(self.chosen))

    def on_data_table_row_selected(self) -> None:
        self.action_start()

    @flow
    async def action_start(self) -> None:
        await self._catch_up()
        reader, session = self.chosen.reader, self.chosen.next_session
        if session is None or session.state == "withdrawn":
            await self.tell("No session is open", _detail(self.chosen))
            return
        heading, override = f"Reader {reader}, session {session.number}", None
        if session.opens or session.rest_ends:
            override = await self._reason_to_open_early(heading, session)
        await choose_monitor(
            self, heading, f"{session.trials - session.answered:,} trials to read."
        )
        await run_session(self, self.study, reader, heading, override=override)
        await self._catch_up()

    async def _reason_to_open_early(self, heading: str, session: SessionStatus) -> str:
        why = f"This session is {session}: the washout period has not passed."
        if session.rest_ends:
            until = local_time(session.rest_ends)
            why = f"The reader has reached the reading time limit, and must rest until {until}."
        message = (
            f"{why} A supervisor can open the session early, with their PIN if one is set. The "
            "report will say so, and why."
        )
        prompt = PromptDialog(heading, message, [PromptField("Reason")], "Open early")
        return (await self.ask(prompt))[0]

    @flow
    async def action_sign_in(self) -> None:
        heading = "Sign-in screen"
        await choose_monitor(self, heading, "Readers sign in by themselves, one after another.")
        await run_session(self, self.study, None, heading)
        await self._catch_up()

    @flow
    async def action_add(self) -> None:
        entries = [
            PromptField("Code", hint="such as initials"),
            PromptField("Reason", required=False),
        ]
        entries += [PromptField("Role", choices=_ROLES)] * any(
            r.on_panel for r in self.status.readers
        )
        message = "No other reader's schedule changes. The addition is logged for the report."
        code, reason, *role = await self.ask(PromptDialog("Add a reader", message, entries, "Add"))
        work = partial(jobs.enrol, self.study, code, reason, panel=role == [_ROLES[1]])
        await self.wait_for("Making the schedule", work)
        await self._catch_up()
        self._table.move_cursor(row=self._table.row_count - 1)

    @flow
    async def action_withdraw(self) -> None:
        reader = self.chosen.reader
        message = (
            "No more sessions will open for this reader, and this cannot be undone. "
            "The answers so far are kept, and the report gives your reason."
        )
        prompt = PromptDialog(
            f"Withdraw reader {reader}?", message, [PromptField("Reason")], "Withdraw"
        )
        (reason,) = await self.ask(prompt)
        work = partial(withdraw_reader, self.study, reader, reason=reason, clock=shell(self).clock)
        await self.wait_for("Withdrawing", work)
        await self._catch_up()

    @flow
    async def action_pin(self) -> None:
        reader = self.chosen.reader
        entries = [
            PromptField("Whose", choices=[f"Reader {reader}", "The supervisor"]),
            PromptField("PIN", required=False, secret=True),
            PromptField("PIN again", required=False, secret=True),
        ]
        message = f"{SHORTEST_PIN} to {LONGEST_PIN} digits. Leave both empty to remove the PIN."
        whose, pin, _ = await self.ask(
            PromptDialog("Set a PIN", message, entries, "Set", check=_check_pin)
        )
        holder = None if whose == "The supervisor" else reader
        if pin:
            await self.wait_for("Setting the PIN", partial(set_pin, self.study, holder, pin))
        else:
            await self.confirm("Remove the PIN?", f"{whose} will have no PIN.", "Remove")
            await self.wait_for("Removing the PIN", partial(clear_pin, self.study, holder))
        shell(self).say(f"{whose} has {'a new' if pin else 'no'} PIN.")

    def action_results(self) -> None:
        if self.is_active:
            self.app.push_screen(Results(self.study, self.status))


def _check_pin(whose: str, pin: str, again: str) -> None:
    if pin != again:
        raise ReaderError("The two PINs differ. Type them again.")
    if pin:
        checked_pin(pin)


def _row(reader: ReaderStatus, count: int) -> list[Text]:
    name = cell(reader.reader + " (panel)" * reader.on_panel, "bold")
    name.truncate(24, overflow="ellipsis")
    return [name, *map(_session, reader.sessions), *[cell("")] * (count - len(reader.sessions))]


def _session(session: SessionStatus) -> Text:
    if session.opens is not None:
        day = session.opens.astimezone()
        return cell(f"locked until {day.day} {day:%b}", BLUE)
    if session.rest_ends is not None:
        return cell(f"resting until {session.rest_ends.astimezone():%H:%M}", BLUE)
    return {
        "done": cell("✓ done", GREEN),
        "in progress": cell(f"◐ {session.answered} of {session.trials}", AMBER),
        "due": cell("● due", f"bold {AMBER}"),
        "withdrawn": cell("withdrawn", GREY),
    }.get(session.state, cell("·", GREY))


def _detail(reader: ReaderStatus) -> Content:
    session = reader.next_session
    if session is None:
        words = "has finished every session."
    elif reader.withdrawn is not None:
        words = "has been withdrawn."
    else:
        verb = "resumes" if session.state == "in progress" else "starts"
        hint = f" Enter {verb} it." * (not (session.opens or session.rest_ends))
        words = f"· session {session.number} of {len(reader.sessions)}: {session}.{hint}"
    return plain(f"Reader {reader.reader} ", "bold") + plain(words)
