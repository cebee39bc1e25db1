"""Adding and withdrawing readers once a study is prepared. Both are logged as deviations."""

from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.limits import MAX_READERS
from reader.protocol.sections import checked_reader_code
from reader.study.build.enrolment import checked_schedule, enrol
from reader.study.store.folder import Study
from reader.study.store.locks import folder_lock
from reader.study.store.manifest import StudyError, write_manifest
from reader.tasks.declarations import Outcome


def add_reader(
    study: str | Path,
    reader: str,
    *,
    reason: str = "",
    panel: bool = False,
    clock: Clock = SYSTEM_CLOCK,
) -> Study:
    """Give a new reader, or a new member of the panel, a schedule. No other schedule changes."""
    try:
        reader = checked_reader_code(reader)
    except ValueError as error:
        raise StudyError(str(error)) from None
    with folder_lock(Study.open(study).layout):
        before = Study.open(study)
        members = before.manifest.members
        if reader.casefold() in (code.casefold() for code in before.readers):
            raise StudyError(f'The study already has a reader "{reader}". Choose another code.')
        if len(members) >= MAX_READERS:
            raise StudyError(f"The study has {MAX_READERS} readers, which is the limit.")
        if panel and not any(task.outcome == Outcome.MARKS for task in before.protocol.tasks):
            raise StudyError("A panel marks originals, and this study has no marking task.")
        position = None if panel else sum(not member.on_panel for member in members)
        member = enrol(before.layout, checked_schedule(before.design, reader, position), position)
        after = Study(before.path, before.manifest.with_members([*members, member]))
        detail = f"Added after the study was prepared{f': {reason}' if reason else '.'}"
        after.note("reader_added", clock.now(), reader=reader, detail=detail)
        write_manifest(after.path, after.manifest)
    return after


def withdraw_reader(
    study: str | Path, reader: str, *, reason: str, clock: Clock = SYSTEM_CLOCK
) -> None:
    """Open no more sessions for a reader. The answers stay, and the report gives the reason."""
    opened = Study.open(study)
    reader = opened.member(reader).reader
    if not reason.strip():
        raise StudyError("Withdrawing a reader needs a reason. It will appear in the report.")
    if reader in opened.withdrawn():
        raise StudyError(f'Reader "{reader}" has been withdrawn already.')
    detail = f"Withdrawn: {reason}"
    opened.note("reader_withdrawn", clock.now(), reader=reader, reason=reason, detail=detail)
