"""Bringing together copies of a study that were read in different rooms."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from reader.study.admin.verify import chain_faults
from reader.study.build.enrolment import enrol
from reader.study.store.folder import Study
from reader.study.store.history import Deviation, deviations
from reader.study.store.journal import Journal, Record
from reader.study.store.locks import folder_lock, reader_lock
from reader.study.store.manifest import Manifest, StudyError, write_manifest


@dataclass(frozen=True)
class Merged:
    """The new answers of each reader, and every conflict and broken washout period."""

    answers: dict[str, int]
    problems: tuple[Deviation, ...]


def merge_studies(study: str | Path, copies: Sequence[str | Path]) -> Merged:
    """Add the copies' records, readers and amendments to ``study``. The copies are only read.

    Nothing is overwritten, so merging again, or in another order, gives the same study.

    Parameters
    ----------
    study
        The study folder that gains the records.
    copies
        Copies of that folder, such as the rooms'.

    Returns
    -------
    Merged
        The count of new answers of each reader, and the conflicts and broken washout periods.

    Raises
    ------
    ReaderError
        A copy is of another study or is damaged, a session is running, or a file cannot be
        written. Nothing is then merged.
    """
    target = Study.open(study)
    sources = [Study.open(copy) for copy in copies]
    with ExitStack() as locks:
        locks.enter_context(folder_lock(target.layout))
        target = Study.open(study)
        manifest = target.manifest
        for source in sources:
            manifest = _combined(manifest, source, target.path)
            _require_intact(source)
        merged = Study(target.path, manifest)
        for reader in merged.readers:
            locks.enter_context(reader_lock(target.layout, reader))
        with merged.log() as log, log.change():
            answers = {reader: _merge_answers(merged, sources, reader) for reader in merged.readers}
            for source in sources:
                log.absorb(_records(source.log()))
            if manifest != target.manifest:
                _adopt(merged, target, sources)
    return Merged(answers, tuple(_problems(merged)))


def _combined(ours: Manifest, source: Study, target: Path) -> Manifest:
    theirs = source.manifest
    if theirs.fingerprint != ours.fingerprint:
        raise StudyError(
            f"{source.path} is not a copy of {target}: their designs or stimuli differ. "
            "Nothing was merged. Each can still be exported and analysed on its own."
        )
    if theirs.simulated != ours.simulated:
        raise StudyError(
            f"One of {source.path} and {target} holds simulated answers, which never mix with "
            "real ones. Nothing was merged."
        )
    members = {member.reader.casefold(): member for member in ours.members}
    for member in theirs.members:
        if members.setdefault(member.reader.casefold(), member) != member:
            raise StudyError(
                f'Reader "{member.reader}" has different schedules in {source.path} and {target}, '
                "because the reader was added to each separately. Nothing was merged. Export each "
                "on its own; in future add readers to the main folder and merge it into the rooms."
            )
    newer = max(ours, theirs, key=lambda m: (m.amended, len(m.members)))
    order = sorted(members.values(), key=lambda m: (m.on_panel, m.position or 0, m.reader))
    if newer is ours and len(members) == len(ours.members):
        return ours
    return newer.with_members(order)


def _require_intact(source: Study) -> None:
    for journal in (source.log(), *map(source.journal, source.readers)):
        with journal:
            for fault in chain_faults(journal, journal.records()):
                raise StudyError(
                    f"{journal.path}: {fault} Nothing was merged. Copy the folder from its room "
                    "again, while no session is running."
                )


def _adopt(merged: Study, target: Study, sources: Sequence[Study]) -> None:
    for source in sources:
        for reader in set(source.readers) - set(target.readers):
            enrol(merged.layout, source.schedule(reader), source.member(reader).position)
    write_manifest(merged.path, merged.manifest)


def _merge_answers(merged: Study, sources: Sequence[Study], reader: str) -> int:
    """Give a reader's journal the copies' records, and count the new answers."""
    ours = {record.hash: record for record in _records(merged.journal(reader))}
    new = {
        record.hash: record
        for source in sources
        if reader in source.readers
        for record in _records(source.journal(reader))
        if record.hash not in ours
    }
    if new:
        merged.journal(reader).replace_with([*ours.values(), *new.values()])
    return sum(record.kind == "answer" for record in new.values())


def _records(journal: Journal) -> list[Record]:
    with journal:
        return journal.records()


def _problems(study: Study) -> Iterator[Deviation]:
    for reader in study.readers:
        with study.journal(reader) as journal:
            found = deviations(reader, journal.records())
        yield from (each for each in found if each.kind in ("conflict", "gap_broken"))
