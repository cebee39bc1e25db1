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
    """The new answers of each reader, and every conflict and broken gap now in the study."""

    answers: dict[str, int]
    problems: tuple[Deviation, ...]


def merge_studies(study: str | Path, copies: Sequence[str | Path]) -> Merged:
    """Add the copies' records, readers and amendments to ``study``. The copies are only read.

    Nothing is overwritten, so merging again, or in another order, gives the same study. If any
    copy is unfit, nothing is merged.
    """
    target = Study.open(study)
    sources = [Study.open(copy) for copy in copies]
    with ExitStack() as locks:
        locks.enter_context(folder_lock(target.layout))
        manifest = Study.open(study).manifest
        for source in sources:
            manifest = _combined(manifest, source, target.path)
            _require_intact(source)
        merged = Study(target.path, manifest)
        for reader in merged.readers:
            locks.enter_context(reader_lock(target.layout, reader))
        if manifest != target.manifest:
            _adopt(merged, target, sources)
        answers = dict.fromkeys(merged.readers, 0)
        for source in sources:
            _absorb(source.log(), merged.log())
            for reader in source.readers:
                new = _absorb(source.journal(reader), merged.journal(reader))
                answers[reader] += sum(record.kind == "answer" for record in new)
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
                "having been added to each apart. Nothing was merged. Export each on its own; in "
                "future add readers to the main folder and merge it into the rooms."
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


def _absorb(theirs: Journal, ours: Journal) -> list[Record]:
    with theirs, ours:
        known = {record.hash for record in ours.records()}
        new = [record for record in theirs.records() if record.hash not in known]
        if new:
            ours.absorb(new)
            ours.seal()
    return new


def _problems(study: Study) -> Iterator[Deviation]:
    for reader in study.readers:
        with study.journal(reader) as journal:
            found = deviations(reader, journal.records())
        yield from (each for each in found if each.kind in ("conflict", "gap_broken"))
