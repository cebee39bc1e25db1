"""Every key of a protocol's tables, read off the model, for forms and for the reference."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from reader.core.settings import LocalPath, Location, Settings
from reader.protocol.sections import paths_of
from reader.tasks.rating import Derived

Kind = Literal["flag", "whole", "number", "text", "choice", "list", "mapping", "table"]

_PLAIN: dict[object, Kind] = {bool: "flag", int: "whole", float: "number", str: "text"}


@dataclass(frozen=True)
class Shape:
    """One form that a value can take."""

    kind: Kind
    choices: tuple[str | int, ...] = ()
    items: tuple["Shape", ...] = ()
    """The forms of a list's or a mapping's values."""
    length: int | None = None
    """Set for a list of fixed length."""
    table: type[Settings] | None = None


@dataclass(frozen=True)
class Key:
    """``default`` is plain data; None means that the key is required, or is unset by default."""

    name: str
    help: str
    shapes: tuple[Shape, ...]
    required: bool
    default: Any
    is_path: bool


def named_paths(value: object, location: Location = ()) -> Iterator[tuple[Location, str]]:
    """Every path that a protocol, or one of its tables, names, with the place of its key."""
    if isinstance(value, Settings):
        for key in keys_of(type(value)):
            given, place = getattr(value, key.name), (*location, key.name)
            if key.is_path:
                yield from ((place, path) for path in paths_of(given))
            else:
                yield from named_paths(given, place)
    elif isinstance(value, dict | tuple):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from named_paths(item, (*location, step))


def keys_of(table: type[Settings]) -> list[Key]:
    """A table's keys, in the model's order."""
    return [
        _key(name, field)
        for name, field in table.model_fields.items()
        if not any(isinstance(marker, Derived) for marker in field.metadata)
    ]


def _key(name: str, field: FieldInfo) -> Key:
    given = not field.is_required() and field.default_factory is None
    return Key(
        name=name,
        help=field.description or "",
        shapes=_shapes(field.annotation),
        required=field.is_required(),
        default=to_jsonable_python(field.default) if given else None,
        is_path=any(isinstance(marker, LocalPath) for marker in field.metadata),
    )


def _shapes(annotation: Any) -> tuple[Shape, ...]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shapes(arguments[0])
    if origin in (Union, UnionType):
        return tuple(s for member in arguments if member is not NoneType for s in _shapes(member))
    if origin is Literal:
        return (Shape("choice", choices=arguments),)
    if origin in (tuple, list):
        fixed = origin is tuple and arguments[-1] is not Ellipsis
        return (Shape("list", items=_shapes(arguments[0]), length=len(arguments) * fixed or None),)
    if origin is dict:
        return (Shape("mapping", items=_shapes(arguments[1])),)
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return (Shape("table", table=annotation),)
    return (Shape(_PLAIN.get(annotation, "text")),)
