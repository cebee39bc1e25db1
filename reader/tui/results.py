"""A study's results: the one screen that unblinds, and only when asked."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.widgets import Footer

from reader.core.background import relay
from reader.study.admin.merge import merge_studies
from reader.study.admin.verify import verify_study
from reader.study.admin.workspace import StudyEntry, beside
from reader.study.reading.status import StudyStatus, study_status
from reader.tui import jobs
from reader.tui.controls import Push, TitleBar, Words
from reader.tui.page import Command, Page, flow
from reader.tui.picker import Picker, typed_path
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.shell import shell
from reader.tui.text import BAD, GOOD, MUTED, WARN, columns, lines, near, plain

_FORMATS = ("csv", "xlsx", "imrmc", "jafroc")
_EVERYONE = "All readers "  # No reader's code ends in a space.


class Results(Page):
    """Analyses, exports, checks and merges one study."""

    HELP = """
A    analyse the answers so far, and write the report
O    open the report in the web browser
E    export the unblinded tables, for one reader or for all
M    merge in the answers from another room's copy of this study
V    verify the stimuli, schedules and answers against their hashes
S    let simulated readers fill a copy, to see the report before anyone reads
Esc  back

The results are unblinded. Show them to no reader who has sessions left.
"""
    OFFERS = (
        Command("Analyse", "analyse", "Write the report from the answers so far"),
        Command("Open the report", "open_report", "In the web browser"),
        Command("Export", "export", "The unblinded tables, as CSV, xlsx, iMRMC or JAFROC"),
        Command("Merge", "merge", "Add the answers from another room's copy of this study"),
        Command("Verify", "verify", "Check that no stimulus, schedule or answer has changed"),
        Command("Simulate", "simulate", "See the report of simulated readers, from a copy"),
        Command("Back", "back", "To the reading room"),
    )
    AUTO_FOCUS = "#analyse"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "analyse", "Analyse"),
        Binding("o", "open_report", "Open report"),
        Binding("e", "export", "Export"),
        Binding("m", "merge", show=False),
        Binding("v", "verify", show=False),
        Binding("s", "simulate", "Simulate"),
        Binding("escape", "back", "Back"),
        Binding("left", "app.focus_previous", show=False),
        Binding("right,down", "app.focus_next", show=False),
    ]

    def __init__(self, study: Path, status: StudyStatus) -> None:
        super().__init__()
        self._study, self._status = study, status
        self._report = beside(study, "report") / "report.html"

    def compose(self) -> ComposeResult:
        yield TitleBar(f"Results · {self._status.name}")
        with Horizontal(classes="toolbar"):
            yield Push("Analyse", self.action_analyse, primary=True, id="analyse")
            yield Push("Open report", self.action_open_report, id="report")
            yield Push("Export…", self.action_export, id="export")
            yield Push("Merge…", self.action_merge, id="merge")
            yield Push("Verify", self.action_verify, id="verify")
            yield Push("Simulate", self.action_simulate, id="simulate")
        with VerticalScroll(classes="pane") as pane:
            pane.border_title = "Summary"
            yield Words(self._introduction(), id="headlines")
        yield Footer()

    def _introduction(self) -> Content:
        answered, trials = StudyEntry(self._study, self._status).trials
        caution = "Reading is not finished. Results are unblinded: let no reader see them."
        return lines(
            self._simulated(),
            plain(f"{answered:,} of {trials:,} trials are answered."),
            None if self._status.finished else plain(caution, WARN),
            plain("\nAnalyse writes the report and shows its first page here.", MUTED),
        )

    def _simulated(self) -> Content | None:
        caution = "Simulated readers: these results are no evidence about real readers.\n"
        return plain(caution, f"bold {WARN}") if self._status.simulated else None

    @flow
    async def action_analyse(self) -> None:
        await self._analyse()

    async def _analyse(self) -> None:
        work = partial(jobs.analyse, self._study, self._report.parent)
        found = await self.wait_for("Analysing", work)
        self.query_one("#headlines", Words).show(
            lines(
                self._simulated(),
                plain(f"The report is {near(found.path, shell(self).root)}\n", MUTED),
                *(plain(f"! {caution}\n", WARN) for caution in found.cautions),
                *(plain("● ", "$text-accent") + plain(f"{line}\n") for line in found.headlines),
                self._table(found),
                plain(f"Ratios are relative to {found.ratio_basis}.", MUTED)
                if found.ratio_basis
                else None,
            )
        )
        self.query_one("#report").focus()

    def _table(self, found: jobs.ReportSummary) -> Content | None:
        if not found.table:
            return None
        header, *rows = found.table
        body = columns(rows, header=header)
        if max(line.cell_length for line in body.split()) > self.query_one("#headlines").size.width:
            # A first column that repeats is blank after its first row.
            names = list(accumulate([row[0] for row in rows], _filled))
            body = lines(*map(partial(_listed_row, header), names, rows))
        return lines(plain(found.caption), body, plain(f"{found.note}\n", MUTED))

    @flow
    async def action_open_report(self) -> None:
        if not self._report.exists():
            await self._analyse()
        self.browse(self._report)

    @flow
    async def action_export(self) -> None:
        root, readers = shell(self).root, [each.reader for each in self._status.readers]
        default = beside(self._study, "export")
        entries = [
            PromptField("Reader", choices=[_EVERYONE, *readers]),
            PromptField("Format", choices=_FORMATS),
            PromptField("Folder", near(default, root), folder=True),
        ]
        message = (
            "The tables are unblinded, and replace an earlier export. For one reader, the code is "
            "added to the suggested folder's name."
        )
        who, format, typed = await self.ask(PromptDialog("Export", message, entries, "Export"))
        reader, out = None if who == _EVERYONE else who, typed_path(typed, root)
        if reader is not None and out == default:
            out = beside(self._study, f"export-{reader}")
        work = partial(jobs.export, self._study, out, reader, format)
        names = ", ".join(file.name for file in await self.wait_for("Exporting", work))
        await self.tell(
            "Exported", lines(plain(f"✓ Wrote to {near(out, root)}", GOOD), plain(names))
        )

    @flow
    async def action_merge(self) -> None:
        copy = await self.ask(
            Picker("Choose another room's copy of this study", self._study.parent)
        )
        merged = await self.wait_for("Merging", partial(merge_studies, self._study, [copy]))
        await self._turn_to(self._study)
        rows = [(reader, str(count)) for reader, count in merged.answers.items()]
        problems = (plain(f"! {problem}", WARN) for problem in merged.problems)
        await self.tell("Merged", lines(*problems, columns(rows, header=("Reader", "New answers"))))

    @flow
    async def action_verify(self) -> None:
        found = await self.wait_for("Verifying", partial(verify_study, self._study, progress=relay))
        counts = (
            f"{found.stimuli:,} stimuli, {found.schedules} schedules, {found.records:,} records"
        )
        if found.faults:
            heading = plain("Restore these from a copy of the study:", BAD)
            await self.tell("The study has changed", lines(heading, *map(plain, found.faults)))
        else:
            await self.tell("Verified", plain(f"✓ Intact: {counts}.", GOOD))

    @flow
    async def action_simulate(self) -> None:
        root = shell(self).root
        message = (
            "Simulated readers fill a copy, which is then analysed. This study is not changed."
        )
        entry = PromptField("Copy", near(beside(self._study, "simulated"), root), folder=True)
        (typed,) = await self.ask(PromptDialog("Simulate", message, [entry], "Simulate"))
        copy = typed_path(typed, root)
        await self.wait_for("Simulating", partial(jobs.simulate, self._study, copy))
        shell(self).opened.append(copy)
        await self._turn_to(copy)
        await self._analyse()

    async def _turn_to(self, study: Path) -> None:
        status = partial(study_status, study, clock=shell(self).clock)
        self._status = await self.wait_for("Opening the study", status)
        self._study, self._report = study, beside(study, "report") / "report.html"
        state = plain("simulated copy", WARN) if self._status.simulated else ""
        self.query_one(TitleBar).show(f"Results · {self._status.name}", state)
        self.query_one("#headlines", Words).show(self._introduction())


def _filled(above: str, own: str) -> str:
    return own or above


def _listed_row(header: Sequence[str], name: str, row: Sequence[str]) -> Content:
    """A row too wide for the screen, with each cell after its heading."""
    cells = (f"  {title}: {cell}" for title, cell in zip(header[1:], row[1:], strict=True) if cell)
    return lines(plain(name, "bold"), *map(plain, cells))
