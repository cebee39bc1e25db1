"""Removing an image set, a condition or a task, together with whatever refers to it."""

import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

from reader.core.settings import Location
from reader.protocol.arms import arms_of
from reader.protocol.consistency import with_codec_key
from reader.protocol.edits import value_at, with_value
from reader.protocol.model import condition_class

_Table = dict[str, Any]
_Change = tuple[str, Location, object]


class Removal(NamedTuple):
    """The text afterwards, and a sentence on each other thing that changes."""

    text: str
    consequences: tuple[str, ...]


def removal(text: str, location: Location) -> Removal:
    """Work out a table's removal.

    Parameters
    ----------
    text
        A protocol. It must be TOML, but need not be valid.
    location
        An image set, a condition or a task.

    Returns
    -------
    Removal
        A task that would be left with nothing of its own to show is removed too, since it would
        otherwise show everything.
    """
    data = tomllib.loads(text)
    listed = data.get("tasks")
    tasks = dict(enumerate(listed if isinstance(listed, list) else []))
    tasks = {index: task for index, task in tasks.items() if isinstance(task, dict)}
    changes: list[_Change] = []
    if location[0] == "images":
        changes += _without_set(data, tasks, str(location[1]))
    elif location[0] == "conditions":
        changes += _without_name(tasks, "conditions", _title(value_at(data, location)))
    after = text
    # Keys before whole tasks, and later tasks first, so that no index shifts under an edit.
    changes.sort(key=lambda change: (len(change[1]), change[1][1]), reverse=True)
    for _, place, value in changes:
        after = with_value(after, place, value)
    after = with_value(after, location, None)
    consequences = [sentence for sentence, _, _ in reversed(changes) if sentence]
    reference = value_at(data, ("analysis", "reference"))
    if isinstance(reference, str) and _is_only_in(data, location, reference):
        after = with_value(after, ("analysis", "reference"), None)
        consequences.append(f'The analysis no longer has "{reference}" as its reference.')
    return Removal(after, tuple(consequences))


def _title(table: object) -> str:
    keys = table if isinstance(table, dict) else {}
    return str(keys.get("name") or keys.get("kind") or keys.get("codec"))


def _without_name(tasks: dict[int, _Table], key: str, name: str) -> Iterator[_Change]:
    for index, task in tasks.items():
        names, title = task.get(key), _title(task)
        if names == [name]:
            yield f'The task "{title}" shows nothing else, and is removed.', ("tasks", index), None
        elif isinstance(names, list) and name in names:
            left = [each for each in names if each != name]
            yield f'The task "{title}" no longer shows it.', ("tasks", index, key), left


def _without_set(data: _Table, tasks: dict[int, _Table], name: str) -> Iterator[_Change]:
    yield from _without_name(tasks, "images", name)
    kept = {index: task for index, task in tasks.items() if task.get("images") != [name]}
    practice = [task.get("practice_images") for task in tasks.values()]
    still_practice = [task.get("practice_images") for task in kept.values()]
    read = [each for each in data["images"] if each != name and each not in practice]
    freed = any(each and each not in (name, *still_practice) for each in practice)
    for index, task in kept.items():
        title, place = _title(task), ("tasks", index)
        if task.get("practice_images") == name:
            yield f'The task "{title}" has no practice trials.', (*place, "practice_images"), None
            yield from (("", (*place, key), None) for key in ("practice", "feedback"))
        if isinstance(task.get("mix"), dict) and name in task["mix"]:
            yield f'The pages of "{title}" are filled from the other sets.', (*place, "mix"), None
        if freed and read and "images" not in task:
            # Or else a removed task's practice set would now be read.
            yield "", (*place, "images"), read


def _is_only_in(data: _Table, location: Location, label: str) -> bool:
    """Whether the table at a location, and no other of its kind, has a version so labelled."""
    held = data[str(location[0])]
    tables = held.items() if isinstance(held, dict) else enumerate(held)
    return [key for key, table in tables if label in _labels(location, table)] == [location[1]]


def _labels(location: Location, table: object) -> list[object]:
    if not isinstance(table, dict) or location[0] == "tasks":
        return []
    if location[0] == "images":
        return [table.get("label")]
    try:
        arms = arms_of([condition_class(table).model_validate(with_codec_key(table))])
    except ValueError:
        return []
    return [name for arm in arms for name in (arm.id, arm.level.label)]
