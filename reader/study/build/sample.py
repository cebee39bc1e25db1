"""Reading and compressing a few images, to find beforehand what preparing all would run into."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from statistics import fmean

import numpy as np

from reader.codecs.base import Condition, Context, Level
from reader.codecs.misses import MissedRatesError, within_tolerance
from reader.codecs.rated import Codec
from reader.codecs.roi import RegionOfInterest
from reader.core.errors import ReaderError
from reader.core.progress import Progress, no_progress
from reader.images.covers import Region, blacked_out
from reader.images.grey import leaves_few_levels, window_warnings
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.series import Series
from reader.images.window import Window, WindowChoice
from reader.protocol.model import Protocol
from reader.study.build.failures import Failure, failure_error
from reader.study.build.series.trial import rate_notes_of_series
from reader.study.build.sources import Source, StudyInputs
from reader.study.build.warnings import Remark, grouped

# For each image set: the most images, and the most pixels in all. One image is always taken.
_READ = (48, 16_000_000)
_COMPRESSED = (8, 1_000_000)
_SMALL_PIXELS = 120_000
_SLICES = 3


@dataclass(frozen=True)
class Sample:
    """What a sample showed. The warnings name files."""

    read: int
    compressed: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _File:
    """A frame as it is now. An editor checks after every edit, so results are kept under this."""

    path: Path
    frame: int | None
    black_out: tuple[Region, ...]
    changed: tuple[int, int]

    @classmethod
    def of(cls, source: Source) -> "_File":
        changed = _changed(source.info.path)
        return cls(source.info.path, source.info.frame, source.black_out, changed)

    def read(self) -> Image:
        return blacked_out(read_image(self.path, frame=self.frame), self.black_out)


@dataclass(frozen=True)
class _Windows:
    """A set's window, and the presets of the tasks that show it."""

    window: WindowChoice | None
    presets: tuple[Window, ...]

    def warnings(self, image: Image) -> list[str]:
        return window_warnings(image, self.window) + [
            f"The window preset {preset.center:g}/{preset.width:g} leaves an image almost no grey "
            "levels. Choose another in `window_presets`."
            for preset in self.presets
            if leaves_few_levels(image, preset)
        ]


def _presets(protocol: Protocol, image_set: str) -> tuple[Window, ...]:
    tasks = (task for task in protocol.tasks if image_set in protocol.sets_shown_in(task))
    return tuple(dict.fromkeys(w for t in tasks for w in t.presentation.window_presets.values()))


def try_sample(inputs: StudyInputs, *, progress: Progress = no_progress) -> Sample:
    """Read some images of each set, and compress those that are likeliest to miss a rate.

    Raises ``RemediableError`` if preparing would stop on any of them.
    """
    protocol, read, compressed = inputs.protocol, 0, 0
    remarks: list[Remark] = []
    failures: list[Failure] = []
    for name, image_set in protocol.images.items():
        detail: dict[Source, float] = {}
        windows = _Windows(image_set.window, _presets(protocol, name))
        sources = _spread([source for source in inputs.sources if source.image_set == name])
        for done, source in enumerate(sources):
            progress("Reading a sample", done, len(sources))
            try:
                detail[source], notes = _look_at(source, windows)
            except ReaderError as error:
                failures.append(Failure.of(error, source.file_name, ""))
            else:
                remarks += [Remark(source, note) for note in source.still_true(notes)]
        progress("Reading a sample", len(sources), len(sources))
        conditions = [
            condition
            for condition in protocol.conditions
            if isinstance(condition, Codec | RegionOfInterest)
            and name in protocol.sets_under(condition)
        ]
        chosen = _within(_extremes(detail), *_COMPRESSED) if conditions and detail else []
        tries = [(source, c) for source in sources if source in chosen for c in conditions]
        for done, (source, condition) in enumerate(tries):
            progress("Trying the rates", done, len(tries))
            context = Context(source.basis_bits, inputs.base, protocol.seed)
            outcome = _try_rates(source, condition, context)
            if isinstance(outcome, ReaderError):
                failures.append(Failure.of(outcome, source.file_name, condition.title))
            else:
                remarks += [Remark(source, note, level) for level, note in outcome]
            progress("Trying the rates", done + 1, len(tries))
        read, compressed = read + len(sources), compressed + len(chosen)
    if failures:
        tried = compressed if all(failure.misses for failure in failures) else read
        opening = f"Preparing would stop, as a sample of {tried} of the images shows."
        raise failure_error(protocol, failures, opening)
    return Sample(read, compressed, tuple(w.for_coordinator() for w in grouped(remarks)))


def _spread(sources: Sequence[Source]) -> list[Source]:
    """The smallest image, and others at even steps through the set."""
    count = len(_within(sources, *_READ))
    steps = np.linspace(0, len(sources) - 1, count).round().astype(int)
    taken = {min(sources, key=_pixels).id, *(sources[step].id for step in steps)}
    return [source for source in sources if source.id in taken]


def _extremes(detail: dict[Source, float]) -> list[Source]:
    """Plain images fall short of low ratios; small and busy ones miss the high ratios."""
    plainest = sorted(detail, key=detail.__getitem__)
    return list(dict.fromkeys([plainest[0], min(detail, key=_pixels), plainest[-1], *plainest]))


def _within(sources: Sequence[Source], images: int, pixels: int) -> list[Source]:
    totals = np.cumsum([_pixels(source) for source in sources[:images]])
    return list(sources[: max(int((totals <= pixels).sum()), 1)])


def _pixels(source: Source) -> int:
    """Of those that a sample takes."""
    few = (min(len(view), _SLICES) * view.rows * view.columns for view in source.views)
    return sum(few) or source.info.rows * source.info.columns


def _look_at(source: Source, windows: _Windows) -> tuple[float, tuple[str, ...]]:
    if not source.views:
        return _look(_File.of(source), windows)
    samples = [view.thinned(_SLICES) for view in source.views]
    looks = [_look_through(few, windows, tuple(map(_changed, few.files))) for few in samples]
    return looks[0][0], tuple(note for _, notes in looks for note in notes)


def _changed(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _try_rates(
    source: Source, condition: Condition, context: Context
) -> tuple[tuple[str, str], ...] | ReaderError:
    if source.views:
        try:
            return rate_notes_of_series(source, condition, context)
        except ReaderError as error:
            return error
    # A mask can change unseen, so only a codec's results are kept.
    attempt = _attempt if isinstance(condition, Codec) else _attempt.__wrapped__
    return attempt(_File.of(source), condition, frozenset(condition.model_fields_set), context)


@lru_cache(maxsize=1024)
def _look_through(few: Series, windows: _Windows, changed: object) -> tuple[float, tuple[str, ...]]:
    """:func:`_look` at some slices. The window is faulted only if it suits none of them."""
    images = list(few.read_all())
    about_window = min((windows.warnings(image) for image in images), key=len)
    notes = dict.fromkeys(note for image in images for note in image.notes)
    return fmean(map(_share_needed, images)), (*notes, *about_window)


@lru_cache(maxsize=1024)
def _look(file: _File, windows: _Windows) -> tuple[float, tuple[str, ...]]:
    """Roughly the share of its bytes that an image needs, and the notes on it."""
    image = file.read()
    return _share_needed(image), (*image.notes, *windows.warnings(image))


def _share_needed(image: Image) -> float:
    differences = np.diff(image.pixels[::8], axis=1, prepend=0).astype(image.pixels.dtype).tobytes()
    return len(zlib.compress(differences, 1)) / len(differences)


@lru_cache(maxsize=1024)
def _attempt(
    file: _File, condition: Condition, given: frozenset[str], context: Context
) -> tuple[tuple[str, str], ...] | ReaderError:
    """Notes on rates, each after its level. ``given`` tells a default from a key that is set."""
    image = file.read()
    if image.rows * image.columns > _SMALL_PIXELS:
        with suppress(ReaderError):
            ends = dict.fromkeys(condition.levels()[end] for end in (0, -1))
            if all(_is_met_with_loss(condition, image, level, context) for level in ends):
                return ()
    try:
        return tuple(_rate_notes(condition, image, context))
    except MissedRatesError as error:
        return MissedRatesError(error.misses)  # Without a traceback, which would hold the image.
    except ReaderError as error:
        return ReaderError(str(error))


def _is_met_with_loss(condition: Condition, image: Image, level: Level, context: Context) -> bool:
    version, target = condition.process(image, level, context), level.target_bpp(context.basis_bits)
    bpp = 8 * (version.stream_bytes or 0) / (image.rows * image.columns)
    return version.details["mse"] > 0 and (target is None or within_tolerance(bpp, target))


def _rate_notes(condition: Condition, image: Image, context: Context) -> Iterator[tuple[str, str]]:
    for level, version in zip(
        condition.levels(), condition.process_all(image, context), strict=True
    ):
        for note in version.notes:
            if f" {level.label}" in note:
                yield f"{condition.title} {level.label}", note
