"""How a simulated reader answers on scales and fills in forms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

from reader.simulation import models
from reader.simulation.observer import Observer
from reader.simulation.pointing import Sighting, confidence, measured, sightings
from reader.tasks import actions
from reader.tasks.machine import Machine
from reader.tasks.questions.machine import AskedQuestion, FormState
from reader.tasks.questions.question import Question
from reader.tasks.rating import RatingTask
from reader.tasks.trial import ORIGINAL, Slot, Trial

_Actions = Iterator[actions.Action]

_AGREEMENT = 0.75
"""How often a reader names a case's own category, before luck."""
_TEXT = "Simulated answer"


def rate(observer: Observer, task: RatingTask, trial: Trial, machine: Machine) -> _Actions:
    """The script of a rating task. A sequential reading fills the form in twice."""
    reading = _Reading(observer, task, trial, machine)
    if not task.is_form:
        for question in task.questions:
            yield actions.SetValue(reading.rating(question, trial.slots[0], None))
            yield actions.Confirm()
        return
    if task.aid_reading == "sequential":
        yield from reading.fill_in(Slot(trial.slots[0].image, ORIGINAL))
        reading.unaided, reading.suspicion = reading.suspicion, None
    yield from reading.fill_in(trial.slots[0])


@dataclass
class _Reading:
    """One trial. All of a form's questions about disease follow from one suspicion."""

    observer: Observer
    task: RatingTask
    trial: Trial
    machine: Machine
    suspicion: float | None = None
    unaided: float | None = None
    marked: list[Sighting] = field(default_factory=list)

    def fill_in(self, slot: Slot) -> _Actions:
        for index, question in enumerate(self.task.questions):
            for mark in range(len(self._state.marks)) if question.about else (None,):
                if mark is not None:
                    yield actions.SelectMark(mark)
                yield actions.Focus(index)
                if (entry := self._state.focus).index == index:
                    yield from self._answer(
                        entry, slot, None if mark is None else self.marked[mark]
                    )
        yield actions.Confirm()

    def rating(self, question: Question, slot: Slot, about: Sighting | None) -> float:
        observer, assumptions = self.observer, self.observer.assumptions
        ends, continuous = (question.low, question.high), question.continuous
        if question.purpose == "roc" and about:
            return confidence(about.certainty, *ends)
        if question.purpose == "roc":
            latent = self._suspicion(slot, question)
            return float(models.on_scale(assumptions, latent, *ends, continuous=continuous))
        if question.purpose == "comparison":
            left, right = self.trial.slots
            noise = observer.deviation(right, question.name) - observer.deviation(
                left, question.name
            )
            harm = observer.strength(right).harm - observer.strength(left).harm
            return float(
                models.comparison(assumptions, noise, harm, ends[1], continuous=continuous)
            )
        noise, harm = observer.deviation(slot, question.name), observer.strength(slot).harm
        return float(models.opinion(assumptions, noise, harm, *ends, continuous=continuous))

    @property
    def _state(self) -> FormState:
        return cast(FormState, self.machine.view)

    def _suspicion(self, slot: Slot, question: Question) -> float:
        if self.suspicion is None or not self.task.is_form:
            self.suspicion = self.observer.suspicion(slot, question.name, unaided=self.unaided)
        return self.suspicion

    def _answer(self, entry: AskedQuestion, slot: Slot, about: Sighting | None) -> _Actions:
        question = entry.question
        about_disease = not about and (question.purpose == "roc" or question.positive)
        if question.type == "marks":
            yield from self._mark(slot)
        elif entry.value is not None and not about_disease:
            return  # The unaided answer is kept.
        elif question.type == "scale":
            yield actions.SetValue(self.rating(question, slot, about))
        elif question.is_choice:
            yield actions.ClearValue()
            yield from map(actions.Choose, self._options(question, slot, about))
        elif question.type == "length":
            yield measured(self.observer, self.task, slot, question.name, about)
        elif not question.optional or self.observer.random.random() < 0.2:
            yield actions.SetText(_TEXT)

    def _mark(self, slot: Slot) -> _Actions:
        """With the aid, a reader keeps every mark and adds the lesions that were missed."""
        second_look = slot == self.trial.slots[0] and self.task.aid_reading == "sequential"
        known = {None, *(each.lesion for each in self.marked)} if second_look else set()
        for sighting in sightings(self.observer, self.task, slot):
            if sighting.lesion not in known:
                before = len(self._state.marks)
                yield actions.AddMark(0, *sighting.place)
                self.marked += [sighting] * (len(self._state.marks) - before)
        if not self.marked:
            yield actions.Skip()

    def _options(self, question: Question, slot: Slot, about: Sighting | None) -> set[int]:
        observer, random = self.observer, self.observer.random
        offered = list(range(len(question.options)))
        if question.positive and not about:
            call = models.call(observer.assumptions, self._suspicion(slot, question))
            offered = [n for n in offered if (question.options[n] in question.positive) == call]
        whose = question.name, slot.image, about and about.lesion
        return {
            offered[int(observer.share("category", *whose, turn) * len(offered))]
            if random.random() < _AGREEMENT
            else random.choice(offered)
            for turn in range(2 if question.type == "choices" else 1)
        }
