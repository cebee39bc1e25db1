"""How a simulated reader works each task's machine, with the actions that a person has."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from reader.simulation.forms import rate
from reader.simulation.observer import Observer
from reader.simulation.pointing import confidence, measured, sightings
from reader.simulation.recognition import recognise
from reader.tasks import actions
from reader.tasks.machine import Machine
from reader.tasks.marking import MarkingTask
from reader.tasks.matching import MatchingTask
from reader.tasks.measurement import MeasurementTask
from reader.tasks.pair import PairTask
from reader.tasks.ranking import RankingTask
from reader.tasks.trial import ORIGINAL, Slot, Trial

Actions = Iterator[actions.Action]
Script = Callable[[Observer, Any, Trial, Machine], Actions]
"""Takes the task of its own kind. Each action is applied before the next is asked for."""

_GRADES_A_LOG_UNIT = 3.5


def _look(observer: Observer) -> Actions:
    for _ in range(observer.random.randint(1, 6)):
        yield actions.Toggle()


def _pair(observer: Observer, task: PairTask, trial: Trial, machine: Machine) -> Actions:
    (slot,) = task.tested_slots(trial)
    option = task.detecting_option(trial)
    if any(each.version == ORIGINAL for each in trial.slots):
        chance = observer.chance_detected(slot, forced_choice=task.forced_choice)
        detected = observer.random.random() < chance
    else:
        detected = _better(observer, trial.slots) == option
    if machine.view.pair:
        yield from _look(observer)
    yield actions.Choose(option if detected else 1 - option)
    if task.confidence:
        seen = math.ceil(observer.damage(slot) / 0.4) if detected else 0
        yield actions.SetValue(max(seen, observer.random.random() < 0.1))
    yield actions.Confirm()


def _matching(observer: Observer, task: MatchingTask, trial: Trial, machine: Machine) -> Actions:
    grade = 1 + _GRADES_A_LOG_UNIT * observer.damage(trial.slots[0]) + 0.3 * observer.noise()
    steps = 2 if task.half_grades else 1
    grade = min(max(round(grade * steps) / steps, 1), len(task.grade_versions))
    yield from _look(observer)
    yield actions.Step(int(grade) - trial.start)
    yield actions.MarkBest(half=grade != int(grade))
    yield actions.Confirm()


def _ranking(observer: Observer, task: RankingTask, trial: Trial, machine: Machine) -> Actions:
    if machine.view.pair is None:
        looks = [(observer.damage(slot), observer.random.random()) for slot in trial.slots]
        yield from map(actions.Choose, sorted(range(len(looks)), key=looks.__getitem__))
        yield actions.Confirm()
    while machine.answer is None and (pair := machine.view.pair):
        better = _better(observer, [trial.slots[n] for n in pair])
        yield from _look(observer)
        yield actions.Choose(better)
        yield actions.Confirm()


def _better(observer: Observer, pair: Sequence[Slot]) -> int:
    looks = [(observer.damage(slot), observer.random.random()) for slot in pair]
    lapse = observer.random.random() < observer.assumptions.lapse
    return int((looks[1] < looks[0]) != lapse)


def _measurement(
    observer: Observer, task: MeasurementTask, trial: Trial, machine: Machine
) -> Actions:
    for name in task.lengths:
        yield measured(observer, task, trial.slots[0], name)
        yield actions.Confirm()


def _marking(observer: Observer, task: MarkingTask, trial: Trial, machine: Machine) -> Actions:
    for index, slot in enumerate(trial.slots):
        for (x, y, _, view, frame), certainty, _ in sightings(observer, task, slot):
            yield actions.AddMark(index, x, y, view=view, frame=frame)
            if task.confidence:
                yield actions.SetValue(confidence(certainty, 1, task.confidence_levels))
    yield actions.Confirm()
    yield actions.Confirm()


SCRIPTS: dict[str, Script] = {
    "pair": _pair,
    "blur-match": _matching,
    "marking": _marking,
    "rating": rate,
    "ranking": _ranking,
    "measurement": _measurement,
    "recognition": recognise,
}
