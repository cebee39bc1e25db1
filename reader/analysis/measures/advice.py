"""Each image's highest compression ratio, by a study's cut-off or by the Moran rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reader.analysis.measures.criterion import Criterion, codec_named, study_criterion
from reader.analysis.measures.cutoffs import damage_of
from reader.codecs.rated import Codec, within_tolerance
from reader.core.errors import ReaderError
from reader.core.parallel import run_jobs
from reader.core.progress import Progress, no_progress
from reader.images.grey import grey_mapping
from reader.images.image import Image
from reader.images.read import read_image
from reader.images.scan import ImageInfo
from reader.metrics.arrays import Mask
from reader.metrics.curve import MoranCurve, compressor, moran_curve
from reader.metrics.files import Options, list_images, make_pair
from reader.metrics.pair import measure_pair
from reader.stats.cutoffs import Rule

LOWEST_RATIO = 2.0
HIGHEST_RATIO = 200.0

_STEP = 1.25
_MORAN_WARNING = (
    "The Moran rule is not checked against readers, and its ratio may well be visible. "
    "A study's cut-off (--study) is the better guide."
)


@dataclass(frozen=True)
class ImageAdvice:
    """One image's ratio, or None with the reason in ``note``.

    ``value`` is the measure at that ratio. ``unlike_study`` says how the image differs in kind.
    """

    file: str
    ratio: float | None
    value: float | None = None
    note: str = ""
    unlike_study: tuple[str, ...] = ()
    curve: MoranCurve | None = None


@dataclass(frozen=True)
class Advice:
    """``rule`` says in words how the ratios were found. ``failures`` could not be read."""

    images: tuple[ImageAdvice, ...]
    codec: str
    measure: str
    rule: str
    warnings: tuple[str, ...]
    failures: tuple[str, ...]


def advise_by_study(
    images: str | Path,
    study: str | Path,
    *,
    codec: str | None = None,
    measure: str | None = None,
    rule: Rule = "sensitive",
    task: str | None = None,
    frame: int | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Advice:
    """The highest ratio, to 0.1, before the measure reaches the cut-off of a study's readers.

    The defaults are the study's first codec, measure and pair task.

    Parameters
    ----------
    images
        Image files, folders or patterns.
    study
        A study that readers have read.
    codec
        The codec's name.
    measure
        The metric's key.
    rule
        Which cut-off to use; see docs/measures.md.
    task
        The pair task whose answers set the cut-off.
    frame
        The frame of a multi-frame file, from 1.
    progress
        Called with the stage, the count done and the total.
    workers
        The most processes to use. Default: one for each core.

    Returns
    -------
    Advice
        Each image's ratio, the rule that gave it, and the files that failed.

    Raises
    ------
    ReaderError
        The study gives no cut-off, or lacks the codec, metric or task.
    """
    found, damaged = list_images(images, frame=frame, progress=progress)
    criterion = study_criterion(
        study, codec=codec, measure=measure, rule=rule, task=task, progress=progress
    )
    jobs = [_Job(name, info, criterion.codec, criterion, None) for name, info in found.items()]
    advised, failures = _run(jobs, progress, workers)
    warnings = list(criterion.warnings)
    if unlike := sum(bool(each.unlike_study) for each in advised):
        warnings.append(
            f"{unlike} of {len(advised)} images differ in kind from the study's, "
            "so its cut-off may not hold for them."
        )
    return Advice(
        advised,
        criterion.codec.title,
        criterion.measure.key,
        criterion.description,
        (*warnings, *_lossy_warning(jobs)),
        (*damaged, *failures),
    )


def advise_by_moran(
    images: str | Path,
    *,
    codec: str = "jpeg2000",
    mask: Mask | None = None,
    frame: int | None = None,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Advice:
    """The ratio at which each image's Moran curve returns to its starting level (Chen 2003).

    Parameters
    ----------
    images
        Image files, folders or patterns.
    codec
        The codec's name.
    mask
        Where to measure. Default: the body.
    frame
        The frame of a multi-frame file, from 1.
    progress
        Called with the stage, the count done and the total.
    workers
        The most processes to use. Default: one for each core.

    Returns
    -------
    Advice
        Each image's ratio and curve, and the files that failed.

    Raises
    ------
    ReaderError
        The codec is unknown or has no rate, or no image is found.
    """
    chosen = codec_named(codec)
    found, damaged = list_images(images, frame=frame, progress=progress)
    jobs = [_Job(name, info, chosen, None, mask) for name, info in found.items()]
    advised, failures = _run(jobs, progress, workers)
    rule = (
        "Each ratio is where the Moran peak ratio, having dipped, returns to its starting level. "
        "Where it never dips or never returns, the rule gives none. "
        "Ratios count against the bits allocated."
    )
    warnings = (_MORAN_WARNING, *_lossy_warning(jobs))
    return Advice(advised, chosen.title, "moran_peak_ratio", rule, warnings, (*damaged, *failures))


def highest_safe_ratio(is_safe: Callable[[float], bool], *, start: float) -> float | None:
    """Step from ``start`` by a quarter until safety changes, then bisect to 0.1.

    The ratio returned was itself tried. None if not even ``LOWEST_RATIO`` is safe.
    """
    # In tenths, so that the search ends exactly.
    lowest, highest = round(10 * LOWEST_RATIO), round(10 * HIGHEST_RATIO)
    safe = unsafe = None
    trial = min(max(round(10 * start), lowest), highest)
    while True:
        if is_safe(trial / 10):
            safe = trial
        else:
            unsafe = trial
        if safe is None:
            if trial == lowest:
                return None
            trial = max(lowest, round(trial / _STEP))
        elif safe == highest or unsafe == safe + 1:
            return safe / 10
        else:
            trial = min(highest, round(safe * _STEP)) if unsafe is None else (safe + unsafe) // 2


@dataclass(frozen=True)
class _Job:
    name: str
    info: ImageInfo
    codec: Codec
    criterion: Criterion | None
    mask: Mask | None


def _run(
    jobs: list[_Job], progress: Progress, workers: int | None
) -> tuple[tuple[ImageAdvice, ...], list[str]]:
    stage = "Compressing and measuring"
    outcomes = run_jobs(stage, _advise, jobs, workers=workers, progress=progress)
    advised = {each.file: each for each in outcomes if not isinstance(each, str)}
    failures = [each for each in outcomes if isinstance(each, str)]
    return tuple(advised[job.name] for job in jobs if job.name in advised), sorted(failures)


def _advise(job: _Job) -> ImageAdvice | str:
    try:
        image = read_image(job.info.path, frame=job.info.frame)
        if job.criterion is None:
            return _by_moran(job, image)
        return _by_cutoff(job.name, image, job.criterion)
    except ReaderError as error:
        return str(error) if str(job.info.path) in str(error) else f"{job.info.path}: {error}"


def _by_moran(job: _Job, image: Image) -> ImageAdvice:
    curve = moran_curve(image, job.codec, mask=job.mask)
    if curve.optimal_ratio is None:
        dips = min(curve.peak_ratios) < curve.peak_ratios[0]
        note = f"not back by {curve.ratios[-1]:.3g}:1" if dips else "the curve does not dip"
        return ImageAdvice(job.name, None, note=note, curve=curve)
    depth = 1 - min(curve.peak_ratios) / curve.peak_ratios[0]
    note = f"the curve dips by {100 * depth:.1f} %"
    if curve.ratios[0] != 5:
        note += f"; it starts at {curve.ratios[0]:.3g}:1, the nearest that the codec reached"
    ratio = math.floor(10 * curve.optimal_ratio) / 10
    return ImageAdvice(job.name, ratio, curve.peak_ratios[0], note, curve=curve)


def _by_cutoff(name: str, image: Image, criterion: Criterion) -> ImageAdvice:
    kind, unlike = criterion.nearest_kind(image)
    key, mapping = criterion.measure.key, grey_mapping(image, kind.window_for(image))
    options = Options(windowed=True, viewing=kind.viewing_for(image))
    compress = compressor(image, criterion.codec, basis_bits=criterion.basis_bits(image))
    tried: dict[float, tuple[float, float]] = {}

    def is_safe(ratio: float) -> bool:
        achieved, pixels = compress(ratio)
        pair = make_pair(
            image.pixels, pixels, bits=image.bits_stored, mapping=mapping, options=options
        )
        value = measure_pair(pair, [key])[key]
        tried[ratio] = achieved, value
        return bool(damage_of(criterion.measure, np.array([value]))[0] < criterion.cutoff)

    lowest, highest = criterion.tested_ratios
    ratio = highest_safe_ratio(is_safe, start=lowest)
    if ratio is None:
        return ImageAdvice(
            name, None, None, "past the cut-off at every ratio; keep lossless", unlike
        )
    achieved, value = tried[ratio]
    if not within_tolerance(achieved, ratio):
        ratio = math.floor(10 * achieved) / 10
    note = "" if lowest <= ratio <= highest else "outside the ratios that the study tested"
    return ImageAdvice(name, ratio, value, note, unlike)


def _lossy_warning(jobs: list[_Job]) -> list[str]:
    count = sum(job.info.lossy for job in jobs)
    text = f"{count} of the images have been compressed with loss before; losses add up."
    return [text] if count else []
