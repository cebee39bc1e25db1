"""The form in which a study keeps its protocol, and what may change once reading has begun."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from reader.core.settings import Added, LocalPath

WITHHELD = "(withheld)"

_AMENDABLE = ("description", "readers", "reader_groups", "display", "room", "reference", "analysis")
_AMENDABLE_KEYS = {
    "sessions": ("min_gap",),
    "tasks": ("instructions", "seconds_per_trial"),
    "images": ("path", "case_list", "label"),
}


def without_paths(settings: BaseModel) -> dict[str, Any]:
    """A table as JSON, with defaults filled in and paths withheld: they can name patients.

    A key that is marked ``Added`` is there only if it differs from its default.
    """
    stored = settings.model_dump(mode="json")
    for name, field in type(settings).model_fields.items():
        markers = {type(marker) for marker in field.metadata}
        value = getattr(settings, name)
        if Added in markers and value == field.get_default(call_default_factory=True):
            del stored[name]
        elif value is not None and LocalPath in markers:
            stored[name] = WITHHELD
        else:
            stored[name] = _nested(value, stored[name])
    return stored


def _nested(value: Any, stored: Any) -> Any:
    if isinstance(value, BaseModel):
        return without_paths(value)
    if isinstance(value, dict):
        return {key: _nested(item, stored[key]) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_nested(*pair) for pair in zip(value, stored, strict=True)]
    return stored


def flattened(stored: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of a stored protocol under a key such as ``tasks[1].zoom``."""
    if isinstance(stored, dict):
        for name, value in stored.items():
            yield from flattened(value, f"{key}.{name}" if key else name)
    elif isinstance(stored, list) and stored and isinstance(stored[0], dict):
        for number, value in enumerate(stored, 1):
            yield from flattened(value, f"{key}[{number}]")
    else:
        yield key, stored


def is_amendable(key: str) -> bool:
    """Whether a flattened key can change without changing any stimulus or schedule."""
    section = key.replace("[", ".").partition(".")[0]
    return section in _AMENDABLE or key.rpartition(".")[2] in _AMENDABLE_KEYS.get(section, ())
