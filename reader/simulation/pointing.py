"""Where a simulated reader marks and measures, on single images, series and exams."""

from collections.abc import Iterator
from typing import NamedTuple

from reader.core.headers import column_name
from reader.simulation import models
from reader.simulation.observer import Observer, poisson, somewhere
from reader.study.standards.matching import Finding, on_original
from reader.tasks.actions import DrawLine
from reader.tasks.base import Task
from reader.tasks.slices import views_on_offer
from reader.tasks.trial import Slot


class Sighting(NamedTuple):
    """A place to mark, how far above the bar it stood, and which lesion it is, if any."""

    place: Finding
    certainty: float
    lesion: int | None


def sightings(observer: Observer, task: Task, slot: Slot) -> Iterator[Sighting]:
    """What a reader finds on the slices on offer, in the pixels of the version shown."""
    image, assumptions = observer.study.images[slot.image], observer.assumptions
    case, offered = image.geometry_of(slot.version), _offered(observer, task, slot)
    for number, lesion in enumerate(observer.lesions(image)):
        if (conspicuity := observer.conspicuity(slot, number)) <= 0:
            continue
        place = Finding(lesion.x, lesion.y, 0, lesion.view, lesion.frame)
        place, series = on_original(place, image.geometry, case), case.view(lesion.view)
        row_mm, column_mm = series.spacing or (1.0, 1.0)
        x = place.x + assumptions.pointing_mm / column_mm * observer.noise()
        y = place.y + assumptions.pointing_mm / row_mm * observer.noise()
        x, y = min(max(x, 0), series.columns - 1), min(max(y, 0), series.rows - 1)
        if place.frame in offered[place.view]:
            yield Sighting(place._replace(x=x, y=y), conspicuity, number)
    eagerness = observer.share("eagerness", observer.reader)
    rate = float(models.false_mark_rate(assumptions, eagerness, observer.strength(slot).harm))
    for _ in range(poisson(observer.random, rate)):
        place = somewhere(observer.random, case)
        frames = offered[place.view]
        frame = frames[place.frame * len(frames) // case.view(place.view).frames]
        yield Sighting(place._replace(frame=frame), observer.random.expovariate(2), None)


def confidence(certainty: float, low: int, high: int) -> float:
    """A sighting's certainty on a scale, before it is rounded to a point."""
    return low - 0.5 + (high - low + 1) * min(certainty / 2, 0.99)


def measured(
    observer: Observer, task: Task, slot: Slot, name: str, about: Sighting | None = None
) -> DrawLine:
    """A length across a sighting, or else across the middle of the first view's middle slice."""
    image = observer.study.images[slot.image]
    case = image.geometry_of(slot.version)
    frames = _offered(observer, task, slot)[0]
    middle = Finding((case.columns - 1) / 2, (case.rows - 1) / 2, 0, 0, frames[len(frames) // 2])
    x, y, _, view, frame = about.place if about else middle
    series, error = case.view(view), observer.assumptions.pointing_mm
    column_mm = series.spacing[1] if series.spacing else 1.0
    width = (series.columns - 1) * column_mm
    whose = (slot.image, about.lesion) if about else (slot.image,)
    true = min(8 + 32 * observer.share("length", name, *whose), width / 2)
    stated = dict(() if about else image.true_lengths)
    true = stated.get(column_name(name), stated.get("", true))
    habit = 0.5 * observer.trait("caliper", name, observer.reader)
    wobble = (1 + 0.5 * observer.strength(slot).harm) * observer.noise()
    half = min(max(true + error * (habit + wobble), true / 10), width) / column_mm / 2
    x = min(max(x, half), series.columns - 1 - half)
    return DrawLine(x - half, y, x + half, y, view, frame)


def _offered(observer: Observer, task: Task, slot: Slot) -> list[range]:
    image = observer.study.images[slot.image]
    return views_on_offer(task.slice_range, image.geometry_of(slot.version), image.geometry)
