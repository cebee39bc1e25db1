"""An archive's images as jobs name them, and how their files are told to have changed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from reader.core.errors import WriteError, explain
from reader.core.ledger import Place
from reader.images.finding import natural_order

Result = TypeVar("Result")


@dataclass(frozen=True)
class Frame:
    """One image. It holds nothing from the header that could identify a patient."""

    path: Path
    file: str
    """The path within the archive."""
    number: int | None
    """From 1; ``None`` for a file of one frame."""
    pixels: int
    lossy: bool
    digest: str
    """Of the file's content."""
    stamp: str
    """The file's :func:`stamp_of` before that digest was taken."""
    placement: str = field(default="", compare=False, repr=False)
    """See :func:`series.placement_of`."""
    fault: str = ""
    """Why it cannot be used. It then only marks a gap in its series, and must not be decoded."""

    @property
    def name(self) -> str:
        """As in "a/b.dcm" or "a/c.dcm#2"."""
        return self.file if self.number is None else f"{self.file}#{self.number}"

    @property
    def place(self) -> Place:
        """Its position in a table."""
        return natural_order(Path(self.file)) + (self.number or 0).to_bytes(5)


def stamp_of(path: Path) -> str:
    """Changes whenever a file is written or replaced. Empty if there is no such file."""
    try:
        found = path.stat()
    except OSError:
        return ""
    return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def load_of(frames: Iterable[Frame]) -> float:
    """A job's load: small images travel together, as sending one would cost more than its work."""
    return max(sum(frame.pixels for frame in frames) / 256**2, 1 / 32)


def or_failure(path: Path, work: Callable[[], Result], *also: Path) -> Result | str:
    """The work's result, or a message that names the file or one that it ``also`` reads.

    Only a failure to write is raised.
    """
    try:
        return work()
    except WriteError:
        raise
    except MemoryError:
        return f"{path}: there was not enough memory. Run the command again with fewer workers."
    except Exception as error:
        # Whatever one odd image does to a codec or a metric, the others can still be done.
        message = explain(error)
        is_named = any(str(each) in message for each in (path, *also))
        return message if is_named else f"{path}: {message}"
