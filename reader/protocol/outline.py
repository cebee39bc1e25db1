"""A protocol as a form sees it: parts, the tables in each, and edits to that structure."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from reader.codecs.base import Condition
from reader.codecs.registry import condition_types
from reader.core.errors import ReaderError
from reader.core.settings import Location, Settings
from reader.images.window import WINDOW_PRESETS, Window
from reader.protocol.document import ProtocolDocument
from reader.protocol.keys import Key, Shape, keys_of
from reader.protocol.model import Protocol
from reader.protocol.sections import ImageSet
from reader.tasks.registry import TASK_TYPES

TOP = "study"
"""The part that holds the keys above every table."""

KIND_KEYS = {"conditions": "codec", "tasks": "kind"}
"""The key that picks a table's class, in each part that is a list of tables."""

_FIRST_PARTS = (TOP, "images", "conditions", "tasks")
_STARTING_VALUES: dict[str, object] = {"ratios": [5, 10, 20], "versions": [{}]}


@dataclass(frozen=True)
class EditorPage:
    """One table: where it is, what to call it, and the keys that it can have."""

    location: Location
    title: str
    keys: tuple[Key, ...]


def protocol_parts() -> list[str]:
    """The protocol's parts, in the order in which one fills them in."""
    tables = [key.name for key in keys_of(Protocol) if _holds_tables(key)]
    return list(dict.fromkeys([*_FIRST_PARTS, *tables]))


def is_collection(part: str) -> bool:
    """Whether tables can be added to a part and removed from it."""
    return part == "images" or part in KIND_KEYS


def part_of(location: Location) -> str:
    """The part in which a location lies."""
    return str(location[0]) if location and location[0] in protocol_parts()[1:] else TOP


def kinds(part: str) -> dict[str, type[Settings]]:
    """The classes that a condition or a task can have."""
    return dict(condition_types()) if part == "conditions" else dict(TASK_TYPES)


def describe_kind(part: str, kind: str) -> str:
    """One line about a codec or a task."""
    return kinds(part)[kind].model_fields[KIND_KEYS[part]].description or ""


def pages(document: ProtocolDocument, part: str) -> list[EditorPage]:
    """A page for each table of a part, whether or not the document is valid."""
    top, held = keys_of(Protocol), document.get((part,))
    if part == TOP:
        return [EditorPage((), TOP, tuple(key for key in top if not _holds_tables(key)))]
    if part == "images":
        names = held if isinstance(held, dict) else {}
        return [EditorPage((part, name), name, form_keys(ImageSet)) for name in names]
    if part in KIND_KEYS:
        count = len(held) if isinstance(held, list) else 0
        return [_kind_page(document, part, index) for index in range(count)]
    table = next(shape.table for key in top if key.name == part for shape in key.shapes)
    return [EditorPage((part,), part, form_keys(table) if table else ())]


def form_keys(table: type[Settings]) -> tuple[Key, ...]:
    """A table's keys, with the window presets as choices."""
    return tuple(map(_with_presets, keys_of(table)))


def table_from(value: object) -> dict[str, object]:
    """The table to start from when a key's value becomes one: a preset's numbers, or nothing."""
    return WINDOW_PRESETS[str(value)].model_dump() if str(value) in WINDOW_PRESETS else {}


def usable_image_set(document: ProtocolDocument, name: str) -> ImageSet | None:
    """An image set without its faulty keys, so that it can be shown while others are mended."""
    table = document.get(("images", name))
    faulty = {p.location[2:3] for p in document.problems if p.location[:2] == ("images", name)}
    keys = table.items() if isinstance(table, dict) else ()
    try:
        return ImageSet.model_validate({k: v for k, v in keys if (k,) not in faulty})
    except ValidationError:
        return None


def add_table(document: ProtocolDocument, part: str, choice: str) -> Location:
    """Add an image set of this name, or a condition or task of this kind."""
    if part == "images":
        if document.get((part, choice)) is not None:
            raise ReaderError(f'There is already an image set "{choice}". Choose another name.')
        with document.one_edit():
            document.set((part, choice), {})
        return (part, choice)
    titles = [page.title for page in pages(document, part)]
    table: dict[str, object] = {KIND_KEYS[part]: choice}
    if choice in titles:
        names = (f"{choice} {number}" for number in range(2, len(titles) + 3))
        table["name"] = next(name for name in names if name not in titles)
    fields = kinds(part)[choice].model_fields
    table |= {key: value for key, value in _STARTING_VALUES.items() if key in fields}
    document.set((part, len(titles)), table)
    return (part, len(titles))


def change_kind(document: ProtocolDocument, location: Location, kind: str) -> list[str]:
    """Make a condition or task another kind. Returns the keys dropped, which that kind lacks."""
    part, table = str(location[0]), document.get(location)
    written = table if isinstance(table, dict) else {}
    name = _kind_key(document, location)
    dropped = [key for key in written if key not in (name, *kinds(part)[kind].model_fields)]
    with document.one_edit():
        document.set((*location, name), kind)
        for key in dropped:
            document.set((*location, key), None)
    return dropped


def rename_image_set(document: ProtocolDocument, old: str, new: str) -> None:
    """Rename an image set, in the tasks that name it too."""
    with document.one_edit():
        document.rename(("images", old), new)
        for page in pages(document, "tasks"):
            task, listed = page.location, document.get((*page.location, "images"))
            if isinstance(listed, list):
                document.set((*task, "images"), [new if name == old else name for name in listed])
            if document.get((*task, "practice_images")) == old:
                document.set((*task, "practice_images"), new)
            if document.get((*task, "mix", old)) is not None:
                document.rename((*task, "mix", old), new)


def path_entry(path: str | Path, base: str | Path) -> str:
    """How to write a path in a protocol kept in ``base``: relative if it is near, else in full."""
    path, base = Path(os.path.normpath(Path(base, path))), Path(base)
    near = path.is_relative_to(base) or (
        len(base.parts) > 2 and path.is_relative_to(base.parent) and not base.is_symlink()
    )
    return Path(os.path.relpath(path, base) if near else path).as_posix()


def _holds_tables(key: Key) -> bool:
    return is_collection(key.name) or [shape.kind for shape in key.shapes] == ["table"]


def _kind_key(document: ProtocolDocument, location: Location) -> str:
    """The key that picks a table's class, as the table itself spells it."""
    return "kind" if document.get((*location, "kind")) is not None else KIND_KEYS[str(location[0])]


def _kind_page(document: ProtocolDocument, part: str, index: int) -> EditorPage:
    known, name = kinds(part), _kind_key(document, (part, index))
    kind = str(document.get((part, index, name)) or "?")
    keys = form_keys(known[kind]) if kind in known else ()
    about = describe_kind(part, kind) if kind in known else ""
    chooser = Key(name, about, (Shape("choice", choices=tuple(known)),), True, None, False)
    title = str(document.get((part, index, "name")) or kind)
    # What is particular to a task comes first; for a condition, its rates matter most.
    family = known[kind].__mro__ if kind in known and part == "tasks" else (Condition,)
    others = sorted(
        (key for key in keys if key.name != KIND_KEYS[part]),
        key=lambda key: sum(key.name in c.model_fields for c in family if issubclass(c, Settings)),
    )
    return EditorPage((part, index), title, (chooser, *others))


def _with_presets(key: Key) -> Key:
    if not any(shape.table is Window for shape in key.shapes):
        return key
    own = [choice for shape in key.shapes for choice in shape.choices]
    others = (shape for shape in key.shapes if shape.kind not in ("text", "choice"))
    return replace(key, shapes=(Shape("choice", choices=(*own, *WINDOW_PRESETS)), *others))
