"""Filling a copy of a study with simulated readers' answers."""

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from reader.core.clock import ManualClock
from reader.core.files import outside_transaction, transaction
from reader.core.parallel import run_jobs
from reader.core.progress import Progress, no_progress
from reader.schedule.model import Schedule
from reader.simulation.assumptions import Assumptions
from reader.simulation.observer import Observer, condition_ratios
from reader.simulation.scripts import SCRIPTS
from reader.study.reading.sitting import Conduct, Sitting, open_sitting
from reader.study.store.folder import Study
from reader.study.store.journal import settle
from reader.study.store.layout import StudyPaths
from reader.study.store.locks import folder_lock
from reader.study.store.manifest import (
    StudyError,
    holds_manifest,
    read_manifest,
    write_manifest,
)
from reader.tasks.actions import Stop, Toggle
from reader.tasks.base import Task
from reader.tasks.slices import SLICES_SEEN, SliceTimes, frames_on_offer, times_key
from reader.tasks.trial import Trial

START = datetime(2001, 1, 1, 9, tzinfo=UTC)
"""When simulated readers begin: fixed, so that a seed gives the same tables on any day."""

_SHARED_FOLDERS = ("stimuli", "values", "chunks", "codebooks")
_OWN_FOLDERS = (*_SHARED_FOLDERS, "schedules", "answers", "cache")
_TRIALS_WORTH_A_PROCESS = 20_000


def simulate_study(
    study: str | Path | Study,
    *,
    out: str | Path,
    seed: int | None = None,
    assumptions: Assumptions | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Study:
    """Copy a study's stimuli and schedules to ``out``, and let simulated readers read it all.

    The source is not changed, and nothing that people did in it is copied. ``out`` must be new,
    empty or an earlier simulated copy. ``seed`` is by default the protocol's.

    Parameters
    ----------
    study
        The study, or its folder.
    out
        The copy's folder.
    seed
        The random seed, which determines every answer.
    assumptions
        How the simulated readers behave.
    workers
        The most processes to use. Default: one for each core.
    progress
        Called with the stage, the count done and the total.

    Returns
    -------
    Study
        The copy, marked as simulated.

    Raises
    ------
    ReaderError
        ``out`` holds something else, or the assumptions name an unknown condition.
    """
    source, assumptions = Study.open(study), assumptions or Assumptions()
    assumptions.check_conditions(condition_ratios(source))
    seed = source.protocol.seed if seed is None else seed
    folder = Path(out)
    settle(folder)
    _refuse_occupied(source.path, folder)
    with folder_lock(StudyPaths(folder)), _replacing_copy(folder) as draft:
        copy = _fresh_copy(source, draft)
        copy.note("simulated", START, seed=seed, assumptions=assumptions.model_dump(mode="json"))
        if sum(sum(member.trials) for member in copy.manifest.members) < _TRIALS_WORTH_A_PROCESS:
            workers = 1
        jobs = [_Job(_OneReader.of(copy, reader), assumptions, seed) for reader in copy.readers]
        run_jobs("Simulated readers", _read_all, jobs, workers=workers, progress=progress)
    return Study(folder, copy.manifest)


def answer_trial(sitting: Sitting, observer: Observer, clock: ManualClock) -> None:
    """Work the present trial's machine to its answer, let the time pass, and record it."""
    trial, task, machine = sitting.trial, sitting.task, sitting.begin()
    assert trial is not None
    toggles, waited = 0, 0.0
    for action in SCRIPTS[task.script](observer, task, trial, machine):
        machine.act(action)
        toggles += isinstance(action, Toggle)
        waited += action.seconds if isinstance(action, Stop) else 0
    if machine.answer is None:
        raise RuntimeError(f"The simulated reader left a {task.kind} trial unanswered.")
    pace = 0.2 * observer.trait("pace", observer.reader) + 0.3 * observer.noise()
    seconds = max(task.expected_seconds * math.exp(pace - (0.2**2 + 0.3**2) / 2), waited)
    display = observer.study.protocol.display
    clock.advance(seconds + display.blank_seconds)
    image = observer.study.images[trial.slots[0].image].geometry_of(trial.slots[0].version)
    conduct = Conduct(
        seconds,
        toggles if task.flickers else None,
        task.magnification(image.rows, image.columns),
        display.viewing_distance_cm,
        _slices_seen(observer.study, task, trial, seconds),
    )
    sitting.record(machine.answer, conduct)


def _slices_seen(study: Study, task: Task, trial: Trial, seconds: float) -> dict[str, SliceTimes]:
    """A simulated reader looks at every slice on offer, and as long at each."""
    offered: dict[str, tuple[int, range]] = {}
    for number, slot in enumerate(trial.slots):
        image = study.images[slot.image]
        shown = image.geometry_of(slot.version)
        for view, series in enumerate(shown.views or (shown,)):
            frames = frames_on_offer(task.slice_range, series, image.geometry.view(view))
            offered[times_key(number, view)] = series.frames, frames
    if len(offered) == len(trial.slots) and all(count == 1 for count, _ in offered.values()):
        return {}
    each = max(round(1000 * seconds / sum(len(frames) for _, frames in offered.values())), 1)
    times = {
        key: [each * (n in seen) for n in range(count)] for key, (count, seen) in offered.items()
    }
    return {SLICES_SEEN: times}


class _OneReader(Study):
    """The copy without the other readers, whose clocks run apart from this one's."""

    @classmethod
    def of(cls, study: Study, reader: str) -> "_OneReader":
        members = (study.member(reader),)
        return cls(study.path, study.manifest.model_copy(update={"members": members}))

    def schedule(self, reader: str) -> Schedule:
        return self._schedule

    @cached_property
    def _schedule(self) -> Schedule:
        return super().schedule(self.readers[0])


@dataclass(frozen=True)
class _Job:
    study: _OneReader
    assumptions: Assumptions
    seed: int


def _read_all(job: _Job) -> None:
    # A study of its own, so that the schedule is not held once this reader is done.
    study = _OneReader(job.study.path, job.study.manifest)
    (member,) = study.manifest.members
    observer, clock = Observer(study, member.reader, job.assumptions, job.seed), ManualClock(START)
    for _ in member.trials:
        with open_sitting(
            study, member.reader, clock=clock, workstation={"name": "simulated"}
        ) as sitting:
            while sitting.trial is not None:
                answer_trial(sitting, observer, clock)
        clock.advance(study.protocol.sessions.gap.total_seconds() + 86_400)


def _refuse_occupied(source: Path, folder: Path) -> None:
    here, there = source.resolve(), folder.resolve()
    if there.is_relative_to(here) or (folder.exists() and folder.samefile(source)):
        raise StudyError(f"{folder} is the study itself, or inside it. Put the copy beside it.")
    if not folder.exists() or (folder.is_dir() and not _contents(folder)):
        return
    is_copy = (
        holds_manifest(folder)
        and not here.is_relative_to(there)
        and read_manifest(folder).simulated
    )
    if not is_copy:
        raise StudyError(
            f"{folder} holds something other than a simulated copy, so it will not be replaced. "
            "Choose a new folder."
        )


def _contents(folder: Path) -> list[str]:
    return [p.name for p in folder.iterdir() if p.name[0] != "." and p.name != "study.lock"]


@contextmanager
def _replacing_copy(folder: Path) -> Iterator[Path]:
    """A folder to build in. It replaces a study's own parts; a report beside them stays."""
    if any((folder / name).is_symlink() for name in _OWN_FOLDERS):
        raise StudyError(f"{folder} links to other folders, so it will not be replaced.")
    with transaction(folder) as files:
        for pattern in ("*.sqlite*", "*.seal", *(f"{name}/**/*" for name in _OWN_FOLDERS)):
            for path in folder.glob(pattern):
                if path.is_file():
                    files.remove(path)
        with files.drafting() as draft, outside_transaction():
            yield draft


def _fresh_copy(source: Study, folder: Path) -> Study:
    copy = Study(folder, source.manifest.changed(simulated=True))
    write_manifest(folder, copy.manifest)
    (folder / "schedules").mkdir()
    for reader in source.readers:
        shutil.copyfile(source.layout.schedule(reader), copy.layout.schedule(reader))
    for name in _SHARED_FOLDERS:
        if (source.path / name).is_dir():
            shutil.copytree(source.path / name, folder / name, copy_function=_link_or_copy)
            (folder / name).chmod(0o755)  # The source may be read-only.
    return copy


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
