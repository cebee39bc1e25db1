"""The work that preparing a study takes: code books, parts, and the disk they need."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from reader import __version__
from reader.codecs.base import FIRMER_WHEN_GIVEN, Condition
from reader.core.digests import data_digest, file_digest
from reader.core.errors import ReaderError
from reader.core.files import write_atomically
from reader.images.covers import Region, blacked_out
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.scan import ImageInfo
from reader.protocol.model import Protocol
from reader.protocol.storing import without_paths
from reader.study.build.failures import Failure
from reader.study.build.sources import StudyInputs
from reader.study.build.versions import Originals, VersionJob
from reader.study.store.layout import StudyPaths
from reader.tasks.trial import CONTROL

CodeBooks = Mapping[tuple[str, str], Path]
"""By image set and condition."""


@dataclass(frozen=True)
class Training:
    """What a worker needs to make one image set's code book for one condition."""

    layout: StudyPaths
    image_set: str
    condition: Condition
    training: tuple[ImageInfo, ...]
    tests: tuple[ImageInfo, ...]
    basis_bits: float
    seed: int
    black_out: tuple[Region, ...] = ()


def trainings(inputs: StudyInputs, layout: StudyPaths) -> Iterator[Training]:
    """Every code book that the study needs."""
    protocol = inputs.protocol
    for condition in (c for c in protocol.conditions if c.needs_training):
        for name in protocol.sets_under(condition):
            sources = [source for source in inputs.sources if source.image_set == name]
            tests, basis = tuple(source.info for source in sources), sources[0].basis_bits
            training, regions = inputs.training[name], protocol.images[name].black_out
            yield Training(layout, name, condition, training, tests, basis, protocol.seed, regions)


def train(job: Training) -> tuple[tuple[str, str], Path] | Failure:
    """Make a code book, unless an earlier run made it from the same images."""
    groups = (job.training, job.tests)
    images = [[(file_digest(info.path), info.frame) for info in group] for group in groups]
    facts = [__version__, without_paths(job.condition), images, job.basis_bits, job.seed]
    facts += [repr(job.black_out), sorted(job.condition.model_fields_set & FIRMER_WHEN_GIVEN)]
    path = job.layout.code_book(data_digest(facts)[:32])
    if not path.exists():
        training, tests = ([partial(_read, info, job.black_out) for info in g] for g in groups)
        try:
            book = job.condition.train(training, tests, basis_bits=job.basis_bits, seed=job.seed)
        except ReaderError as error:
            return Failure.of(error, f"images.{job.image_set}", job.condition.title)
        write_atomically(path, book)
    return (job.image_set, job.condition.title), path


def _read(info: ImageInfo, black_out: tuple[Region, ...]) -> Image:
    return blacked_out(read_image(info.path, frame=info.frame), black_out)


def recipes(protocol: Protocol, image_set: str) -> list[Condition | Originals]:
    """What is made of each image in a set."""
    tasks = [task for task in protocol.tasks if image_set in protocol.sets_shown_in(task)]
    originals = Originals(
        control=any(CONTROL in task.support_versions() for task in tasks),
        blur=next(filter(None, (task.blur_scale for task in tasks)), None),
        keep_values=any(
            task.presentation.changes_window and task.support_versions() for task in tasks
        ),
    )
    return [originals, *(c for c in protocol.conditions if image_set in protocol.sets_under(c))]


def batches(
    inputs: StudyInputs, layout: StudyPaths, code_books: CodeBooks, workers: int
) -> Iterator[list[VersionJob]]:
    """An image's parts go to one worker, which reads it once, unless that would leave others idle.

    The largest images come first, so that the workers finish together.
    """
    protocol = inputs.protocol
    arms = protocol.arms
    by_set = {name: recipes(protocol, name) for name in protocol.images}
    for source in sorted(inputs.sources, key=lambda s: -s.info.rows * s.info.columns):
        window, parts = protocol.images[source.image_set].window, []
        for recipe in reversed(by_set[source.image_set]):
            title = "" if isinstance(recipe, Originals) else recipe.title
            own = tuple(arm for arm in arms if arm.factor == title)
            book = code_books.get((source.image_set, title))
            if isinstance(recipe, Condition) and recipe.needs_training and book is None:
                continue  # Its training has failed, and that is reported.
            parts.append(
                VersionJob(layout, source, window, recipe, inputs.base, protocol.seed, book, own)
            )
        yield from [parts] if len(inputs.sources) >= 2 * workers else ([p] for p in parts)


def stimulus_totals(inputs: StudyInputs) -> tuple[int, int]:
    """The number of stimuli, and the bytes that they take."""
    counts = {name: _counts(inputs.protocol, name) for name in inputs.protocol.images}
    stimuli = size = 0
    for source in inputs.sources:
        info, (shown, with_values) = source.info, counts[source.image_set]
        value_bytes = 1 if info.bits_allocated <= 8 else 2
        stimuli += shown
        size += info.rows * info.columns * info.samples * (shown + with_values * value_bytes)
    return stimuli, size


def _counts(protocol: Protocol, image_set: str) -> tuple[int, int]:
    shown = with_values = 0
    for recipe in recipes(protocol, image_set):
        if isinstance(recipe, Originals):
            extra = recipe.control + (len(recipe.blur.versions) - 1 if recipe.blur else 0)
            shown, with_values = shown + 1 + extra, with_values + 1 + extra * recipe.keep_values
        else:
            shown, with_values = shown + len(recipe.levels()), with_values + len(recipe.levels())
    return shown, with_values
