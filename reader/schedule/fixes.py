"""Refusals of a design that one changed key would lift."""

from typing import NamedTuple

from reader.core.limits import MAX_SESSIONS
from reader.core.settings import Location
from reader.schedule.model import DesignError


class Fix(NamedTuple):
    """A key's new value, under the words of a button. A task is located by its title."""

    label: str
    location: Location
    value: object


class FixableDesignError(DesignError):
    """No schedule can meet the rules. Each of ``fixes`` would lift this refusal."""

    def __init__(self, message: str, *fixes: Fix) -> None:
        super().__init__(message)
        self.fixes = fixes


def with_sessions(count: int) -> list[Fix]:
    """The fix of having so many sessions; none if that is not an allowed number."""
    label = f"Use {count} session{'s' * (count > 1)}"
    return [Fix(label, ("sessions", "count"), count)] * (1 <= count <= MAX_SESSIONS)
