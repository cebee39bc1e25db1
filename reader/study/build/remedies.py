"""Failures that an edit to the protocol can mend, so that an interface can offer the edit."""

from dataclasses import dataclass

from reader.core.errors import ReaderError
from reader.core.settings import Location


@dataclass(frozen=True)
class Edit:
    """Values to set in the protocol, under the words of a button."""

    label: str
    values: tuple[tuple[Location, object], ...]


@dataclass(frozen=True)
class CaseListWanted:
    """An image set whose case list has yet to be written."""

    image_set: str
    label: str = "Write a case list"


@dataclass(frozen=True)
class FieldWanted:
    """A key whose value only the coordinator can mend."""

    location: Location
    label: str = "Go to the field"


Remedy = Edit | CaseListWanted | FieldWanted


class RemediableError(ReaderError):
    """A failure, with the ways out that its message describes."""

    def __init__(self, message: str, remedies: tuple[Remedy, ...] = ()) -> None:
        super().__init__(message)
        self.remedies = remedies
