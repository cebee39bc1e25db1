"""A threshold task's other designs: adaptive for a fixed one, fixed for an adaptive one.

A plan simulates these changes, and writes the very same ones into the planned protocol.
"""

from typing import Any

import numpy as np
from pydantic import ValidationError

from reader.codecs.rated import RatedCondition
from reader.protocol.model import Protocol
from reader.simulation.assumptions import changed
from reader.tasks.base import Task

MOST_FIXED_LEVELS = 7
"""Slone's number. Nobody would read every image at all of an adaptive task's levels."""


def task_changes(task: Task, trials: int | None) -> dict[str, Any]:
    """The keys that make a task adaptive with so many trials, or fixed. None removes a key."""
    if trials is None:
        return {"adaptive": None}
    if rules := task.adaptive_rules:
        return {"adaptive": rules.model_dump(exclude_unset=True) | {"trials": trials}}
    # These count for each image, and a track's own controls take their place.
    unused = task.model_fields_set & {"controls", "repeats"}
    return {"adaptive": {"trials": trials}, **dict.fromkeys(sorted(unused))}


def fewer_levels(protocol: Protocol, fixed: list[Task]) -> dict[int, dict[str, list[float]]]:
    """By a condition's place, the rates to keep once some adaptive tasks are made fixed."""
    kept = {}
    for index, condition in enumerate(protocol.conditions):
        users = [task for task in protocol.tasks if task.uses(condition)]
        freed = any(task in fixed for task in users) and all(task.adaptive_rules for task in users)
        rates = [level.value for level in condition.levels()]
        if freed and isinstance(condition, RatedCondition) and len(rates) > MOST_FIXED_LEVELS:
            places = np.linspace(0, len(rates) - 1, MOST_FIXED_LEVELS).round().astype(int)
            kept[index] = {"ratios" if condition.ratios else "bpp": [rates[n] for n in places]}
    return kept


def redesigned(protocol: Protocol, task: Task, trials: int | None) -> tuple[Protocol, Task] | None:
    """A protocol and its task with so many adaptive trials, or fixed; None if they cannot adapt."""
    unordered = any(task.uses(each) and not each.has_order for each in protocol.conditions)
    single = any(task.uses(each) and len(each.levels()) < 2 for each in protocol.conditions)
    if trials and (unordered or single or protocol.sessions.one_condition):
        return None
    values = task.model_dump(exclude_unset=True) | task_changes(task, trials)
    try:
        new = type(task).model_validate({k: v for k, v in values.items() if v is not None})
    except ValidationError:
        return None
    levels = fewer_levels(protocol, [task] if task.adaptive_rules and not trials else [])
    conditions = [
        changed(each, levels[index]) if index in levels else each
        for index, each in enumerate(protocol.conditions)
    ]
    tasks = [new if each is task else each for each in protocol.tasks]
    return protocol.model_copy(update={"tasks": (*tasks,), "conditions": (*conditions,)}), new
