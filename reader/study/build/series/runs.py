"""A worker's share of a series: runs of slices, each made into one chunk for each version.

A run is the unit of resuming. A worker holds one slice and one run's compressed bytes at a time.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat
from pathlib import Path

from pydantic import BaseModel, ValidationError

from reader.codecs.base import Condition, Context, Level
from reader.codecs.slicewise import Rates, SliceCost
from reader.core.digests import data_digest
from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.images.grey import GreyMapping
from reader.images.image import Image
from reader.images.series import Series
from reader.images.series_window import slice_mapping
from reader.study.build.failures import Failure, distinct_notes
from reader.study.build.recipes import Originals
from reader.study.build.series import slices
from reader.study.build.series.plan import slices_of
from reader.study.store.chunks import ChunkWriter, frames_per_chunk, is_whole
from reader.study.store.layout import StudyPaths
from reader.study.store.manifest import Chunk


class RunVersion(BaseModel):
    """One version of a run."""

    chunk: Chunk
    costs: list[SliceCost]
    notes: tuple[str, ...]


class SliceRun(BaseModel):
    """A finished run: each slice's slope and intercept, and the versions that were asked for."""

    rescales: list[tuple[float, float]]
    versions: list[RunVersion]


@dataclass(frozen=True)
class Making:
    """How a view's slices become versions. With no recipe they are stored as they are."""

    recipe: Condition | Originals | None
    mapping: GreyMapping
    context: Context
    wanted: tuple[tuple[Level, Rates], ...] = ()
    code_book: Path | None = None
    borrows_scale: bool = False


@dataclass(frozen=True)
class Stretch:
    """Whole runs of one view, from slice ``start``. ``key`` covers the view's pixels and recipe."""

    layout: StudyPaths
    key: str
    start: int
    series: Series
    making: Making
    reference: Series | None = None
    """The same slices of the reference, for a supplied version that lies on its grid."""


def make_stretch(job: Stretch) -> tuple[str, int, list[SliceRun] | Failure]:
    """The job's key and start, and its runs. Those that an earlier run left whole are kept."""
    try:
        return job.key, job.start, _runs(job)
    except ReaderError as error:
        if isinstance(error, OSError):  # A full disk would fail every job.
            raise
        return job.key, job.start, Failure.of(error, "", "")


def versions_of(
    making: Making, series: Series, numbers: Sequence[int], reference: Series | None = None
) -> Iterator[tuple[GreyMapping, list[slices.MadeSlice]]]:
    """Each slice's mapping and versions. ``numbers`` are the slices' places in the whole view."""
    recipe, shared, context = making.recipe, making.mapping, making.context
    if making.code_book:
        context = replace(context, code_book=making.code_book.read_bytes())
    others: Iterator[Image | None] = reference.read_all() if reference else repeat(None)
    for number, image, other in zip(numbers, series.read_all(), others, strict=False):
        if not making.borrows_scale:
            slices.require_same_steps(image, shared)
            mapping = slice_mapping(shared, image)
        elif other is None:
            mapping = shared
        else:
            image, mapping = replace(image, steps=other.steps), slice_mapping(shared, other)
        if recipe is None:
            yield mapping, [slices.supplied_slice(image, mapping, other)]
        elif isinstance(recipe, Originals):
            yield (
                mapping,
                list(slices.original_slices(recipe, image, mapping, context.seed + number)),
            )
        else:
            # Slices with equal pixels must not get equal noise.
            own = replace(context, seed=context.seed + number)
            made = slices.processed_slices(recipe, image, mapping, making.wanted, own, series.turn)
            yield mapping, list(made)


def _runs(job: Stretch) -> list[SliceRun]:
    count, step = len(job.series), frames_per_chunk(job.series.rows, job.series.columns)
    spans = [range(start, min(start + step, count)) for start in range(0, count, step)]
    asked = [(level.label, dict(rates)) for level, rates in job.making.wanted]
    keys = (data_digest([job.key, job.start + span.start, asked])[:32] for span in spans)
    notes = [job.layout.resume_notes / f"{key}.json" for key in keys]
    earlier = [_left_whole(note, job.layout) for note in notes]
    undone = [i for span, run in zip(spans, earlier, strict=True) if run is None for i in span]
    made = versions_of(
        job.making,
        slices_of(job.series, undone),
        [job.start + index for index in undone],
        job.reference and slices_of(job.reference, undone),
    )
    return [
        run or _written(islice(made, len(span)), job.layout, note)
        for span, run, note in zip(spans, earlier, notes, strict=True)
    ]


def _written(
    made: Iterator[tuple[GreyMapping, list[slices.MadeSlice]]], layout: StudyPaths, note: Path
) -> SliceRun:
    rescales: list[tuple[float, float]] = []
    open_versions: list[tuple[ChunkWriter, list[SliceCost], list[str]]] = []
    for mapping, versions in made:
        rescales.append((mapping.steps.slope, mapping.steps.intercept))
        open_versions = open_versions or [(ChunkWriter(), [], []) for _ in versions]
        for (writer, costs, notes), version in zip(open_versions, versions, strict=True):
            writer.add(version.values)
            costs.append(version.cost)
            notes += version.notes
    run = SliceRun(
        rescales=rescales,
        versions=[
            RunVersion(chunk=writer.write(layout), costs=costs, notes=distinct_notes(notes))
            for writer, costs, notes in open_versions
        ],
    )
    write_atomically(note, json.dumps(run.model_dump()).encode())
    return run


def _left_whole(note: Path, layout: StudyPaths) -> SliceRun | None:
    try:
        run = SliceRun.model_validate(json.loads(note.read_bytes()))
    except (OSError, ValueError, ValidationError):
        return None
    return run if all(is_whole(layout, version.chunk) for version in run.versions) else None
