"""A protocol joined to its image files: all that can be known from their headers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from reader.codecs.aid import Aid
from reader.codecs.base import basis_bits_of
from reader.core.errors import CancelledError, ReaderError
from reader.core.limits import MAX_IMAGES
from reader.core.progress import Progress, no_progress
from reader.images.cases import CaseListRow, FileMatcher, read_case_list
from reader.images.covers import Region, blacked_out
from reader.images.image import Image, SpacingKind
from reader.images.patients import CLASSIC_PLACEHOLDERS
from reader.images.read import read_image
from reader.images.scan import ImageInfo, Scan, Skipped, scan_images, without_shared_ids
from reader.images.series import Series
from reader.images.spacing import AT_DETECTOR
from reader.protocol.model import Protocol
from reader.protocol.sections import ImageSet, paths_of
from reader.schedule.model import Design, DesignError, DesignImage
from reader.study.build.case_lists import require_case_list, without_tables
from reader.study.build.lesion_table import lesions_in_images, open_lesion_table, table_notes
from reader.study.build.people import Patients
from reader.study.build.remedies import Edit, RemediableError
from reader.study.build.series_cases import ChosenCases, FoundSeries, SeriesCase, choose_cases
from reader.study.build.series_lesions import lesions_in_series
from reader.study.store.lesions import Lesion

_Cases = dict[tuple[str, str], dict[ImageInfo, CaseListRow]]
"""By image set, and by its key: "path" or "training"."""

_MOST_NAMED = 20


@dataclass(frozen=True)
class Source:
    """An original under its opaque ids. It names files and people, so it is never stored."""

    id: str
    image_set: str
    patient: str
    info: ImageInfo
    spacing: tuple[float, float] | None
    basis_bits: float
    truth: bool | None = None
    lesions: tuple[Lesion, ...] | None = None
    spacing_kind: SpacingKind | None = None
    black_out: tuple[Region, ...] = ()
    patient_listed: bool = False
    """Whether a case list names the patient."""
    views: tuple[Series, ...] = ()
    """The series of the case, or the views of the exam; none for a single image."""
    true_lengths: tuple[tuple[str, float], ...] = ()
    """Millimetres, each after the ``column_name`` of its length, or "" if it serves all."""

    @property
    def file_name(self) -> str:
        """The file and frame, or the first series, for messages to the coordinator."""
        return self.views[0].file_name if self.views else self.info.file_name

    @property
    def headers(self) -> tuple[ImageInfo, ...]:
        """Every frame of the case, as its file describes it."""
        return tuple(info for view in self.views for info in view.frames) or (self.info,)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file of the case, in the order shown."""
        return tuple(dict.fromkeys(info.path for info in self.headers))

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        if self.views:
            return self.views[0].aspect
        return self.spacing[0] / self.spacing[1] if self.spacing else self.info.aspect

    def read(self) -> Image:
        """The image as the study uses it: blacked out, and with the spacing in force."""
        if self.views:
            return self.views[0].read(0)
        image = blacked_out(read_image(self.info.path, frame=self.info.frame), self.black_out)
        return replace(
            image, spacing=self.spacing, spacing_kind=self.spacing_kind, aspect=self.aspect
        )

    def still_true(self, notes: Iterable[str]) -> list[str]:
        """Those of a file's notes that a stated spacing has not overtaken."""
        return [note for note in notes if note != AT_DETECTOR or self.spacing_kind != "stated"]


@dataclass(frozen=True)
class StudyInputs:
    """``base`` is the folder that the protocol's paths start from."""

    protocol: Protocol
    base: Path
    sources: tuple[Source, ...]
    training: dict[str, tuple[ImageInfo, ...]]
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...] = ()
    """Remarks on how the case lists and the lesion table were read."""
    series: tuple[FoundSeries, ...] = ()
    """Every series that was found for a set of series or exams, and whether it was taken."""

    @cached_property
    def design(self) -> Design:
        """What the schedules are made from."""
        images = tuple(DesignImage(s.id, s.image_set, s.patient, s.truth) for s in self.sources)
        levels = {task.title: self.protocol.levels_of(task) for task in self.protocol.tasks}
        return Design(self.protocol, images, levels)

    @contextmanager
    def naming_files(self) -> Iterator[None]:
        """Add a file to each patient that a scheduling error names: nobody knows who P007 is."""
        try:
            yield
        except DesignError as error:
            files = {source.patient: source.file_name for source in reversed(self.sources)}

            def with_file(found: re.Match[str]) -> str:
                return f"{found[0]} (of {files[found[1]]})" if found[1] in files else found[0]

            error.args = (re.sub(r"patient (P\d{3,})\b", with_file, str(error)),)
            raise


def gather(
    protocol: Protocol,
    base: str | Path,
    *,
    progress: Progress = no_progress,
    first_release: bool = False,
) -> StudyInputs:
    """Find a protocol's images, patients, truth and training sets, or say what is amiss.

    ``first_release`` chooses images and patients as that release did, for studies that it made.
    """
    base = Path(base)
    scans = {
        (name, key): _scan(image_set, name, key, base, progress, first_release=first_release)
        for name, image_set in protocol.images.items()
        for key in ("path", "training")
        if getattr(image_set, key)
    }
    everyone = [info for scan in scans.values() for info in scan.found]
    found = {
        place: scan.found if first_release else without_shared_ids(scan.found, among=everyone)
        for place, scan in scans.items()
    }
    notes: list[str] = []
    cases: _Cases = {place: {} for place in found}
    views: dict[str, Sequence[ImageInfo | SeriesCase]] = {}
    series: list[FoundSeries] = []
    for (name, key), images in found.items():
        image_set = protocol.images[name]
        if image_set.case_list:
            require_case_list(base / image_set.case_list, name)
        if image_set.case != "image":
            choice = _choose(image_set, images, base, name, key)
            frames = {i: c.facts for c in choice.cases for view in c.views for i in view.frames}
            found[name, key], cases[name, key] = tuple(frames), frames
            if key == "path":
                views[name] = choice.cases
                series += choice.found
                notes += choice.notes
        elif image_set.case_list:
            cases[name, key] = read_case_list(
                base / image_set.case_list,
                images,
                partial=key == "training",
                notes=notes if key == "path" else None,
                spacings=not first_release,
            )
    typed = (case.patient for listed in cases.values() for case in listed.values() if case.patient)
    patients = Patients(() if first_release else typed)
    sources = [
        _source(protocol, name, number, shown, cases[name, "path"], patients)
        for name in protocol.images
        for number, shown in enumerate(views.get(name, found[name, "path"]), 1)
    ]
    if len(sources) > MAX_IMAGES:
        raise ReaderError(f"{len(sources):,} images are over the limit of {MAX_IMAGES:,}.")
    notes += patients.notes()
    if protocol.reference.lesions:
        sources = _with_lesions(sources, base / protocol.reference.lesions, notes)
    training = {name: images for (name, key), images in found.items() if key == "training"}
    tables = (
        protocol.reference.lesions,
        *(each.case_list for each in protocol.images.values()),
        *(each.findings for each in protocol.conditions if isinstance(each, Aid)),
    )
    strays = (file for scan in scans.values() for file in scan.skipped)
    skipped = without_tables(dict.fromkeys(strays), tables, base)
    inputs = StudyInputs(
        protocol, base, tuple(sources), training, skipped, tuple(notes), tuple(series)
    )
    for problem in (*_training_problems(inputs, cases, patients), *_spacing_problems(inputs)):
        raise ReaderError(problem)
    return inputs


def _source(
    protocol: Protocol,
    name: str,
    number: int,
    shown: ImageInfo | SeriesCase,
    listed: Mapping[ImageInfo, CaseListRow],
    patients: Patients,
) -> Source:
    views = shown.views if isinstance(shown, SeriesCase) else ()
    info = shown.views[0].info if isinstance(shown, SeriesCase) else shown
    image_set, case = protocol.images[name], listed.get(info, CaseListRow(None, None))
    replaces = image_set.override_spacing or info.spacing is None
    stated = case.spacing or (image_set.pixel_spacing if replaces else None)
    return Source(
        id=f"{name}-{number:03}",
        image_set=name,
        patient=patients.id_of(case.patient or info.patient),
        info=info,
        spacing=views[0].spacing if views else stated or info.spacing,
        basis_bits=basis_bits_of(info, protocol.ratio_basis),
        truth=case.truth,
        spacing_kind=views[0].spacing_kind if views else "stated" if stated else info.spacing_kind,
        black_out=image_set.black_out,
        patient_listed=bool(case.patient),
        views=views,
        true_lengths=case.true_lengths,
    )


def _choose(
    image_set: ImageSet, images: Sequence[ImageInfo], base: Path, name: str, key: str
) -> ChosenCases:
    try:
        training = key == "training"
        choice = choose_cases(image_set, images, base, apart=training, partial=training)
    except ReaderError as error:
        raise ReaderError(f"images.{name}: {error}") from None
    choice.require_usable(f"images.{name}.{key}")
    return choice


def _scan(
    image_set: ImageSet, name: str, key: str, base: Path, progress: Progress, *, first_release: bool
) -> Scan:
    place, paths = f"images.{name}.{key}", paths_of(getattr(image_set, key))
    include = ("localizers", "screen-saves") if first_release else image_set.include
    try:
        scan = scan_images(
            paths,
            base=base,
            frames=image_set.frames,
            include=include,
            progress=progress,
            most=image_set.most_frames,
        )
    except CancelledError:
        raise
    except ReaderError as error:
        raise ReaderError(f"{place}: {error}") from None
    if first_release:
        scan = replace(scan, found=tuple(_as_first_released(scan.found)))
    if scan.damaged:
        raise ReaderError(f"{place} has images that cannot be used:{_listed(scan.damaged)}")
    if scan.found:
        return scan
    if extras := sorted({file.extra for file in scan.skipped if file.extra}):
        edit = Edit("Keep them", ((("images", name, "include"), [*include, *extras]),))
        left_out = _listed([file for file in scan.skipped if file.extra])
        raise RemediableError(f"{place}: every image is left out.{left_out}", (edit,))
    raise ReaderError(
        f"{place}: there are no images in {', '.join(str(base / path) for path in paths)}. "
        f"Point it at DICOM, NIfTI, PNG, TIFF or JPEG files.{_listed(scan.skipped)}"
    )


def _as_first_released(images: Sequence[ImageInfo]) -> Iterator[ImageInfo]:
    """No JPEG files, one frame of a stack that has one page, and every id taken at its word."""
    stacks: set[Path] = set()
    for info in images:
        if info.format not in ("DICOM", "PNG", "TIFF") or info.path in stacks:
            continue
        if info.unlisted_frames:
            stacks.add(info.path)
        known = info.person.id.casefold() not in CLASSIC_PLACEHOLDERS
        other = f"examination {info.study_id}" if info.study_id else f"file {info.path.as_posix()}"
        yield replace(
            info,
            frame=None if info.unlisted_frames else info.frame,
            patient=info.person.id if known else other,
            patient_known=known,
        )


def _listed(files: Sequence[Skipped]) -> str:
    lines = [f"{file.path}: {file.reason}" for file in files[:_MOST_NAMED]]
    lines += [f"and {len(files) - _MOST_NAMED} more"] * (len(files) > _MOST_NAMED)
    return "".join(f"\n  {line}" for line in lines)


def _with_lesions(sources: Sequence[Source], path: Path, notes: list[str]) -> list[Source]:
    stacks = [source for source in sources if source.views]
    singles = [source.info for source in sources if not source.views]
    table = open_lesion_table(path, of_series=bool(stacks))
    flat, used = (
        lesions_in_images(table, singles) if singles and "file" in table.columns else ({}, set())
    )
    lesions = {source.id: flat.get(source.info, ()) for source in sources}
    if stacks:
        deep, rows = lesions_in_series(table, path.parent, [s.views for s in stacks], notes)
        lesions |= {source.id: each for source, each in zip(stacks, deep, strict=True)}
        used |= rows
    matcher = FileMatcher([source.info for source in sources])
    notes += table_notes(table, used, matcher, any_lesion=any(lesions.values()))
    return [
        replace(s, lesions=lesions[s.id], truth=bool(lesions[s.id]) if s.truth is None else s.truth)
        for s in sources
    ]


def _training_problems(inputs: StudyInputs, cases: _Cases, patients: Patients) -> Iterator[str]:
    protocol = inputs.protocol
    for condition in (c for c in protocol.conditions if c.needs_training):
        for name in protocol.sets_under(condition):
            if name not in inputs.training:
                yield (
                    f'The condition "{condition.title}" learns its code book from training '
                    f"images. Add `training` to [images.{name}], with other patients' images."
                )

    def names(info: ImageInfo, place: tuple[str, str]) -> list[str]:
        """The patient in the header and in the case list."""
        case = cases[place].get(info, CaseListRow(None, None))
        return [patients.key(name) for name in (info.patient, case.patient) if name]

    tested = {key: s for s in inputs.sources for key in names(s.info, (s.image_set, "path"))}
    for name, images in inputs.training.items():
        for info in images:
            for source in filter(None, map(tested.get, names(info, (name, "training")))):
                yield (
                    f"images.{name}.training: {info.path} is of the same patient as the test "
                    f"image {source.file_name}, which would bias the results in favour of the "
                    "code book. Keep each patient in either the training set or the test set."
                )


def _spacing_problems(inputs: StudyInputs) -> Iterator[str]:
    lacking = Counter(
        source.image_set
        for source in inputs.sources
        if any(each.spacing is None for each in source.views or (source,))
    )
    for task in (task for task in inputs.protocol.tasks if task.needs_spacing):
        for name in filter(lacking.get, inputs.protocol.sets_shown_in(task)):
            yield (
                f'The task "{task.title}" measures in millimetres, but {lacking[name]} of the '
                f"images in images.{name} have no pixel spacing. Set `pixel_spacing` there."
            )
