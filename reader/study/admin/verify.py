"""Checking a study folder against its hashes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from reader.core.progress import Progress, no_progress
from reader.study.store.folder import Study
from reader.study.store.journal import Journal, Record
from reader.study.store.manifest import StudyError
from reader.study.store.stimuli import changed_files


@dataclass(frozen=True)
class Verification:
    """What was checked, and a sentence for each thing that has changed."""

    stimuli: int
    schedules: int
    records: int
    faults: tuple[str, ...]


def verify_study(study: str | Path | Study, *, progress: Progress = no_progress) -> Verification:
    """Check every stimulus, schedule and record. Opening the study has checked the manifest.

    The hashes show accidents and careless edits. They are not signatures: whoever can write to the
    folder can recompute them.

    Parameters
    ----------
    study
        The study, or its folder.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    Verification
        The counts of what was checked, and ``faults``, which is empty for an intact study.

    Raises
    ------
    ReaderError
        The folder is not a study, or its manifest is damaged.
    """
    study = Study.open(study)
    faults, stimuli, records = [], 0, 0
    for done, image in enumerate(study.images.values(), 1):
        for version, stimulus in image.versions.items():
            stimuli += 1
            for path in changed_files(study.layout, stimulus):
                change = "has changed" if path.exists() else "is missing"
                faults.append(f"Stimulus {path} ({image.id}, {version}) {change}.")
        progress("Checking stimuli", done, len(study.images))
    for reader in study.readers:
        try:
            study.schedule(reader)
        except StudyError as error:
            faults.append(str(error))
    journals = {f'Answers of reader "{code}"': study.journal(code) for code in study.readers}
    for owner, journal in (journals | {"The coordinator's log": study.log()}).items():
        try:
            with journal:
                found = journal.records()
        except StudyError as error:
            faults.append(f"{owner}: {error}")
            continue
        records += len(found)
        faults += [f"{owner} ({journal.path}): {fault}" for fault in chain_faults(journal, found)]
    known = {journal.path for journal in journals.values()}
    for path in sorted(set(study.path.glob("answers/*.sqlite")) - known):
        faults.append(f"{path} belongs to no reader of this study.")
    return Verification(stimuli, len(study.readers), records, tuple(faults))


def chain_faults(journal: Journal, records: Sequence[Record]) -> Iterator[str]:
    """Records that were edited, and places where records were taken out or put in."""
    hashes = {record.hash for record in records}
    for record in records:
        trial = f", trial {record.trial}" if record.trial else ""
        place = f" of session {record.session}{trial}" if record.session else ""
        if not record.intact:
            yield f"The {record.kind} record{place} was edited."
        elif record.previous != journal.root and record.previous not in hashes:
            yield (
                f"What came before the {record.kind} record{place} is missing, or the records "
                "are another reader's or study's."
            )
    if journal.sealed() - hashes:
        yield "The latest records are missing." if records else "Every record is missing."
