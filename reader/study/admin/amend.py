"""Applying an edited protocol to a prepared study, as far as that changes no trial."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.progress import Progress, no_progress
from reader.protocol.load import load_protocol
from reader.protocol.model import Protocol
from reader.protocol.storing import flattened, is_amendable, without_paths
from reader.study.admin.roster import with_reader
from reader.study.build.identity import identity_of
from reader.study.build.matching import gather_for_study, spacing_was_restated
from reader.study.build.sources import StudyInputs
from reader.study.store.folder import Study
from reader.study.store.locks import folder_lock
from reader.study.store.manifest import StudyError, StudyImage, write_manifest

_ROSTER_KEYS = ("readers", "reference.panel")
_JUDGED = ("truth", "lesions", "true_lengths")


@dataclass(frozen=True)
class Changes:
    """How a protocol differs from a study's. Only a new study can take the ``fixed`` changes."""

    amendable: tuple[str, ...]
    fixed: tuple[str, ...]
    new_readers: tuple[str, ...]

    def __bool__(self) -> bool:
        return bool(self.amendable or self.fixed or self.new_readers)


def protocol_changes(study: Study, protocol: Protocol) -> Changes:
    """Compare keys and readers. No image or table is read."""
    ours = dict(flattened(study.manifest.protocol))
    theirs = dict(flattened(without_paths(protocol)))
    changed = {
        key: f"{key}: {_shown(ours.get(key))} to {_shown(theirs.get(key))}"
        for key in ours | theirs
        if ours.get(key) != theirs.get(key) and key not in _ROSTER_KEYS
    }
    known = {code.casefold() for code in study.readers}
    listed = (*protocol.readers, *protocol.reference.panel)
    return Changes(
        amendable=tuple(text for key, text in changed.items() if is_amendable(key)),
        fixed=tuple(text for key, text in changed.items() if not is_amendable(key)),
        new_readers=tuple(code for code in listed if code.casefold() not in known),
    )


def _shown(value: object) -> str:
    return "unset" if value is None else json.dumps(value, ensure_ascii=False)


def amend_study(
    study: str | Path,
    protocol: str | Path,
    *,
    reason: str,
    progress: Progress = no_progress,
    clock: Clock = SYSTEM_CLOCK,
) -> list[str]:
    """Apply changes to readers, reference standards, washout period, room, display and analysis.

    The amendment is logged as a deviation. If any other key has changed, nothing is amended.

    Parameters
    ----------
    study
        The study folder.
    protocol
        The edited protocol file. Its images must be those that the study was prepared from.
    reason
        Why the study is amended. It appears in the report, and must not be empty.
    progress
        Called with the stage, the count done and the total while the images are read.
    clock
        The source of the time that is logged.

    Returns
    -------
    list of str
        A phrase for each change; empty if the protocol and the study agree.

    Raises
    ------
    ReaderError
        An edit would alter what readers see, or a file cannot be read or written. The study and
        its log are then unchanged.
    """
    if not reason.strip():
        raise StudyError("An amendment needs a reason. It will appear in the report.")
    edited = load_protocol(protocol)
    with folder_lock(Study.open(study).layout):
        before = Study.open(study)
        changes = protocol_changes(before, edited)
        if changes.fixed:
            listed = "".join(f"\n  {change}" for change in changes.fixed[:10])
            raise StudyError(
                "These changes would alter what readers see, so nothing was amended. Undo them, "
                f"or prepare a new study under another name:{listed}"
            )
        inputs = gather_for_study(before.manifest, edited, Path(protocol).parent, progress=progress)
        images = tuple(_rejudged(before, inputs))
        count = sum(new != old for new, old in zip(images, before.manifest.images, strict=True))
        applied = [*changes.amendable, *[f"truth or lesions of {count} images"] * bool(count)]
        if not applied and not changes.new_readers:
            return []
        after, now = before, clock.now()
        with before.log() as log, log.change():
            if applied:
                manifest = before.manifest.changed(
                    protocol=without_paths(edited), images=images, amended=now.timestamp()
                )
                after = Study(before.path, manifest.with_members(manifest.members))
                log.append("amended", now, {"detail": f"Amended ({'; '.join(applied)}): {reason}"})
            for reader in changes.new_readers:
                panel = reader in edited.reference.panel
                after = with_reader(after, log, reader, reason=reason, panel=panel, time=now)
            write_manifest(after.path, after.manifest)
    return applied + [f'reader "{reader}" added' for reader in changes.new_readers]


def _rejudged(study: Study, inputs: StudyInputs) -> Iterator[StudyImage]:
    """The study's images with the truth and lesions of ``inputs``, provided they are the same."""
    sources = {source.id: source for source in inputs.sources}
    for name in sources.keys() - study.images.keys():
        raise _other_images(f"{sources[name].file_name} is not in the study")
    for image in study.manifest.images:
        source = sources.get(image.id)
        if source is None:
            raise _other_images(f"{image.id} is not among the protocol's images")
        found = (*identity_of(source), source.patient)
        if found != (image.source_sha256, image.frame, image.patient):
            raise _other_images(f"{source.file_name}, or its patient, is not that of {image.id}")
        if spacing_was_restated(source, image):
            raise StudyError(
                f"{source.file_name} now has another pixel spacing than in the study, which would "
                "change lengths already measured. Nothing was amended. Undo that edit to the case "
                "list or the protocol, or prepare a new study."
            )
        yield image.model_copy(update={key: getattr(source, key) for key in _JUDGED})


def _other_images(difference: str) -> StudyError:
    return StudyError(
        f"The protocol's images are not the study's: {difference}. Nothing was amended. "
        "Point the protocol at the files that the study was prepared from."
    )
