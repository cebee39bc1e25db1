"""Adding and withdrawing readers once a study is prepared. Both are logged as deviations."""

from datetime import datetime
from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.limits import MAX_READERS
from reader.protocol.sections import checked_reader_code
from reader.study.build.enrolment import checked_schedule, enrol
from reader.study.store.folder import Study
from reader.study.store.journal import Journal
from reader.study.store.locks import folder_lock
from reader.study.store.manifest import StudyError, write_manifest
from reader.tasks.declarations import TaskOutcome


def add_reader(
    study: str | Path,
    reader: str,
    *,
    reason: str = "",
    panel: bool = False,
    clock: Clock = SYSTEM_CLOCK,
) -> Study:
    """Give a new reader, or a new member of the panel, a schedule. No other schedule changes.

    Parameters
    ----------
    study
        The study folder.
    reader
        The new reader's code. It must differ from the others by more than letter case.
    reason
        Why the reader joins late. It appears in the report.
    panel
        Whether the reader joins the independent panel.
    clock
        The source of the time that is logged.

    Returns
    -------
    Study
        The study with its new reader.

    Raises
    ------
    ReaderError
        The code is invalid or in use, no schedule satisfies the rules, or a file cannot be written.
        The study and its log are then unchanged.
    """
    with folder_lock(Study.open(study).layout):
        before = Study.open(study)
        with before.log() as log, log.change():
            after = with_reader(before, log, reader, reason=reason, panel=panel, time=clock.now())
            write_manifest(after.path, after.manifest)
    return after


def with_reader(
    study: Study, log: Journal, reader: str, *, reason: str, panel: bool, time: datetime
) -> Study:
    """Within ``log.change()``, schedule and log a new reader. The caller writes the manifest."""
    try:
        reader = checked_reader_code(reader)
    except ValueError as error:
        raise StudyError(str(error)) from None
    members = study.manifest.members
    if reader.casefold() in (code.casefold() for code in study.readers):
        raise StudyError(f'The study already has a reader "{reader}". Choose another code.')
    if len(members) >= MAX_READERS:
        raise StudyError(f"The study has {MAX_READERS} readers, which is the limit.")
    if panel and not any(task.outcome == TaskOutcome.MARKS for task in study.protocol.tasks):
        raise StudyError("A panel marks originals, and this study has no marking task.")
    position = None if panel else sum(not member.on_panel for member in members)
    member = enrol(study.layout, checked_schedule(study.design, reader, position), position)
    detail = f"Added after the study was prepared{f': {reason}' if reason else '.'}"
    log.append("reader_added", time, {"reader": reader, "detail": detail})
    return Study(study.path, study.manifest.with_members([*members, member]))


def withdraw_reader(
    study: str | Path, reader: str, *, reason: str, clock: Clock = SYSTEM_CLOCK
) -> None:
    """Open no more sessions for a reader. The answers stay, and the report gives the reason.

    Parameters
    ----------
    study
        The study folder.
    reader
        The reader's code, in any letter case.
    reason
        Why the reader stops. It must not be empty.
    clock
        The source of the time that is logged.

    Raises
    ------
    ReaderError
        The reader is unknown or withdrawn already, or the log cannot be written.
        The reader's status is then unchanged.
    """
    opened = Study.open(study)
    reader = opened.member(reader).reader
    if not reason.strip():
        raise StudyError("Withdrawing a reader needs a reason. It will appear in the report.")
    if reader in opened.withdrawn():
        raise StudyError(f'Reader "{reader}" has been withdrawn already.')
    detail = f"Withdrawn: {reason}"
    opened.note("reader_withdrawn", clock.now(), reader=reader, reason=reason, detail=detail)
