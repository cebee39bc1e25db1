"""The live summary: what the study will cost, or what stands in its way."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from textual import events
from textual.app import ComposeResult
from textual.containers import HorizontalGroup, VerticalGroup, VerticalScroll
from textual.content import Content

from reader.core.durations import describe_duration
from reader.core.errors import ReaderError
from reader.protocol.document import ProtocolDocument
from reader.study.admin.workspace import Standing
from reader.study.build.check import Summary, describe_bytes, describe_hours
from reader.study.build.remedies import Remedy
from reader.study.build.sample import Sample
from reader.tui.controls import Push, Words
from reader.tui.dialogs import Ask
from reader.tui.editor.jobs import Obstacle, or_obstacle, sample_draft
from reader.tui.jobs import check_draft
from reader.tui.shell import Latest, shell
from reader.tui.text import BAD, GOOD, MUTED, WARN, lines, near, plain

_MOST_SHOWN = 20
_MOST_REMEDIES = 3

_Checked = tuple[Summary, Standing | None]


def in_brief(summary: Summary) -> str:
    """A study's size in one line."""
    calendar = describe_duration(summary.calendar) if summary.calendar else "one day"
    noun = ("case" if summary.series else "image") + "s" * (summary.images != 1)
    return (
        f"{summary.images:,} {noun} · per reader: {summary.trials:,} trials, "
        f"{describe_hours(summary.reading_hours)}, {calendar} · "
        f"{describe_bytes(summary.disk_bytes)}"
    )


class SummaryPane(VerticalScroll):
    """Says whether the design can be scheduled, and what to do next."""

    def __init__(self, document: ProtocolDocument, mend: Callable[[Remedy], None]) -> None:
        super().__init__()
        self._document, self._mend = document, mend
        self.remedies: Sequence[Remedy] = ()
        self._asked: object = None
        self.in_full = Content()
        self._dialog: Ask | None = None
        self.job = Latest(self, "summary", delay=0.4)

    def compose(self) -> ComposeResult:
        with HorizontalGroup(id="remedies") as row:
            row.display = False
            for number in range(_MOST_REMEDIES):
                yield Push("", partial(self._press, number), primary=number == 0)
        yield VerticalGroup(Words(id="brief"), classes="brief")
        yield VerticalGroup(Words(id="figures"), classes="figures")
        yield Words(id="remarks")

    def open_in_full(self) -> None:
        """Show the whole summary in a dialog, which follows a check that is still running."""
        self._dialog = Ask("Summary", self.in_full, classes="wide")
        self.app.push_screen(self._dialog)

    def _press(self, number: int) -> None:
        if number < len(self.remedies):
            self._mend(self.remedies[number])

    async def on_click(self, event: events.Click) -> None:
        if isinstance(event.widget, Push):
            return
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
        self._offer(())
        text, base = document.text, document.path.parent
        work = partial(or_obstacle, partial(check_draft, text, base, folder), text, base)
        sampling = partial(or_obstacle, partial(sample_draft, text, base), text, base)
        self.job.request(work, partial(self._checked, sampling))

    def _checked(
        self, sampling: Callable[[], Sample | Obstacle], result: _Checked | Obstacle | ReaderError
    ) -> None:
        """The figures come at once; compressing a sample takes longer."""
        if isinstance(result, Obstacle | ReaderError):
            self._refuse(result)
        else:
            self._show(*result, sampled=False)
            self.job.request(sampling, partial(self._sampled, *result))

    def _sampled(
        self, summary: Summary, standing: Standing | None, result: Sample | Obstacle | ReaderError
    ) -> None:
        if isinstance(result, Sample):
            self._show(summary.with_sample(result), standing, sampled=True)
        else:
            self._refuse(result)

    def _refuse(self, failure: Obstacle | ReaderError) -> None:
        message = failure.message if isinstance(failure, Obstacle) else failure
        self._put(
            plain("✗ Cannot be prepared yet", BAD),
            "F8 goes there · F9 shows all",
            remarks=plain(message),
        )
        self._offer(failure.remedies if isinstance(failure, Obstacle) else ())

    def _offer(self, remedies: Sequence[Remedy]) -> None:
        self.remedies = remedies[:_MOST_REMEDIES]
        self.query_one("#remedies").display = bool(remedies)
        for number, button in enumerate(self.query(Push)):
            button.display = number < len(remedies)
            button.label = plain(remedies[number].label if button.display else "")
            button.refresh(layout=True)

    def _show(self, summary: Summary, standing: Standing | None, *, sampled: bool) -> None:
        figures = (plain(f"{name:15}", MUTED) + plain(value) for name, value in summary.rows())
        warnings = [plain(f"! {warning}", WARN) for warning in summary.warnings]
        count = f" · {len(warnings)} warning{'s' * (len(warnings) > 1)}" if warnings else ""
        self._put(
            plain("✓ Can be scheduled", GOOD)
            + plain(count, WARN)
            + plain("" if sampled else " · trying a sample…", MUTED),
            "F9 shows all · Next: ^t try it, ^r prepare",
            brief=in_brief(summary),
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
        if self._dialog is not None and self._dialog in self.app.screen_stack:
            self._dialog.show(self.in_full)
        self.remove_class("stale")
        self._offer(())
        for name, text in (("brief", brief), ("figures", figures), ("remarks", remarks)):
            self.query_one(f"#{name}", Words).show(text or "")
        self.scroll_home(animate=False)
