"""How a version differs from its reference: what is refused, and what could unblind a reader."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from reader.codecs.ready_made import holds_grey_levels, window_fault
from reader.core.errors import ReaderError
from reader.images.scan import ImageInfo
from reader.images.series import Series
from reader.protocol.model import Protocol
from reader.study.build.supplied.by_patient import offset_mm
from reader.study.build.supplied.pairing import PairedVersion
from reader.study.store.manifest import on_one_grid
from reader.tasks.machine import Geometry

_SCALE_TAGS = (
    "PhotometricInterpretation",
    "PresentationLUTShape",
    "RescaleSlope",
    "RescaleIntercept",
    "ModalityLUTSequence",
)


class Difference(NamedTuple):
    """Something that a reader can see, such as "size", and the figures of an example."""

    kind: str
    figures: str


class Fitness:
    """Judges versions from their headers, and from one pair of frames for each kind of file."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._scales: dict[Hashable, tuple[bool, str]] = {}

    def differences(self, paired: PairedVersion) -> list[Difference]:
        """What a reader could tell the version by. Raises if a task cannot show it."""
        found: list[Difference] = []
        for reference, view in paired.pairs:
            own = list(_in_geometry(reference, view, paired))
            own += self._in_values(reference, view, paired)
            self._require_showable(paired, view, own)
            found += own
        if paired.version.window is not None:
            found.append(Difference("window", "it takes its own"))
        return found

    def _in_values(
        self, reference: Series, view: Series, paired: PairedVersion
    ) -> Iterator[Difference]:
        ours, theirs = reference.info, view.info
        if ours.samples != theirs.samples:
            yield Difference("colour", "one is colour and the other grey")
            return
        key = _kind_of_file(ours), _kind_of_file(theirs)
        if key not in self._scales:
            images = reference.read(0), view.read(0)
            self._scales[key] = holds_grey_levels(*images), window_fault(*images)
        displayed, fault = self._scales[key]
        if displayed:
            bits = f"{theirs.bits_stored} bits against {ours.bits_stored}"
            yield Difference("bit depth", f"{bits}, so it cannot share the window")
        elif fault and paired.version.window is None:
            raise ReaderError(
                f"{view.file_name} cannot be shown through the original's window: {fault}. Save "
                'it with the original\'s stored values, or give the version window = "own".'
            )

    def _require_showable(
        self, paired: PairedVersion, view: Series, differences: list[Difference]
    ) -> None:
        protocol = self._protocol
        for task in (each for each in protocol.tasks if each.uses(paired.condition)):
            if paired.source.image_set not in protocol.sets_shown_in(task):
                continue
            if task.needs_same_grid and differences:
                kind, figures = differences[0]
                raise ReaderError(
                    f"{view.file_name} differs from its original in {kind}: {figures}. The task "
                    f'"{task.title}" alternates them in one place, so they must match pixel for '
                    "pixel. Save the version on the original's grid with its stored values, or use "
                    'a rating task or layout = "side-by-side".'
                )
            if task.needs_spacing and view.spacing is None:
                raise ReaderError(
                    f'The task "{task.title}" measures in millimetres, but {view.file_name} has '
                    "no pixel spacing, and not the size of its original. Save it with a spacing."
                )


def doubts(paired: PairedVersion) -> Iterator[str]:
    """Signs that a version is not of its reference, or should not be shown, as predicates."""
    for reference, view in paired.pairs:
        ours, theirs = reference.info, view.info
        if len({ours.person.id, theirs.person.id} - {""}) > 1:
            yield "has another Patient ID than the original: check that they belong together"
        elif len({ours.study_id, theirs.study_id} - {""}) > 1:
            yield "is from another examination than the original: check that they belong together"
        if theirs.burned_in and not ours.burned_in:
            yield "has burned-in text, which may name the patient or the version"
        if len(view) > 1 and reference.positions and not view.positions:
            yield "has no slice positions: check that its files are in the original's order"


def _in_geometry(reference: Series, view: Series, paired: PairedVersion) -> Iterator[Difference]:
    if (view.rows, view.columns) != (reference.rows, reference.columns):
        sizes = (f"{each.columns} × {each.rows}" for each in (view, reference))
        yield Difference("size", "{} pixels against {}".format(*sizes))
    elif paired.condition.pairs_as_released and not paired.source.views:
        return  # Such a version takes the original's spacing and position.
    elif view.spacing and reference.spacing and not on_one_grid(*map(_grid, (reference, view))):
        steps = view.spacing[1], reference.spacing[1]
        yield Difference("pixel spacing", "{:.3g} mm against {:.3g}".format(*steps))
    if len(view) != len(reference):
        yield Difference("slice count", f"{len(view)} against {len(reference)}")
    elif (apart := _furthest(zip(reference.frames, view.frames, strict=True))) > 0.1:
        yield Difference("position", f"{apart:.1f} mm apart")
    if view.frame_rate and reference.frame_rate and view.frame_rate != reference.frame_rate:
        rates = f"{view.frame_rate:g} per second against {reference.frame_rate:g}"
        yield Difference("frame rate", rates)


def _grid(series: Series) -> Geometry:
    return Geometry(series.rows, series.columns, series.spacing, series.aspect)


def _furthest(pairs: Iterable[tuple[ImageInfo, ImageInfo]]) -> float:
    """Positions can be compared only within one frame of reference."""
    return max(
        abs(offset_mm(ours, theirs) or 0)
        * (ours.acquisition.frame_of_reference == theirs.acquisition.frame_of_reference)
        for ours, theirs in pairs
    )


def _kind_of_file(info: ImageInfo) -> Hashable:
    """Equal for files whose stored values have the same meaning."""
    tags: tuple[str, ...] = ()
    if info.format == "DICOM":
        from pydicom import dcmread

        header = dcmread(
            info.path, force=True, stop_before_pixels=True, specific_tags=[*_SCALE_TAGS]
        )
        tags = tuple(repr(header.get_item(tag).value) for tag in _SCALE_TAGS if tag in header)
    return info.format, info.modality, info.bits_stored, tags
