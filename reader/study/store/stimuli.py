"""Single images on disk: uncompressed arrays, so that every version takes as long to load."""

import hashlib
import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reader.core.digests import digest, file_digest
from reader.core.files import writing_atomically
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Stimulus, StudyError


class StimulusError(StudyError):
    """A stimulus is missing or fails its hash. The message says nothing of its condition."""


def write_array(path: Path, array: NDArray[Any]) -> str:
    """Write a ``.npy`` file and return its hash."""
    array, header, sha256 = np.ascontiguousarray(array), io.BytesIO(), hashlib.sha256()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
    with writing_atomically(path) as file:
        for piece in (header.getvalue(), array.data):
            file.write(piece)
            sha256.update(piece)
    return sha256.hexdigest()


def read_checked(path: Path, sha256: str) -> bytes:
    """A file's content, which has this hash."""
    remedy = "Restore it from a copy of the study; `reader verify` lists all that changed."
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StimulusError(f"{path} cannot be read: {error.strerror}. {remedy}") from None
    if digest(content) != sha256:
        raise StimulusError(f"{path} has changed since it was prepared. {remedy}")
    return content


def read_array(path: Path, sha256: str) -> NDArray[Any]:
    """The array, read-only, from the very bytes whose hash was checked."""
    content = read_checked(path, sha256)
    header = io.BytesIO(content)
    np.lib.format.read_magic(header)
    shape, _, dtype = np.lib.format.read_array_header_1_0(header)
    return np.frombuffer(content, dtype, offset=header.tell()).reshape(shape)


def files_of(layout: StudyPaths, stimulus: Stimulus) -> dict[Path, str]:
    """The files that hold a stimulus, with their hashes."""
    if stimulus.views:
        return {layout.chunk(c.sha256): c.sha256 for view in stimulus.views for c in view.chunks}
    files = {layout.grey_levels(stimulus.id): stimulus.sha256}
    if stimulus.values_sha256:
        files[layout.stored_values(stimulus.id)] = stimulus.values_sha256
    if sent := stimulus.progression:
        files |= {layout.chunk(c.sha256): c.sha256 for c in (sent.stream, *sent.chunks)}
    return files


def changed_files(layout: StudyPaths, stimulus: Stimulus) -> list[Path]:
    """Those of a stimulus's files that are missing or fail their hash."""
    return [
        path
        for path, sha256 in files_of(layout, stimulus).items()
        if not (path.is_file() and file_digest(path) == sha256)
    ]
