"""The work that preparing a study takes: code books, parts, and the disk they need."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from reader import __version__
from reader.codecs.aid import Aid
from reader.codecs.base import FIRMER_WHEN_GIVEN, Condition
from reader.core.digests import data_digest, file_digest
from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.images.series import Series
from reader.protocol.model import Protocol
from reader.protocol.storing import without_paths
from reader.study.build.failures import Failure
from reader.study.build.progressions import planned_frames, transmission_of
from reader.study.build.recipes import Originals
from reader.study.build.recipes import recipes as recipes
from reader.study.build.series.plan import CasePlan, case_plans, evenly, other_files, slices_of
from reader.study.build.series.trial import disk_bytes
from reader.study.build.sources import Source, StudyInputs
from reader.study.build.versions import VersionJob
from reader.study.store.layout import StudyPaths

CodeBooks = Mapping[tuple[str, str], Path]
"""By image set and condition."""

_MOST_SLICES = 256
"""A code book for series learns from so many slices, and has its rates set on as many."""
_FRAMES_PER_BYTE = 2
"""For the disk's estimate: a transmission's frames compress to about half, or less."""


@dataclass(frozen=True)
class Training:
    """What a worker needs to make one image set's code book for one condition."""

    layout: StudyPaths
    image_set: str
    condition: Condition
    training: tuple[Series, ...]
    tests: tuple[Series, ...]
    """Like ``training``, one frame each."""
    basis_bits: float
    seed: int


def trainings(inputs: StudyInputs, layout: StudyPaths) -> Iterator[Training]:
    """Every code book that the study needs."""
    protocol = inputs.protocol
    for condition in (c for c in protocol.conditions if c.needs_training):
        for name in protocol.sets_under(condition):
            sources = [source for source in inputs.sources if source.image_set == name]
            regions = protocol.images[name].black_out
            training = [Series("", (info,), black_out=regions) for info in inputs.training[name]]
            tests = [Series("", (source.info,), black_out=regions) for source in sources]
            if views := [view for source in sources for view in source.views]:
                training = [training[index] for index in evenly(len(training), _MOST_SLICES)]
                places = [(view, index) for view in views for index in range(len(view))]
                chosen = (places[index] for index in evenly(len(places), _MOST_SLICES))
                tests = [slices_of(view, [index]) for view, index in chosen]
            basis = sources[0].basis_bits
            yield Training(layout, name, condition, (*training,), (*tests,), basis, protocol.seed)


def train(job: Training) -> tuple[tuple[str, str], Path] | Failure:
    """Make a code book, unless an earlier run made it from the same images."""
    groups = (job.training, job.tests)
    digests = cache(file_digest)
    images = [[(digests(s.info.path), s.info.frame) for s in group] for group in groups]
    facts = [__version__, without_paths(job.condition), images, job.basis_bits, job.seed]
    facts += [
        repr(job.tests[0].black_out),
        sorted(job.condition.model_fields_set & FIRMER_WHEN_GIVEN),
    ]
    path = job.layout.code_book(data_digest(facts)[:32])
    if not path.exists():
        training, tests = ([partial(frame.read, 0) for frame in g] for g in groups)
        try:
            book = job.condition.train(training, tests, basis_bits=job.basis_bits, seed=job.seed)
        except ReaderError as error:
            return Failure.of(error, f"images.{job.image_set}", job.condition.title)
        write_atomically(path, book)
    return (job.image_set, job.condition.title), path


def batches(
    inputs: StudyInputs,
    sources: Sequence[Source],
    layout: StudyPaths,
    code_books: CodeBooks,
    workers: int,
) -> Iterator[list[VersionJob]]:
    """An image's parts go to one worker, which reads it once, unless that would leave others idle.

    The largest images come first, so that the workers finish together.
    """
    protocol = inputs.protocol
    arms = protocol.arms
    by_set = {name: recipes(protocol, name) for name in protocol.images}
    for source in sorted(sources, key=lambda s: -s.info.rows * s.info.columns):
        window, parts = protocol.images[source.image_set].window, []
        for recipe in reversed(by_set[source.image_set]):
            title = "" if isinstance(recipe, Originals) else recipe.title
            own = tuple(arm for arm in arms if arm.factor == title)
            book = code_books.get((source.image_set, title))
            if isinstance(recipe, Condition) and recipe.needs_training and book is None:
                continue  # Its training has failed, and that is reported.
            job = VersionJob(layout, source, window, recipe, inputs.base, protocol.seed, book, own)
            line = transmission_of(protocol, source.image_set, title)
            parts.append(replace(job, transmission=line))
        yield from [parts] if len(sources) >= 2 * workers else ([p] for p in parts)


def with_code_books(plan: CasePlan, code_books: CodeBooks) -> CasePlan:
    """A plan with its code books, and without the parts whose training has failed."""
    parts = [
        replace(part, code_book=code_books.get((plan.source.image_set, part.title)))
        for part in plan.parts
    ]
    untrained = (p for p in parts if isinstance(p.recipe, Condition) and p.recipe.needs_training)
    failed = [part.title for part in untrained if part.code_book is None]
    return replace(plan, parts=tuple(part for part in parts if part.title not in failed))


def single_images(inputs: StudyInputs, plans: Sequence[CasePlan]) -> list[Source]:
    """The cases that are kept as in format 1."""
    chunked = {plan.source.id for plan in plans}
    return [source for source in inputs.sources if source.id not in chunked]


def stimulus_totals(inputs: StudyInputs) -> tuple[int, int]:
    """The number of stimuli, and the bytes that they take; for series, an estimate from a sample.

    Raises if a supplied version or a series' mask is missing or unfit.
    """
    counts = {name: _counts(inputs.protocol, name) for name in inputs.protocol.images}
    plans = list(case_plans(inputs))
    for plan in plans:
        for part in plan.parts:
            other_files(plan, part)
    stimuli = sum(counts[source.image_set][0] for source in inputs.sources)
    for aid in (each for each in inputs.protocol.conditions if isinstance(each, Aid)):
        sets = inputs.protocol.sets_under(aid)
        stimuli += sum(source.image_set in sets for source in inputs.sources)
    size = disk_bytes(plans)
    for source in single_images(inputs, plans):
        info, (shown, with_values) = source.info, counts[source.image_set]
        value_bytes = 1 if info.bits_allocated <= 8 else 2
        frames = sum(planned_frames(inputs.protocol, source)) // _FRAMES_PER_BYTE
        size += (
            info.rows * info.columns * info.samples * (shown + with_values * value_bytes + frames)
        )
    return stimuli, size


def _counts(protocol: Protocol, image_set: str) -> tuple[int, int]:
    shown = with_values = 0
    for recipe in recipes(protocol, image_set):
        if isinstance(recipe, Originals):
            extra = recipe.control + len(recipe.grade_versions)
            shown, with_values = shown + 1 + extra, with_values + 1 + extra * recipe.keep_values
        else:
            shown, with_values = shown + len(recipe.levels()), with_values + len(recipe.levels())
    return shown, with_values
