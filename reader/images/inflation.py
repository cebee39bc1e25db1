"""Reading a gzipped file in any order. Each step back in the file itself would start it again."""

import errno
import gzip
import os
import tempfile
import threading
import weakref
from functools import lru_cache
from pathlib import Path

from reader.images.image import ImageError

_BLOCK = 1 << 20
_MOST_KEPT = 4  # An original and its versions are read by turns.


class InflatedCopy:
    """The start of a file's content, in a temporary file that goes when this does."""

    def __init__(self, path: Path, length: int) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)
        try:
            with gzip.open(path) as source:
                while length and (block := source.read(min(length, _BLOCK))):
                    length -= self._file.write(block)
                source.read(1)  # The checksum is compared only at the end.
            self._file.flush()
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            raise ImageError(
                f"{path} cannot be inflated: {tempfile.gettempdir()} is full. Make room there."
            ) from None

    def read(self, offset: int, length: int) -> bytes:
        """Some bytes; fewer if the content ends first."""
        with self._lock:
            self._file.seek(offset)
            return self._file.read(length)


def inflated(path: Path, length: int) -> InflatedCopy:
    """A copy that each process keeps while the file is unchanged and among the last few read."""
    status = path.stat()
    return _kept(path, length, (status.st_size, status.st_mtime_ns, os.getpid()))


@lru_cache(maxsize=_MOST_KEPT)
def _kept(path: Path, length: int, state: object) -> InflatedCopy:
    return InflatedCopy(path, length)
