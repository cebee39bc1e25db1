"""A reader's way through a schedule whose levels depend on the answers.

A trial is loaded while the one before it is being read. So its level, and whether it is shown at
all, follows from every answer but that last one, and a resumed session chooses just the same.
Where a trial was redone, its first answer counts here, since later levels were chosen by it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from reader.schedule.model import Schedule, trial_from_json
from reader.study.store.folder import Study
from reader.study.store.history import Answers
from reader.study.store.journal import Record
from reader.tasks.adaptive import ADAPTIVE, Tracks, level_positions, shifted_levels
from reader.tasks.base import Task
from reader.tasks.machine import Answer
from reader.tasks.trial import CONTROL, Slot, Trial

_Place = tuple[int, int]
"""A session and a trial's number in it."""


@dataclass(frozen=True)
class Ladder:
    """A track's versions, mildest first, and their nominal ratios."""

    levels: tuple[str, ...]
    ratios: tuple[float | None, ...]

    @property
    def positions(self) -> list[float]:
        """Where the track takes the levels to lie, in ln ratio."""
        return level_positions(self.ratios)

    def shown_for(self, level: int, shift: float) -> str:
        """The version to show of an image with this shift, when the track asks for a level."""
        return self.levels[int(shifted_levels(self.positions, level, shift))]

    def counted_at(self, version: str, shift: float) -> int:
        """The track's level for which an answer to that version counts."""
        return int(shifted_levels(self.positions, self.levels.index(version), -shift))


@dataclass(frozen=True)
class _Track:
    ladder: Ladder
    posterior: Tracks


class Course:
    """Settles a schedule's trials in order, as far as the answers that it has been given allow."""

    def __init__(self, study: Study, schedule: Schedule, records: Iterable[Record] = ()) -> None:
        self._study = study
        self._tasks = {task.title: task for task in study.protocol.tasks if task.adaptive_rules}
        self._tracks = dict(_tracks(study, self._tasks.values()))
        self._waiting = (
            (session, trial)
            for session, trials in enumerate(schedule.sessions, 1)
            for trial in trials
            if not trial.practice
        )
        self._settled: dict[_Place, Trial | None] = {}
        self._unlearnt: list[_Place] = []
        self._answers: dict[_Place, tuple[Trial, Answer]] = {}
        for place, readings in Answers.of(records if self._tasks else ()).readings.items():
            body = readings[0][0].body
            self._answers[place] = trial_from_json(body["shown"]), body["answer"]

    def hear(self, session: int, trial: Trial, answer: Answer) -> None:
        """Take note of an answer that is on disk."""
        self._answers.setdefault((session, trial.number), (trial, answer))

    def shown(self, session: int, trial: Trial) -> Trial | None:
        """What to show for a scheduled trial; None if its track has stopped."""
        if trial.practice or not self._tasks:
            return trial
        while (session, trial.number) not in self._settled:
            self._settle(*next(self._waiting))
        return self._settled[session, trial.number]

    def _settle(self, session: int, trial: Trial) -> None:
        # The last trial shown is still on screen, unless it closed the session before.
        held_back = [place for place in self._unlearnt[-1:] if place[0] == session]
        for place in self._unlearnt[: len(self._unlearnt) - len(held_back)]:
            if place in self._answers:
                self._learn(*self._answers[place])
        chosen = self._chosen(trial) if trial.task in self._tasks else trial
        self._settled[session, trial.number] = chosen
        self._unlearnt = held_back + [(session, trial.number)] * (chosen is not None)

    def _tracks_of(self, trial: Trial) -> tuple[Slot, list[_Track]]:
        """A trial's test image and its track. A control belongs to all of its image set's."""
        (slot,) = self._tasks[trial.task].tested_slots(trial)
        tracks = self._tracks[trial.task, self._study.images[slot.image].image_set]
        return slot, [t for t in tracks if slot.version in (CONTROL, *t.ladder.levels)]

    def _chosen(self, trial: Trial) -> Trial | None:
        slot, tracks = self._tracks_of(trial)
        if all(track.posterior.stopped[0] for track in tracks):
            return None
        if trial.role != ADAPTIVE:
            return trial
        (track,) = tracks
        level, shift = track.posterior.next_levels()[0], _shift(self._study, trial, slot)
        test = replace(slot, version=track.ladder.shown_for(level, shift))
        return replace(trial, slots=tuple(test if s == slot else s for s in trial.slots))

    def _learn(self, trial: Trial, answer: Answer) -> None:
        if trial.task not in self._tasks:
            return
        detected = self._tasks[trial.task].detected(trial, answer)
        slot, tracks = self._tracks_of(trial)
        for track in tracks:
            if slot.version == CONTROL:
                track.posterior.learn_control(detected)
            else:
                level = track.ladder.counted_at(slot.version, _shift(self._study, trial, slot))
                track.posterior.learn(level, detected)


def _tracks(study: Study, tasks: Iterable[Task]) -> Iterator[tuple[tuple[str, str], list[_Track]]]:
    for task in tasks:
        precision = task.adaptive_rules.precision if task.adaptive_rules else 0
        posterior = partial(Tracks, forced_choice=task.forced_choice, precision=precision)
        for image_set in study.protocol.sets_of(task):
            ladders = track_ladders(study, task, image_set).values()
            yield (task.title, image_set), [_Track(x, posterior(x.positions)) for x in ladders]


def track_ladders(study: Study, task: Task, image_set: str) -> dict[str, Ladder]:
    """The levels of an adaptive task's tracks in one image set, by condition."""
    versions = next(i for i in study.images.values() if i.image_set == image_set).versions
    by_condition: dict[str, list[str]] = {}
    for version in study.manifest.levels[task.title]:
        by_condition.setdefault(versions[version].codec, []).append(version)
    return {
        condition: Ladder(tuple(levels), tuple(versions[level].ratio for level in levels))
        for condition, levels in by_condition.items()
    }


def track_ratio(study: Study, trial: Trial) -> float | None:
    """The ratio at which its track counts a trial whose level a metric has shifted; else None."""
    task = study.protocol.task(trial.task)
    if trial.role != ADAPTIVE or not (task.adaptive_rules and task.adaptive_rules.metric):
        return None
    (slot,) = task.tested_slots(trial)
    image = study.images[slot.image]
    ladder = track_ladders(study, task, image.image_set)[image.versions[slot.version].codec]
    return ladder.ratios[ladder.counted_at(slot.version, _shift(study, trial, slot))]


def _shift(study: Study, trial: Trial, slot: Slot) -> float:
    """Easy trials stay at the strongest level."""
    image = study.images[slot.image]
    shifts = image.level_shifts.get(trial.task, {}) if trial.role == ADAPTIVE else {}
    return shifts.get(image.versions[slot.version].codec, 0.0)


@dataclass(frozen=True)
class Choice:
    """The test version that the procedure picks for a trial, and the one that was on screen.

    None stands for a trial that was left out because its track had stopped.
    """

    session: int
    trial: int
    replayed: str | None
    recorded: str | None


def replay(study: str | Path | Study, reader: str) -> list[Choice]:
    """Work out afresh, from a reader's stored answers, each adaptive task's choices so far.

    The two versions differ only if a record was altered, or if copies that were read apart have
    been merged.

    Parameters
    ----------
    study
        The study, or its folder.
    reader
        The reader's code.

    Returns
    -------
    list[Choice]
        For each trial, the version that the procedure picks and the one that was shown.

    Raises
    ------
    ReaderError
        The folder is not a study, or has no such reader.
    """
    study = Study.open(study)
    schedule = study.schedule(reader)
    with study.journal(reader) as journal:
        records = journal.records("answer", "skipped")
    course = Course(study, schedule, records)
    recorded = recorded_trials(records)
    choices = []
    for session, trials in enumerate(schedule.sessions, 1):
        for trial in trials:
            task, place = study.protocol.task(trial.task), (session, trial.number)
            if task.adaptive_rules and not trial.practice and place in recorded:
                both = course.shown(session, trial), recorded[place]
                versions = [task.tested_slots(t)[0].version if t else None for t in both]
                choices.append(Choice(*place, *versions))
    return choices


def recorded_trials(records: list[Record]) -> dict[_Place, Trial | None]:
    """Each settled trial as it was shown; None if it was skipped."""
    skipped = dict.fromkeys((r.session, r.trial) for r in records if r.kind == "skipped")
    readings = Answers.of(records).readings
    return skipped | {
        place: trial_from_json(r[0][-1].body["shown"]) for place, r in readings.items()
    }
