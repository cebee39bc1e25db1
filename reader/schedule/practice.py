"""Practice trials, which come before a reader's first real trial of a task."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import cycle, islice
from random import Random

from reader.schedule.model import Design, DesignError, DesignImage
from reader.tasks.base import Task
from reader.tasks.trial import Slot, Trial


def practice_trials(
    design: Design, task: Task, patients: Collection[str], rng: Random
) -> list[Trial]:
    """Trials that span the task's levels, avoiding the session's ``patients`` where they can."""
    if not task.practice:
        return []
    images = _practice_images(design, task, patients)
    images = rng.sample(images, len(images))
    showings = task.showings(design.levels[task.title])
    if rules := task.page_rules:
        width = min(rules.cells, len(images))
        shown = zip(cycle(images), _spanning(showings, task.practice * width, rng))
        trials = [
            Trial(
                task.title,
                tuple(Slot(i.id, v[0], n) for n, (i, v) in enumerate(islice(shown, width), 1)),
            )
            for _ in range(task.practice)
        ]
    else:
        chosen = _spanning(showings, task.practice, rng)
        if task.presentation.side_by_side:
            chosen = [tuple(rng.sample(versions, len(versions))) for versions in chosen]
        trials = [
            task.trial(image.id, versions, flip=rng.random() < 0.5, rng=rng)
            for image, versions in zip(cycle(images), chosen)
        ]
    return [replace(trial, practice=True) for trial in trials]


def _practice_images(design: Design, task: Task, patients: Collection[str]) -> list[DesignImage]:
    if task.practice_images is None:
        images = design.images_of(task)
    else:
        images = [image for image in design.images if image.image_set == task.practice_images]
    unseen = [image for image in images if image.patient not in patients]
    if not unseen and design.plan.sessions.once_per_patient:
        raise DesignError(
            f'Practice for "{task.title}" would show a patient twice in a session, which violates '
            "`once_per_patient`. Name a set of other patients in `practice_images`, or add "
            "sessions, or set `practice = 0`."
        )
    return unseen or images


def _spanning(
    showings: Sequence[tuple[str, ...]], count: int, rng: Random
) -> list[tuple[str, ...]]:
    places = [round(n * (len(showings) - 1) / max(count - 1, 1)) for n in range(count)]
    return [showings[place] for place in rng.sample(places, count)]
