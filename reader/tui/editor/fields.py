"""A field for any key, chosen by the forms that the key's value can take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import HorizontalGroup, VerticalGroup
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget
from textual.widgets import Input, Select, TextArea

from reader.codecs.base import FIRMER_WHEN_GIVEN
from reader.core.settings import Location, Settings
from reader.protocol.edits import literal
from reader.protocol.entries import format_entry, parse_entry
from reader.protocol.keys import Key, Shape
from reader.protocol.outline import form_keys, path_entry, protocol_parts, table_from
from reader.tui.controls import FOCUS_BY_ARROWS, Menu, Push, Words, YesNo
from reader.tui.editor.relevance import applies
from reader.tui.editor.titles import key_title
from reader.tui.picker import Picker
from reader.tui.text import BAD, MUTED, lines, plain, printable

_PROSE_KEYS = ("description", "instructions")
_NOUNS = {"whole": "a number", "number": "a number", "list": "a list", "mapping": "a list"}


@dataclass(frozen=True)
class Editing:
    """Paths start from ``base``. ``rebuilt`` is called after fields have come or gone."""

    get: Callable[[Location], object]
    set: Callable[[Location, object], None]
    base: Path
    rebuilt: Callable[[], None]


class LineInput(Input):
    """An input that reports each change at once, so that no later key can overtake it."""

    BINDINGS: ClassVar[list[BindingType]] = FOCUS_BY_ARROWS

    def __init__(self, text: str, hint: str, changed: Callable[[str], None]) -> None:
        self._reported, self._changed = printable(text), changed
        super().__init__(self._reported, printable(hint), compact=True)

    def watch_value(self, value: str) -> None:
        if value != self._reported and self.is_mounted:
            self._reported = value
            self._changed(value)

    def on_input_submitted(self) -> None:
        self.screen.focus_next()


class Prose(TextArea):
    """Several lines of text. The arrow keys run on into the next field."""

    def render_lines(self, crop: Region) -> list[Strip]:
        # A screen can ask once more after the form has gone, and TextArea would then raise.
        if not self.is_running:
            return [Strip.blank(crop.width)] * crop.height
        return super().render_lines(crop)

    def action_cursor_down(self, select: bool = False) -> None:
        if not select and self.navigator.is_last_wrapped_line(self.cursor_location):
            self.screen.focus_next()
        else:
            super().action_cursor_down(select)

    def action_cursor_up(self, select: bool = False) -> None:
        if not select and self.navigator.is_first_wrapped_line(self.cursor_location):
            self.screen.focus_previous()
        else:
            super().action_cursor_up(select)


class Nest(VerticalGroup):
    """Widgets that are made afresh when the structure that they show changes."""

    def __init__(self, make: Callable[[], Iterable[Widget]]) -> None:
        super().__init__()
        self._make = make

    def compose(self) -> ComposeResult:
        yield from self._make()


class Field(VerticalGroup):
    """A key's label, control, help and problems. This one is a line of text."""

    def __init__(self, editing: Editing, location: Location, key: Key) -> None:
        super().__init__()
        self.editing, self.location, self.key = editing, location, key
        self.problems: Sequence[str] = ()
        self._remarks = Words(plain(key.help, MUTED), classes="help")
        self._nest = Nest(self.nested)

    @property
    def value(self) -> object:
        """What the document has for this key."""
        return self.editing.get(self.location)

    def compose(self) -> ComposeResult:
        with HorizontalGroup(classes="row"):
            yield Words(key_title(self.key.name), classes="label")
            yield from self.controls()
        yield self._remarks
        if type(self).nested is not Field.nested:
            yield self._nest

    def controls(self) -> Iterator[Widget]:
        """What stands beside the label."""
        default = format_entry(self.key.default, self.key.shapes)
        line = self._line(self.key.shapes, "required" if self.key.required else default)
        yield line
        if self.key.is_path:
            self.add_class("path")
            yield Push("Browse", partial(self._browse, line), id="browse")

    def nested(self) -> Iterable[Widget]:
        """What stands below the help."""
        return ()

    def show_problems(self, problems: Sequence[str]) -> None:
        """Put these messages before the help. A key that does not apply is hidden while unset."""
        in_use = self.value is not None or bool(problems) or self.has_focus_within
        self.display = in_use or applies(self.location, self.editing.get)
        if problems != self.problems:
            self.problems = problems
            messages = (plain(f"✗ {problem}", BAD) for problem in problems)
            self._remarks.show(lines(*messages, plain(self.key.help, MUTED)))
            self.set_class(bool(problems), "faulty")

    def store(self, value: object) -> None:
        """Put a value in the document; None leaves the key out."""
        self.editing.set(self.location, value)

    def _line(self, shapes: Sequence[Shape], hint: str) -> LineInput:
        text = format_entry(self.value, shapes)
        return LineInput(text, hint, lambda typed: self.store(parse_entry(typed, shapes)))

    def _browse(self, line: LineInput) -> None:
        base = self.editing.base

        def take(path: Path | None) -> None:
            if path is not None:
                line.value = format_entry(path_entry(path, base), self.key.shapes)

        start = base / self.value if isinstance(self.value, str) else base
        self.app.push_screen(
            Picker(f"Choose the {self.key.name.replace('_', ' ')}", start, suffix=""), take
        )

    async def _renest(self, *, focus: bool) -> None:
        await self._nest.recompose()
        self.editing.rebuilt()
        if focus:
            focus_within(self._nest)


class ProseField(Field):
    """Text that may run to several lines."""

    def controls(self) -> Iterator[Widget]:
        self._text = printable(self.value or "")
        yield Prose(self._text, compact=True, highlight_cursor_line=False)

    def on_text_area_changed(self, event: TextArea.Changed) -> None:
        event.stop()
        if event.text_area.text != self._text:
            self._text = event.text_area.text
            self.store(self._text or None)


class FlagField(Field):
    """Yes or no. Back at its default, a key that was not in the file goes again."""

    def controls(self) -> Iterator[Widget]:
        unset, default = self.value is None, self.key.default
        yield YesNo(
            (default if unset else self.value) is True,
            lambda flag: self.store(None if unset and flag == default else flag),
        )


class _Other(Enum):
    TYPED = auto()
    TABLE = auto()


class ChoiceField(Field):
    """A menu of fixed values, and perhaps of other forms, whose fields then appear below it."""

    def __init__(self, editing: Editing, location: Location, key: Key) -> None:
        super().__init__(editing, location, key)
        self._typed = [s for s in key.shapes if s.kind not in ("choice", "flag", "table")]
        self._table = next((shape.table for shape in key.shapes if shape.table), None)
        self._default = None if key.name in FIRMER_WHEN_GIVEN else key.default
        self._options = list(self._offered())
        self._index = self._present()

    def controls(self) -> Iterator[Widget]:
        yield Menu([label for label, _ in self._options], self._index)

    def nested(self) -> Iterable[Widget]:
        chosen = self._options[self._index][1]
        if chosen is _Other.TYPED:
            label = Words("Value", classes="label")
            yield HorizontalGroup(label, self._line(self._typed, ""), classes="row typed")
        elif chosen is _Other.TABLE and self._table:
            yield from table_fields(self.editing, self.location, form_keys(self._table))

    async def on_select_changed(self, event: Select.Changed) -> None:
        event.stop()
        if isinstance(event.value, int) and event.value != self._index:
            self._index, chosen = event.value, self._options[event.value][1]
            if chosen is _Other.TABLE:
                self.store(table_from(self.value))
            else:
                self.store(None if chosen is _Other.TYPED else chosen)
            if self._typed or self._table:
                await self._renest(focus=True)

    def _offered(self) -> Iterator[tuple[str, object]]:
        key, choices = self.key, [c for shape in self.key.shapes for c in shape.choices]
        if not key.required:
            default = _word(key.default)
            yield ("not set" if self._default is None else f"{default} (default)"), None
        if any(shape.kind == "flag" for shape in key.shapes):
            choices = [True, False, *choices]
        yield from ((_word(choice), choice) for choice in choices if choice != self._default)
        if self._typed:
            yield f"{_NOUNS.get(self._typed[0].kind, 'other')}…", _Other.TYPED
        if self._table:
            names = list(self._table.model_fields)
            yield (f"{' and '.join(names)}…" if len(names) == 2 else "set…"), _Other.TABLE

    def _present(self) -> int:
        values = [value for _, value in self._options]
        spelt = [literal(value) for value in values]
        value = None if literal(self.value) == literal(self._default) else self.value
        if literal(value) in spelt:
            return spelt.index(literal(value))
        if value is False and self._table:
            return 0
        if (isinstance(value, dict) or value is True) and self._table:
            return values.index(_Other.TABLE)
        if value is not None and self._typed:
            return values.index(_Other.TYPED)
        self._options.append(("choose…" if value is None else _word(value), value))
        return len(values)


class TablesField(Field):
    """A list of tables, each with its own fields."""

    def controls(self) -> Iterator[Widget]:
        self._add = Push(self._add_label(), self._append, id="append")
        yield self._add

    def nested(self) -> Iterable[Widget]:
        table = self._table()
        for index in self._places():
            yield HorizontalGroup(
                Words(f"{table.__name__} {index + 1}", classes="label"),
                Push("Remove", partial(self._remove, index)),
                classes="row member",
            )
            yield from table_fields(self.editing, (*self.location, index), form_keys(table))

    def _table(self) -> type[Settings]:
        return next(item.table for shape in self.key.shapes for item in shape.items if item.table)

    def _default_tables(self) -> list[object]:
        """Without the keys that have their own defaults, which would stand in the way of edits."""
        plain = {key.name: key.default for key in form_keys(self._table())}
        return [
            {name: value for name, value in table.items() if value != plain.get(name)}
            for table in self.key.default or [{}]
        ]

    def _places(self) -> list[int]:
        return list(range(len(self._tables())))

    def _tables(self) -> list[object]:
        return self.value if isinstance(self.value, list) else []

    def _add_label(self) -> str:
        return "Change the default" if self.key.default and not self._tables() else "Add one"

    def _append(self) -> None:
        if self._tables():
            self._change((*self.location, len(self._tables())), {})
        else:
            self._change(self.location, self._default_tables())

    def _remove(self, index: int) -> None:
        self._change((*self.location, index) if len(self._tables()) > 1 else self.location, None)

    def _change(self, location: Location, value: object) -> None:
        self.editing.set(location, value)
        self._add.label = self._add_label()
        self._add.focus().refresh(layout=True)
        self.call_later(self._renest, focus=False)


class NamesAndTablesField(TablesField):
    """A list whose names are typed on one line, and whose tables have their own fields."""

    def controls(self) -> Iterator[Widget]:
        names = [item for item in self._tables() if not isinstance(item, dict)]
        yield LineInput(format_entry(names, self.key.shapes), "", self._rename)
        for button in super().controls():
            button.styles.margin = (0, 0, 0, 1)
            yield button

    def _places(self) -> list[int]:
        return [index for index, item in enumerate(self._tables()) if isinstance(item, dict)]

    def _rename(self, typed: str) -> None:
        names, before = parse_entry(typed, self.key.shapes) or [], self._places()
        tables = [self._tables()[index] for index in before]
        self.store([*(names if isinstance(names, list) else [names]), *tables] or None)
        if self._places() != before:
            self.call_later(self._renest, focus=False)


class NamedListsField(Field):
    """Lists under names of the user's choice, such as groups of readers."""

    def __init__(self, editing: Editing, location: Location, key: Key) -> None:
        super().__init__(editing, location, key)
        self._lists = key.shapes[0].items
        held = self.value if isinstance(self.value, dict) else {}
        # Kept as typed, since a row that has no name yet has no place in the document.
        self._rows = [[name, format_entry(items, self._lists)] for name, items in held.items()]

    def controls(self) -> Iterator[Widget]:
        self._add = Push("Add one", self._append, id="append")
        yield self._add

    def nested(self) -> Iterable[Widget]:
        for index, row in enumerate(self._rows):
            name = LineInput(row[0], "name", partial(self._typed, row, 0))
            members = LineInput(row[1], "members, with commas", partial(self._typed, row, 1))
            remove = Push("Remove", partial(self._remove, index))
            name.styles.max_width, name.styles.margin = 18, (0, 1, 0, 0)
            remove.styles.margin = (0, 0, 0, 1)
            yield HorizontalGroup(name, members, remove, classes="row")

    def _typed(self, row: list[str], column: int, text: str) -> None:
        row[column] = text
        self._store_rows()

    def _store_rows(self) -> None:
        """Rows that have one name are one list."""
        lists: dict[str, list[object]] = {}
        for name, text in ((name.strip(), text) for name, text in self._rows if name.strip()):
            items = parse_entry(text, self._lists) or []
            lists.setdefault(name, []).extend(items if isinstance(items, list) else [items])
        self.store(lists or None)

    def _append(self) -> None:
        self._rows.append(["", ""])
        self.call_later(self._show_new_row)

    async def _show_new_row(self) -> None:
        await self._renest(focus=False)
        focus_within(self._nest.children[-1])

    def _remove(self, index: int) -> None:
        del self._rows[index]
        self._store_rows()
        self._add.focus()
        self.call_later(self._renest, focus=False)


class StrayField(Field):
    """A key that the model does not know. It can only be removed."""

    def controls(self) -> Iterator[Widget]:
        yield Push("Remove this key", self._drop)

    def _drop(self) -> None:
        self.store(None)
        self.remove()


def table_fields(editing: Editing, location: Location, keys: Sequence[Key]) -> Iterator[Field]:
    """A field for each of a table's keys, after one for each key that it should not have."""
    written = editing.get(location)
    known = {key.name for key in keys} | set(() if location else protocol_parts()[1:])
    # With only its kind known, a table's other keys cannot be judged.
    for name in written if isinstance(written, dict) and len(keys) > 1 else ():
        if name not in known:
            yield StrayField(editing, (*location, name), Key(name, "", (), False, None, False))
    for key in keys:
        yield _field_type(key)(editing, (*location, key.name), key)


def focus_within(container: Widget) -> None:
    """Focus the first control inside a widget, if it has one."""
    first = next((w for w in container.query("*").results(Widget) if w.focusable), None)
    if first is not None:
        first.focus()


def _field_type(key: Key) -> type[Field]:
    kinds = {shape.kind for shape in key.shapes}
    if kinds == {"flag"} and key.default is not None:
        return FlagField
    if kinds & {"choice", "flag", "table"}:
        return ChoiceField
    if kinds == {"mapping"} and {item.kind for item in key.shapes[0].items} == {"list"}:
        return NamedListsField
    tables = [bool(item.table) for shape in key.shapes for item in shape.items]
    if kinds == {"list"} and any(tables):
        return TablesField if all(tables) else NamesAndTablesField
    return ProseField if key.name in _PROSE_KEYS else Field


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else literal(value)
