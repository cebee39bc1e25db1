"""The kinds of value that several tables of a protocol take."""

import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from reader.core.durations import parse_duration
from reader.core.limits import MAX_READERS
from reader.core.settings import one_of, refuse_repeats


def _checked_duration(text: Any) -> str:
    parse_duration(str(text))
    return str(text)


def _checked_path(path: str) -> str:
    if not path.strip():
        raise ValueError("Give a path.")
    if any(unicodedata.category(letter) == "Cc" for letter in path):
        raise ValueError(
            "In double quotes a backslash starts an escape, such as \\t or \\n. "
            "Write the path with forward slashes, or in single quotes."
        )
    return path


def _checked_paths(paths: str | tuple[str, ...]) -> str | tuple[str, ...]:
    for path in paths_of(paths) or ("",):
        _checked_path(path)
    return paths


def paths_of(paths: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """A key that takes one path or a list, as a list."""
    return (paths,) if isinstance(paths, str) else paths or ()


def checked_reader_code(code: str) -> str:
    """A reader's code with accents in one form, however they were typed."""
    if not 1 <= len(code) <= 60 or code != code.strip() or not code.isprintable():
        raise ValueError("A reader's code is 1 to 60 characters, with no space at either end.")
    return unicodedata.normalize("NFC", code)


def _distinct(codes: tuple[str, ...]) -> tuple[str, ...]:
    refuse_repeats(codes)
    return codes


Duration = Annotated[str, BeforeValidator(_checked_duration)]
FilePath = Annotated[str, AfterValidator(_checked_path)]
Paths = Annotated[
    str | tuple[str, ...], one_of("a path, or a list of paths"), AfterValidator(_checked_paths)
]
ReaderCodes = Annotated[
    tuple[Annotated[str, AfterValidator(checked_reader_code)], ...],
    Field(max_length=MAX_READERS),
    AfterValidator(_distinct),
]
