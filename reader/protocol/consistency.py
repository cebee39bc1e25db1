"""Checks that span a protocol's tables.

They work on the raw document, so that they are reported together with errors in single keys.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from reader.core.errors import did_you_mean
from reader.core.settings import Location
from reader.tasks.declarations import TaskOutcome
from reader.tasks.registry import TASK_TYPES
from reader.tasks.trial import ORIGINAL

Inconsistency = tuple[Location, str]
_Table = dict[str, Any]


def inconsistencies(document: _Table) -> Iterator[Inconsistency]:
    """Names that are used twice or never defined, and options that exclude each other."""
    conditions = [with_codec_key(table) for table in _tables(document, "conditions")]
    tasks = _tables(document, "tasks")
    sets = list(_table(document, "images"))
    titles = [str(table.get("name", table.get("codec"))) for table in conditions]
    yield from _repeated_titles("conditions", conditions, "codec")
    yield from _repeated_titles("tasks", tasks, "kind")
    for index, title in enumerate(titles):
        if title.casefold() == ORIGINAL and "name" in conditions[index]:
            yield ("conditions", index, "name"), f'"{title}" is reserved. Choose another name.'
    practice = [task.get("practice_images") for task in tasks]
    for index, task in enumerate(tasks):
        for key in ("images", "mix", "practice_images"):
            yield from _undefined(("tasks", index, key), _names(task.get(key)), sets, "image set")
        named = _names(task.get("conditions"))
        yield from _undefined(("tasks", index, "conditions"), named, titles, "condition")
        read = _names(task.get("images")) or [name for name in sets if name not in practice]
        if sets and not read:
            yield ("tasks", index), "Every image set is kept for practice. Add one to be read."
        if isinstance(task.get("mix"), dict) and set(task["mix"]) != set(read):
            yield ("tasks", index, "mix"), f"Give cells to exactly these sets: {', '.join(read)}."
        if _table(document, "sessions").get("one_condition"):
            yield from _mixed_conditions(index, task)
    yield from _panel(document, tasks)
    yield from _reader_groups(document)


def with_codec_key(condition: _Table) -> _Table:
    """A ``[[conditions]]`` table with ``kind`` spelt as ``codec``, which it stands for."""
    return {"codec" if key == "kind" else key: value for key, value in condition.items()}


def _reader_groups(document: _Table) -> Iterator[Inconsistency]:
    readers = _names(document.get("readers"))
    known = {code.casefold() for code in readers}
    homes: dict[str, str] = {}
    for group, codes in _table(document, "reader_groups").items():
        where = ("reader_groups", group)
        for code in _names(codes):
            if code.casefold() not in known:
                hint = did_you_mean(code, readers) or " Add the code to `readers` too."
                yield where, f'There is no reader "{code}".{hint}'
            elif code.casefold() in homes:
                home = homes[code.casefold()]
                yield where, f'"{code}" is already in "{home}". A reader is in one group.'
            homes[code.casefold()] = group


def _table(document: _Table, key: str) -> _Table:
    value = document.get(key)
    return value if isinstance(value, dict) else {}


def _tables(document: _Table, key: str) -> list[_Table]:
    value = document.get(key)
    return [t if isinstance(t, dict) else {} for t in value] if isinstance(value, list) else []


def _names(value: object) -> list[str]:
    listed = value if isinstance(value, list | dict) else [value]
    return [name for name in listed if isinstance(name, str)]


def _repeated_titles(section: str, tables: Sequence[_Table], key: str) -> Iterator[Inconsistency]:
    seen = set()
    for index, table in enumerate(tables):
        title = str(table.get("name", table.get(key, index)))
        if title.casefold() in seen:
            yield (section, index), f'Two {section} are called "{title}". Give each a `name`.'
        seen.add(title.casefold())


def _undefined(
    location: Location, names: Sequence[str], defined: Sequence[str], noun: str
) -> Iterator[Inconsistency]:
    for position, name in enumerate(names):
        if name not in defined:
            hint = did_you_mean(name, defined) or f" Defined: {', '.join(defined) or 'none'}."
            yield location, f'There is no {noun} "{name}".{hint}'
        elif name in names[:position]:
            yield location, f'"{name}" is there twice. Name it once.'


def _mixed_conditions(index: int, task: _Table) -> Iterator[Inconsistency]:
    clashes = [key for key in ("controls", "omit_levels") if task.get(key)]
    declared = TASK_TYPES.get(str(task.get("kind")))
    for key in clashes + ["kind"] * bool(declared and declared.shows_all_versions):
        yield (
            ("tasks", index, key),
            "This cannot be combined with one condition per session. Remove it, or switch off "
            "`sessions.one_condition`.",
        )


def _panel(document: _Table, tasks: Sequence[_Table]) -> Iterator[Inconsistency]:
    panel = _names(_table(document, "reference").get("panel"))
    readers = {code.casefold() for code in _names(document.get("readers"))}
    for code in panel:
        if code.casefold() in readers:
            yield ("reference", "panel"), f'"{code}" is also a reader. A panel is independent.'
    declared = (TASK_TYPES.get(str(task.get("kind"))) for task in tasks)
    if panel and not any(each and each.outcome == TaskOutcome.MARKS for each in declared):
        yield ("reference", "panel"), "A panel needs a marking task. Add one, or remove the panel."
