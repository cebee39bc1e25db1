"""Each case's ready-made versions, found by name, by a list, or by patient and position."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, floor
from pathlib import Path

from reader.codecs.companions import resolve
from reader.codecs.ready_made import ReadyMade, Version
from reader.core.errors import ReaderError
from reader.core.limits import MAX_CASE_BYTES, MAX_CASE_SLICES
from reader.images.covers import Region
from reader.images.series import Series
from reader.protocol.sections import ImageSet
from reader.study.build.sources import Source, StudyInputs
from reader.study.build.supplied.by_list import listed_images, listed_series, read_pairs
from reader.study.build.supplied.by_patient import PatientIndex, the_one
from reader.study.build.supplied.folders import VersionFolder, in_order_of


@dataclass(frozen=True)
class PairedVersion:
    """One version of one case. ``views`` go with ``references``; a single image has one of each."""

    source: Source
    condition: ReadyMade
    version: Version
    label: str
    references: tuple[Series, ...]
    views: tuple[Series, ...]

    @property
    def pairs(self) -> Iterator[tuple[Series, Series]]:
        """Each view of the reference, with that of the version."""
        return zip(self.references, self.views, strict=True)

    @property
    def title(self) -> str:
        """The version, to open a sentence."""
        return _title(self.condition, self.label)


def paired_versions(inputs: StudyInputs) -> Iterator[PairedVersion]:
    """Every version of every case that is shown. A missing or ambiguous one is an error."""
    protocol = inputs.protocol
    for condition in (each for each in protocol.conditions if isinstance(each, ReadyMade)):
        paired: list[PairedVersion] = []
        for name in protocol.sets_under(condition):
            sources = [source for source in inputs.sources if source.image_set == name]
            paired += _in_set(condition, protocol.images[name], sources, inputs.base)
        _refuse_reuse(paired)
        yield from paired


def references_of(source: Source) -> tuple[Series, ...]:
    """A case's views; a single image is a series of one frame."""
    stated = source.spacing if source.spacing_kind == "stated" else None
    alone = Series("", (source.info,), stated_spacing=stated, black_out=source.black_out)
    return source.views or (alone,)


def _in_set(
    condition: ReadyMade, image_set: ImageSet, sources: Sequence[Source], base: Path
) -> Iterator[PairedVersion]:
    cases = [references_of(source) for source in sources]
    references = [view for case in cases for view in case]
    labels, single = [level.label for level in condition.levels()], image_set.case == "image"
    table = None
    if condition.case_list:
        table = read_pairs(resolve(base, condition.case_list), image_set.label, labels)
    for version, label in zip(condition.versions, labels, strict=True):
        by_name = table is None and condition.match == "name"
        if single and by_name and (version.series_description or version.series_number):
            raise ReaderError(
                f"{_title(condition, label)} chooses series, but single images "
                'that pair by name are found by it alone. Add match = "patient".'
            )
        folder = VersionFolder(resolve(base, version.folder).absolute(), version, image_set)
        try:
            if table is not None:
                listed = listed_images if single else listed_series
                found = listed(table, label, references, folder)
            elif condition.match == "patient":
                index = PatientIndex(folder)
                found = list(map(index.image_for if single else index.series_for, references))
            else:
                found = [_by_name(each, folder, single, len(cases)) for each in references]
        except ReaderError as error:
            raise ReaderError(f"{_title(condition, label)}: {error}") from None
        remaining = iter(found)
        for source, case in zip(sources, cases, strict=True):
            views = tuple(_as_shown(reference, next(remaining)) for reference in case)
            _require_usable(views)
            yield PairedVersion(source, condition, version, label, case, views)


def _title(condition: ReadyMade, label: str) -> str:
    return f'The version "{label}" of "{condition.title}"'


def _by_name(reference: Series, folder: VersionFolder, single: bool, cases: int) -> Series:
    if single:
        return Series("", (folder.image_named_as(reference.info),))
    # The only case of a study needs no folder of its own.
    found = folder.series_named_as(reference) or (folder.series if cases == 1 else [])
    if not found:
        raise ReaderError(
            f"{folder.path} has no series that is named as {reference.file_name}. Give its folder "
            'or its files the same names, or use match = "patient" or a `case_list`.'
        )
    return the_one(reference, found)


def _as_shown(reference: Series, version: Series) -> Series:
    """With the reference's view name, and its spacing and blacked-out regions to scale."""
    down, across = version.rows / reference.rows, version.columns / reference.columns
    spacing = None
    if reference.spacing and (down, across) == (1, 1) and not version.spacing:
        spacing = reference.spacing
    elif reference.stated_spacing and version.spacing:
        filed = replace(reference, stated_spacing=None).spacing
        if filed:
            scale = [ours / its for ours, its in zip(reference.stated_spacing, filed, strict=True)]
            spacing = version.spacing[0] * scale[0], version.spacing[1] * scale[1]
    regions = tuple(_scaled(region, down, across) for region in reference.black_out)
    version = in_order_of(reference, version)
    return replace(version, name=reference.name, stated_spacing=spacing, black_out=regions)


def _scaled(region: Region, down: float, across: float) -> Region:
    left, top = floor(region.x * across), floor(region.y * down)
    right, bottom = (
        ceil((region.x + region.width) * across),
        ceil((region.y + region.height) * down),
    )
    return Region(x=left, y=top, width=right - left, height=bottom - top)


def _require_usable(views: Sequence[Series]) -> None:
    for view in views:
        if view.fault:
            raise ReaderError(f"{view.file_name} cannot be used: {view.fault}.")
    if sum(map(len, views)) > MAX_CASE_SLICES or sum(v.value_bytes for v in views) > MAX_CASE_BYTES:
        raise ReaderError(
            f"{views[0].file_name} is over the limits for a case, {MAX_CASE_SLICES:,} slices and "
            f"{MAX_CASE_BYTES / 1e6:,.0f} MB of pixels. Export a shorter range or thicker slices."
        )


def _refuse_reuse(paired: Sequence[PairedVersion]) -> None:
    """One file cannot be the version of two images, nor two versions of one."""
    users: dict[tuple[Path, int | None], tuple[PairedVersion, Series]] = {}
    for each in paired:
        for reference, view in each.pairs:
            if _frame_of(view) == _frame_of(reference):
                raise ReaderError(
                    f'The version "{each.label}" of {reference.file_name} is the same file. Name '
                    "the folder or the series that holds the version."
                )
            first, other = users.setdefault(_frame_of(view), (each, reference))
            if _frame_of(other) != _frame_of(reference) and _can_mispair(each):
                raise ReaderError(
                    f"{view.file_name} would be the version of both {other.file_name} and "
                    f"{reference.file_name}. Give each a version of its own."
                )
            if first.label != each.label and not each.condition.pairs_as_released:
                raise ReaderError(
                    f'{view.file_name} would be both the versions "{first.label}" and '
                    f'"{each.label}". Give each its own folder or series_description.'
                )


def _can_mispair(paired: PairedVersion) -> bool:
    """The first release let single images share a file, and its protocols still may."""
    return bool(paired.source.views) or not paired.condition.pairs_as_released


def _frame_of(series: Series) -> tuple[Path, int | None]:
    return series.info.path.resolve(), series.info.frame
