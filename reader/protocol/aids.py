"""Which tasks can be read with an aid, and what they must know of it."""

from collections.abc import Sequence

from reader.codecs.aid import Aid
from reader.codecs.base import Condition
from reader.core.settings import KeyProblemError
from reader.tasks.base import Task


def bound_to_aids(tasks: Sequence[Task], conditions: Sequence[Condition]) -> tuple[Task, ...]:
    """The tasks, each with the ``aid_reading`` of its aid: a reading room loads no conditions."""
    bound = []
    for index, task in enumerate(tasks):
        used = [condition for condition in conditions if task.uses(condition)]
        aids = [condition for condition in used if isinstance(condition, Aid)]
        for aid in aids:
            if problem := _problem(task, aid, others=len(used) - 1):
                raise KeyProblemError(("tasks", index, "conditions"), problem)
        reading = {"aid_reading": aids[0].reading if aids else None}
        bound.append(task.model_copy(update=reading) if _has_a_form(task) else task)
    return tuple(bound)


def _has_a_form(task: Task) -> bool:
    return "aid_reading" in type(task).model_fields


def _problem(task: Task, aid: Aid, *, others: int) -> str | None:
    if task.flickers or task.presentation.versions_at_once > 1:
        return (
            f'The aid "{aid.title}" changes no pixel, so this task has nothing to compare. Name '
            "its other conditions in `conditions`, and read the aid in a rating or marking task."
        )
    if aid.reading == "sequential" and not _has_a_form(task):
        return (
            'Sequential reading needs `kind = "rating"`, whose questions can be of type "marks" or '
            f'"length". Change the task, or leave "{aid.title}" out of its `conditions`.'
        )
    if task.practice and not task.practice_images:
        return (
            "Practice would show the aid on cases that have still to be read without it. Name a "
            "set of other cases in `practice_images`."
        )
    if aid.reading == "sequential" and getattr(task, "repeats", 1) > 1:
        return "After a sequential reading a case cannot be read unaided again. Remove `repeats`."
    if aid.reading == "sequential" and others:
        return (
            "A sequential aid takes a task of its own. "
            f'Set `conditions = ["{aid.title}"]`, and read the others in another task.'
        )
    return None
