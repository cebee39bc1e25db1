"""What is wrong with a protocol, in a coordinator's words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from reader.codecs.base import Condition
from reader.core.errors import ReaderError, did_you_mean
from reader.core.settings import KeyProblemError, Location, Settings
from reader.protocol.consistency import Inconsistency
from reader.protocol.model import Protocol, condition_class, task_class
from reader.tasks.base import Task
from reader.tasks.registry import TASK_TYPES

_MOST_SHOWN = 50
_WORDING = {
    "int_type": "Use a whole number, without quotes.",
    "float_type": "Use a number, without quotes.",
    "bool_type": "Use true or false, without quotes.",
    "string_type": "Use text, in quotes.",
    "tuple_type": "Use a list, in square brackets.",
    "dict_type": "Use a table of keys and values.",
    "model_type": "Use a table of keys and values.",
    "finite_number": "Use a finite number.",
    "greater_than": "Must be above {gt:g}.",
    "greater_than_equal": "Must be at least {ge:g}.",
    "less_than": "Must be below {lt:g}.",
    "less_than_equal": "Must be at most {le:g}.",
    "too_short": "Give at least {min_length}.",
    "too_long": "Give at most {max_length}.",
    "string_too_short": "Must not be empty.",
    "string_too_long": "Use at most {max_length} characters.",
}


@dataclass(frozen=True)
class Problem:
    """One thing to mend. ``location`` holds the keys and list indices (from 0) that lead to it."""

    location: Location
    message: str
    line: int | None = None

    def __str__(self) -> str:
        parts = (f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in self.location)
        place = [f"line {self.line}" if self.line else "", "".join(parts).removeprefix(".")]
        return ": ".join(filter(None, [", ".join(filter(None, place)), self.message]))


class ProtocolError(ReaderError):
    """A protocol cannot be used. ``problems`` holds every reason."""

    def __init__(self, name: str, problems: Sequence[Problem]) -> None:
        self.name, self.problems = name, tuple(problems)
        count = len(problems)
        lines = [f"  {problem}" for problem in problems[:_MOST_SHOWN]]
        lines += [f"  and {count - _MOST_SHOWN} more"] * (count > _MOST_SHOWN)
        super().__init__("\n".join([f"{name} has {count} problem{'s' * (count > 1)}:", *lines]))


def findings(error: ValidationError, document: dict[str, Any]) -> Iterator[Inconsistency]:
    """Each of pydantic's errors with the key that it is about."""
    details = error.errors(include_url=False)
    parents = {d["loc"][:length] for d in details for length in range(len(d["loc"]))}
    for detail in details:
        location, cause = detail["loc"], detail.get("ctx", {}).get("error")
        # A list is also "too short" when its items were refused.
        if detail["type"] == "too_short" and location in parents:
            continue
        if isinstance(cause, KeyProblemError):
            location += cause.location
        yield tuple(p for p in location if p != "[key]"), _message(detail, document)


def _message(detail: ErrorDetails, document: dict[str, Any]) -> str:
    kind, location, context = detail["type"], detail["loc"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(str(location[-1]), _table_class(location[:-1], document))
    if kind == "missing":
        table = _table_class(location[:-1], document)
        field = table.model_fields.get(str(location[-1])) if table else None
        return f"Missing. {field.description}" if field else "Missing."
    if kind == "tuple_type" and location in (("tasks",), ("conditions",)):
        return f"Start each one with [[{location[0]}]], in double brackets."
    if kind == "model_type" and location[:1] == ("images",) and len(location) == 2:
        return "Give each image set a table with a name of its own, such as [images.lung]."
    if kind == "literal_error":
        expected = context["expected"].replace("'", '"')
        return f"Use {expected}.{did_you_mean(str(detail['input']), expected.split(chr(34))[1::2])}"
    if kind in _WORDING:
        return _WORDING[kind].format(**context)
    text = str(context.get("error", detail["msg"]))
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def _unknown_key(key: str, table: type[Settings] | None) -> str:
    known = list(table.model_fields) if table else []
    homes = {f"[{name}]": _settings_in(f.annotation) for name, f in Protocol.model_fields.items()}
    homes = {name: home for name, home in homes.items() if home not in (Task, Condition)}
    homes |= {f"a {kind} task": home for kind, home in TASK_TYPES.items()}
    homes |= {"the top of the file, above every table": Protocol}
    exact = [name for name, home in homes.items() if home and key in home.model_fields]
    if exact:
        place = exact[0].replace("[images]", "an image set")
        return f"Unknown key here. It belongs in {place}.{did_you_mean(key, known)}"
    return "Unknown key." + (did_you_mean(key, known) or f" The keys here: {', '.join(known)}.")


def _settings_in(annotation: Any) -> type[Settings] | None:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_settings_in, get_args(annotation))), None)


def _table_class(location: Location, document: dict[str, Any]) -> type[Settings] | None:
    """The class of the table at a location."""
    table: type[Settings] | None = Protocol
    value: Any = document
    for depth, part in enumerate(location):
        try:
            value = value[part]
        except (LookupError, TypeError):
            return None
        if table is Task and isinstance(part, int):
            table = task_class(value)
        elif table is Condition and isinstance(part, int):
            table = condition_class(value)
        elif table and isinstance(part, str) and (depth, location[0]) != (1, "images"):
            field = table.model_fields.get(part)
            table = _settings_in(field.annotation) if field else None
    return table
