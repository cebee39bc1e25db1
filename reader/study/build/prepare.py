"""Building a study folder from a protocol."""

import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from reader import __version__
from reader.core.clock import SYSTEM_CLOCK, Clock
from reader.core.digests import data_digest
from reader.core.files import PARTIAL_SUFFIX, remove, transaction
from reader.core.parallel import Workers, open_workers, run_jobs
from reader.core.progress import Progress, no_progress
from reader.images.scan import Skipped
from reader.protocol.load import load_protocol
from reader.protocol.storing import flattened, is_amendable, without_paths
from reader.schedule.model import Design, Schedule
from reader.study.build import jobs
from reader.study.build.check import describe_bytes, summarise
from reader.study.build.enrolment import checked_schedule, enrol, seats
from reader.study.build.failures import Failure, failure_error
from reader.study.build.level_shifts import with_level_shifts
from reader.study.build.overlays import aid_overlays, aided
from reader.study.build.series.make import make_cases
from reader.study.build.series.plan import case_plans
from reader.study.build.shared_files import shared_files
from reader.study.build.sources import StudyInputs, gather
from reader.study.build.versions import MadeVersions, make_versions
from reader.study.build.warnings import design_warnings, identical_levels, pixel_warnings
from reader.study.store.folder import Study, is_study
from reader.study.store.journal import Journal
from reader.study.store.layout import StudyPaths, default_folder
from reader.study.store.locks import folder_lock, reader_lock
from reader.study.store.manifest import (
    Manifest,
    StudyError,
    StudyImage,
    format_for,
    write_manifest,
)
from reader.study.store.stimuli import files_of
from reader.tasks.trial import ORIGINAL

Scheduler = Callable[[Design, str, int | None], Schedule]

_SPARE_BYTES = 50_000_000
# These can change with the tables alone, while the finished parts are kept.
_FACTS_OF_SOURCE = (
    "patient",
    "spacing",
    "spacing_kind",
    "aspect",
    "truth",
    "lesions",
    "true_lengths",
)
_MADE_NAME = re.compile(r"[0-9a-f]{24,32}\.(npy|chunk|json|bin)")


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
    scheduler: str | None = None,
) -> Prepared:
    """Make every stimulus and schedule of a protocol.

    Work that an earlier run finished is kept. An unread study in the folder is replaced, and stays
    whole if this fails.

    Parameters
    ----------
    protocol
        The protocol file.
    out
        The study folder. The default is ``sessions/<name>``.
    workers
        The number of processes. The default is one for each core.
    progress
        Called with a stage, the count done and the total. It may raise ``CancelledError``.
    clock
        Gives the time that the study's log records.
    scheduler
        The address of a Dask scheduler whose workers make the stimuli, or "local" to start one.

    Returns
    -------
    Prepared
        The study, the files that were skipped or left out, and the warnings.

    Raises
    ------
    ReaderError
        If the protocol or its images are at fault, or the folder has answers, holds other things
        or lacks space. All images that fail, and all rates that are missed, are listed at once.
        Also if the cluster, or one of its workers, cannot be used.
    """
    loaded = load_protocol(protocol)
    folder = default_folder(loaded.name) if out is None else Path(out)
    _refuse_occupied(folder)
    inputs = gather(loaded, Path(protocol).parent, progress=progress)
    return build_study(
        inputs, folder, workers=workers, cluster=scheduler, progress=progress, clock=clock
    )


def build_study(
    inputs: StudyInputs,
    folder: Path,
    *,
    scheduler: Scheduler = checked_schedule,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress = no_progress,
    clock: Clock = SYSTEM_CLOCK,
) -> Prepared:
    """:func:`prepare_study` for a protocol that is already joined to its images.

    Here ``scheduler`` makes a reader's schedule, and ``cluster`` is the Dask scheduler's address.
    """
    _refuse_occupied(folder)
    summary = summarise(inputs)
    _require_disk(folder, summary.disk_bytes)
    layout = StudyPaths(folder)
    codecs = [condition.codec for condition in inputs.protocol.conditions]
    with ExitStack() as locked, ExitStack() as working:
        pool = working.enter_context(
            open_workers(
                workers, cluster, paths=shared_files(inputs), codecs=codecs, out=layout.resume_notes
            )
        )
        layout.resume_notes.mkdir(parents=True, exist_ok=True)
        locked.enter_context(folder_lock(layout))
        with _no_reading(layout):
            pass  # Asked again at the end; this spares the wait.
        readers, schedules = list(seats(inputs.design)), []
        for reader, position in readers:
            with inputs.naming_files():
                schedules.append((scheduler(inputs.design, reader, position), position))
            progress("Schedules", len(schedules), len(readers))
        books, made = _make_stimuli(inputs, layout, pool, progress)
        images = with_level_shifts(inputs, _joined(inputs, made), folder, pool, progress)
        working.close()
        remarks = pixel_warnings(inputs.sources, made) + identical_levels(inputs.sources, images)
        stored = without_paths(inputs.protocol)
        kept = tuple(warning.for_study() for warning in (*design_warnings(inputs), *remarks))
        with _no_reading(layout), transaction(folder) as files:
            _remove_unread_study(layout)
            with files.drafting() as draft:
                manifest = Manifest(
                    format=format_for(images),
                    software=f"reader {__version__}",
                    fingerprint=_fingerprint(stored, images),
                    protocol=stored,
                    levels=dict(inputs.design.levels),
                    members=tuple(enrol(StudyPaths(draft), *each) for each in schedules),
                    images=images,
                    warnings=kept,
                )
                Study(draft, manifest).note("prepared", clock.now(), software=manifest.software)
                write_manifest(draft, manifest)
        stimuli = (stimulus for image in images for stimulus in image.versions.values())
        names = {path.stem for stimulus in stimuli for path in files_of(layout, stimulus)}
        names |= {*(part.key for part in made), *(book.stem for book in books.values())}
        stale = _remove_stale(layout, names)
    warnings = (*summary.warnings, *(warning.for_coordinator() for warning in remarks), *stale)
    return Prepared(Study(folder, manifest), inputs.skipped, warnings)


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
    ours = StudyPaths(folder).resume_notes.is_dir() or is_study(folder)
    if folder.is_file() or (not ours and any(p.name[0] != "." for p in folder.glob("*"))):
        raise StudyError(f"{folder} holds something other than a study. Choose another folder.")


def _require_disk(folder: Path, needed: int) -> None:
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    free = shutil.disk_usage(existing).free
    done = sum(p.stat().st_size for end in ("npy", "chunk") for p in folder.glob(f"*/*.{end}"))
    if max(needed - done, 0) + _SPARE_BYTES > free:
        raise StudyError(
            f"The study needs {describe_bytes(needed + _SPARE_BYTES)}, but the disk of {folder} "
            f"has {describe_bytes(free)} free. Free some space, or use another disk (--out)."
        )


@contextmanager
def _no_reading(layout: StudyPaths) -> Iterator[None]:
    """Keep the readers of an earlier study in the folder out, provided that none has answered."""
    readers: Sequence[str] = ()
    with suppress(StudyError):
        readers = Study.open(layout.folder).readers
    with ExitStack() as locks:
        for reader in readers:
            locks.enter_context(reader_lock(layout, reader))
        _refuse_occupied(layout.folder)
        yield


def _remove_unread_study(layout: StudyPaths) -> None:
    for pattern in ("log.sqlite*", "answers/*.sqlite*", "answers/*.seal", "schedules/*.json"):
        for path in layout.folder.glob(pattern):
            remove(path)


def _make_stimuli(
    inputs: StudyInputs, layout: StudyPaths, workers: Workers, progress: Progress
) -> tuple[jobs.CodeBooks, list[MadeVersions]]:
    trainings = list(jobs.trainings(inputs, layout))
    trained = run_jobs("Code books", jobs.train, trainings, workers=workers, progress=progress)
    books = dict(book for book in trained if not isinstance(book, Failure))
    plans = [jobs.with_code_books(plan, books) for plan in case_plans(inputs)]
    singles = jobs.single_images(inputs, plans)
    batches = list(jobs.batches(inputs, singles, layout, books, workers.count))
    made = run_jobs(
        "Batches of stimuli", make_versions, batches, workers=workers, progress=progress
    )
    parts = [part for batch in made for part in batch]
    parts += make_cases(plans, layout, workers, progress)
    if failures := [result for result in (*trained, *parts) if isinstance(result, Failure)]:
        order = {source.file_name: number for number, source in enumerate(inputs.sources)}
        failures.sort(key=lambda failure: (order.get(failure.place, -1), failure.condition))
        opening = "The study cannot be prepared. What has been made is kept for the next try."
        raise failure_error(inputs.protocol, failures, opening)
    return books, [part for part in parts if isinstance(part, MadeVersions)]


def _joined(inputs: StudyInputs, made: Sequence[MadeVersions]) -> tuple[StudyImage, ...]:
    """Each image with the versions of all its parts, in the protocol's order."""
    protocol = inputs.protocol
    rank = {title: n for n, title in enumerate((ORIGINAL, *(c.title for c in protocol.conditions)))}
    pieces: dict[str, list[StudyImage]] = defaultdict(list)
    for part in sorted(made, key=lambda m: rank[next(iter(m.image.versions.values())).codec]):
        pieces[part.image.id].append(part.image)
    images, overlays = [], aid_overlays(inputs).by_case
    for source in inputs.sources:
        first = pieces[source.id][0]
        if any(piece.source_sha256 != first.source_sha256 for piece in pieces[source.id]):
            raise StudyError(f"{source.file_name} changed while it was being read. Prepare again.")
        versions = {name: s for piece in pieces[source.id] for name, s in piece.versions.items()}
        for arm, overlay in overlays.get(source.id, ()):
            versions[arm.id] = aided(versions[ORIGINAL], arm, overlay)
        # The blur scale has no condition, and stays with the originals.
        versions = dict(sorted(versions.items(), key=lambda pair: rank.get(pair[1].codec, 0)))
        facts = {name: getattr(source, name) for name in _FACTS_OF_SOURCE}
        images.append(first.model_copy(update=facts | {"versions": versions}))
    return tuple(images)


def _fingerprint(stored: dict[str, object], images: Sequence[StudyImage]) -> str:
    design = [pair for pair in flattened(stored) if not is_amendable(pair[0])]
    pixels = [[i.id, i.patient, [s.sha256 for s in i.versions.values()]] for i in images]
    stimuli = (stimulus for image in images for stimulus in image.versions.values())
    overlays = [stimulus.overlay for stimulus in stimuli if stimulus.overlay is not None]
    shifts = [image.level_shifts for image in images if image.level_shifts]
    sent = (each.progression for image in images for each in image.versions.values())
    frames = [[chunk.sha256 for chunk in each.chunks] for each in sent if each]
    return data_digest([design, pixels, *overlays, *shifts, *frames])


def _remove_stale(layout: StudyPaths, in_use: set[str]) -> list[str]:
    """The study is whole by now, so a file that will not go is only a warning."""
    left = []
    for folder in ("stimuli", "values", "chunks", "codebooks", "cache/prepared"):
        for path in (layout.folder / folder).glob("*"):
            unused = _MADE_NAME.fullmatch(path.name) and path.stem not in in_use
            try:
                if unused or path.suffix == PARTIAL_SUFFIX:
                    path.unlink()
            except OSError:
                left.append(path)
    return [
        f"{len(left)} files of an earlier preparation, such as {path}, could not be removed. "
        "Prepare again to remove them."
        for path in left[:1]
    ]
