"""The live summary: what the study will cost, or what stands in its way."""

from functools import partial
from pathlib import Path

from textual.app import ComposeResult
from textual.containers import VerticalGroup, VerticalScroll
from textual.content import Content

from reader.core.durations import describe_duration
from reader.core.errors import ReaderError
from reader.protocol.document import ProtocolDocument
from reader.study.admin.workspace import Standing
from reader.study.build.check import Summary, describe_bytes
from reader.tui.controls import Words
from reader.tui.jobs import check_draft
from reader.tui.shell import Latest, shell
from reader.tui.text import BAD, GOOD, MUTED, WARN, lines, near, plain

_MOST_SHOWN = 20


class SummaryPane(VerticalScroll):
    """Says whether the design can be scheduled, and what to do next."""

    def __init__(self, document: ProtocolDocument) -> None:
        super().__init__()
        self._document = document
        self._asked: object = None
        self.in_full = Content()
        self.job = Latest(self, "summary", delay=0.4)

    def compose(self) -> ComposeResult:
        yield VerticalGroup(Words(id="brief"), classes="brief")
        yield VerticalGroup(Words(id="figures"), classes="figures")
        yield Words(id="remarks")

    async def on_click(self) -> None:
        await self.screen.run_action("next_problem" if self._document.problems else "summary")

    def check(self, folder: Path | None, *, again: bool = False) -> None:
        """Sum up the document, if it has changed. ``folder`` is where its study would be."""
        document = self._document
        asked = (document.protocol, document.problems, folder)
        if asked == self._asked and not again:
            return
        self._asked = asked
        if document.protocol is None or folder is None:
            self.job.cancel()
            count = len(document.problems)
            problems = (plain(f"✗ {problem}") for problem in document.problems[:_MOST_SHOWN])
            title = plain(f"{count} problem{'s' * (count > 1)}", BAD)
            self._put(title, "F8 goes there", remarks=lines(*problems))
            return
        self.border_title, self.border_subtitle = plain("Checking…", MUTED), ""
        self.add_class("stale")
        work = partial(check_draft, document.text, document.path.parent, folder)
        self.job.request(work, self._show)

    def _show(self, result: tuple[Summary, Standing | None] | ReaderError) -> None:
        if isinstance(result, ReaderError):
            self._put(plain("✗ Cannot be prepared yet", BAD), "F9 shows all", remarks=plain(result))
            return
        summary, standing = result
        calendar = describe_duration(summary.calendar) if summary.calendar else "one day"
        brief = (
            f"{summary.images:,} images · each reader: {summary.trials:,} trials, "
            f"{summary.reading_hours:.1f} hours, {calendar} · {describe_bytes(summary.disk_bytes)}"
        )
        figures = (plain(f"{name:15}", MUTED) + plain(value) for name, value in summary.rows())
        warnings = [plain(f"! {warning}", WARN) for warning in summary.warnings]
        count = f" · {len(warnings)} warning{'s' * (len(warnings) > 1)}" if warnings else ""
        self._put(
            plain("✓ Can be scheduled", GOOD) + plain(count, WARN),
            "F9 shows all · Next: ^t try it, ^r prepare",
            brief=brief,
            figures=lines(*figures),
            remarks=lines(self._about(standing), *warnings),
        )

    def _about(self, standing: Standing | None) -> Content | None:
        if standing is None or standing.changes is None:
            return None
        folder = near(standing.folder, shell(self).root)
        if not standing.changes:
            return plain(f"The study in {folder} has these settings.", MUTED)
        if not standing.begun:
            return plain(f"! Differs from {folder}. Prepare again to apply the edits.", WARN)
        way = "need a new study" if standing.changes.fixed else "can be applied by Prepare"
        return plain(f"! Reading has begun in {folder}, unchanged. These edits {way}.", WARN)

    def _put(
        self,
        title: Content,
        hint: str,
        *,
        brief: str = "",
        figures: Content | None = None,
        remarks: Content,
    ) -> None:
        self.border_title, self.border_subtitle = title, plain(hint)
        self.in_full = lines(title, figures, remarks)
        self.remove_class("stale")
        for name, text in (("brief", brief), ("figures", figures), ("remarks", remarks)):
            self.query_one(f"#{name}", Words).show(text or "")
        self.scroll_home(animate=False)
