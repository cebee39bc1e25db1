"""The failures that users are expected to meet."""

import errno
import os
import traceback
from collections.abc import Iterable
from difflib import get_close_matches

_CHECK_THE_DISK = "Check the path, its permissions and the free disk space."


class ReaderError(Exception):
    """An expected failure. Its message says what is wrong, where, and what to do about it."""


class CancelledError(ReaderError):
    """Raised by a progress callback to stop long work."""


class WriteError(OSError, ReaderError):
    """A file cannot be written. ``errno`` is ``EBUSY`` if another program seems to hold it."""

    undone = False
    """Whether the rest of the change that it belonged to has been undone."""

    def __str__(self) -> str:
        outcome = " Nothing was changed." if self.undone else ""
        if self.errno == errno.EBUSY:
            return (
                f"{self.filename} is open in another program, or is protected.{outcome} "
                "Close the file, or check its permissions, and try again."
            )
        return f"{self.filename} cannot be written: {self.strerror}.{outcome} {_CHECK_THE_DISK}"


def explain(error: BaseException) -> str:
    """Any failure as a message for the user."""
    if isinstance(error, ReaderError):
        return str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        if isinstance(error, PermissionError) and os.name == "nt":
            advice = "Close the file if another program has it open, and check its permissions."
            return f"{place}{error.strerror or error}. {advice}"
        return f"{place}{error.strerror or error}. {_CHECK_THE_DISK}"
    trace = "".join(traceback.format_exception(error, limit=-2))
    return f"This is a bug in reader; please report it.\n{trace}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence naming the closest choice, with a space before it; empty if none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""
