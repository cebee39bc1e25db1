"""Reading a protocol from TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from reader.core.errors import ReaderError
from reader.core.limits import MAX_PROTOCOL_BYTES
from reader.core.text import DecodedText, decode_text
from reader.protocol.consistency import inconsistencies
from reader.protocol.lines import key_lines, line_of
from reader.protocol.model import Protocol
from reader.protocol.problems import Problem, ProtocolError, findings

_SYNTAX_HINTS = (
    (
        r'^[^#\']*"[^"]*\\',
        "In double quotes a backslash starts an escape. Write a Windows path with forward "
        "slashes, or in single quotes: 'C:\\images\\ct'.",
    ),
    (r"^[^#]*[“”„‘’«»]", 'A word processor has curled the quotes. Use straight ones: ".'),  # noqa: RUF001
    (r"^[^#]*[\u00a0\u200b\u202f\ufeff]", "There is an invisible special space. Retype the line."),
    (r"^[^#]*[–−]\d", "That dash is not a minus sign. Retype it as -."),
    (r"=\s*-?\d+,\d+\s*(#.*)?$", "Write decimals with a point: 0.5."),
    (r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "Write true or false, in lower case."),
    (r"=\s*\[?\s*[A-Za-z./0]|=\s*\d+\s*[A-Za-z]", 'Text needs quotes, such as "14 days".'),
)


def load_protocol(path: str | Path) -> Protocol:
    """Read and check a protocol file. A ``ProtocolError`` lists every problem with its line.

    Parameters
    ----------
    path
        A TOML file.

    Returns
    -------
    Protocol
        The protocol, with its defaults filled in.

    Raises
    ------
    ReaderError
        The file cannot be read, or has problems.
    """
    return parse_protocol(read_protocol_text(path).text, name=str(path))


def read_protocol_text(path: str | Path) -> DecodedText:
    """A protocol file's text, in whatever encoding it was saved."""
    path = Path(path)
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise ReaderError(f"{path} {problem}. Name a protocol's TOML file; `reader new` makes one.")
    with path.open("rb") as file:
        content = file.read(MAX_PROTOCOL_BYTES + 1)
    if len(content) > MAX_PROTOCOL_BYTES:
        raise ReaderError(
            f"{path} is over the limit of {MAX_PROTOCOL_BYTES:,} bytes for a protocol. "
            "Name folders or globs in place of long lists of files."
        )
    return decode_text(content, name=str(path))


def parse_protocol(text: str, *, name: str = "The protocol") -> Protocol:
    """Check a protocol's text. ``name`` is what errors call it."""
    text = re.sub(r"\r+\n?", "\n", text)
    document = _parse_toml(text, name)
    found = list(inconsistencies(document))
    try:
        protocol = Protocol.model_validate(document)
        if not found:
            return protocol
    except ValidationError as error:
        messages = {message for _, message in found}
        found += [finding for finding in findings(error, document) if finding[1] not in messages]
    lines = key_lines(text)
    problems = [Problem(where, message, line_of(where, lines)) for where, message in found]
    raise ProtocolError(name, sorted(problems, key=lambda problem: problem.line or 0))


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ProtocolError(name, [_syntax_problem(str(error), text)]) from None
    except (RecursionError, ValueError):
        problem = Problem((), "A list is nested too deeply, or a number is too long. Shorten it.")
        raise ProtocolError(name, [problem]) from None
    return document


def _syntax_problem(error: str, text: str) -> Problem:
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", error)
    number = int(found[1]) if found else len(text.rstrip().split("\n"))
    reason = error.partition(" (at ")[0]
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "This key or table is there twice. Remove one."
    else:
        line = lines[number - 1][:500]
        hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
        hint = next(hints, "Check the quotes, brackets and commas.")
    return Problem((), f"This is not valid TOML ({reason}). {hint}", number)
