"""Finding a prepared study's images again, by the rules that it was prepared under."""

from functools import cache
from pathlib import Path

from reader.core.digests import file_digest
from reader.core.errors import CancelledError, ReaderError
from reader.core.progress import Progress, no_progress
from reader.protocol.model import Protocol
from reader.study.build.sources import Source, StudyInputs, gather
from reader.study.store.manifest import Manifest, StudyImage


def gather_for_study(
    manifest: Manifest, protocol: Protocol, base: str | Path, *, progress: Progress = no_progress
) -> StudyInputs:
    """:func:`gather` for a study that exists.

    The first release kept localizers and took every id at its word. Where a study does not show
    which rules made it, those are used that give its images and patients, or most of its files.
    """
    candidates: list[StudyInputs] = []
    errors: list[ReaderError] = []
    wanted = [(image.id, image.frame, image.patient) for image in manifest.images]
    # That release had no kinds of spacing.
    is_later = manifest.format > 1 or any(image.spacing_kind for image in manifest.images)
    for first_release in (False,) if is_later else (False, True):
        try:
            inputs = gather(protocol, base, progress=progress, first_release=first_release)
        except CancelledError:
            raise
        except ReaderError as error:
            errors.append(error)
            continue
        if [(s.id, None if s.views else s.info.frame, s.patient) for s in inputs.sources] == wanted:
            return inputs
        candidates.append(inputs)
    if not candidates:
        raise errors[0]
    if len(candidates) == 1:
        return candidates[0]
    files, digest = {(i.source_sha256, i.frame) for i in manifest.images}, cache(file_digest)

    def likeness(inputs: StudyInputs) -> tuple[int, int]:
        found = {(digest(source.info.path), source.info.frame) for source in inputs.sources}
        return len(found & files), -len(found - files)

    return max(candidates, key=likeness)


def spacing_was_restated(source: Source, image: StudyImage) -> bool:
    """Whether a case list now gives an image another spacing than it was prepared with."""
    stated = image.spacing_kind is not None and "stated" in (
        image.spacing_kind,
        source.spacing_kind,
    )
    return stated and source.spacing != image.spacing
