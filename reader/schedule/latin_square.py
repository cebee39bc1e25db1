"""One version of each case for a reader, and every version of it over the readers."""

from collections.abc import Iterator, Mapping

from reader.schedule.model import Design, Item, Schedule
from reader.tasks.base import Task


def one_version_each(design: Design, task: Task, row: int) -> Iterator[Item]:
    """The items of the reader in one row of a cyclic Latin square.

    Cases take the versions in turn, in a random order within image set and truth, so a reader has
    as many of each kind under each version, to within one. The next reader moves all on by one.
    """
    levels, images = design.levels[task.title], design.images_of(task)
    order = design.random("latin square", task.title).sample(images, len(images))
    order.sort(key=lambda image: (image.image_set, str(image.truth)))
    turns = {image.id: design.settled_turns.get(image.id, n) for n, image in enumerate(order)}
    for image in images:
        yield Item(task.title, image, (levels[(turns[image.id] + row) % len(levels)],))


def turns_in(design: Design, schedules: Mapping[int, Schedule]) -> dict[str, int]:
    """The place of each case in the square's first row, from stored schedules by position.

    So a reader who joins later completes the same square, even if the truth was amended.
    """
    return {
        slot.image: design.levels[trial.task].index(slot.version)
        - position // design.plan.split_plot
        for position, schedule in schedules.items()
        for session in schedule.sessions
        for trial in session
        if design.plan.task(trial.task).one_version_per_case and not trial.practice
        for slot in trial.slots
    }
