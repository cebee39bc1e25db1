"""Which version stands where, in trials that show several side by side."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from reader.schedule.balance import counterbalanced
from reader.schedule.model import Design, Item


def in_screen_order(design: Design, items: Sequence[Item], row: int) -> list[Item]:
    """The items of one task, each with its versions from left to right.

    The cases, in an order drawn from the seed, take the rows of successive Williams squares, and
    ``row`` moves a reader on within each. So each of n versions stands in each place equally often
    (within one) for every reader, and once for each case among n successive readers.
    """
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for index, item in enumerate(items):
        alike[item.versions].append(index)
    arranged = list(items)
    for versions, indices in alike.items():
        purpose = f"sides {items[0].task} {versions}"
        indices.sort(key=lambda index: items[index].image.id)
        for rank, index in enumerate(design.random(purpose).sample(indices, len(indices))):
            square, place = divmod(rank, len(versions))
            line = square * len(versions) + (place + row) % len(versions)
            order = counterbalanced(versions, line, design, purpose)
            arranged[index] = replace(items[index], versions=tuple(order))
    return arranged
