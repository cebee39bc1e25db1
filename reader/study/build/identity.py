"""What a study keeps of a case's files, by which it knows them again wherever they are."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from reader.core.digests import data_digest, file_digest
from reader.images.series import Series
from reader.study.build.sources import Source


def identity_of(
    source: Source, digests: Callable[[Path], str] | None = None
) -> tuple[str, int | None]:
    """A case's ``source_sha256`` and ``frame``. ``digests`` gives a file's hash."""
    digests = digests or cache(file_digest)
    if source.views:
        return frames_digest(source.views, digests), None
    return digests(source.info.path), source.info.frame


def frames_digest(views: Sequence[Series], digests: Callable[[Path], str]) -> str:
    """A hash of every frame's file and number, in the order shown."""
    return data_digest([[(digests(i.path), i.frame) for i in view.frames] for view in views])
