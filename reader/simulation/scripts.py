"""How a simulated reader works each task's machine, with the actions that a person has."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from reader.simulation import models
from reader.simulation.observer import Observer, poisson, somewhere
from reader.tasks import actions
from reader.tasks.blur_match import BlurMatchTask
from reader.tasks.machine import Machine
from reader.tasks.marking import MarkingTask
from reader.tasks.measurement import MeasurementTask
from reader.tasks.pair import PairTask
from reader.tasks.ranking import RankingTask
from reader.tasks.rating import RatingTask
from reader.tasks.trial import Slot, Trial

Actions = Iterator[actions.Action]
Script = Callable[[Observer, Any, Trial, Machine], Actions]
"""Takes the task of its own kind. Each action is applied before the next is asked for."""

_GRADES_A_LOG_UNIT = 3.5


def _look(observer: Observer) -> Actions:
    for _ in range(observer.random.randint(1, 6)):
        yield actions.Toggle()


def _pair(observer: Observer, task: PairTask, trial: Trial, machine: Machine) -> Actions:
    (slot,) = task.tested_slots(trial)
    chance = observer.chance_detected(slot, forced_choice=task.forced_choice)
    detected = observer.random.random() < chance
    option = task.detecting_option(trial)
    yield from _look(observer)
    yield actions.Choose(option if detected else 1 - option)
    if task.confidence:
        seen = math.ceil(observer.damage(slot) / 0.4) if detected else 0
        yield actions.SetValue(max(seen, observer.random.random() < 0.1))
    yield actions.Confirm()


def _blur(observer: Observer, task: BlurMatchTask, trial: Trial, machine: Machine) -> Actions:
    grade = 1 + _GRADES_A_LOG_UNIT * observer.damage(trial.slots[0]) + 0.3 * observer.noise()
    steps = 2 if task.half_grades else 1
    grade = min(max(round(grade * steps) / steps, 1), len(task.bandwidth_divisors))
    yield from _look(observer)
    yield actions.Step(int(grade) - trial.start)
    yield actions.MarkBest(half=grade != int(grade))
    yield actions.Confirm()


def _ranking(observer: Observer, task: RankingTask, trial: Trial, machine: Machine) -> Actions:
    while machine.answer is None and (pair := machine.view.pair):
        looks = [(observer.damage(trial.slots[n]), observer.random.random()) for n in pair]
        lapse = observer.random.random() < observer.assumptions.lapse
        yield from _look(observer)
        yield actions.Choose(int((looks[1] < looks[0]) != lapse))
        yield actions.Confirm()


def _rating(observer: Observer, task: RatingTask, trial: Trial, machine: Machine) -> Actions:
    (slot,) = trial.slots
    for question in task.questions:
        low, high = question.low, question.high
        if question.purpose == "roc":
            latent = observer.suspicion(slot, question.name)
            value = float(
                models.on_scale(
                    observer.assumptions, latent, low, high, continuous=question.continuous
                )
            )
        else:
            taste = observer.trait("taste", observer.reader) + observer.trait("look", slot.image)
            merit = 0.85 - 0.3 * observer.damage(slot) + 0.06 * taste + 0.1 * observer.noise()
            value = low + merit * (high - low)
        yield actions.SetValue(value)
        yield actions.Confirm()


def _measurement(
    observer: Observer, task: MeasurementTask, trial: Trial, machine: Machine
) -> Actions:
    (slot,) = trial.slots
    image, error = observer.study.images[slot.image], observer.assumptions.pointing_mm
    column_mm = image.spacing[1] if image.spacing else 1.0
    width = (image.columns - 1) * column_mm
    for name in task.lengths:
        true = min(8 + 32 * observer.share("length", name, slot.image), width / 2)
        habit = 0.5 * observer.trait("caliper", name, observer.reader)
        wobble = (1 + 0.5 * observer.strength(slot).harm) * observer.noise()
        half = min(max(true + error * (habit + wobble), true / 10), width) / column_mm / 2
        x, y = (image.columns - 1) / 2, (image.rows - 1) / 2
        yield actions.DrawLine(x - half, y, x + half, y)
        yield actions.Confirm()


def _marking(observer: Observer, task: MarkingTask, trial: Trial, machine: Machine) -> Actions:
    for index, slot in enumerate(trial.slots):
        for x, y, certainty in _findings(observer, slot):
            yield actions.AddMark(index, x, y)
            if task.confidence:
                yield actions.SetValue(0.5 + task.confidence_levels * min(certainty / 2, 0.99))
    yield actions.Confirm()
    yield actions.Confirm()


def _findings(observer: Observer, slot: Slot) -> Iterator[tuple[float, float, float]]:
    """Where the reader marks, and how far above the bar each finding stood."""
    image, assumptions = observer.study.images[slot.image], observer.assumptions
    row_mm, column_mm = image.spacing or (1.0, 1.0)
    for number, lesion in enumerate(observer.lesions(image)):
        if (conspicuity := observer.conspicuity(slot, number)) > 0:
            x = lesion.x + assumptions.pointing_mm / column_mm * observer.noise()
            y = lesion.y + assumptions.pointing_mm / row_mm * observer.noise()
            yield min(max(x, 0), image.columns - 1), min(max(y, 0), image.rows - 1), conspicuity
    eagerness = observer.share("eagerness", observer.reader)
    rate = float(models.false_mark_rate(assumptions, eagerness, observer.strength(slot).harm))
    for _ in range(poisson(observer.random, rate)):
        yield *somewhere(observer.random, image), observer.random.expovariate(2)


SCRIPTS: dict[str, Script] = {
    "pair": _pair,
    "blur-match": _blur,
    "marking": _marking,
    "rating": _rating,
    "ranking": _ranking,
    "measurement": _measurement,
}
