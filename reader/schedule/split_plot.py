"""The split-plot design: each block of readers reads its own cases, under all conditions.

Obuchowski, Gallas and Hillis, Academic Radiology 2012; 19:1508.
"""

from collections.abc import Mapping
from dataclasses import replace

from reader.schedule.model import Design, DesignError, Schedule
from reader.schedule.shares import share_out


def block_designs(design: Design) -> list[Design]:
    """Each block's design: its share of the cases, and every practice set.

    The shares depend on the seed, the cases and their truth, and on no reader.
    """
    plan = design.plan
    if plan.split_plot == 1:
        return [design]
    read = {name for task in plan.tasks for name in plan.sets_of(task)}
    cases = [image for image in design.images if image.image_set in read]
    home = share_out(cases, plan.split_plot, design.random("split-plot"), design.settled_blocks)
    blocks = []
    for block in range(plan.split_plot):
        own = [i for i in design.images if i.image_set not in read or home[i.patient] == block]
        for name in sorted(read - {image.image_set for image in own}):
            raise DesignError(
                f'The image set "{name}" has too few patients to give each of the '
                f"{plan.split_plot} blocks some. Lower `split_plot`, or add patients."
            )
        blocks.append(replace(design, images=tuple(own)))
    return blocks


def following(design: Design, schedules: Mapping[int, Schedule]) -> Design:
    """The design with the shares that these schedules, by position, already have.

    So a reader who joins later gets the block's own cases, even if their truth was amended.
    """
    settled = {
        design.by_id[slot.image].patient: design.plan.block_of(position)
        for position, schedule in schedules.items()
        for session in schedule.sessions
        for trial in session
        if not trial.practice
        for slot in trial.slots
    }
    return replace(design, settled_blocks=settled)
