"""Which keys make sense beside the others of their table. A form hides the rest while unset."""

from collections.abc import Callable
from typing import NamedTuple

from reader.core.settings import Location


class _Needs(NamedTuple):
    """The values that another key must have; None stands for its default."""

    key: str
    values: tuple[str | None, ...]


_OF_SERIES = _Needs("case", ("series", "exam"))
_RULES: dict[str, dict[str, _Needs]] = {
    "images": {
        "series_description": _OF_SERIES,
        "series_number": _OF_SERIES,
        "views": _Needs("case", ("exam",)),
        "frames": _Needs("case", (None, "image")),
    },
    "questions": {
        **dict.fromkeys(
            ("purpose", "low", "high", "continuous", "labels"), _Needs("type", (None, "scale"))
        ),
        **dict.fromkeys(("options", "positive"), _Needs("type", ("choice", "choices"))),
    },
}


def applies(location: Location, get: Callable[[Location], object]) -> bool:
    """Whether the key at a location can be set, given the values that ``get`` finds."""
    collection = location[-3] if len(location) > 2 else ""
    needs = _RULES.get(str(collection), {}).get(str(location[-1]))
    return needs is None or get((*location[:-1], needs.key)) in needs.values
