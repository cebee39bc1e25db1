"""The protocols and studies in a working folder, and how each protocol stands to its study."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.errors import ReaderError, explain
from reader.protocol.document import ProtocolDocument
from reader.protocol.model import Protocol
from reader.protocol.templates import new_protocol, templates
from reader.study.admin.amend import Changes, protocol_changes
from reader.study.build.prepare import has_answers
from reader.study.reading.status import StudyStatus, study_status
from reader.study.store.folder import Study, is_study
from reader.study.store.layout import default_folder

_DEPTH = 2
_MOST_ENTRIES = 2000
_PROTOCOL_KEY = re.compile(r"^\W*(readers|images|tasks|conditions)\b", re.MULTILINE)


@dataclass(frozen=True)
class Standing:
    """What a folder holds for a protocol. ``changes`` is None if it holds no study."""

    folder: Path
    changes: Changes | None
    begun: bool


@dataclass(frozen=True)
class ProtocolEntry:
    """A protocol file, and its state in a few words."""

    path: Path
    state: str
    valid: bool


@dataclass(frozen=True)
class StudyEntry:
    """A study folder, with its status or else the reason why it has none."""

    path: Path
    status: StudyStatus | None
    problem: str = ""

    @property
    def trials(self) -> tuple[int, int]:
        """Trials answered and in all, of the readers who have not been withdrawn."""
        readers = [r for r in self.status.readers if r.withdrawn is None] if self.status else []
        return sum(r.answered for r in readers), sum(r.trials for r in readers)


@dataclass(frozen=True)
class Workspace:
    """What :func:`survey` found."""

    protocols: tuple[ProtocolEntry, ...]
    studies: tuple[StudyEntry, ...]


def survey(
    root: str | Path, *, also: Iterable[Path] = (), clock: Clock = SYSTEM_CLOCK
) -> Workspace:
    """Find protocols and studies in ``root`` and two levels below it, and add ``also``.

    A study beside a protocol is found one level deeper, where a demonstration keeps its own.

    Parameters
    ----------
    root
        The working folder.
    also
        Further files and folders to list.
    clock
        The source of time.

    Returns
    -------
    Workspace
        The protocols and studies, each with its state. One that cannot be read says so.
    """
    root = Path(root)
    paths = list(dict.fromkeys([*_candidates(root, _DEPTH), *filter(Path.exists, also)]))
    folders = _folders_by_name(path for path in paths if path.is_dir())
    protocols = (_protocol_entry(path, root, folders) for path in paths if not path.is_dir())
    studies = (_study_entry(path, clock) for path in paths if path.is_dir())
    return Workspace(tuple(filter(None, protocols)), tuple(studies))


def study_folder(root: str | Path, name: str) -> Path:
    """Where the study of this name goes by default."""
    return Path(root) / default_folder(name)


def find_study_folder(root: str | Path, name: str) -> Path:
    """The folder of the study of this name in ``root``; the default if there is not just one."""
    default = study_folder(root, name)
    if is_study(default):
        return default
    found = _folders_by_name(filter(Path.is_dir, _candidates(Path(root), _DEPTH))).get(name, [])
    return found[0] if len(found) == 1 else default


def standing(protocol: Protocol, folder: str | Path) -> Standing:
    """Whether a folder holds a study, whether reading has begun, and how the protocol differs."""
    folder = Path(folder)
    changes = protocol_changes(Study.open(folder), protocol) if is_study(folder) else None
    return Standing(folder, changes, has_answers(folder))


def start_protocol(template: str, root: str | Path, name: str) -> Path:
    """Write ``<name>.toml`` from a ready-made protocol, as the protocol of a study of that name."""
    if not name.strip():
        raise ReaderError("Give the study a name.")
    path = new_protocol(template, Path(root) / f"{default_folder(name).name}.toml")
    document = ProtocolDocument(path)
    document.set(("name",), name.strip())
    document.save()
    return path


def beside(study: str | Path, suffix: str) -> Path:
    """A folder next to a study for what is made from it: ``sessions/<name>-report``."""
    study = Path(study).absolute()
    return study.with_name(f"{study.name}-{default_folder(suffix).name}")


def _candidates(folder: Path, depth: int) -> Iterator[Path]:
    if is_study(folder):
        yield folder
        return
    entries: list[os.DirEntry[str]] = []
    with suppress(OSError), os.scandir(folder) as listing:
        entries += (entry for entry, _ in zip(listing, range(_MOST_ENTRIES), strict=False))
    has_protocol = any(entry.name.lower().endswith(".toml") for entry in entries)
    for entry in sorted(entries, key=lambda entry: entry.name.casefold()):
        with suppress(OSError):
            if entry.name.startswith("."):
                continue
            if entry.is_dir() and (depth or (has_protocol and is_study(entry.path))):
                yield from _candidates(Path(entry.path), depth - 1)
            elif entry.is_file() and entry.name.lower().endswith(".toml"):
                yield Path(entry.path)


def _folders_by_name(folders: Iterable[Path]) -> dict[str, list[Path]]:
    """A study has several folders when rooms have copies. Simulated copies are left out."""
    named: dict[str, list[Path]] = {}
    for folder in folders:
        with suppress(ReaderError, OSError):
            study = Study.open(folder)
            if not study.simulated:
                named.setdefault(study.protocol.name, []).append(folder)
    return named


def _protocol_entry(path: Path, root: Path, folders: dict[str, list[Path]]) -> ProtocolEntry | None:
    try:
        document = ProtocolDocument(path)
    except (ReaderError, OSError):
        return ProtocolEntry(path, "cannot be read", valid=False)
    ready_made = templates().get(path.stem) if path.parent.name == "protocols" else None
    if not _PROTOCOL_KEY.search(document.text) or (ready_made and ready_made.text == document.text):
        return None
    if document.protocol is None:
        count = len(document.problems)
        return ProtocolEntry(path, f"{count} problem{'s' * (count > 1)}", valid=False)
    default = study_folder(root, document.protocol.name)
    studies = [default] if is_study(default) else folders.get(document.protocol.name, [])
    try:
        changes = [standing(document.protocol, folder).changes for folder in studies]
    except (ReaderError, OSError):
        return ProtocolEntry(path, "its study cannot be read", valid=False)
    if not studies:
        return ProtocolEntry(path, "not prepared", valid=True)
    return ProtocolEntry(path, "differs from its study" if all(changes) else "prepared", valid=True)


def _study_entry(path: Path, clock: Clock) -> StudyEntry:
    try:
        return StudyEntry(path, study_status(path, clock=clock))
    except (ReaderError, OSError) as error:
        return StudyEntry(path, None, explain(error))
