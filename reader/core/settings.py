"""The base of every table in a protocol."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, Strict, ValidationError, WrapValidator

from reader.core.errors import did_you_mean

# Strict, so that `zoom = true` or `count = "3"` is an error and not a guess.
Whole = Annotated[int, Strict()]
Number = Annotated[float, Strict()]
Flag = Annotated[bool, Strict()]
Text = Annotated[str, Field(min_length=1, max_length=200)]

Location = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""


class LocalPath:
    """Marks a field that names files, as in ``Annotated[str, LocalPath()]``.

    Such a path is relative to the protocol file. It can hold a patient's name, so it is left out
    of study folders and exports.
    """


class Added:
    """Marks a key that the first release lacked, as in ``Annotated[Flag, Added()]``.

    It is left out of a study's stored protocol while it has its default. So an older protocol is
    stored, compared and fingerprinted as it always was. Such a default can never change.
    """


class Settings(BaseModel):
    """A frozen table that refuses unknown keys. A field's description is its help text."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class KeyProblemError(ValueError):
    """Raised by a check of a whole table, to point at the key that should change."""

    def __init__(self, key: str | Location, message: str) -> None:
        super().__init__(message)
        self.location = (key,) if isinstance(key, str) else key


def one_of(otherwise: str, *, words: Collection[str] = ()) -> WrapValidator:
    """Annotates a union, so that a bad value gives one message and not one for each member."""

    def validate(value: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(value)
        except ValidationError:
            choices = ", ".join(f'"{word}"' for word in words)
            hint = did_you_mean(value, words) if isinstance(value, str) else ""
            raise ValueError(f"Use {choices}{' or ' if words else ''}{otherwise}.{hint}") from None

    return WrapValidator(validate)


def refuse_repeats(names: Iterable[str]) -> None:
    """Raise ValueError if a name occurs twice, in any letter case."""
    listed = list(names)
    counts = Counter(name.casefold() for name in listed)
    for name in listed:
        if counts[name.casefold()] > 1:
            raise ValueError(
                f'"{name}" is there twice (ignoring letter case). Give each its own name.'
            )
