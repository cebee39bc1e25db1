"""The editor's screen, which keeps form, TOML and summary in step with the document."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, HorizontalGroup, Vertical
from textual.timer import Timer
from textual.widgets import Footer, TextArea

from reader.core.errors import CancelledError, ReaderError
from reader.core.settings import Location
from reader.images.scan import Scan
from reader.protocol import outline
from reader.protocol.document import ProtocolDocument
from reader.protocol.model import Protocol
from reader.protocol.removal import removal
from reader.study.admin.workspace import find_study_folder, study_folder
from reader.study.build.remedies import FieldWanted, Remedy
from reader.study.reading.status import study_status
from reader.tui.controls import Push, TitleBar
from reader.tui.dialogs import Ask, ChooseDialog, Working
from reader.tui.editor import questions
from reader.tui.editor.fields import Editing, Field, focus_within
from reader.tui.editor.form import Form
from reader.tui.editor.images import ImageSetSummary
from reader.tui.editor.jobs import scan_set
from reader.tui.editor.preparing import prepare, try_out
from reader.tui.editor.relevance import applies
from reader.tui.editor.source import SourceEditor
from reader.tui.editor.summary import SummaryPane
from reader.tui.editor.tabs import TabRow
from reader.tui.editor.titles import KIND_TITLES, key_title
from reader.tui.editor.versions import SUPPLIED, ask_for_versions
from reader.tui.page import Command, Page, flow
from reader.tui.picker import Picker
from reader.tui.plan import PlanPage
from reader.tui.prompt import PromptDialog, PromptField
from reader.tui.room import RoomPage
from reader.tui.shell import shell
from reader.tui.text import MUTED, WARN, near, plain


class Editor(Page):
    """Edits one protocol. It opens at the location ``at``, or else at the first problem."""

    HELP = """
Go through the tabs from left to right. An empty field has its default, shown in grey. Separate \
the items of a list with commas, and several paths with |.

Tab, ↓ ↑    next and previous field
F3, F4      previous and next tab (or ← → on the tabs)
F2          go to the TOML, which can be edited too, and back
F8          go to the next problem
F9          read the whole summary, and choose a remedy if it has one
Ctrl+Z, Y   undo, redo
Ctrl+S      save; comments and order are kept
Ctrl+T      try a few trials in the reading window, unrecorded
Ctrl+L      plan: how many readers and images are needed?
Ctrl+R      save, then prepare the study or amend one under way
Ctrl+P      search the commands and the fields
Esc         back
"""
    OFFERS = (
        Command("Try it", "try", "A few trials in the reading window. Nothing is recorded"),
        Command("Prepare the study", "prepare", "Make the stimuli and schedules, or amend a study"),
        Command("Plan the sample size", "plan", "How many readers and cases give enough power?"),
        Command("Add my own versions", "add_versions", "Reconstructions, doses or denoised images"),
        Command("Add a condition", "add('conditions')", "A codec, a degradation or an aid"),
        Command("Add an image set", "add('images')", "Another folder of images or series"),
        Command("Add a task", "add('tasks')", "What the readers do"),
        Command("Go to the next problem", "next_problem", "The field that needs a correction"),
        Command("Show the summary", "summary", "Trials, reading time and warnings"),
        Command("Edit the TOML", "source", "The text of the protocol file"),
        Command("Save", "save", "Write the protocol file"),
        Command("Undo", "undo", "Take back the last edit"),
        Command("Redo", "redo", "Make the edit again"),
        Command("Back", "leave", "To the list of studies and protocols"),
    )
    AUTO_FOCUS = "#parts"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+s", "save", "Save"),
        Binding("ctrl+t", "try", "Try it"),
        Binding("ctrl+l", "plan", "Plan"),
        Binding("ctrl+r", "prepare", "Prepare"),
        Binding("f2", "source", show=False),
        Binding("f4", "turn(1)", "Next tab"),
        Binding("escape", "leave", "Back"),
        Binding("f3", "turn(-1)", show=False),
        Binding("f8", "next_problem", show=False),
        Binding("f9", "summary", show=False),
        Binding("ctrl+z", "undo", show=False, priority=True),
        Binding("ctrl+y", "redo", show=False, priority=True),
    ]

    def __init__(self, document: ProtocolDocument, *, at: Location | None = None) -> None:
        super().__init__()
        self.document, self._opens_at = document, at
        editing = Editing(document.get, self._set, document.path.parent, self._show_changes)
        self.form = Form(document, editing)
        self.source, self.summary = SourceEditor(), SummaryPane(document, self._remedy)
        self._part, self._item = outline.TOP, 0
        self._problem = -1
        self._focus_at: Location | None = None
        self._pause: Timer | None = None
        self.form_is_stale = False

    @property
    def loss(self) -> str:
        """What quitting now would cost."""
        return f"Your edits to {self.document.path.name} are not saved." * self.document.modified

    def compose(self) -> ComposeResult:
        yield TitleBar(self.document.path.name)
        yield TabRow(lambda index: self.open_page(outline.protocol_parts()[index]), id="parts")
        with Container(id="panes"):
            with Vertical(id="sheet"):
                with HorizontalGroup(id="collection"):
                    yield TabRow(lambda index: self.open_page(self._part, index), id="items")
                    yield Push("Add", self.action_add, id="add")
                    yield Push("Add my versions", self.action_add_versions, id="versions")
                    yield Push("Rename", self._rename, id="rename")
                    yield Push("Remove", self._remove, id="remove")
                yield self.form
            yield self.source
            yield self.summary
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.open_page(self._part)
        if self.document.note:
            shell(self).say(self.document.note)
        if self._opens_at:
            self._go_to(self._opens_at)
        elif self.document.problems:
            self.action_next_problem()

    def commands(self) -> Iterator[Command]:
        """Every field too, so that a setting can be found by its name."""
        yield from super().commands()
        for part in outline.protocol_parts():
            for page in outline.pages(self.document, part):
                place = part.capitalize() + f" · {page.title}" * outline.is_collection(part)
                for key in page.keys:
                    location = (*page.location, key.name)
                    if applies(location, self.document.get):
                        title = f"{key_title(key.name)} ({place})"
                        yield Command(title, partial(self._go_to, location), key.help)

    def on_resize(self) -> None:
        self.query_one(Footer).compact = self.app.size.width < 90

    def open_page(self, part: str, item: int = 0, *, focus: Location | None = None) -> None:
        """Show a table's form, with the focus on the field at a location if one is given."""
        self._part, self._item, self._focus_at = part, item, focus
        if self.form.has_focus_within:
            self.set_focus(self.query_one("#parts"))
        if not self.form_is_stale:
            self.form_is_stale = True
            self.call_later(self._rebuild)
        self._show_changes()

    async def _rebuild(self) -> None:
        wanted = (self._part, self._item, self.document.text)
        pages = outline.pages(self.document, self._part)
        page = pages[min(self._item, len(pages) - 1)] if pages else None
        turned = (page and page.location) != (self.form.page and self.form.page.location)
        self.form.part, self.form.page = self._part, page
        await self.form.recompose()
        if wanted != (self._part, self._item, self.document.text):
            self.call_later(self._rebuild)
            return
        self.form_is_stale = False
        self._show_changes()
        if turned:
            self.form.scroll_home(animate=False, immediate=True)
        if turned and not self.source.has_focus:
            self.source.go_to(self.document.line(page.location if page else ()) or 1)
        if self._focus_at is not None:
            focus_within(self.form.field_at(self._focus_at) or self.form)

    def _set(self, location: Location, value: object) -> None:
        if self.form_is_stale:
            return
        if location[0] in outline.KIND_KEYS and location[2:] in (("kind",), ("codec",)):
            if dropped := outline.change_kind(self.document, location[:2], str(value)):
                shell(self).say(f"Removed {', '.join(dropped)}: {value} has no such key.")
            self.open_page(self._part, self._item, focus=location)
        else:
            self.document.set(location, value)
            self._show_changes()
            self.source.go_to(self.document.line(location))

    def _show_changes(self) -> None:
        document, parts = self.document, outline.protocol_parts()
        places = [problem.location for problem in document.problems if problem.location]
        self.query_one("#parts", TabRow).show(
            [part.capitalize() for part in parts],
            parts.index(self._part),
            {parts.index(outline.part_of(place)) for place in places},
        )
        pages = outline.pages(document, self._part)
        self._item = max(min(self._item, len(pages) - 1), 0)
        faulty = {n for n, page in enumerate(pages) if any(p[:2] == page.location for p in places)}
        self.query_one("#items", TabRow).show([page.title for page in pages], self._item, faulty)
        editable = outline.is_collection(self._part) and document.data is not None
        self.query_one("#collection").display = editable
        self.query_one("#rename").display = bool(pages) and self._part == "images"
        self.query_one("#versions").display = self._part == "conditions"
        self.query_one("#remove").display = bool(pages)
        state = plain("● unsaved", WARN) if document.modified else plain("saved", MUTED)
        self.query_one(TitleBar).show(near(document.path, shell(self).root), state)
        if self.source.text == self.source.known:
            self.source.show(document.text, {problem.line for problem in document.problems})
        self.summary.check(self._study_folder())
        if not self.form_is_stale:
            self.form.show_changes()

    def on_text_area_changed(self, event: TextArea.Changed) -> None:
        if event.text_area is self.source and self._take_source():
            # The form is made again once typing pauses.
            self.form_is_stale = True
            self._focus_at = None
            self._show_changes()
            if self._pause is not None:
                self._pause.stop()
            self._pause = self.set_timer(0.4, self._rebuild)

    def _take_source(self) -> bool:
        if changed := self.source.text != self.source.known:
            self.source.known = self.source.text
            self.document.set_text(self.source.text)
        return changed

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        # On a narrow screen the TOML gets more room while it is being edited.
        widened = self.source.has_focus and self.has_class("-narrow")
        self.query_one("#panes").styles.grid_columns = "1fr 3fr" if widened else None
        field = next((w for w in event.widget.ancestors if isinstance(w, Field)), None)
        if field is not None:
            self.source.go_to(self.document.line(field.location))

    def action_source(self) -> None:
        if self.source.has_focus:
            self.query_one("#parts").focus()
        else:
            self.source.focus()

    def action_turn(self, steps: int) -> None:
        parts = outline.protocol_parts()
        self.open_page(parts[(parts.index(self._part) + steps) % len(parts)], focus=())

    def action_summary(self) -> None:
        if self.summary.remedies:
            self._remedy(None)
        else:
            self.summary.open_in_full()

    @flow
    async def _remedy(self, remedy: Remedy | None) -> None:
        text, offered = self.summary.in_full, self.summary.remedies
        await self._apply(remedy or await questions.choose_remedy(self, "Summary", text, offered))

    async def _apply(self, remedy: Remedy) -> None:
        if isinstance(remedy, FieldWanted):
            self._go_to(remedy.location)
            return
        await questions.apply_remedy(self, self.document, remedy)
        self.open_page(self._part, self._item)
        self.summary.check(self._study_folder(), again=True)

    async def _apply_and_save(self, remedy: Remedy) -> None:
        await self._apply(remedy)
        if not await self._save():
            raise CancelledError("Cancelled.")

    def on_image_set_summary_window_wanted(self, event: ImageSetSummary.WindowWanted) -> None:
        self._choose_window(event.name, event.scan)

    @flow
    async def _choose_window(self, name: str, scan: Scan) -> None:
        await questions.ask_for_window(self, self.document, name, scan)
        self.open_page(self._part, self._item, focus=())

    def action_next_problem(self) -> None:
        if not self.document.problems:
            for remedy in self.summary.remedies:
                if isinstance(remedy, FieldWanted):
                    self._go_to(remedy.location)
            return
        self._problem = (self._problem + 1) % len(self.document.problems)
        problem = self.document.problems[self._problem]
        if self.document.data is None:
            self.source.focus().go_to(problem.line)
            return
        self._go_to(problem.location)

    def _go_to(self, location: Location) -> None:
        part = outline.part_of(location)
        places = [page.location for page in outline.pages(self.document, part)]
        item = places.index(location[:2]) if location[:2] in places else 0
        self.open_page(part, item, focus=location)

    def action_undo(self) -> None:
        self._after_history(self.document.undo())

    def action_redo(self) -> None:
        self._after_history(self.document.redo())

    def _after_history(self, moved: bool) -> None:
        if moved:
            fields = [field for field in self.form.query(Field) if field.has_focus_within]
            self.open_page(self._part, self._item, focus=fields[-1].location if fields else None)

    async def _pick_images(self, name: str) -> None:
        base = self.document.path.parent
        path = await self.ask(Picker(f'Where are the images of "{name}"?', base, suffix=""))
        self.document.set(("images", name, "path"), outline.path_entry(path, base))
        self._go_to(("images", name))
        if image_set := outline.usable_image_set(self.document, name):
            # What is wrong with the path is shown beside it.
            scan = await self.ask(
                Working("Looking at the images", partial(scan_set, image_set, base))
            )
            if isinstance(scan, tuple) and questions.lacks_ct_window(scan[0], None):
                await questions.ask_for_window(self, self.document, name, scan[0])
                self._go_to(("images", name))

    @flow
    async def action_add(self, part: str = "") -> None:
        document, part = self.document, part or self._part
        if part == "images":
            add = partial(outline.add_table, document, part)
            entry = PromptField("Name", hint="such as lung")
            (name,) = await self.ask(
                PromptDialog("Add an image set", "", [entry], "Add", check=add)
            )
            self._go_to((part, name))
            await self._pick_images(name)
            return
        kinds = sorted(outline.kinds(part), key=lambda kind: kind != SUPPLIED)
        choices = {kind: outline.describe_kind(part, kind) for kind in kinds}
        kind = await self.ask(ChooseDialog(f"Add a {part[:-1]}", choices, titles=KIND_TITLES))
        if kind == SUPPLIED:
            await self._add_versions()
        else:
            self._go_to(outline.add_table(document, part, kind))

    @flow
    async def action_add_versions(self) -> None:
        await self._add_versions()

    async def _add_versions(self) -> None:
        base = self.document.path.parent
        own = await ask_for_versions(self, base, base, {"codec": SUPPLIED})
        with self.document.one_edit():
            place = outline.add_table(self.document, "conditions", SUPPLIED)
            for key, value in own.table.items():
                self.document.set((*place, key), value)
        self._go_to(place)

    @flow
    async def _rename(self) -> None:
        old = outline.pages(self.document, "images")[self._item].title
        rename = partial(outline.rename_image_set, self.document, old)
        await self.ask(
            PromptDialog("Rename the set", "", [PromptField("Name", old)], "Rename", check=rename)
        )
        self.open_page(self._part, self._item)

    @flow
    async def _remove(self) -> None:
        page = outline.pages(self.document, self._part)[self._item]
        text, consequences = removal(self.document.text, page.location)
        question = [f'Remove "{page.title}" from the protocol?', *(f"• {c}" for c in consequences)]
        await self.confirm("Remove?", "\n".join(question), "Remove")
        self.document.set_text(text)
        self.open_page(self._part, self._item, focus=())

    @flow
    async def action_save(self) -> None:
        await self._save()

    async def _save(self) -> bool:
        """Save, after asking about a change made outside. False if the edits were not saved."""
        document, overwrite = self.document, self.document.changed_outside()
        if overwrite:
            message = f"Another program has changed {document.path.name} since it was opened."
            answers = ["Cancel", "Load theirs", "Overwrite with mine"]
            answer = await self.ask(Ask("The file has changed", message, answers))
            if answer == "Load theirs":
                document.reload()
                self.open_page(self._part, self._item)
            if answer != "Overwrite with mine":
                return False
        document.save(overwrite=overwrite)
        self._show_changes()
        return True

    @flow
    async def action_leave(self) -> None:
        if self.document.modified:
            message = f"{self.document.path.name} has edits that are not saved."
            answer = await self.ask(Ask("Save first?", message, ["Save", "Discard", "Cancel"]))
            if answer == "Cancel" or (answer == "Save" and not await self._save()):
                return
        self.action_back()

    @flow
    async def action_try(self) -> None:
        self._valid()
        await try_out(self, self.document.text, self.document.path.parent, self._apply)

    @flow
    async def action_plan(self) -> None:
        self._valid()
        self.app.push_screen(PlanPage(self.document))

    @flow
    async def action_prepare(self) -> None:
        protocol, app = self._valid(), shell(self)
        if not await self._save():
            return
        find = partial(find_study_folder, app.root, protocol.name)
        suggested = await self.wait_for("Looking for the study", find)
        try:
            folder = await prepare(
                self, self.document.path, protocol, suggested, self._apply_and_save
            )
        finally:
            self.summary.check(self._study_folder(), again=True)
        status = partial(study_status, folder, clock=app.clock)
        app.switch_screen(RoomPage(folder, await self.wait_for("Opening the study", status)))

    def _valid(self) -> Protocol:
        if self.document.protocol is None:
            self.action_next_problem()
            problems = "\n".join(map(str, self.document.problems[:10]))
            raise ReaderError(f"Correct the protocol first.\n\n{problems}")
        return self.document.protocol

    def _study_folder(self) -> Path | None:
        protocol = self.document.protocol
        return study_folder(shell(self).root, protocol.name) if protocol else None
