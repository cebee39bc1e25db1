"""Laying a session's images out on film pages, by Cosman's rules."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import ceil
from random import Random

from reader.schedule.balance import apportion
from reader.schedule.fixes import Fix, FixableDesignError
from reader.schedule.model import Design, DesignError, Item
from reader.tasks.base import Task
from reader.tasks.declarations import PageRules
from reader.tasks.trial import Slot, Trial

_SWAPS_A_CELL = 12


def page_mix(design: Design, task: Task, rules: PageRules) -> Mapping[str, int]:
    """The cells that each image set has on every page, in reading order."""
    if rules.mix is not None:
        return rules.mix
    sizes = Counter(image.image_set for image in design.images_of(task))
    if len(sizes) > rules.cells:
        raise DesignError(
            f'The task "{task.title}" has {len(sizes)} image sets but only {rules.cells} cells '
            "per page. Enlarge the grid, or give each set a task of its own with `images`."
        )
    shares = apportion(rules.cells, list(sizes.values()), [1] * len(sizes))
    return dict(zip(sizes, shares, strict=True))


def omitted_levels(design: Design, task: Task, count: int, position: int) -> dict[str, set[str]]:
    """The levels that a reader does not see, for each image.

    They rotate from image to image and from reader to reader, so that each reader misses every
    level equally often, and each image loses every level equally often.
    """
    rng = design.random("omit", task.title)
    levels = rng.sample(design.levels[task.title], len(design.levels[task.title]))
    images = design.images_of(task)
    images = sorted(rng.sample(images, len(images)), key=lambda image: image.image_set)
    return {
        image.id: {levels[((index + position) * count + n) % len(levels)] for n in range(count)}
        for index, image in enumerate(images)
    }


def lay_out_pages(
    design: Design, task: Task, rules: PageRules, items: Sequence[Item], rng: Random
) -> list[Trial]:
    """One session's pages. Cells stay empty where a set's images do not fill them."""
    pages: dict[int, list[Slot]] = defaultdict(list)
    first_cell = 1
    for image_set, width in page_mix(design, task, rules).items():
        of_set = [item for item in items if item.image.image_set == image_set]
        cells = _in_rounds(task, rules, of_set, width, rng)
        _shuffle_within_rule(cells, width, rules.pages_between, rng)
        for index, item in enumerate(cells):
            if item is not None:
                slot = Slot(item.image.id, item.versions[0], first_cell + index % width)
                pages[index // width].append(slot)
        first_cell += width
    return [Trial(task.title, tuple(pages[page]), page=page + 1) for page in sorted(pages)]


def _in_rounds(
    task: Task, rules: PageRules, items: list[Item], width: int, rng: Random
) -> list[Item | None]:
    """A first valid layout: every image once, then again in the same order, and so on."""
    showings: dict[str, list[Item]] = defaultdict(list)
    for item in rng.sample(items, len(items)):
        showings[item.image.id].append(item)
    images = sorted(showings.values(), key=len, reverse=True)
    rounds = len(images[0]) if images else 0
    if rules.showings_per_session and rounds > rules.showings_per_session:
        raise DesignError(
            f'In the task "{task.title}" an image would be shown {rounds} times in a session, '
            f"but `showings_per_session` is {rules.showings_per_session}. Add sessions, or raise "
            "`omit_levels` or `showings_per_session`."
        )
    if rounds > 1 and ceil(len(images) / width) <= rules.pages_between:
        most = ceil(len(images) / width) - 1
        raise FixableDesignError(
            f'In the task "{task.title}" the {len(images)} images of '
            f'"{items[0].image.image_set}", {width} to a page, cannot have {rules.pages_between} '
            f"pages between two presentations; that requires {rules.pages_between * width + 1} "
            "images. Add images or sessions, use a smaller grid, or lower `pages_between`.",
            Fix(
                f"Leave {most} page{'s' * (most != 1)} between",
                ("tasks", task.title, "pages_between"),
                most,
            ),
        )
    length = max(len(images), (rules.pages_between + 1) * width)
    cells: list[Item | None] = []
    for turn in range(rounds):
        cells += [None] * (turn * length - len(cells))
        cells += [image[turn] for image in images if turn < len(image)]
    return cells


def _shuffle_within_rule(cells: list[Item | None], width: int, between: int, rng: Random) -> None:
    """Swap random pairs wherever the rule still holds, so that the order cannot be learnt."""
    filled = {index: item for index, item in enumerate(cells) if item is not None}
    by_image: dict[str, list[int]] = defaultdict(list)
    pages_of = {index: by_image[item.image.id] for index, item in filled.items()}
    for index, pages in pages_of.items():
        pages.append(index // width)

    def can_move(pages: list[int], source: int, target: int) -> bool:
        return all(page == source or abs(page - target) > between for page in pages)

    indices = list(filled)
    for _ in range(_SWAPS_A_CELL * len(indices)):
        first, second = rng.choice(indices), rng.choice(indices)
        here, there = first // width, second // width
        ours, theirs = pages_of[first], pages_of[second]
        if can_move(ours, here, there) and can_move(theirs, there, here):
            ours[ours.index(here)], theirs[theirs.index(there)] = there, here
            pages_of[first], pages_of[second] = theirs, ours
            filled[first], filled[second] = filled[second], filled[first]
    for index, item in filled.items():
        cells[index] = item
