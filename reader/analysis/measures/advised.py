"""What advice consists of, and what its two rules have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Protocol, TypeVar

from reader.core.rounds import Rounds
from reader.images.archive.frames import Frame, or_failure
from reader.images.image import Image
from reader.images.read import read_frames, read_image
from reader.metrics.curve import MoranCurve

Item = TypeVar("Item")

_MOST_SLICES_IN_A_JOB = 32
_MOST_PIXELS_IN_A_JOB = 32 * 1024**2


@dataclass(frozen=True)
class ImageAdvice:
    """One image's ratio, or None with the reason in ``note``.

    ``value`` is the metric at that ratio. ``unlike_study`` says how the image differs in kind.
    A slice of a series has the series' ratio. ``series`` is then the name of the series' first
    file, and ``most_demanding`` that of the slice which decided the ratio.
    """

    file: str
    ratio: float | None
    value: float | None = None
    note: str = ""
    unlike_study: tuple[str, ...] = ()
    curve: MoranCurve | None = None
    series: str = ""
    most_demanding: str = ""


@dataclass(frozen=True)
class SeriesAdvice:
    """A series' one ratio. ``value`` is the metric of its most demanding slice at that ratio."""

    series: str
    slices: int
    ratio: float | None
    value: float | None
    most_demanding: str
    note: str = ""
    unlike_study: tuple[str, ...] = ()


@dataclass(frozen=True)
class Advice:
    """``rule`` says in words how the ratios were found. ``failures`` could not be read."""

    images: tuple[ImageAdvice, ...]
    codec: str
    measure: str
    rule: str
    warnings: tuple[str, ...]
    failures: tuple[str, ...]
    series: tuple[SeriesAdvice, ...] = ()


@dataclass
class Found:
    """Advice on some images, and the messages about those that failed."""

    advised: dict[Frame, ImageAdvice] = field(default_factory=dict)
    failures: dict[Frame, str] = field(default_factory=dict)

    def add(self, frame: Frame, outcome: ImageAdvice | str) -> None:
        """Note an image's advice, or its failure."""
        if isinstance(outcome, str):
            self.failures[frame] = outcome
        else:
            self.advised[frame] = outcome


class Rule(Protocol):
    """A way to find ratios. Slices come in their order in the series."""

    def each(self, frames: Sequence[Frame]) -> Rounds[Found]:
        """Every image's own ratio."""

    def together(self, frames: Sequence[Frame]) -> Rounds[Found]:
        """The ratio of the most demanding slice, for all of them."""


def in_jobs(frames: Sequence[Frame]) -> list[Sequence[Frame]]:
    """Runs of neighbouring slices, of about one length. They do not depend on the workers."""
    most = min(max(_MOST_PIXELS_IN_A_JOB // max(frames[0].pixels, 1), 1), _MOST_SLICES_IN_A_JOB)
    count = -(-len(frames) // most)
    return [frames[n * len(frames) // count : (n + 1) * len(frames) // count] for n in range(count)]


def on_images(
    frames: Sequence[Frame], work: Callable[[Frame, Image], Item]
) -> Iterator[tuple[Frame, Item | str]]:
    """The work's result on each image, or why there is none. A file is opened once if it can be."""
    for (path, fault), group in groupby(frames, key=lambda frame: (frame.path, frame.fault)):
        of_file = list(group)
        if fault:
            yield from ((frame, fault) for frame in of_file)
            continue
        images = or_failure(path, partial(read_frames, path, [each.number for each in of_file]))
        for index, frame in enumerate(of_file):
            image: Image | str
            if not isinstance(images, str):
                image = images[index]
            else:  # The fault may lie in another of the file's frames.
                image = or_failure(path, partial(read_image, path, frame=frame.number))
            yield (
                frame,
                image if isinstance(image, str) else or_failure(path, partial(work, frame, image)),
            )
