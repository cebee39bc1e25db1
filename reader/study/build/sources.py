"""A protocol joined to its image files: all that can be known from their headers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from reader.codecs.base import basis_bits_of
from reader.core.errors import ReaderError
from reader.core.limits import MAX_IMAGES
from reader.core.progress import Progress, no_progress
from reader.images.cases import read_case_list
from reader.images.scan import ImageInfo, Skipped, scan_images
from reader.protocol.model import Protocol
from reader.protocol.sections import paths_of
from reader.schedule.model import Design, DesignImage
from reader.study.build.lesion_table import read_lesion_table
from reader.study.store.manifest import Lesion

_MOST_NAMED = 20


@dataclass(frozen=True)
class Source:
    """An original under its opaque ids. It names files and people, so it is never stored."""

    id: str
    image_set: str
    patient: str
    info: ImageInfo
    known_as: tuple[str, ...]
    """The patient's id in the headers and in the case list."""
    spacing: tuple[float, float] | None
    basis_bits: float
    truth: bool | None = None
    lesions: tuple[Lesion, ...] | None = None

    @property
    def file_name(self) -> str:
        """The file and frame, for messages to the coordinator."""
        return f"{self.info.path}{f', frame {self.info.frame}' if self.info.frame else ''}"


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

    @cached_property
    def design(self) -> Design:
        """What the schedules are made from."""
        images = tuple(DesignImage(s.id, s.image_set, s.patient) for s in self.sources)
        levels = {task.title: self.protocol.levels_of(task) for task in self.protocol.tasks}
        return Design(self.protocol, images, levels)


def gather(
    protocol: Protocol, base: str | Path, *, progress: Progress = no_progress
) -> StudyInputs:
    """Find a protocol's images, patients, truth and training sets, or say what is amiss."""
    base = Path(base)
    sources: list[Source] = []
    skipped: list[Skipped] = []
    patients: dict[str, str] = {}
    training = {}
    notes: list[str] = []
    for name, image_set in protocol.images.items():
        found = _scan(protocol, name, "path", base, skipped, progress)
        case_list = image_set.case_list and base / image_set.case_list
        cases = read_case_list(case_list, found, notes=notes) if case_list else {}
        for number, info in enumerate(found, 1):
            case = cases.get(info)
            person = case.patient if case and case.patient else info.patient
            sources.append(
                Source(
                    id=f"{name}-{number:03}",
                    image_set=name,
                    patient=patients.setdefault(person, f"P{len(patients) + 1:03}"),
                    info=info,
                    known_as=(info.patient, person),
                    spacing=info.spacing or image_set.pixel_spacing,
                    basis_bits=basis_bits_of(info, protocol.ratio_basis),
                    truth=case.truth if case else None,
                )
            )
        if image_set.training:
            training[name] = _scan(protocol, name, "training", base, skipped, progress)
    if len(sources) > MAX_IMAGES:
        raise ReaderError(f"{len(sources):,} images are over the limit of {MAX_IMAGES:,}.")
    if protocol.reference.lesions:
        table = base / protocol.reference.lesions
        lesions, remarks = read_lesion_table(table, [source.info for source in sources])
        notes += remarks
        sources = [_with_lesions(source, lesions.get(source.info, ())) for source in sources]
    inputs = StudyInputs(
        protocol, base, tuple(sources), training, tuple(dict.fromkeys(skipped)), tuple(notes)
    )
    for problem in (*_training_problems(inputs), *_spacing_problems(inputs)):
        raise ReaderError(problem)
    return inputs


def _scan(
    protocol: Protocol, name: str, key: str, base: Path, skipped: list[Skipped], progress: Progress
) -> tuple[ImageInfo, ...]:
    image_set, place = protocol.images[name], f"images.{name}.{key}"
    paths = paths_of(getattr(image_set, key))
    try:
        scan = scan_images(paths, base=base, frames=image_set.frames, progress=progress)
    except ReaderError as error:
        raise ReaderError(f"{place}: {error}") from None
    if scan.damaged:
        raise ReaderError(f"{place} has images that cannot be used:{_listed(scan.damaged)}")
    if not scan.found:
        raise ReaderError(
            f"{place}: there are no images in {', '.join(str(base / path) for path in paths)}. "
            f"Point it at DICOM, PNG or TIFF files.{_listed(scan.skipped)}"
        )
    skipped += scan.skipped
    return scan.found


def _listed(files: Sequence[Skipped]) -> str:
    lines = [f"{file.path}: {file.reason}" for file in files[:_MOST_NAMED]]
    lines += [f"and {len(files) - _MOST_NAMED} more"] * (len(files) > _MOST_NAMED)
    return "".join(f"\n  {line}" for line in lines)


def _with_lesions(source: Source, lesions: tuple[Lesion, ...]) -> Source:
    truth = bool(lesions) if source.truth is None else source.truth
    return replace(source, lesions=lesions, truth=truth)


def _training_problems(inputs: StudyInputs) -> Iterator[str]:
    protocol = inputs.protocol
    for condition in (c for c in protocol.conditions if c.needs_training):
        for name in protocol.sets_under(condition):
            if name not in inputs.training:
                yield (
                    f'The condition "{condition.title}" learns its code book from training '
                    f"images. Add `training` to [images.{name}], with other patients' images."
                )
    tested = {person: source for source in inputs.sources for person in source.known_as}
    for name, images in inputs.training.items():
        listed = _listed_patients(inputs, name)
        for info in images:
            if source := tested.get(info.patient) or tested.get(listed.get(info, "")):
                yield (
                    f"images.{name}.training: {info.path} is of the same patient as the test image "
                    f"{source.file_name}, which would flatter the code book. "
                    "Keep each patient in either the training set or the test set."
                )


def _listed_patients(inputs: StudyInputs, name: str) -> dict[ImageInfo, str]:
    """The patients of a set's training images, as far as its case list covers them."""
    case_list = inputs.protocol.images[name].case_list
    if case_list is None:
        return {}
    cases = read_case_list(inputs.base / case_list, inputs.training[name], partial=True)
    return {info: case.patient for info, case in cases.items() if case.patient}


def _spacing_problems(inputs: StudyInputs) -> Iterator[str]:
    lacking = Counter(source.image_set for source in inputs.sources if source.spacing is None)
    for task in (task for task in inputs.protocol.tasks if task.needs_spacing):
        for name in filter(lacking.get, inputs.protocol.sets_shown_in(task)):
            yield (
                f'The task "{task.title}" measures in millimetres, but {lacking[name]} of the '
                f"images in images.{name} have no pixel spacing. Set `pixel_spacing` there."
            )
