"""Objective metrics of a study's stimuli, as its readers saw them, cached in the study folder."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import groupby, product
from pathlib import Path

import pandas as pd

from reader import __version__
from reader.core.digests import data_digest, digest
from reader.core.errors import ReaderError, did_you_mean
from reader.core.files import write_atomically
from reader.core.parallel import Workers, map_unordered, open_workers
from reader.core.progress import Progress, no_progress
from reader.images.window import WINDOW_PRESETS, Window
from reader.metrics.arrays import Mask
from reader.metrics.files import Options
from reader.metrics.pooling import pooled
from reader.metrics.registry import MEASURE_KEYS, checked_keys
from reader.metrics.viewing import Viewing, predictor_distances
from reader.study.pairs import BLANK, RunOfPairs, can_be_compared, measure_run, runs_of
from reader.study.reading.workstation import recorded_profile
from reader.study.store.folder import Study
from reader.study.store.layout import default_folder
from reader.study.store.manifest import StudyImage
from reader.study.store.stimuli import files_of
from reader.tasks.base import Task
from reader.tasks.declarations import TaskOutcome
from reader.tasks.trial import ORIGINAL

# Below this many pixels of quick measures, starting workers takes longer than the work.
_PIXELS_WORTH_WORKERS = 100_000_000
_SLOW_KEYS = ("vdp", "perceptual")

_Cache = dict[str, dict[str, list[float]]]
"""By run and by measure, a value for each slice."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Departures:
    """Ways to measure a study other than as it was read. The default departs in none.

    ``stored`` takes the stored values in place of the grey levels. ``viewing`` replaces the study's
    display, but for its zoom. ``images`` limits the work to some image ids.
    """

    stored: bool = False
    window: Window | str | None = None
    mask: Mask | None = None
    viewing: Viewing | None = None
    images: Sequence[str] = ()


def study_measures(
    study: str | Path | Study,
    *,
    keys: Iterable[str] | None = None,
    progress: Progress = no_progress,
    workers: int | Workers | None = None,
    departures: Departures | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """A row for each processed version: image, condition, then a column for each metric.

    Metrics are computed on the 8-bit grey levels, within the region that is shown. The default
    ``keys`` are the protocol's, then any others that the study has been measured for already.
    A series has one row, pooled over its slices. What :func:`unmeasurable` names has none.

    Parameters
    ----------
    study
        The study, or its folder.
    keys
        The metrics, by the keys that ``reader measure --list`` prints.
    progress
        Called with the stage, the count done and the total.
    workers
        The most processes to use. Default: one for each core.
    departures
        Ways to measure other than as the study was read.
    scheduler
        The address of a Dask scheduler whose workers measure, or "local" to start one.

    Returns
    -------
    pd.DataFrame
        The table of values.

    Raises
    ------
    ReaderError
        A key is unknown, a stimulus fails its hash, or the cluster cannot be used.
    """
    return _frame(*_measured(Study.open(study), keys, progress, workers, departures, scheduler))


def slice_measures(
    study: str | Path | Study,
    *,
    keys: Iterable[str] | None = None,
    progress: Progress = no_progress,
    workers: int | Workers | None = None,
    departures: Departures | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """As :func:`study_measures`, with a row for each slice.

    The columns ``view``, ``slice`` (from 1), ``z_mm`` and ``bpp``, the slice's own rate, come
    before the measures.
    """
    runs, wanted, cache = _measured(
        Study.open(study), keys, progress, workers, departures, scheduler
    )
    rows = []
    for run in runs:
        stimulus, shape = run.image.versions[run.version], run.geometry
        sizes = (
            stimulus.views[run.view].stream_bytes if stimulus.views else (stimulus.stream_bytes,)
        )
        for offset, index in enumerate(run.frames):
            z_mm = shape.positions[index] if shape.positions else None
            size = sizes[index] if sizes else None
            place = [shape.name, index + 1, z_mm, size and 8 * size / (shape.rows * shape.columns)]
            values = (cache[run.entry][key][offset] for key in wanted)
            rows.append([run.image.id, run.version, *place, *values])
    return pd.DataFrame(
        rows, columns=["image", "condition", "view", "slice", "z_mm", "bpp", *wanted]
    )


def unmeasurable(study: Study, departures: Departures | None = None) -> list[str]:
    """The versions that, in some case, cannot be compared with the original pixel for pixel."""
    stored = bool(departures and departures.stored)
    found = (
        version
        for image in study.images.values()
        for version in _processed(image)
        if not can_be_compared(image, version, stored=stored)
    )
    return list(dict.fromkeys(found))


def _measured(
    study: Study,
    keys: Iterable[str] | None,
    progress: Progress,
    workers: int | Workers | None,
    departures: Departures | None,
    scheduler: str | None,
) -> tuple[list[RunOfPairs], tuple[str, ...], _Cache]:
    cache, jobs = _read_cache(study), list(_jobs(study, departures or Departures()))
    wanted = _usual_keys(study, cache, jobs) if keys is None else checked_keys(keys)
    lacking = ((job, [k for k in wanted if k not in cache.get(job.entry, ())]) for job in jobs)
    undone = [replace(job, options=replace(job.options, keys=k)) for job, k in lacking if k]
    if undone:
        try:
            progress("Measuring", 0, len(undone))
            with (
                _workers_for(undone, workers, scheduler) as pool,
                closing(map_unordered(measure_run, undone, workers=pool)) as results,
            ):
                for done, (entry, values) in enumerate(results, 1):
                    cache.setdefault(entry, {}).update(values)
                    progress("Measuring", done, len(undone))
        finally:
            # A read-only study is measured all the same, and an interrupted run keeps its work.
            with suppress(OSError):
                write_atomically(_cache_path(study), json.dumps(cache, sort_keys=True).encode())
    return jobs, wanted, cache


def cached_measures(study: str | Path | Study) -> pd.DataFrame | None:
    """What ``study_measures`` gives, for the measures that need no more work; None if none."""
    study = Study.open(study)
    if not (cache := _read_cache(study)):
        return None
    try:
        jobs = list(_jobs(study, Departures()))
    except ReaderError:
        # One damaged journal hides the recorded display; it must not stop another's export.
        return None
    keys = [key for key in _usual_keys(study, cache, jobs) if _is_cached(key, cache, jobs)]
    return _frame(jobs, keys, cache) if keys else None


def write_study_plots(
    study: str | Path | Study,
    folder: str | Path,
    *,
    departures: Departures | None = None,
    progress: Progress = no_progress,
) -> None:
    """Write each version's maps and plots to ``folder/<image>/<condition>``.

    Those of a series are of its middle slice, in a folder that is named for the view and slice.
    """
    from reader.metrics.plots import write_plots

    runs = _jobs(Study.open(study), departures or Departures())
    jobs = [run for run in runs if run.geometry.frames // 2 in run.frames]
    for done, job in enumerate(jobs):
        progress("Drawing maps and plots", done, len(jobs))
        shape, names = job.geometry, [job.image.id, job.version]
        if shape.frames > 1 or shape.name:
            names.append(f"{shape.name} slice {shape.frames // 2 + 1}")
        (pair,) = job.pairs([shape.frames // 2])
        write_plots(pair, Path(folder, *(default_folder(name).name for name in names)))
    progress("Drawing maps and plots", len(jobs), len(jobs))


def study_viewing(study: Study) -> Viewing:
    """The protocol's distances, with what the sittings recorded of their display; at zoom 1."""
    analysis, stated = study.protocol.analysis, study.protocol.display.viewing_range_cm
    distances = predictor_distances(analysis.viewing_distances_cm, stated)
    viewing = Viewing(distances_cm=distances, distance_rule=analysis.distance_rule)
    profile = recorded_profile(study)
    if profile and profile.pixel_pitch_mm:
        viewing = replace(viewing, pixel_pitch_mm=profile.pixel_pitch_mm)
    if profile and profile.response:
        curve = profile.response.luminances(profile.correction)
        viewing = replace(viewing, luminances=tuple(map(float, curve)))
    return viewing


def showing_task(study: Study, image_set: str) -> Task | None:
    """The task whose zoom and region the measures follow: a set's first pair task, or first."""
    plan = study.protocol
    tasks = [t for t in plan.tasks if not t.page_rules and image_set in plan.sets_of(t)]
    return min(tasks, key=lambda task: task.outcome != TaskOutcome.DISCRIMINATION, default=None)


def magnification(task: Task | None, rows: int, columns: int) -> float:
    """Display pixels for each image pixel when a trial starts; 1 where the screen decides."""
    return float((task and task.magnification(rows, columns)) or 1)


def _jobs(study: Study, departures: Departures) -> Iterator[RunOfPairs]:
    for name in set(departures.images) - study.images.keys():
        raise ReaderError(
            f'The study has no image "{name}".{did_you_mean(name, study.images)} '
            f"Its ids look like {next(iter(study.images))}."
        )
    plan, display = study.protocol, departures.viewing or study_viewing(study)
    tasks = {name: showing_task(study, name) for task in plan.tasks for name in plan.sets_of(task)}
    window = departures.window
    window = WINDOW_PRESETS[window] if isinstance(window, str) else window
    mask = None if departures.mask is None else digest(departures.mask.tobytes())
    common = data_digest([__version__, departures.stored, str(window), mask, display.cache_key()])
    for image in study.images.values():
        if image.image_set not in tasks or image.id not in (departures.images or [image.id]):
            continue
        task = tasks[image.image_set]
        options = Options(windowed=not departures.stored, window=window, mask=departures.mask)
        versions = [
            v for v in _processed(image) if can_be_compared(image, v, stored=departures.stored)
        ]
        for version, (view, frames) in product(versions, runs_of(image)):
            shape = image.geometry.view(view)
            size = shape.rows, shape.columns
            bounds = task.region_bounds(*size) if task else None
            bounds = None if bounds == (0, 0, shape.columns, shape.rows) else bounds
            viewing = replace(display, zoom=magnification(task, *size))
            stimuli = image.versions[ORIGINAL], image.versions[version]
            hashes = [(s.sha256, s.values_sha256) for s in stimuli]
            entry = [common, hashes, image.bits_stored, bounds, viewing.zoom]
            entry += [view, frames.start] * bool(stimuli[0].views)
            # A worker is sent these two versions only.
            pair = image.model_copy(
                update={"versions": dict(zip((ORIGINAL, version), stimuli, strict=True))}
            )
            shown = replace(options, viewing=viewing)
            yield RunOfPairs(
                study.layout, pair, version, view, frames, shown, bounds, data_digest(entry)
            )


def _processed(image: StudyImage) -> list[str]:
    """An aid's arm has the original's pixels, so there is nothing to measure."""
    return [
        version
        for version, stimulus in image.versions.items()
        if stimulus.codec not in ("", ORIGINAL) and stimulus.overlay is None
    ]


def _workers_for(
    jobs: Sequence[RunOfPairs], workers: int | Workers | None, scheduler: str | None
) -> AbstractContextManager[Workers]:
    def cost(job: RunOfPairs) -> int:
        slow = any(key.startswith(_SLOW_KEYS) for key in job.options.keys)
        return job.pixels * len(job.frames) * (len(job.options.keys) + 50 * slow)

    if isinstance(workers, Workers):
        return nullcontext(workers)
    if scheduler is None and sum(map(cost, jobs)) <= _PIXELS_WORTH_WORKERS:
        workers = workers or 1
    stimulus = files_of(jobs[0].layout, jobs[0].image.versions[jobs[0].version])
    return open_workers(workers, scheduler, paths=stimulus)


def _usual_keys(study: Study, cache: _Cache, jobs: Sequence[RunOfPairs]) -> tuple[str, ...]:
    known = (key for key in MEASURE_KEYS if _is_cached(key, cache, jobs))
    return checked_keys([*study.protocol.analysis.measures, *known])


def _is_cached(key: str, cache: _Cache, jobs: Sequence[RunOfPairs]) -> bool:
    return bool(jobs) and all(key in cache.get(job.entry, ()) for job in jobs)


def _frame(jobs: Sequence[RunOfPairs], keys: Sequence[str], cache: _Cache) -> pd.DataFrame:
    rows = []
    for names, group in groupby(jobs, key=lambda job: (job.image.id, job.version)):
        runs = [(run, cache.get(run.entry, {})) for run in group]
        pixels = [run.pixels for run, _ in runs for _ in run.frames]
        blank = [bool(flat) for _, values in runs for flat in values.get(BLANK, [False])]
        columns = ([value for _, values in runs for value in values[key]] for key in keys)
        pools = (pooled(*each, pixels, blank) for each in zip(keys, columns, strict=True))
        rows.append([*names, *pools])
    return pd.DataFrame(rows, columns=["image", "condition", *keys])


def _cache_path(study: Study) -> Path:
    return study.path / "cache" / "measures.json"


def _read_cache(study: Study) -> _Cache:
    """The cache; one that is missing or damaged is empty."""
    try:
        stored = json.loads(_cache_path(study).read_bytes())
        # The first release kept one number, of a single image.
        lists = {
            entry: {
                key: list(map(float, v if isinstance(v, list) else [v]))
                for key, v in values.items()
            }
            for entry, values in stored.items()
        }
        return {
            entry: {key: v for key, v in values.items() if v and all(map(math.isfinite, v))}
            for entry, values in lists.items()
        }
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
