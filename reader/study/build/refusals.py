"""From any refusal of a protocol to the edits and the field that mend it.

A refusal that carries no remedy is traced by what its message names: a key, a file, a task or a
condition.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from reader.core.errors import ReaderError
from reader.core.settings import Location, Settings
from reader.protocol.keys import named_paths
from reader.protocol.model import Protocol
from reader.schedule.fixes import FixableDesignError
from reader.schedule.model import DesignError
from reader.study.build.remedies import Edit, FieldWanted, RemediableError, Remedy

_QUOTED_KEY = re.compile(r"`(?:(\w+)\.)?(\w+)[^`]*`")
_SECTIONS = ("sessions", "display", "room", "reference", "analysis")


def remedies_for(error: ReaderError, protocol: Protocol, base: Path) -> tuple[Remedy, ...]:
    """The ways out of a refusal.

    Parameters
    ----------
    error
        What checking or preparing the protocol raised.
    protocol
        The protocol.
    base
        The folder that its paths start from.

    Returns
    -------
    tuple of Remedy
        Any edits that would mend it, and last the field to go to.
    """
    offered: list[Remedy] = []
    if isinstance(error, RemediableError):
        offered += error.remedies
    elif isinstance(error, FixableDesignError):
        offered += (
            Edit(fix.label, ((_by_index(fix.location, protocol), fix.value),))
            for fix in error.fixes
        )
    if any(isinstance(remedy, FieldWanted) for remedy in offered):
        return tuple(offered)
    edited = [remedy.values[0][0] for remedy in offered if isinstance(remedy, Edit)]
    first_set = ("images", next(iter(protocol.images)), "path")
    otherwise = ("sessions", "count") if isinstance(error, DesignError) else first_set
    places = (*edited, *_named_in(str(error), protocol, base), otherwise)
    return (*offered, FieldWanted(places[0]))


def names_a_key(error: ReaderError, protocol: Protocol) -> bool:
    """Whether a failure's message quotes one of the protocol's keys."""
    tables = _tables(protocol).values()
    keys = {key for table in tables for key in type(table).model_fields}
    return any(name in keys for _, name in _QUOTED_KEY.findall(str(error)))


def _by_index(location: Location, protocol: Protocol) -> Location:
    if location[0] != "tasks":
        return location
    titles: list[object] = [task.title for task in protocol.tasks]
    return ("tasks", titles.index(location[1]), *location[2:])


def _named_in(message: str, protocol: Protocol, base: Path) -> Iterator[Location]:
    """The places that a message names, the most specific first."""
    sets = [name for name in protocol.images if _mentions(message, f"images.{name}")]
    for name in sets:
        if key := re.match(rf"images\.{re.escape(name)}\.(\w+)", message):
            yield ("images", name, key[1])
    # Most messages name some image, so an image set's own path says the least.
    named = sorted(_paths_in(message, protocol, base))
    yield from (place for _, place in named if place[-1] != "path")
    tables = _tables(protocol)
    about = [place for place, table in tables.items() if _is_titled_in(message, table)]
    about += [("images", name) for name in sets]
    for section, name in _QUOTED_KEY.findall(message):
        for place in (*about, *tables):
            if name in type(tables[place]).model_fields and section in ("", *place[:1]):
                yield (*place, name)
    yield from about
    yield from (place for _, place in named)


def _paths_in(message: str, protocol: Protocol, base: Path) -> Iterator[tuple[int, Location]]:
    """The keys whose files or folders a message names, each after where it first does."""
    for place, path in named_paths(protocol):
        full = (base / path).absolute()
        spellings = [str(full), str(full.resolve()), *[full.name] * (not full.is_dir())]
        found = filter(None, (_mentions(message, spelling) for spelling in spellings))
        if starts := [match.start() for match in found]:
            yield min(starts), place


def _mentions(message: str, name: str) -> re.Match[str] | None:
    return re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", message)


def _is_titled_in(message: str, table: Settings) -> bool:
    title = getattr(table, "title", None)
    return title is not None and (f'"{title}"' in message or message.startswith(f"{title} "))


def _tables(protocol: Protocol) -> dict[Location, Settings]:
    tables: dict[Location, Settings] = {(name,): getattr(protocol, name) for name in _SECTIONS}
    tables |= {("images", name): each for name, each in protocol.images.items()}
    tables |= {("tasks", index): each for index, each in enumerate(protocol.tasks)}
    tables |= {("conditions", index): each for index, each in enumerate(protocol.conditions)}
    inner = {
        (*place, key): value
        for place, table in tables.items()
        for key, value in table
        if isinstance(value, Settings)
    }
    return tables | inner | {(): protocol}
