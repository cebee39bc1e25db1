"""The files by which a cluster's workers show that they can read a study's inputs."""

from collections.abc import Iterator
from pathlib import Path

from reader.codecs.base import Condition
from reader.core.errors import ReaderError
from reader.study.build.jobs import recipes, single_images
from reader.study.build.series.plan import case_plans, other_files
from reader.study.build.sources import StudyInputs


def shared_files(inputs: StudyInputs) -> Iterator[Path]:
    """One input file from each folder that holds any, which spares the file server the rest."""
    folders: set[Path] = set()
    for path in _input_files(inputs):
        if path.parent not in folders:
            folders.add(path.parent)
            yield path


def _input_files(inputs: StudyInputs) -> Iterator[Path]:
    for source in inputs.sources:
        yield from source.files
    for headers in inputs.training.values():
        yield from (info.path for info in headers)
    plans = list(case_plans(inputs))
    for plan in plans:
        for part in plan.parts:
            yield from other_files(plan, part)
            yield from (path for each in part.supplied for v in each.views for path in v.files)
    by_set = {name: recipes(inputs.protocol, name) for name in inputs.protocol.images}
    for source in single_images(inputs, plans):
        for recipe in by_set[source.image_set]:
            try:
                if isinstance(recipe, Condition):
                    yield from recipe.input_files(source.info.path, source.info.frame, inputs.base)
            except ReaderError:
                continue  # Preparing lists a missing file with the other failures.
