"""The editor's background work. An error comes back as text alone, so remedies come as results."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from reader.core.background import relay
from reader.images.scan import Scan, scan_images
from reader.protocol.load import parse_protocol
from reader.protocol.sections import ImageSet, paths_of
from reader.study.build.remedies import RemediableError, Remedy
from reader.study.build.sample import Sample, try_sample
from reader.study.build.sources import gather

Result = TypeVar("Result")


@dataclass(frozen=True)
class Obstacle:
    """A failure's message, and what can be done about it from here."""

    message: str
    remedies: tuple[Remedy, ...]


def or_obstacle(work: Callable[[], Result]) -> Result | Obstacle:
    """The result of ``work``, or its failure if that has a remedy."""
    try:
        return work()
    except RemediableError as error:
        if not error.remedies:
            raise
        return Obstacle(str(error), error.remedies)


def sample_draft(text: str, base: Path) -> Sample:
    """Try the rates of a protocol that may not be saved."""
    return try_sample(gather(parse_protocol(text), base, progress=relay), progress=relay)


def scan_set(image_set: ImageSet, base: Path) -> Scan:
    """The images that a study would take from a set."""
    paths, frames = paths_of(image_set.path), image_set.frames
    return scan_images(paths, base=base, frames=frames, include=image_set.include, progress=relay)
