"""The fields of one table, with each problem at its field."""

from collections import defaultdict
from collections.abc import Sequence
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll

from reader.core.settings import Location
from reader.protocol.document import ProtocolDocument
from reader.protocol.entries import parse_entry
from reader.protocol.outline import EditorPage, is_collection, part_of
from reader.protocol.problems import Problem
from reader.tui.controls import FOCUS_BY_ARROWS, Words
from reader.tui.editor.fields import Editing, Field, table_fields
from reader.tui.editor.images import ImageSetSummary
from reader.tui.text import BAD, MUTED, lines, plain

_MOST_PLACED = 50
_EMPTY = {
    "images": "Add an image set: a folder of images or series that are read together.",
    "conditions": "Add a condition: your own versions, a codec, a degradation or an aid. "
    "With none, only originals are read.",
    "tasks": "Add a task: what the readers do.",
}
# Advice on TOML's spelling, which the form takes care of.
_SPELLING = (", without quotes", ", in quotes", ", in square brackets")


class FieldList(VerticalScroll, can_focus=False):
    """Fields, one under another."""

    BINDINGS: ClassVar[list[BindingType]] = FOCUS_BY_ARROWS

    def field_at(self, location: Location) -> Field | None:
        """The innermost field that holds a location."""
        fields = (f for f in self.query(Field) if location[: len(f.location)] == f.location)
        return max(fields, key=lambda field: len(field.location), default=None)

    def place(self, problems: Sequence[Problem]) -> list[Problem]:
        """Show each problem at its field, and return those that have none here."""
        placed: dict[Field | None, list[Problem]] = defaultdict(list)
        for problem in problems[:_MOST_PLACED]:
            placed[self.field_at(problem.location)].append(problem)
        for field in self.query(Field):
            field.show_problems([_at_field(problem, field) for problem in placed[field][:3]])
        return placed[None]

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        field = next((w for w in event.widget.ancestors if isinstance(w, Field)), None)
        if field is not None and field.size.height < self.size.height:
            self.scroll_to_widget(field, animate=False)


class Form(FieldList):
    """Set ``part`` and ``page``, then recompose."""

    def __init__(self, document: ProtocolDocument, editing: Editing) -> None:
        super().__init__()
        self._document, self._editing = document, editing
        self.part = ""
        self.page: EditorPage | None = None

    def compose(self) -> ComposeResult:
        yield Words(id="banner")
        if self._document.data is None:
            return
        if self.page is None:
            yield Words(plain(_EMPTY.get(self.part, ""), MUTED))
            return
        for field in table_fields(self._editing, self.page.location, self.page.keys):
            yield field
            if self.part == "images" and field.key.name == "path":
                yield ImageSetSummary(self._document, self.page.title)

    def show_changes(self) -> None:
        """Bring the problems, and what was found in the images, up to date."""
        document = self._document
        here = [problem for problem in document.problems if self._is_here(problem.location)]
        messages = [plain(f"✗ {problem}", BAD) for problem in self.place(here)]
        if document.data is None:
            messages.append(plain("\nCorrect it in the TOML pane (F2). The form then comes back."))
        for banner in self.query("#banner").results(Words):
            banner.show(lines(*messages))
        for found in self.query(ImageSetSummary):
            found.look()

    def _is_here(self, location: Location) -> bool:
        if len(location) < 2 or self.page is None or not is_collection(self.part):
            return not location or part_of(location) == self.part
        return location[:2] == self.page.location


def _at_field(problem: Problem, field: Field) -> str:
    message = problem.message.removesuffix(f" {field.key.help}")
    if field.key.shapes and problem.location == field.location and _is_typed_right(field):
        for advice in _SPELLING:
            message = message.replace(advice, "")
    inner = problem.location[len(field.location) :]
    place = ", ".join(f"Item {part + 1}" if isinstance(part, int) else part for part in inner)
    return f"{place}: {message.replace(_SPELLING[0], '')}" if place else message


def _is_typed_right(field: Field) -> bool:
    """False for ``count = "3"``, which looks right in the form: there the quotes are the fault."""
    return parse_entry(str(field.value), field.key.shapes) == field.value
