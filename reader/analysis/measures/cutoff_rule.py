"""Ratios by a study's cut-off: compress, show through the window, measure, and search."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from reader.analysis.measures.advised import Found, ImageAdvice, in_jobs, on_images
from reader.analysis.measures.criterion import Criterion
from reader.analysis.measures.cutoffs import damage_of
from reader.analysis.measures.ratio_search import (
    HIGHEST_TENTHS,
    SliceSearch,
    highest_safe_ratio,
    in_tenths,
)
from reader.codecs.rated import within_tolerance
from reader.core.rounds import RoundJob, Rounds
from reader.images.archive.frames import Frame, load_of, or_failure
from reader.images.grey import GreyMapping, grey_mapping
from reader.images.image import Image
from reader.metrics.curve import compressor
from reader.metrics.files import Options, make_pair
from reader.metrics.pair import measure_pair

_KEEP_LOSSLESS = "beyond the cut-off at every ratio; use lossless compression"
_SAMPLE_EVERY = 12


class _Trial(NamedTuple):
    achieved: float
    value: float
    excess: float


@dataclass(frozen=True)
class _Settled:
    """The highest ratio, in tenths, at which some slices are all safe, and their trials there.

    A ratio of 0 is none. ``worst`` is None only if every slice failed.
    """

    ratio: int
    worst: Frame | None
    trials: dict[Frame, _Trial]
    unlike: dict[Frame, tuple[str, ...]]
    failures: dict[Frame, str]


@dataclass(frozen=True)
class CutoffRule:
    """See :class:`advised.Rule`."""

    criterion: Criterion

    def each(self, frames: Sequence[Frame]) -> Rounds[Found]:
        """Every image's own ratio. A slice's search starts from its neighbour's answer."""
        jobs = [
            RoundJob(partial(_each, self.criterion, run, len(frames) == 1), load_of(run), len(run))
            for run in in_jobs(frames)
        ]
        found = Found()
        for outcomes in (yield jobs):
            for frame, outcome in outcomes:
                found.add(frame, outcome)
        return found

    def together(self, frames: Sequence[Frame]) -> Rounds[Found]:
        """The highest ratio at which every slice has been tried and is within the cut-off."""
        runs, ceiling, worst = in_jobs(frames), None, None
        settled: dict[int, _Settled] = {}
        due = list(range(len(runs)))
        if len(runs) > 1:
            # Once the ratio falls, all slices are tried again. So look for the worst one first.
            every = max(_SAMPLE_EVERY, -(-len(frames) // len(runs[0])))
            (sample,) = yield [self._job(frames[every // 2 :: every], None, is_new=False)]
            if sample.worst is not None:
                ceiling, worst = sample.ratio, sample.worst
                due = [number for number in due if worst in runs[number]]
        is_corrected = False
        while due:
            results = yield [self._job(runs[n], ceiling, is_new=n not in settled) for n in due]
            settled.update(zip(due, results, strict=True))
            for result in results:
                if result.worst is not None and (ceiling is None or result.ratio < ceiling):
                    ceiling, worst = result.ratio, result.worst
            due = _due(settled, len(runs), ceiling)
            trials = {frame: t for each in settled.values() for frame, t in each.trials.items()}
            if ceiling and worst in trials and not due and not is_corrected:
                if ceiling == HIGHEST_TENTHS:
                    worst = max(trials, key=lambda frame: trials[frame].excess)
                # The codec may not reach the ratio that it was asked for.
                reached = in_tenths(_reported(ceiling / 10, trials[worst]))
                ceiling, is_corrected = min(ceiling, reached), True
                due = _due(settled, len(runs), ceiling)
        return self._found([settled[n] for n in sorted(settled)], ceiling, worst)

    def _job(self, frames: Sequence[Frame], ceiling: int | None, *, is_new: bool) -> RoundJob:
        call = partial(_settle, self.criterion, frames, ceiling)
        return RoundJob(call, load_of(frames), len(frames) * is_new)

    def _found(self, settled: list[_Settled], tenths: int | None, worst: Frame | None) -> Found:
        ratio = tenths / 10 if tenths else None
        found, note = Found(), _note(self.criterion, ratio)
        for each in settled:
            found.failures |= each.failures
            for frame, unlike in each.unlike.items():
                value = each.trials[frame].value if ratio else None
                name = worst.name if worst else ""
                found.add(
                    frame, ImageAdvice(frame.name, ratio, value, note, unlike, most_demanding=name)
                )
        return found


def _due(settled: dict[int, _Settled], count: int, ceiling: int | None) -> list[int]:
    """The runs of slices that have yet to be tried at the ceiling."""
    return [
        number
        for number in range(count)
        if (each := settled.get(number)) is None
        or (ceiling and each.worst and each.ratio != ceiling)
    ]


class _Trials:
    """One image's trials. What its ratios share is made once, and no ratio is tried twice."""

    def __init__(
        self, criterion: Criterion, mappings: list[GreyMapping], frame: Frame, image: Image
    ) -> None:
        kind, self.unlike = criterion.nearest_kind(image)
        self.frame, self._image, self._criterion = frame, image, criterion
        # Slices mostly share a mapping, and with it its look-up table.
        if (mapping := grey_mapping(image, kind.window_for(image))) not in mappings:
            mappings.append(mapping)
        self._mapping = mappings[mappings.index(mapping)]
        self._options = Options(windowed=True, viewing=kind.viewing_for(image))
        self._compress = compressor(image, criterion.codec, basis_bits=criterion.basis_bits(image))
        self._tried: dict[int, _Trial] = {}

    def at(self, tenths: int) -> _Trial:
        if tenths not in self._tried:
            image, measure = self._image, self._criterion.measure
            achieved, pixels = self._compress(tenths / 10)
            pair = make_pair(
                image.pixels,
                pixels,
                bits=image.bits_stored,
                mapping=self._mapping,
                options=self._options,
            )
            value = measure_pair(pair, [measure.key])[measure.key]
            damage = float(damage_of(measure, np.array([value]))[0])
            self._tried[tenths] = _Trial(achieved, value, damage - self._criterion.cutoff)
        return self._tried[tenths]

    def excess(self, tenths: int) -> float:
        return self.at(tenths).excess


def _each(
    criterion: Criterion, frames: Sequence[Frame], is_alone: bool
) -> list[tuple[Frame, ImageAdvice | str]]:
    search, start = SliceSearch(), _middle(criterion)
    mappings: list[GreyMapping] = []

    def advise(frame: Frame, image: Image) -> ImageAdvice:
        nonlocal start
        trials = _Trials(criterion, mappings, frame, image)
        if is_alone:
            ratio = highest_safe_ratio(
                lambda ratio: trials.excess(in_tenths(ratio)) < 0, start=criterion.tested_ratios[0]
            )
            tenths = None if ratio is None else in_tenths(ratio)
        else:
            tenths = search.last_safe(trials.excess, start=start)
        if tenths is None:
            return ImageAdvice(frame.name, None, None, _KEEP_LOSSLESS, trials.unlike)
        start, trial = tenths, trials.at(tenths)
        ratio = _reported(tenths / 10, trial)
        return ImageAdvice(frame.name, ratio, trial.value, _note(criterion, ratio), trials.unlike)

    return list(on_images(frames, advise))


class _SliceError(Exception):
    """A slice cannot be compressed or measured, so the search starts again without it."""


def _settle(criterion: Criterion, frames: Sequence[Frame], ceiling: int | None) -> _Settled:
    """With a ceiling of 0 the series has no ratio, and the slices are only read."""
    prepared = dict(on_images(frames, partial(_Trials, criterion, [])))
    failures = {frame: each for frame, each in prepared.items() if isinstance(each, str)}
    slices = [each for each in prepared.values() if not isinstance(each, str)]

    def excess(index: int, tenths: int) -> float:
        found = or_failure(slices[index].frame.path, partial(slices[index].excess, tenths))
        if isinstance(found, str):
            failures[slices.pop(index).frame] = found
            raise _SliceError
        return found

    ratio, worst = None, 0
    start, highest = ceiling or _middle(criterion), ceiling or HIGHEST_TENTHS
    while slices and ceiling != 0:
        with suppress(_SliceError):
            ratio, worst = SliceSearch().last_safe_for_all(
                excess, len(slices), start=start, highest=highest
            )
            break
    return _Settled(
        ratio or 0,
        slices[worst].frame if slices else None,
        {each.frame: each.at(ratio) for each in slices} if ratio else {},
        {each.frame: each.unlike for each in slices},
        failures,
    )


def _middle(criterion: Criterion) -> int:
    return in_tenths(math.sqrt(math.prod(criterion.tested_ratios)))


def _reported(asked: float, trial: _Trial) -> float:
    return (
        asked if within_tolerance(trial.achieved, asked) else math.floor(10 * trial.achieved) / 10
    )


def _note(criterion: Criterion, ratio: float | None) -> str:
    if ratio is None:
        return _KEEP_LOSSLESS
    lowest, highest = criterion.tested_ratios
    return "" if lowest <= ratio <= highest else "outside the ratios that the study tested"
