"""Quality measures of a study's stimuli, as its readers saw them, cached in the study folder."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from reader import __version__
from reader.core.digests import data_digest, digest
from reader.core.errors import ReaderError, did_you_mean
from reader.core.files import write_atomically
from reader.core.parallel import map_unordered
from reader.core.progress import Progress, no_progress
from reader.images.window import WINDOW_PRESETS, Window
from reader.metrics.arrays import Mask
from reader.metrics.files import Options, make_pair
from reader.metrics.pair import Pair, measure_pair
from reader.metrics.registry import MEASURE_KEYS, checked_keys
from reader.metrics.viewing import Viewing
from reader.study.reading.workstation import recorded_profile
from reader.study.store.folder import Study
from reader.study.store.layout import StudyPaths, default_folder
from reader.study.store.manifest import Stimulus, StudyImage
from reader.study.store.stimuli import read_array
from reader.tasks.base import Task
from reader.tasks.declarations import Outcome
from reader.tasks.trial import ORIGINAL

# Below this many pixels of quick measures, starting workers takes longer than the work.
_PIXELS_WORTH_WORKERS = 100_000_000
_SLOW_KEYS = ("vdp", "perceptual")

_Cache = dict[str, dict[str, float]]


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
    workers: int | None = None,
    departures: Departures | None = None,
) -> pd.DataFrame:
    """A row for each processed version: image, condition, then a column for each measure.

    Measures are taken on the 8-bit grey levels, within the region that the task shows. The default
    ``keys`` are the protocol's, then any others that the study has been measured for already.
    """
    study = Study.open(study)
    cache, jobs = _read_cache(study), list(_jobs(study, departures or Departures()))
    wanted = _usual_keys(study, cache, jobs) if keys is None else checked_keys(keys)
    lacking = ((job, [k for k in wanted if k not in cache.get(job.entry, ())]) for job in jobs)
    undone = [replace(job, options=replace(job.options, keys=k)) for job, k in lacking if k]
    if undone:
        try:
            progress("Measuring", 0, len(undone))
            results = map_unordered(_measure, undone, workers=workers or _workers_for(undone))
            for done, (entry, values) in enumerate(results, 1):
                cache.setdefault(entry, {}).update(values)
                progress("Measuring", done, len(undone))
        finally:
            # A read-only study is measured all the same, and an interrupted run keeps its work.
            with suppress(OSError):
                write_atomically(_cache_path(study), json.dumps(cache).encode())
    return _frame(jobs, wanted, cache)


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
    """Write each version's maps and plots to ``folder/<image>/<condition>``."""
    from reader.metrics.plots import write_plots

    jobs = list(_jobs(Study.open(study), departures or Departures()))
    for done, job in enumerate(jobs):
        progress("Drawing maps and plots", done, len(jobs))
        names = (default_folder(name).name for name in (job.image.id, job.version))
        write_plots(_pair(job), Path(folder, *names))
    progress("Drawing maps and plots", len(jobs), len(jobs))


def study_viewing(study: Study) -> Viewing:
    """The protocol's distances, with what the sittings recorded of their display; at zoom 1."""
    viewing = Viewing(distances_cm=tuple(map(float, study.protocol.analysis.viewing_distances_cm)))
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
    return min(tasks, key=lambda task: task.outcome != Outcome.DISCRIMINATION, default=None)


def magnification(task: Task | None, rows: int, columns: int) -> float:
    """Display pixels for each image pixel when a trial starts; 1 where the screen decides."""
    return float((task and task.magnification(rows, columns)) or 1)


@dataclass(frozen=True)
class _Job:
    layout: StudyPaths
    image: StudyImage
    version: str
    options: Options
    bounds: tuple[int, int, int, int] | None
    entry: str


def _jobs(study: Study, departures: Departures) -> Iterator[_Job]:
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
    common = data_digest([__version__, departures.stored, str(window), mask, astuple(display)])
    for image in study.images.values():
        if image.image_set not in tasks or image.id not in (departures.images or [image.id]):
            continue
        task, size = tasks[image.image_set], (image.rows, image.columns)
        bounds = task.region_bounds(*size) if task else None
        bounds = None if bounds == (0, 0, image.columns, image.rows) else bounds
        options = Options(
            windowed=not departures.stored,
            window=window,
            mask=departures.mask,
            viewing=replace(display, zoom=magnification(task, *size)),
        )
        for version, stimulus in image.versions.items():
            if stimulus.codec and stimulus.codec != ORIGINAL:
                hashes = [(s.sha256, s.values_sha256) for s in (image.versions[ORIGINAL], stimulus)]
                entry = [common, hashes, image.bits_stored, bounds, options.viewing.zoom]
                yield _Job(study.layout, image, version, options, bounds, data_digest(entry))


def _pair(job: _Job) -> Pair:
    image, options = job.image, job.options
    stimuli: list[Stimulus] = [image.versions[ORIGINAL], image.versions[job.version]]
    if options.mask is None and job.bounds:
        left, top, right, bottom = job.bounds
        region = np.zeros((image.rows, image.columns), dtype=np.bool_)
        region[top:bottom, left:right] = True
        options = replace(options, mask=region)
    if options.windowed and options.window is None:
        original, other = (read_array(job.layout.grey_levels(s.id), s.sha256) for s in stimuli)
        return Pair(original, other, 255, options.mask, (original, other), options.viewing)
    original, other = (
        read_array(job.layout.stored_values(s.id), s.values_sha256 or "") for s in stimuli
    )
    mapping = image.mapping
    if isinstance(options.window, Window) and original.ndim == 2:
        mapping = mapping.with_window(options.window)
    return make_pair(original, other, bits=image.bits_stored, mapping=mapping, options=options)


def _measure(job: _Job) -> tuple[str, dict[str, float]]:
    return job.entry, measure_pair(_pair(job), job.options.keys)


def _workers_for(jobs: Sequence[_Job]) -> int | None:
    def cost(job: _Job) -> int:
        slow = any(key.startswith(_SLOW_KEYS) for key in job.options.keys)
        return job.image.rows * job.image.columns * (len(job.options.keys) + 50 * slow)

    return None if sum(map(cost, jobs)) > _PIXELS_WORTH_WORKERS else 1


def _usual_keys(study: Study, cache: _Cache, jobs: Sequence[_Job]) -> tuple[str, ...]:
    known = (key for key in MEASURE_KEYS if _is_cached(key, cache, jobs))
    return checked_keys([*study.protocol.analysis.measures, *known])


def _is_cached(key: str, cache: _Cache, jobs: Sequence[_Job]) -> bool:
    return bool(jobs) and all(key in cache.get(job.entry, ()) for job in jobs)


def _frame(jobs: Sequence[_Job], keys: Sequence[str], cache: _Cache) -> pd.DataFrame:
    rows = [[job.image.id, job.version, *(cache[job.entry][key] for key in keys)] for job in jobs]
    return pd.DataFrame(rows, columns=["image", "condition", *keys])


def _cache_path(study: Study) -> Path:
    return study.path / "cache" / "measures.json"


def _read_cache(study: Study) -> _Cache:
    """The cache; one that is missing or damaged is empty."""
    try:
        stored = json.loads(_cache_path(study).read_bytes())
        return {
            entry: {key: float(value) for key, value in values.items() if math.isfinite(value)}
            for entry, values in stored.items()
        }
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
