"""The tables of a protocol that belong to no codec or task."""

from reader.protocol.sections.analysis import Analysis, Reference
from reader.protocol.sections.image_set import ImageSet, View
from reader.protocol.sections.room import Display, Room, Sessions
from reader.protocol.sections.values import ReaderCodes, checked_reader_code, paths_of

__all__ = [
    "Analysis",
    "Display",
    "ImageSet",
    "ReaderCodes",
    "Reference",
    "Room",
    "Sessions",
    "View",
    "checked_reader_code",
    "paths_of",
]
