"""Building a study folder from a protocol."""

import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from reader import __version__
from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.digests import data_digest
from reader.core.files import PARTIAL_SUFFIX
from reader.core.parallel import core_count, run_jobs
from reader.core.progress import Progress, no_progress
from reader.images.scan import Skipped
from reader.protocol.load import load_protocol
from reader.protocol.storing import flattened, is_amendable, without_paths
from reader.schedule.model import Design, Schedule
from reader.study.build import jobs
from reader.study.build.check import describe_bytes, summarise
from reader.study.build.enrolment import checked_schedule, enrol, seats
from reader.study.build.sources import StudyInputs, gather
from reader.study.build.versions import MadeVersions, make_versions
from reader.study.build.warnings import design_warnings, pixel_warnings
from reader.study.store.folder import Study, is_study
from reader.study.store.journal import Journal
from reader.study.store.layout import StudyPaths, default_folder
from reader.study.store.locks import folder_lock, reader_lock
from reader.study.store.manifest import (
    MANIFEST_NAME,
    Manifest,
    StudyError,
    StudyImage,
    write_manifest,
)
from reader.tasks.trial import ORIGINAL

Scheduler = Callable[[Design, str, int | None], Schedule]

_SPARE_BYTES = 50_000_000
_MADE_NAME = re.compile(r"[0-9a-f]{24,32}\.(npy|json|bin)")


@dataclass(frozen=True)
class Prepared:
    """A prepared study. The warnings here name files; those kept in the study do not."""

    study: Study
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]


def prepare_study(
    protocol: str | Path,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
    clock: Clock = SYSTEM_CLOCK,
) -> Prepared:
    """Make every stimulus and schedule, in ``out`` or else ``sessions/<name>``.

    Work that an earlier run finished is kept. A study that has answers is refused.
    """
    loaded = load_protocol(protocol)
    folder = default_folder(loaded.name) if out is None else Path(out)
    _refuse_occupied(folder)
    inputs = gather(loaded, Path(protocol).parent, progress=progress)
    return build_study(inputs, folder, workers=workers, progress=progress, clock=clock)


def build_study(
    inputs: StudyInputs,
    folder: Path,
    *,
    scheduler: Scheduler = checked_schedule,
    workers: int | None = None,
    progress: Progress = no_progress,
    clock: Clock = SYSTEM_CLOCK,
) -> Prepared:
    """:func:`prepare_study` for a protocol that is already joined to its images."""
    _refuse_occupied(folder)
    summary = summarise(inputs)
    _require_disk(folder, summary.disk_bytes)
    layout = StudyPaths(folder)
    layout.parts.mkdir(parents=True, exist_ok=True)
    with folder_lock(layout):
        _clear_unread_study(layout)
        readers = list(seats(inputs.design))
        members = []
        for reader, position in readers:
            members.append(enrol(layout, scheduler(inputs.design, reader, position), position))
            progress("Schedules", len(members), len(readers))
        books, made = _make_stimuli(inputs, layout, workers, progress)
        images = _joined(inputs, made)
        remarks = pixel_warnings(inputs.sources, made)
        stored = without_paths(inputs.protocol)
        manifest = Manifest(
            software=f"reader {__version__}",
            fingerprint=_fingerprint(stored, images),
            protocol=stored,
            levels=dict(inputs.design.levels),
            members=tuple(members),
            images=images,
            warnings=tuple(warning.for_study() for warning in (*design_warnings(inputs), *remarks)),
        )
        names = [s.id for image in images for s in image.versions.values()]
        _remove_stale(layout, {*names, *(m.key for m in made), *(b.stem for b in books.values())})
        study = Study(folder, manifest)
        study.note("prepared", clock.now(), software=manifest.software)
        write_manifest(folder, manifest)
    warnings = (*summary.warnings, *(warning.for_coordinator() for warning in remarks))
    return Prepared(study, inputs.skipped, warnings)


def has_answers(folder: str | Path) -> bool:
    """Whether a folder holds any reader's work, even if the rest of the study is damaged."""
    for path in sorted((Path(folder) / "answers").glob("*.sqlite")):
        with Journal(path, root="") as journal:
            if journal.tally("answer", "draft"):
                return True
    return False


def _refuse_occupied(folder: Path) -> None:
    if has_answers(folder):
        raise StudyError(
            f"{folder} already has answers, so it will not be prepared again. Use another folder "
            "(--out), or `reader amend` to change its readers, references or analysis."
        )
    ours = StudyPaths(folder).parts.is_dir() or is_study(folder)
    if folder.is_file() or (not ours and any(p.name[0] != "." for p in folder.glob("*"))):
        raise StudyError(f"{folder} holds something other than a study. Choose another folder.")


def _require_disk(folder: Path, needed: int) -> None:
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    free = shutil.disk_usage(existing).free
    done = sum(path.stat().st_size for path in folder.glob("*/*.npy"))
    if max(needed - done, 0) + _SPARE_BYTES > free:
        raise StudyError(
            f"The study needs {describe_bytes(needed + _SPARE_BYTES)}, but the disk of {folder} "
            f"has {describe_bytes(free)} free. Free some space, or use another disk (--out)."
        )


def _clear_unread_study(layout: StudyPaths) -> None:
    """The manifest goes first and comes back last, so a half-built study never opens."""
    readers: Sequence[str] = ()
    with ExitStack() as locks:
        with suppress(StudyError):
            readers = Study.open(layout.folder).readers
        for reader in readers:
            locks.enter_context(reader_lock(layout, reader))
        _refuse_occupied(layout.folder)
        (layout.folder / MANIFEST_NAME).unlink(missing_ok=True)
    for pattern in (
        "log.sqlite*",
        "log.seal",
        "answers/*.sqlite*",
        "answers/*.seal",
        "schedules/*",
    ):
        for path in layout.folder.glob(pattern):
            path.unlink()


def _make_stimuli(
    inputs: StudyInputs, layout: StudyPaths, workers: int | None, progress: Progress
) -> tuple[jobs.CodeBooks, list[MadeVersions]]:
    trainings = list(jobs.trainings(inputs, layout))
    books = dict(run_jobs("Code books", jobs.train, trainings, workers=workers, progress=progress))
    batches = list(jobs.batches(inputs, layout, books, workers or core_count()))
    made = run_jobs(
        "Batches of stimuli", make_versions, batches, workers=workers, progress=progress
    )
    return books, [part for batch in made for part in batch]


def _joined(inputs: StudyInputs, made: Sequence[MadeVersions]) -> tuple[StudyImage, ...]:
    """Each image with the versions of all its parts, in the protocol's order."""
    protocol = inputs.protocol
    rank = {title: n for n, title in enumerate((ORIGINAL, *(c.title for c in protocol.conditions)))}
    pieces: dict[str, list[StudyImage]] = defaultdict(list)
    for part in sorted(made, key=lambda m: rank[next(iter(m.image.versions.values())).codec]):
        pieces[part.image.id].append(part.image)
    images = []
    for source in inputs.sources:
        first = pieces[source.id][0]
        if any(piece.source_sha256 != first.source_sha256 for piece in pieces[source.id]):
            raise StudyError(f"{source.file_name} changed while it was being read. Prepare again.")
        versions = {name: s for piece in pieces[source.id] for name, s in piece.versions.items()}
        aspect = source.spacing[0] / source.spacing[1] if source.spacing else first.aspect
        facts = {name: getattr(source, name) for name in ("patient", "spacing", "truth", "lesions")}
        images.append(first.model_copy(update=facts | {"versions": versions, "aspect": aspect}))
    return tuple(images)


def _fingerprint(stored: dict[str, object], images: Sequence[StudyImage]) -> str:
    design = [pair for pair in flattened(stored) if not is_amendable(pair[0])]
    pixels = [[i.id, i.patient, [s.sha256 for s in i.versions.values()]] for i in images]
    return data_digest([design, pixels])


def _remove_stale(layout: StudyPaths, in_use: set[str]) -> None:
    for folder in ("stimuli", "values", "codebooks", "cache/prepared"):
        for path in (layout.folder / folder).glob("*"):
            unused = _MADE_NAME.fullmatch(path.name) and path.stem not in in_use
            if unused or path.suffix == PARTIAL_SUFFIX:
                path.unlink()
