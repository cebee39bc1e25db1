"""The part of an adaptive task that is fixed in advance: each trial's image, track and role.

An adaptive trial is stored at its track's middle level. The level that is shown is chosen from
the answers, when the trial comes up.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from random import Random

from reader.schedule.model import Design, DesignError, Item
from reader.tasks.adaptive import ADAPTIVE, EASY, Adaptive
from reader.tasks.base import Task
from reader.tasks.trial import CONTROL


def adaptive_items(design: Design, task: Task, settings: Adaptive, position: int) -> Iterator[Item]:
    """A reader's showings. Images come round in turn, each reader going on from the last."""
    tracks = design.tracks(task)
    _refuse_unfit(design, task, tracks)
    easy = settings.easy_trials
    showings = [
        showing
        for levels in tracks.values()
        for showing in [(levels[(len(levels) - 1) // 2], ADAPTIVE)] * (settings.trials - easy)
        + [(levels[-1], EASY)] * easy
    ]
    for image_set in design.plan.sets_of(task):
        images = [image for image in design.images if image.image_set == image_set]
        images = design.random("adaptive", task.title, image_set).sample(images, len(images))
        own = showings + [(CONTROL, "")] * task.control_trials(len(images), len(tracks))
        turns = islice(cycle(images), position * (settings.trials - easy) % len(images), None)
        for (version, role), image in zip(own, turns, strict=False):
            yield Item(task.title, image, (version,), role)


def interleaved(items: Sequence[Item], rng: Random) -> list[Item]:
    """A random order in which tracks, easy trials and controls are each spread over the session.

    A track shows every image once before any twice, so it stays balanced if it stops early.
    """
    groups: dict[tuple[str, tuple[str, ...]], list[tuple[int, Item]]] = defaultdict(list)
    shown: Counter[Item] = Counter()
    for item in rng.sample(items, len(items)):
        groups[item.image.image_set, item.versions].append((shown[item], item))
        shown[item] += 1
    placed = [
        ((index + rng.random()) / len(group), item)
        for group in groups.values()
        for index, (_, item) in enumerate(sorted(group, key=lambda entry: entry[0]))
    ]
    order = [item for _, item in sorted(placed, key=lambda entry: entry[0])]
    for place in range(1, len(order) - 1):
        if order[place].image is order[place - 1].image:
            order[place], order[place + 1] = order[place + 1], order[place]
    return order


def _refuse_unfit(design: Design, task: Task, tracks: dict[str, tuple[str, ...]]) -> None:
    if design.plan.sessions.one_condition:
        raise DesignError(
            f'The task "{task.title}" is adaptive, so its levels change within a session. '
            "Switch off `sessions.one_condition`, or remove `adaptive`."
        )
    for title, levels in tracks.items():
        if len(levels) < 2:
            raise DesignError(
                f'The task "{task.title}" is adaptive, but "{title}" has only one level to choose '
                "from. Add levels, or leave it out with the task's `conditions`."
            )
